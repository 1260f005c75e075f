"""What the surroundings make of a lidar's faults, on scans whose truth is known."""

import cmath
import math
from itertools import count

import numpy as np
import pytest

from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.surroundings import Surroundings

ANGLES = np.radians(np.arange(-180, 180))
AHEAD, LEFT = 180, 270  # rays
ROOM = 3.0


class Lidar:
    """Hands 10 scans a second to the surroundings of a round robot of radius 0.2."""

    def __init__(self):
        self.surroundings = Surroundings(Robot(radius=0.2, margin=0.05), 1.5, 0.03)
        self._times, self._rng = count(0.0, 0.1), np.random.default_rng(0)

    def see(self, changes=(), position=0j, yaw=0.0, noise=0.0, ranges=None):
        ranges = np.full(360, ROOM) if ranges is None else ranges.copy()
        for rays, value in changes:
            ranges[rays] = value
        ranges += self._rng.normal(0.0, noise, 360)
        scan = Scan.from_ranges(ranges, ANGLES[0], math.radians(1), 0.05, 10.0)
        return self.surroundings.view([scan], position, yaw, next(self._times))


def nearest(view, position=0j):
    return np.abs(view.obstacles - position).min()


def test_a_post_on_the_body_is_dropped_though_noise_puts_it_outside_and_is_named_once():
    lidar, notices = Lidar(), []
    for tick in range(60):
        view = lidar.see([(slice(40, 45), 0.175)], 0.02 * tick, noise=0.015)
        notices += [text for text in lidar.surroundings.notices if "own body" in text]
        assert tick < 3 or nearest(view, 0.02 * tick) > 1.0
    assert len(notices) == 1
    assert "-138 degrees" in notices[0]


@pytest.mark.parametrize("distance", [0.22, 0.3])
def test_someone_who_keeps_pace_is_never_taken_for_the_body(distance):
    lidar = Lidar()
    for tick in range(100):
        view = lidar.see([(slice(LEFT - 8, LEFT + 8), distance)], 0.05 * tick, noise=0.005)
        assert nearest(view, 0.05 * tick) < distance + 0.01


def test_what_comes_in_over_the_outline_is_not_the_body():
    lidar = Lidar()
    for distance in [*np.arange(0.5, 0.12, -0.03), *[0.12] * 20]:
        assert nearest(lidar.see([(slice(170, 190), distance)])) == pytest.approx(distance)


def test_something_wide_ahead_that_is_too_close_to_measure_is_not_the_body():
    lidar = Lidar()
    for _ in range(10):
        assert nearest(lidar.see([(slice(170, 191), -math.inf)])) < 0.2


def test_a_speck_is_ignored_and_a_chair_leg_that_one_ray_hits_is_not():
    lidar = Lidar()
    lidar.see()
    assert nearest(lidar.see([(AHEAD, 0.4)])) == pytest.approx(ROOM)
    assert nearest(lidar.see()) == pytest.approx(ROOM)
    views = [lidar.see([(LEFT, 0.6)]) for _ in range(4)]
    assert [round(nearest(view), 2) for view in views[1:]] == [0.6] * 3


@pytest.mark.parametrize("mark", [0.0, math.nan, 11.0])
def test_a_return_stays_while_its_rays_say_nothing_and_goes_once_they_pass_through(mark):
    lidar, rays = Lidar(), slice(170, 190)
    lidar.see([(rays, 0.7)])
    for _ in range(20):
        assert nearest(lidar.see([(rays, mark)])) == pytest.approx(0.7)
    assert nearest(lidar.see()) == pytest.approx(ROOM)


@pytest.mark.parametrize("edge", ["of the view", "of a dark sector"])
@pytest.mark.parametrize("side", [1.0, -1.0])
def test_a_post_that_leaves_the_view_slowly_is_remembered_whole(edge, side):
    surroundings, angles = Lidar().surroundings, np.linspace(-0.75, 0.75, 720) * math.pi
    for tick, yaw in enumerate(side * np.arange(1.4, 2.6, 0.003)):
        along, across = 0.6 * np.cos(angles + yaw), 0.6 * np.sin(angles + yaw)
        hits = (np.abs(across) < 0.1) & (along > 0.0)
        ranges = np.where(hits, along - np.sqrt(np.abs(0.01 - across**2)), ROOM)
        if edge == "of a dark sector":
            ranges[np.abs(np.abs(angles) - 2.0) < 0.3] = math.nan
        scan = Scan.from_ranges(ranges, angles[0], angles[1] - angles[0], 0.05, 10.0)
        view = surroundings.view([scan], 0j, yaw, 0.02 * tick)
        assert nearest(view) < 0.505


def test_a_memory_is_doubted_more_the_further_the_robot_has_moved():
    lidar = Lidar()
    lidar.see([(slice(170, 190), 0.7)])
    dark = np.where(np.arange(360) % 90 == 45, ROOM, math.nan)
    doubts = [lidar.see(yaw=0.5 * tick, ranges=dark).drift.max() for tick in range(1, 30)]
    assert 0.0 < doubts[0] < doubts[5] < doubts[-1] <= 0.03


def test_a_sweep_taken_while_turning_and_driving_puts_a_wall_where_it_is():
    def pose(t):
        return (cmath.rect(0.4, 1.5 * t) - 0.4) * -1j, 1.5 * t

    surroundings, increment = Surroundings(Robot(radius=0.2), 1.5, 0.03), 0.2 / 360
    ranges = np.full(360, math.inf)
    for ray, angle in enumerate(ANGLES):
        position, yaw = pose(0.2 + ray * increment)
        if math.cos(yaw + angle) > 0.4:
            ranges[ray] = (2.0 - position.real) / math.cos(yaw + angle)  # a wall at x = 2
    start = pose(0.2)
    errors = []
    for timing in (increment, 0.0):
        empty = Scan.from_ranges(np.full(360, math.inf), ANGLES[0], math.radians(1), 0.05, 10.0)
        surroundings.forget()
        for t in np.arange(0.0, 0.39, 0.02):
            surroundings.view([empty], *pose(t), t)
        scan = Scan.from_ranges(
            ranges, ANGLES[0], math.radians(1), 0.05, 10.0, time_increment=timing
        )
        scan = scan.taken_at([start[0].real, start[0].imag, start[1]])
        errors.append(np.abs(surroundings.view([scan], *pose(0.4), 0.4).obstacles.real - 2.0).max())
    assert errors[0] < 0.005
    assert errors[1] > 0.1


def test_a_tilted_lidar_shortens_its_ranges_and_does_not_see_the_floor_as_a_wall():
    pitch, mount = 0.2, (0.1, 0.0, 0.3, 0.0, 0.2, 0.0)
    to_the_floor = 0.3 / math.sin(pitch)
    scan = Scan.from_ranges([1.0], 0.0, 0.01, 0.05, 10.0, pose=mount)
    assert scan.returns == pytest.approx([0.1 + math.cos(pitch)])
    assert not len(Scan.from_ranges([to_the_floor], 0.0, 0.01, 0.05, 10.0, pose=mount).returns)


def test_the_noise_is_measured():
    lidar = Lidar()
    views = [lidar.see(noise=0.015, ranges=np.full(360, 1.0)) for _ in range(10)]
    assert 0.012 < views[-1].noise < 0.03
    assert Lidar().see().noise == 0.0

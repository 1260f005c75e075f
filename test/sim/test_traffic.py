"""Tracks and other robots, as the lidar and the judge meet them. Answers are worked out by hand."""

import math

import numpy as np
import pytest

from safe_stab_ros import load_controller
from safe_stab_ros.sim.closed_loop import run_closed_loop, run_fleet
from safe_stab_ros.sim.fleet import Fleet
from safe_stab_ros.sim.lidar import Lidar
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.sim.tracks import Tracks
from safe_stab_ros.sim.traffic import Traffic

BOX = {"robot.footprint": "[[0.4, 0.2], [-0.4, 0.2], [-0.4, -0.2], [0.4, -0.2]]"}
DISC = {"robot.footprint": None, "robot.radius": 0.4}
AHEAD = 2  # the ray of Lidar(rays=4) that looks along x


def robot(start, body=BOX, rows=(), skip=0.0, rate=10.0, **options):
    plain = {"robot.acceleration": None, "robot.latency": 0.0, "rate": rate}
    controller = load_controller("jackal", plain | body)
    traffic = Traffic(Tracks(rows), skip)
    return Simulation(controller, start, traffic=traffic, **{"lidar": Lidar(rays=4)} | options)


def hold(subject, u, seconds):
    while subject.time < seconds - 1e-9 and subject.outcome is None:
        subject.step(u)


def test_a_track_is_seen_where_it_is_and_only_while_it_exists():
    rows = [[0.65, 7, 3, 0, 0.5], [0.15, 7, 5, 0, 0.5], [0.4, 7, 6, 0, 0.5]]
    simulation, ranges = robot([0, 0, 0], rows=rows), []
    for _ in range(8):
        ranges.append(simulation.ranges()[AHEAD])
        simulation.step([0.0, 0.0])
    assert ranges == pytest.approx([math.inf, math.inf, 4.7, 5.1, 5.5, 4.3, 3.1, math.inf])
    assert simulation.min_h == pytest.approx(3.0 - 0.5 - 0.4, abs=0.15)


def test_a_disc_that_flies_through_between_two_ticks_is_a_collision():
    simulation = robot([0, 0, 0], rows=[[0, 1, 0, -5, 0.1], [0.1, 1, 0, 5, 0.1]])
    simulation.step([0.0, 0.0])
    assert simulation.outcome == "collision"
    assert simulation.contact == (pytest.approx(0.047, abs=2e-4), "track 1", 0.0)


@pytest.mark.parametrize("body", [BOX, DISC], ids=["box", "disc"])
@pytest.mark.parametrize("speed", [0.5, 0.0, -0.5])
def test_a_contact_tells_who_moved_toward_whom(body, speed):
    simulation = robot([0, 0, 0], body, rows=[[0, 1, 2.03, 0, 0.1], [10, 1, -7.97, 0, 0.1]])
    hold(simulation, [speed, 0.0], 9.0)
    assert simulation.contact.time == pytest.approx(1.53 / (1.0 + speed), abs=3e-3)
    assert simulation.contact.speed == pytest.approx(speed)
    assert simulation.run.outcome == "collision"


def test_a_near_miss_is_measured_between_the_ticks():
    simulation = robot([0, 0, 0], DISC, rows=[[0, 1, 3.1, 0.52, 0.1], [2, 1, -4.9, 0.52, 0.1]])
    hold(simulation, [1.0, 0.0], 2.0)
    assert simulation.min_h == pytest.approx(0.02, abs=1e-4)
    assert simulation.run.h.min() > 0.025 and simulation.contact is None


def test_a_track_that_begins_too_near_is_left_out_for_good():
    rows = [[1, 1, 1, 0, 0.2], [3, 1, 0, 0, 0.2], [1, 2, 4, 0, 0.2], [3, 2, 1, 0, 0.2]]
    simulation = robot([0, 0, 0], rows=rows, skip=2.0)
    hold(simulation, [0.0, 0.0], 3.0)
    assert simulation.traffic.left_out.tolist() == [0]
    assert simulation.min_h == pytest.approx(0.4)


@pytest.mark.parametrize("first", [BOX, DISC], ids=["box", "disc"])
@pytest.mark.parametrize("second", [BOX, DISC], ids=["box", "disc"])
def test_robots_see_each_other_and_touch_when_they_should(first, second):
    a, b = robot([0, 0, 0], first), robot([3.02, 0, math.pi], second)
    fleet = Fleet({"a": a, "b": b})
    assert [a.ranges()[AHEAD], b.ranges()[AHEAD]] == pytest.approx([2.62, 2.62])
    hold(fleet, [[1.0, 0.0], [0.5, 0.0]], 5.0)
    assert (fleet.outcome, fleet.time) == ("collision", 1.5)
    assert a.contact == (pytest.approx(1.48, abs=2e-3), "b", pytest.approx(1.0))
    assert b.contact == (pytest.approx(1.48, abs=2e-3), "a", pytest.approx(0.5))


def test_a_fleet_runs_until_its_last_robot_has_arrived():
    goals = {"near": [1.0, 0.0], "far": [6.0, 3.0]}
    robots = {n: robot([0, y, 0], lidar=None, goal=[x, y]) for n, (x, y) in goals.items()}
    fleet = Fleet(robots)
    runs = run_fleet(fleet, 30.0)
    assert fleet.summary()["outcome"] == "reached"
    assert runs["near"].arrival < runs["far"].arrival == fleet.time == runs["near"].time


def test_a_robot_that_waits_for_a_track_to_pass_is_not_yet_stuck():
    simulation = robot([0, 0, 0], BOX | {"escape": False}, [[0, 1, 9, 9, 1], [60, 1, 9, 9, 1]])
    simulation.controller.set_goal([5.0, 0.0])
    hold(simulation, [0.0, 0.0], 60.0)
    assert simulation.outcome == "stuck" and 15.0 < simulation.time < 35.0


def test_the_plant_may_be_slower_than_declared():
    simulation = robot([0, 0, 0], acceleration=[0.5, 1.0], nominal=[1.0, 0.0], lidar=None)
    hold(simulation, [1.0, 0.0], 1.0)
    assert (simulation.state[0], simulation.velocity[0]) == pytest.approx((0.25, 0.5))
    assert (run_closed_loop(simulation.controller, simulation, 1.1).nominal == [1.0, 0.0]).all()


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (lambda: robot([0.5, 0, 0]), "a and b start on top of each other"),
        (lambda: robot([0, 0, 0]), "a and b start on top of each other"),
        (lambda: robot([5, 0, 0], rate=20.0), "one rate"),
        (lambda: robot([5, 0, 0], {"robot.footprint": None}), "b has no body"),
    ],
)
def test_robots_that_cannot_share_a_world_are_refused(second, cause):
    with pytest.raises(ValueError, match=cause):
        Fleet({"a": robot([0, 0, 0]), "b": second()})


def test_many_tracks_are_interpolated_each_on_its_own():
    random = np.random.default_rng(0)
    rows = np.column_stack(
        [random.uniform(0, 9, 200), np.arange(200) % 20, random.random((200, 3))]
    )
    times = np.linspace(-1.0, 10.0, 23)
    centres = Tracks(rows).centres(times, np.arange(20))
    for track in range(20):
        t, _, x, y, _ = np.array(sorted(rows[track::20].tolist())).T
        assert centres[:, track] == pytest.approx(np.interp(times, t, x + 1j * y))

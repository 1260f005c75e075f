"""The steps from a scan to an estimate, one by one."""

import math

import numpy as np
import pytest

from safe_stab_ros import Obstacles, Polygon
from safe_stab_ros.perception.tracking import estimates
from safe_stab_ros.perception.tracking.evidence import Hindsight
from safe_stab_ros.perception.tracking.free_space import FreeSpace
from safe_stab_ros.perception.tracking.lateness import Lateness
from safe_stab_ros.perception.tracking.segments import outline_of, segments_of
from safe_stab_ros.perception.tracking.sightings import mutual_best, sightings_of
from safe_stab_ros.sim.lidar import Lidar
from safe_stab_ros.sim.world import World

WALL = Polygon([[5.0, -3.0], [5.1, -3.0], [5.1, 3.0], [5.0, 3.0]])


def scan_of(*circles, walls=(), fov=math.tau):
    lidar = Lidar(fov=fov)
    return lidar.scan(lidar.measure(World(Obstacles(polygons=walls), circles), np.zeros(3)))


def parts_of(*scans):
    """Return the segments, the evidence and the sightings of the last of some scans."""
    hindsight = Hindsight()
    for k, scan in enumerate(scans):
        outline = outline_of(hindsight.straighten(scan))
        hindsight.look(scan, 0.2 * k, outline)
    segments = segments_of(outline, scan)
    evidence = hindsight.weigh(outline, segments)
    return segments, evidence, sightings_of(scan.origin, outline, segments, evidence)


def test_two_who_touch_are_two_segments():
    *_, seen = parts_of(scan_of((2.0, -0.25, 0.25), (2.0, 0.25, 0.25)))
    assert sorted(seen.centres.imag) == pytest.approx([-0.25, 0.25], abs=0.04)


def test_the_seam_of_a_scan_cuts_nothing_in_two():
    *_, seen = parts_of(scan_of((-2.0, 0.0, 0.25), (1.0, 1.0, 0.2)))
    assert sorted(seen.centres.real) == pytest.approx([-2.0, 1.0], abs=0.02)


def test_a_wall_is_no_disc():
    segments, _, seen = parts_of(scan_of(walls=[WALL]))
    assert segments.wall.all()
    assert not len(seen.radii)


def test_a_half_hidden_disc_is_placed_by_its_free_edge():
    *_, seen = parts_of(scan_of((2.0, 0.0, 0.2), (4.0, 0.4, 0.3)))
    far = seen.only(seen.centres.real > 3.0)
    assert far.side.tolist() == [-1.0]
    assert far.centres_of(np.array([0.3])) == pytest.approx([4.0 + 0.4j], abs=0.04)


def test_only_what_stands_where_rays_passed_has_arrived():
    post = (2.0, -2.0, 0.2)
    scans = scan_of(post, (2.0, 0.0, 0.2)), scan_of(post, (2.0, 0.5, 0.2), (4.0, 0.0, 0.2))
    *_, seen = parts_of(*scans)
    # The post, the one that was hidden, and the walker.
    order = seen.centres.imag.argsort()
    assert seen.settled[order].tolist() == [True, False, False]
    assert seen.arrived[order].tolist() == [False, False, True]


def test_free_space_ends_at_surfaces_and_at_the_rim_of_the_view():
    scan = scan_of((2.0, 0.0, 0.2), walls=[WALL], fov=math.pi)
    space, places = FreeSpace(scan, outline_of(scan)), np.array([1.0, 3.0, 4 + 1j, -1.0])
    assert space.depth(places) == pytest.approx([-0.8, 1.2, -1.03, 1.0], abs=0.02)
    assert space.depths(places, 0.0, 0.0)[1][2] < 0.0
    assert space.depths(places, 0.2, 0.0)[1][2] > 0.0  # it may lie in the disc's shadow


@pytest.mark.parametrize("periods", [0, 1, 2, -1])
def test_the_lateness_that_explains_a_swing_is_found(periods):
    scan, lateness = scan_of((2.0, 1.0, 0.2), (-1.0, 2.0, 0.3), walls=[WALL]), Lateness()
    for facing in (0.0, 0.1, 0.2, 0.3):
        lateness.turn_to(facing)
    swung, space = scan.returns * np.exp(0.1j * periods), FreeSpace(scan, outline_of(scan))
    lateness.vote(swung, 0j, space, 0.0 * lateness.errors)
    assert lateness.error == pytest.approx(0.1 * periods)


def test_pairs_are_each_others_cheapest():
    rows, columns = mutual_best(np.array([[1.0, 2.0, 9.0], [0.5, 3.0, 9.0], [8.0, 8.0, 7.0]]), 5.0)
    assert (rows.tolist(), columns.tolist()) == ([1], [0])


def test_an_estimate_is_that_of_a_textbook_kalman_filter():
    *_, seen = parts_of(scan_of((2.0, 0.0, 0.25)))
    records, step = estimates.begin(seen, 1, 0.0), 0.1
    x, p = np.array([seen.centres[0], 0.0]), np.diag([records["pp"][0], records["vv"][0]])
    noise, motion = p[0, 0], np.array([[1.0, step], [0.0, 1.0]])
    wander = 0.4 * np.array([[step**3 / 3.0, step**2 / 2.0], [step**2 / 2.0, step]])
    for shift in (0.1j, 0.18j, 0.05 + 0.31j, 0.1 + 0.4j):
        estimates.predict(records, step)
        estimates.correct(records, seen._replace(centres=seen.centres + shift), 0.0)
        x, p = motion @ x, motion @ p @ motion.T + wander
        gain = p[0] / (p[0, 0] + noise)
        x, p = x + gain * (seen.centres[0] + shift - x[0]), p - np.outer(gain, p[0])
    assert [records["centre"][0], records["velocity"][0]] == pytest.approx(x)
    assert records["vv"][0] == pytest.approx(p[1, 1])

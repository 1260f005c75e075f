"""The tracker, on scans that the simulator's lidar casts at things whose motion is known."""

import cmath
import math

import numpy as np
import pytest

from safe_stab_ros import Obstacles, Polygon, Robot, Scan
from safe_stab_ros.perception.surroundings import Surroundings
from safe_stab_ros.perception.tracking.tracker import Tracker
from safe_stab_ros.sim.lidar import Lidar
from safe_stab_ros.sim.world import World


def box(left, bottom, right, top):
    return Polygon([[left, bottom], [right, bottom], [right, top], [left, top]])


ROOM = [box(-5, 4, 7, 4.1), box(-5, -4.1, 7, -4), box(7, -4, 7.1, 4), box(-5.1, -4, -5, 4)]
FURNITURE = [(2 + 2j, 0.2), (4 - 2.5j, 0.03), (4.4 - 2.5j, 0.03), (-2 + 2.5j, 0.3), (5 + 1j, 0.05)]


def at_origin(t):
    return np.zeros(3)


def watch(discs, seconds, pose=at_origin, believed=None, hertz=10.0, walls=(), lost=0.0):
    """Yield the time, the tracker, the scan and its sorting. `discs(t)` are (centre, radius)."""
    tracker, lidar, random = Tracker(), Lidar(noise=0.01), np.random.default_rng(0)
    for t in np.arange(0.0, seconds, 1.0 / hertz).tolist():
        circles = [(centre.real, centre.imag, radius) for centre, radius in discs(t)]
        ranges = lidar.measure(World(Obstacles(polygons=walls), circles), pose(t))
        ranges[random.random(len(ranges)) < lost] = np.nan
        x, y, yaw = (believed or pose)(t)
        scan = lidar.scan(ranges).in_frame(complex(x, y), yaw)
        yield t, tracker, scan, tracker.update(scan, t)


def last(*args, **options):
    *_, (t, tracker, scan, sorting) = watch(*args, **options)
    return t, tracker.movers(t), scan, sorting


def most_movers(*args, **options):
    return max(len(tracker.movers(t).ids) for t, tracker, *_ in watch(*args, **options))


@pytest.mark.parametrize("velocity", [1j, -1.2, 1.0, 0.4 - 0.4j, -2.5j])
@pytest.mark.parametrize("pose", [at_origin, lambda t: np.array([0.5 * t, 0.0, 0.6 * t])])
def test_a_walker_gets_its_true_place_size_and_velocity(velocity, pose):
    def discs(t):
        return [(3.0 + velocity * (t - 0.5), 0.25), (-2 + 2.5j, 0.3)]

    t, movers, scan, sorting = last(discs, 1.5, pose, walls=ROOM)
    assert movers.centres == pytest.approx([discs(t)[0][0]], abs=0.05)
    assert movers.velocities == pytest.approx([velocity], abs=0.15)
    assert movers.radii == pytest.approx([0.25], abs=0.04)
    assert (sorting.moving == (np.abs(scan.returns - discs(t)[0][0]) < 0.3)).all()


def test_the_spread_falls_with_sightings_and_a_hidden_walker_keeps_its_id():
    def discs(t):
        return [(4.0 + 1j * (t - 2.5), 0.25), (2 + 0j, 0.4)]

    seen = [tracker.movers(t).listed() for t, tracker, *_ in watch(discs, 5.0)]
    tracks = [track for tracks in seen for track in tracks]
    hidden = [track for track in tracks if track.hidden]
    assert {track.id for track in tracks} == {tracks[0].id}
    assert len(hidden) >= 8
    assert hidden[-1].spread > 1.5 * tracks[-1].spread
    assert tracks[-1].position == pytest.approx((4.0, 2.4), abs=0.05)


@pytest.mark.parametrize("course", [1j, -1.0, cmath.rect(1.0, 2.2)])
def test_two_swinging_legs_are_one_walker(course):
    def legs(t):
        swing = 0.25 * math.sin(math.tau * 0.8 * t)
        return [(3.5 + course * (t - 1 + side * (swing + 0.1j)), 0.06) for side in (-1, 1)]

    seen = [tracker.movers(t) for t, tracker, *_ in watch(legs, 3.0)][10:]
    assert {tuple(movers.ids) for movers in seen} == {(seen[0].ids[0],)}
    assert np.mean([movers.velocities[0] for movers in seen]) == pytest.approx(course, abs=0.15)


def weaving(t):
    return np.array([t - 2.0, 0.5 * math.sin(t), 0.8 * math.sin(2.0 * t)])


def spinning_wheels(t):
    return weaving(t) + np.array([2.5 * np.clip(t - 2.0, 0.0, 0.2), 0.0, 0.0])


@pytest.mark.parametrize(
    "faults",
    [
        {},
        {"lost": 0.2},
        {"believed": lambda t: weaving(t) * 1.05 + np.array([0.0, 0.02, 0.02]) * t},
        {"believed": lambda t: weaving(t + 0.2), "hertz": 6.0},
        {"believed": spinning_wheels},
    ],
    ids=["true odometry", "lost rays", "drift", "late scans", "spinning wheels"],
)
def test_a_room_does_not_move_because_the_robot_does(faults):
    walls = [*ROOM, box(0.0, -3.0, 0.6, -1.5)]
    assert most_movers(lambda t: FURNITURE, 5.0, weaving, walls=walls, **faults) == 0


def test_what_one_scan_alone_shows_does_not_move():
    assert most_movers(lambda t: [(2 + 0j, 0.2)] * (0.95 < t < 1.05), 2.0, walls=ROOM) == 0


def test_a_wall_that_a_walker_uncovers_does_not_move():
    def discs(t):
        return [(1.0 + 0.5j * (t - 2.0), 0.3)]

    assert most_movers(discs, 4.0, walls=[*ROOM, box(2.0, -0.5, 2.1, 0.5)]) == 1


def test_who_stops_stands_and_in_the_end_is_furniture():
    def discs(t):
        return [(3.0 + 1j * min(t, 1.5), 0.25)]

    _, movers, _, sorting = last(discs, 4.0, hertz=5.0)
    assert movers.velocities.tolist() == [0.0]
    assert sorting.mobile.all()
    assert not sorting.moving.any()
    _, movers, _, sorting = last(discs, 11.0, hertz=5.0)
    assert not len(movers.ids)
    assert not sorting.mobile.any()


def test_a_track_ends_where_a_faulty_lidar_sees_through_it():
    def discs(t):
        return [(3.0 + 1j * (t - 1.0), 0.25)] * (t < 2.0)

    counts = [len(tr.movers(t).ids) for t, tr, *_ in watch(discs, 2.6, walls=ROOM, lost=0.2)]
    assert (counts[19], counts[-1]) == (1, 0)


def test_nothing_is_reported_after_forget_or_a_long_silence():
    *_, (t, tracker, _, _) = watch(lambda t: [(3.0 + 1j * t, 0.25)], 1.0)
    assert len(tracker.movers(t + 1.0).ids) == 1
    assert not len(tracker.movers(t + 10.0).ids)
    tracker.forget()
    assert not len(tracker.movers(t).ids)


def test_a_walker_keeps_its_id_from_one_sensor_to_the_next():
    lidars = [Lidar((0.0, 0.0, facing), math.pi, 360) for facing in (0.0, math.pi)]
    tracker, ids = Tracker(), set()
    for t in np.arange(0.0, 4.0, 0.05):
        which = round(t / 0.05) % 2
        ranges = lidars[which].measure(World(hidden=[(2.0 - t, 2.0, 0.25)]), np.zeros(3))
        tracker.update(lidars[which].scan(ranges), t, which)
        ids |= set(tracker.movers(t).ids)
    assert len(ids) == 1
    assert tracker.movers(t).velocities == pytest.approx([-1.0], abs=0.1)


def test_every_scan_of_a_quick_lidar_is_marked():
    lidar, surroundings = Lidar(rays=360), Surroundings(Robot(radius=0.2), 2.0, 0.0, tracking=True)
    for t in np.arange(0.0, 0.6, 0.01):
        ranges = lidar.measure(World(Obstacles(polygons=ROOM), [(3.0, t, 0.25)]), np.zeros(3))
        view = surroundings.view([lidar.scan(ranges)], 0j, 0.0, t)
        if t > 0.4:
            assert np.abs(view.obstacles - 3.0).min() < 0.6 < 3.0 < np.abs(view.still() - 3.0).min()


def test_a_crowd_is_not_taken_for_late_scans():
    def discs(t):  # they circle the robot, and turn when it does
        return [(cmath.rect(2.0, k + 0.1 * math.cos(3.0 * t) + 0.3 * t), 0.25) for k in range(6)]

    t, movers, *_ = last(discs, 3.2, lambda t: np.array([0.0, 0.0, 0.5 * math.sin(3.0 * t)]))
    truth = np.array([centre for centre, _ in discs(t)])
    assert len(movers.ids) == 6
    assert np.abs(movers.centres[:, None] - truth).min(axis=1).max() < 0.08


def test_a_walker_is_followed_in_a_cloud():
    lidar, tracker = Lidar(fov=1.5, rays=300), Tracker()
    for t in np.arange(0.0, 1.5, 0.1):
        world = World(Obstacles(polygons=ROOM), [(3.0, t - 1.0, 0.25)])
        hits = lidar.hits(lidar.measure(world, np.zeros(3)))
        xyz = [(p.real, p.imag, z) for p in hits for z in (0.2, 0.5, 0.8)]
        tracker.update(Scan.from_cloud(xyz, (0.0, 0.0, 0.5), 0.1, 1.0), t)
    assert tracker.movers(t).velocities == pytest.approx([1j], abs=0.15)


def test_any_points_give_finite_tracks_of_bounded_number():
    random, tracker = np.random.default_rng(1), Tracker()
    for k in range(120):
        count, size = random.choice([0, 1, 2, 5, 3000]), random.choice([0.0, 1e-9, 3.0, 1e5])
        points = size * (random.normal(size=count) + 1j * random.normal(size=count))
        t = 0.05 * k - random.choice([0.0, 0.05, 0.3])
        assert len(tracker.update(Scan(points), t).moving) == count
        movers = tracker.movers(t)
        assert len(movers.ids) < 100
        assert all(np.isfinite(column).all() for column in movers)

"""Lidars that see the robot itself, dust or nothing at all, or that share a topic."""

import math

import numpy as np
import pytest
from rig import ANGLES, RADIUS, RANGE_MAX, Rig, laser_scan, sector
from scipy.spatial.transform import Rotation

from safe_stab_ros.supervision.frames import Mount
from safe_stab_ros.supervision.intake import FLOOR_FRAME

BRISK = {"cbf.alpha": 4.0}
AHEAD, STAND, DRUM = (0.5, 0.0), (0.0, 0.0), (1.2, 0.0, 0.25)
WIDE = ANGLES[sector(0, 270)]
BACKWARD = Mount(yaw=math.pi)


@pytest.mark.parametrize("bearing", [0, 140])
@pytest.mark.parametrize("reading", [RADIUS - 0.04, RADIUS + 0.02], ids=["body", "margin"])
def test_a_post_on_the_robot_does_not_move_it(bearing, reading):
    rig = Rig()
    rig.spoil = lambda ranges: np.where(sector(bearing, 6), reading, ranges)
    assert not rig.run(1.0, STAND).any()


def test_a_post_on_the_robot_is_named_and_does_not_hold_it_back():
    rig = Rig()
    rig.spoil = lambda ranges: np.where(sector(140, 6), RADIUS - 0.04, ranges)
    assert rig.run(2.0, AHEAD)[-1] == pytest.approx(AHEAD, abs=0.01)
    assert "body" in rig.said or "own" in rig.said


@pytest.mark.parametrize("reading", [0.1, RADIUS + 0.02])
def test_a_speck_of_dust_does_not_throw_the_robot_back(reading):
    rig = Rig()
    for _ in range(2):
        rig.spoil = lambda ranges: ranges
        rig.run(0.6, AHEAD)
        rig.spoil = lambda ranges: np.where(sector(9, 1), reading, ranges)
        rig.run(0.12, AHEAD)
    sent = np.array(rig.sent)
    assert sent[:, 0].min() >= 0.0 and np.abs(sent[:, 1]).max() < 0.2
    assert rig.position.real > 0.5


def test_a_leg_in_front_does_not_push_the_robot_into_what_it_has_never_seen():
    rig = Rig(discs=[(-0.55, 0.0, 0.3), (0.26, 0.0, 0.06)])
    rig.sensors = lambda: [("scan", laser_scan(rig.now, "base_link", rig.ranges(WIDE), WIDE))]
    assert not rig.run(1.5, STAND).any()
    assert rig.statuses[-1] == "unsafe"


DARK = {
    "zero when near": lambda ranges: np.where(ranges < 0.55, 0.0, ranges),
    "NaN when near": lambda ranges: np.where(ranges < 0.55, math.nan, ranges),
    "zero but at the back": lambda ranges: np.where(sector(180, 6), ranges, 0.0),
}


@pytest.mark.parametrize("darkness", DARK)
def test_rays_that_say_nothing_are_not_free(darkness):
    rig = Rig(BRISK, discs=[DRUM])
    rig.spoil = DARK[darkness]
    rig.run(3.0, AHEAD)
    assert rig.gap > 0.0


def test_a_range_min_that_discards_every_near_return_does_not_open_the_way():
    rig = Rig(BRISK, discs=[DRUM])
    rig.sensors = lambda: [("scan", laser_scan(rig.now, "base_link", rig.ranges(), range_min=4.0))]
    rig.run(3.0, AHEAD)
    assert rig.gap > 0.0


def test_scattered_dropouts_let_the_command_pass():
    rig, noise = Rig(), np.random.default_rng(1)
    rig.spoil = lambda ranges: np.where(noise.random(len(ranges)) < 0.2, math.nan, ranges)
    assert rig.run(1.5, AHEAD)[5:] == pytest.approx(np.tile(AHEAD, (33, 1)), abs=0.01)


def test_a_driver_that_reports_open_space_as_zero_can_say_so():
    rig = Rig(BRISK | {"scan.invalid": "free"}, discs=[DRUM])
    rig.spoil = lambda ranges: np.where(ranges > 3.0, 0.0, ranges)
    rig.run(3.0, AHEAD)
    assert 0.0 < rig.gap < 0.1


@pytest.mark.parametrize("mark", [RANGE_MAX + 1.0, math.nan])
def test_the_robot_does_not_back_into_a_masked_sector(mark):
    rig = Rig(BRISK, discs=[(-0.8, 0.0, 0.2)])
    rig.spoil = lambda ranges: np.where(sector(180, 110), mark, ranges)
    rig.run(2.5, (-0.4, 0.0))
    assert rig.gap > 0.3


def front_and_rear(rig, frames=("front", "rear")):
    facings = {"front": 0.0, "rear": math.pi}
    return [
        ("scan", laser_scan(rig.now, frame, rig.ranges(WIDE, facings[frame]), WIDE))
        for frame in frames
    ]


def two_lidars(mounts=True, **options):
    tree = {("base_link", "front"): Mount(), ("base_link", "rear"): BACKWARD}
    rig = Rig(BRISK, mounts=tree if mounts else None, **options)
    rig.sensors = lambda: front_and_rear(rig)
    return rig


@pytest.mark.parametrize("way", [1.0, -1.0], ids=["forward", "backward"])
def test_two_lidars_on_one_topic_both_protect(way):
    rig = two_lidars(discs=[(1.2 * way, 0.0, 0.25)])
    rig.run(3.0, (0.5 * way, 0.0))
    assert 0.0 < rig.gap < 0.1
    assert set(rig.statuses[1:]) == {"ok"}
    assert "transform" not in rig.said


def test_two_lidars_with_no_transforms_are_both_named():
    rig = two_lidars(mounts=False, discs=[DRUM])
    rig.run(3.0, AHEAD)
    assert rig.gap > 0.0
    assert "'front' and 'rear'" in rig.said


def test_a_layer_that_passes_over_an_obstacle_does_not_erase_it():
    rig = Rig(BRISK | {"scan.pose": [0.0, 0.0, 0.0]}, discs=[DRUM])
    rig.sensors = lambda: [
        ("scan", laser_scan(rig.now, "low", rig.ranges())),
        ("scan", laser_scan(rig.now - 0.01, "high", rig.ranges(discs=[]))),
    ]
    rig.run(3.0, AHEAD)
    assert 0.0 < rig.gap < 0.1


def test_two_halves_in_one_frame_are_both_kept():
    rig, halves = Rig(BRISK, discs=[DRUM]), (ANGLES[60:180], ANGLES[60:180] + math.pi)
    rig.sensors = lambda: [
        ("scan", laser_scan(rig.now, "base_link", rig.ranges(half), half)) for half in halves
    ]
    rig.run(3.0, AHEAD)
    assert 0.0 < rig.gap < 0.1


def test_one_dead_lidar_of_two_stops_the_robot_until_it_is_back():
    rig = two_lidars()
    rig.run(0.5, AHEAD)
    rig.sensors = lambda: front_and_rear(rig, ["front"])
    assert not rig.run(0.8, AHEAD)[-5:].any()
    assert rig.supervisor.report().message.startswith(
        "stale: no usable message on /scan from 'rear'"
    )
    rig.sensors = lambda: front_and_rear(rig)
    assert rig.run(0.3, AHEAD)[-1, 0] == pytest.approx(0.5)


def test_one_stray_frame_is_not_missed():
    rig = Rig()
    rig.run(0.2, AHEAD)
    rig.intake.receive("scan", laser_scan(rig.now, "garbled", rig.ranges()))
    rig.run(1.0, AHEAD)
    assert set(rig.statuses) == {"ok"}


@pytest.mark.parametrize(
    ("changes", "mounts", "is_named"),
    [
        ({}, None, True),
        ({"scan.pose": [0.0, 0.0, math.pi]}, None, False),
        ({}, {("base_link", "laser"): BACKWARD}, False),
    ],
    ids=["a guess", "a pose", "a transform"],
)
def test_a_frame_that_is_placed_by_a_guess_is_named(changes, mounts, is_named):
    rig = Rig(BRISK | changes, discs=[DRUM], mounts=mounts)
    rig.sensors = lambda: [("scan", laser_scan(rig.now, "laser", rig.ranges(facing=math.pi)))]
    rig.run(0.6 if is_named else 3.0, AHEAD)
    assert ("no transform from 'laser' to 'base_link'" in rig.said) == is_named
    assert is_named or 0.0 < rig.gap < 0.1


@pytest.mark.parametrize("placed_by", ["pose", "transform"])
def test_a_lidar_that_looks_down_sees_a_wall_where_it_is_and_drives_over_the_floor(placed_by):
    mount, wall = Mount(0.1, 0.0, 0.3, 0.0, 0.35, 0.0), 1.4
    changes = {"scan.enabled": False, "sensors.names": ["low"], "sensors.low.type": "scan"}
    tree = {
        ("base_link", "laser"): mount._replace(z=0.2),
        ("base_link", FLOOR_FRAME): Mount(z=-0.1),
    }
    if placed_by == "pose":
        changes["sensors.low.pose"], tree = list(mount), None
    rig = Rig(BRISK | changes | {"nominal.steer": False}, mounts=tree)
    rays = Rotation.from_euler("y", mount.pitch).apply(
        [[math.cos(a), math.sin(a), 0] for a in WIDE]
    )

    def sensors():
        to_wall = (wall - rig.position.real - mount.x) / np.maximum(rays[:, 0], 1e-9)
        ranges = np.minimum(to_wall, mount.z / np.maximum(-rays[:, 2], 1e-9))
        ranges[ranges > RANGE_MAX] = math.inf
        return [("low", laser_scan(rig.now, "laser", ranges, WIDE))]

    rig.sensors = sensors
    rig.run(4.0, AHEAD)
    assert wall - rig.position.real - RADIUS == pytest.approx(0.04, abs=0.015)  # the margin

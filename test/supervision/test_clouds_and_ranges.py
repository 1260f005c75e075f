"""Depth cameras and sonars, each with a mount and a timeout of its own."""

import math

import numpy as np
import pytest
from rig import Fields, Rig, header
from scipy.spatial.transform import Rotation

from safe_stab_ros.supervision.clouds import read_cloud
from safe_stab_ros.supervision.frames import Mount
from safe_stab_ros.supervision.settings import Sensor

AHEAD = (0.5, 0.0)
OPTICAL = Mount(0.1, 0.0, 0.4, -math.pi / 2 - 0.3, 0.0, -math.pi / 2)  # it looks a little down
CAMERA = {"sensors.names": ["camera"], "sensors.camera.type": "cloud", "cbf.alpha": 4.0}
CAMERA |= {"sensors.camera.max_height": 0.6}
SONAR = {"sensors.names": ["sonar"], "sensors.sonar.type": "range", "cbf.alpha": 4.0}
SONAR |= {"sensors.sonar.pose": [0.18, 0.0, 0.0], "sensors.sonar.timeout": 0.3}


def cloud(time, frame, xyz, kind="<f4", rows=1, padding=0):
    """Return a cloud whose fields are out of order, and whose points and rows are padded."""
    size = np.dtype(kind).itemsize
    layout = {"names": list("zxy"), "formats": [kind] * 3, "offsets": [0, 2 * size, 3 * size]}
    points = np.zeros(len(xyz), np.dtype(layout | {"itemsize": 5 * size}))
    points["x"], points["y"], points["z"] = np.reshape(xyz, (-1, 3)).T
    lines = [row.tobytes() + b"\xff" * padding for row in points.reshape(rows, -1)]
    return Fields(
        header=header(time, frame),
        height=rows,
        width=len(xyz) // rows,
        fields=[
            Fields(name=name, offset=offset, datatype={4: 7, 8: 8}[size])
            for name, offset in zip(layout["names"], layout["offsets"])
        ],
        is_bigendian=kind[0] == ">",
        point_step=5 * size,
        row_step=len(lines[0]),
        data=b"".join(lines),
    )


def seen_from(mount, xyz):
    return Rotation.from_euler("xyz", mount[3:]).inv().apply(np.asarray(xyz) - mount[:3])


def scene(rig, height):
    """Return the floor ahead, and a beam across the way at x = 1.2, in the body's frame."""
    floor = [(x, y, 0.0) for x in np.linspace(0.5, 3.0, 8) for y in np.linspace(-1.0, 1.0, 21)]
    beam = (1.2 + 1j * np.linspace(-1.0, 1.0, 101) - rig.position) * np.exp(-1j * rig.yaw)
    return [*floor, *((p.real, p.imag, height) for p in beam), (math.nan,) * 3]


def with_camera(height, changes=None, mounts=None, frame="optical", lidar=True):
    rig = Rig(CAMERA | {"scan.enabled": lidar} | (changes or {}), mounts=mounts)
    scans = rig.sensors if lidar else list
    rig.sensors = lambda: [
        *scans(),
        ("camera", cloud(rig.now, frame, seen_from(OPTICAL, scene(rig, height)))),
    ]
    return rig


def test_a_mount_has_the_rotation_of_its_quaternion():
    steep = [Rotation.from_euler("xyz", [0.4, sign * math.pi / 2, 1.0]) for sign in (1, -1)]
    for turn in (
        *steep,
        *(Rotation.from_quat(q) for q in np.random.default_rng(0).normal(size=(30, 4))),
    ):
        mount = Mount.of((1.0, 2.0, 3.0), 2.0 * turn.as_quat())
        assert mount.rotation == pytest.approx(turn.as_matrix(), abs=1e-6)


@pytest.mark.parametrize("placed_by", ["pose", "transform", "pose, with no lidar"])
def test_a_beam_that_only_the_camera_sees_stops_the_robot(placed_by):
    if placed_by == "transform":  # base_link is 0.3 m above the floor
        tree = {"optical": OPTICAL._replace(z=0.1), "base_footprint": Mount(z=-0.3)}
        rig = with_camera(0.2, mounts={("base_link", frame): tree[frame] for frame in tree})
    else:
        rig = with_camera(0.2, {"sensors.camera.pose": list(OPTICAL)}, lidar=placed_by == "pose")
    rig.run(3.0, AHEAD)
    assert 0.9 < rig.position.real < 1.2 - 0.18


@pytest.mark.parametrize("height", [0.02, 0.8])
def test_the_floor_and_what_passes_overhead_do_not_count(height):
    rig = with_camera(height, {"sensors.camera.pose": list(OPTICAL)})
    assert rig.run(2.2, AHEAD)[-1] == pytest.approx(AHEAD)


def test_a_cloud_in_the_states_frame_needs_no_transform():
    rig = Rig(CAMERA, yaw=math.pi / 2)
    beam, scans = [(x, 1.2, 0.3) for x in np.linspace(-1.0, 1.0, 101)], rig.sensors
    rig.sensors = lambda: [*scans(), ("camera", cloud(rig.now, "odom", beam))]
    rig.run(3.0, AHEAD)
    assert 0.9 < rig.position.imag < 1.2 - 0.18


def test_a_sensor_that_cannot_be_placed_keeps_the_robot_waiting():
    rig = with_camera(0.2)
    assert not rig.run(0.4, AHEAD).any()
    assert "no transform from 'optical' to 'base_link'" in rig.supervisor.reason
    assert "sensors.camera.pose" in rig.supervisor.reason


@pytest.mark.parametrize("form", [{}, {"kind": ">f4"}, {"kind": "<f8", "rows": 2, "padding": 6}])
def test_every_layout_of_a_cloud_gives_the_same_points(form):
    xyz = [(1.0, 0.5, 0.3), (0.0, 0.0, 0.0), (math.inf, 0.0, 0.3), (2.0, -1.0, 0.2)]
    scan = read_cloud(cloud(1.0, "", xyz, **form), Mount(z=0.1), Sensor(), (0.0, 0.0))
    assert sorted(scan.points.tolist()) == [pytest.approx([1.0, 0.5]), pytest.approx([2.0, -1.0])]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ({"data": b"\0" * 30}, "30 bytes"),
        ({"fields": []}, "no numeric field x"),
        ({"point_step": 8}, "beyond point_step"),
        ({"width": 2**31}, "the limit is"),
    ],
)
def test_a_damaged_cloud_is_refused(damage, words):
    message = Fields(**vars(cloud(1.0, "", [(1.0, 0.0, 0.3)] * 2)) | damage)
    with pytest.raises(ValueError, match=words):
        read_cloud(message, Mount(), Sensor(), (0.0, 0.0))


@pytest.mark.parametrize(
    ("xyz", "invalid", "status"),
    [([], "unknown", "ok"), ([[math.nan] * 3], "unknown", "blind"), ([[0.0] * 3], "free", "ok")],
)
def test_a_covered_camera_is_blind_but_an_empty_cloud_is_not(xyz, invalid, status):
    rig = Rig(CAMERA | {"sensors.camera.invalid": invalid})
    scans = rig.sensors
    rig.sensors = lambda: [*scans(), ("camera", cloud(rig.now, "base_link", xyz))]
    assert rig.run(0.3, AHEAD).any() == (status == "ok")
    assert rig.statuses[-1] == status


def with_sonar(read, changes=None, limits=(0.03, 2.0)):
    rig = Rig(SONAR | (changes or {}))
    scans = rig.sensors

    def message():
        span = {"min_range": limits[0], "max_range": limits[1], "field_of_view": 0.5}
        return Fields(header=header(rig.now, "sonar"), range=read(rig), **span)

    rig.sensors = lambda: [*scans(), *([] if read(rig) is None else [("sonar", message())])]
    return rig


def test_glass_that_only_a_sonar_sees_stops_the_robot():
    rig = with_sonar(lambda rig: 1.0 - rig.position.real)
    rig.run(3.0, AHEAD)
    assert 0.85 < rig.position.real < 1.0


def test_a_binary_sensor_stops_the_robot_while_it_detects():
    rig = with_sonar(
        lambda rig: -math.inf if rig.position.real > 0.2 else math.inf, limits=(0.1, 0.1)
    )
    rig.run(1.5, AHEAD)
    assert 0.2 < rig.position.real < 0.4


@pytest.mark.parametrize(
    ("value", "invalid", "words"),
    [
        (math.inf, "unknown", ""),
        (3.0, "free", ""),
        (None, "unknown", "no usable message yet on /sonar"),
        (0.0, "unknown", "`invalid` to free"),
    ],
)
def test_a_sonar_that_measures_nothing_stops_the_robot(value, invalid, words):
    rig = with_sonar(lambda _: value, {"sensors.sonar.invalid": invalid})
    assert rig.run(0.3, AHEAD).any() == (not words)
    assert words in rig.supervisor.reason


def test_each_sensor_has_its_own_timeout_and_age():
    rig = with_sonar(lambda rig: math.inf if rig.now < 1000.3 else None)
    rig.run(0.64, AHEAD)
    report = rig.supervisor.report()
    assert report.message == "stale: no usable message on /sonar within 0.3 s"
    assert report.ages["scan"] < 0.13 < 0.3 < report.ages["sonar"]

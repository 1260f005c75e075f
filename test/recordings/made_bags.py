"""Small bags of a made-up robot that drives toward a wall, in each format."""

import cmath
import math
from functools import cache

import numpy as np
import pytest

pytest.importorskip("rosbags")

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

EPOCH = 1_700_000_000.0
FORMATS = ("mcap", "sqlite3", "ros1")
ODOM, SCAN, TF = "nav_msgs/msg/Odometry", "sensor_msgs/msg/LaserScan", "tf2_msgs/msg/TFMessage"
TWIST, STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
CUSTOM = "my_robot/msg/Battery"
FILTER = """\
/**:
  ros__parameters:
    model: {type: unicycle}
    robot: {radius: 0.2, margin: 0.05, acceleration: [1.0, 3.0]}
    limits: {min: [-0.5, -1.5], max: [0.5, 1.5]}
    scan: {enabled: true}
    controller: safety_filter
    nominal: {source: topic}
    cbf: {alpha: 5.0}
    rate: 20.0
"""


@cache
def types(kind):
    store = get_typestore(Stores.ROS1_NOETIC if kind == "ros1" else Stores.ROS2_JAZZY)
    store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
    store.register(get_types_from_msg("float32 volts", CUSTOM))
    return store


def build(store, name, values):
    """Return a message with these fields, given as nested dictionaries, and zeros elsewhere."""
    fields = {}
    for field, (node, detail) in store.fielddefs[name][1]:
        value = values.get(field)
        if node.name == "NAME":
            value = build(store, detail, value or {})
        elif node.name == "BASE":
            value = ("" if detail[0] == "string" else 0) if value is None else value
        elif detail[0][0].name == "NAME":
            value = [build(store, detail[0][1], entry) for entry in value or ()]
        else:
            size = detail[1] if node.name == "ARRAY" else 0
            value = np.array(np.zeros(size) if value is None else value, dtype=detail[0][1][0])
        fields[field] = value
    return store.types[name](**fields)


def header(time, frame):
    seconds, nanoseconds = divmod(round(time * 1e9), 10**9)
    return {"stamp": {"sec": seconds, "nanosec": nanoseconds}, "frame_id": frame}


def twist(v, w=0.0):
    return {"linear": {"x": v}, "angular": {"z": w}}


def odometry(time, position, yaw, v, w):
    turn = {"z": math.sin(yaw / 2.0), "w": math.cos(yaw / 2.0)}
    pose = {"position": {"x": position.real, "y": position.imag}, "orientation": turn}
    names = {"header": header(time, "odom"), "child_frame_id": "base_link"}
    return names | {"pose": {"pose": pose}, "twist": {"twist": twist(v, w)}}


def scan(time, position, yaw, wall, rays=90):
    """Return what a lidar at this pose sees of the wall x = `wall`."""
    step = math.tau / rays
    toward = np.cos(yaw - math.pi + step * np.arange(rays))
    ranges = (wall - position.real) / np.maximum(toward, 1e-9)
    return {
        "header": header(time, "laser"),
        "angle_min": -math.pi,
        "angle_increment": step,
        "range_min": 0.05,
        "range_max": 8.0,
        "ranges": np.where(ranges < 8.0, ranges, np.inf),
    }


def link(parent, child, shift=(0.0, 0.0, 0.0), turn=(0.0, 0.0, 0.0, 1.0)):
    transform = {"translation": dict(zip("xyz", shift)), "rotation": dict(zip("xyzw", turn))}
    return {"header": header(0.0, parent), "child_frame_id": child, "transform": transform}


def drive(
    command=lambda t: (0.4, 0.0),
    seconds=3.0,
    wall=6.0,
    acceleration=(1.0, 3.0),
    latency=0.0,
    prefix="",
    clock=EPOCH,
):
    """Return (time, topic, type, fields) for each message. The lidar faces backward, 0.1 m ahead.

    Odometry and commands come at 20 Hz, and scans at 10 Hz. The stamps count from `clock`.
    """
    mount = [link("base_link", "mast", (0.1, 0.0, 0.2)), link("mast", "laser", turn=(0, 0, 1, 0))]
    rows = [(0.0, "/tf_static", TF, {"transforms": mount})]
    position, yaw, speed, step = 0j, 0.0, np.zeros(2), 0.01
    most = step * np.array(acceleration)
    for index in range(round(seconds / step)):
        t = index * step
        if index % 5 == 0:
            rows.append((t, "/cmd_vel", TWIST, twist(*command(t))))
            rows.append((t + 0.002, "/odom", ODOM, odometry(clock + t, position, yaw, *speed)))
        if index % 10 == 0:
            lidar = position + cmath.rect(0.1, yaw)
            rows.append((t + 0.003, "/scan", SCAN, scan(clock + t, lidar, yaw + math.pi, wall)))
        sent = (index - round(latency / step)) // 5 * 5 * step
        speed += np.clip(np.array(command(sent) if sent >= 0.0 else (0, 0)) - speed, -most, most)
        position, yaw = position + cmath.rect(speed[0] * step, yaw), yaw + speed[1] * step
    return [(t, prefix + topic, kind, fields) for t, topic, kind, fields in rows]


def write(folder, rows, kind="mcap", chunk=None, compression=None):
    """Write the rows in their order, and return the bag's path. Fields may be raw bytes."""
    store, path = types(kind), folder / ("run.bag" if kind == "ros1" else "run")
    folder.mkdir(exist_ok=True)
    if kind == "ros1":
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
        writer.chunk_threshold = chunk or writer.chunk_threshold
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        plugin = rosbag2.StoragePlugin[kind.upper()]
        writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        serialize = store.serialize_cdr
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for time, topic, name, fields in rows:
            if (topic, name) not in connections:
                connections[topic, name] = writer.add_connection(topic, name, typestore=store)
            data = (
                fields if isinstance(fields, bytes) else serialize(build(store, name, fields), name)
            )
            writer.write(connections[topic, name], round((EPOCH + time) * 1e9), data)
            if kind == "mcap" and chunk and writer.storage.chunk.bio.tell() > chunk:
                writer.storage.close_chunk()
    return path


def data_file(bag):
    return bag if bag.is_file() else next(each for each in bag.iterdir() if each.suffix != ".yaml")


def without(rows, topic):
    return [row for row in rows if row[1] != topic]


def renamed(rows, topic, name):
    """Return a copy of one topic's rows under another name."""
    return [(time, name, *rest) for time, old, *rest in rows if old == topic]


def merged(*parts):
    return sorted((row for part in parts for row in part), key=lambda row: row[0])

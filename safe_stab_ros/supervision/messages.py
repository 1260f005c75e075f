"""Messages to plain numbers. A reader raises a ValueError for an unusable one.

A message is anything with the fields of its ROS type, so a recording needs no ROS.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from safe_stab_ros.model.scan import Scan
from safe_stab_ros.supervision.frames import Mount, Placement, Target, yaw_of
from safe_stab_ros.supervision.inputs import ABSURD, State
from safe_stab_ros.supervision.layout import Layout

MOST_RAYS = 100_000


class OdometryFields(NamedTuple):
    """What the controller needs of an Odometry."""

    stamp: float  # [s]
    frame: str
    body_frame: str
    numbers: tuple[float, ...]  # x, y, z; the quaternion's x, y, z, w; vx, vy, vz, omega


def seconds(header: Any) -> float:
    stamp = header.stamp
    return float(stamp.sec + stamp.nanosec * 1e-9)


def frame(name: str) -> str:
    """Return a frame's name without the leading slash of ROS 1."""
    return name.lstrip("/")


def _pose_numbers(pose: Any) -> tuple[float, ...]:
    at, turn = pose.position, pose.orientation
    return at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w


def _flatten(x: float, y: float, z: float, *quaternion: float) -> tuple[float, float, float, float]:
    if not math.isfinite(x + y + z):
        raise ValueError("its position holds NaN or infinity")
    return x, y, z, yaw_of(*quaternion)


def _read_twist(twist: Any) -> tuple[float, float, float, float]:
    linear = twist.linear
    return linear.x, linear.y, linear.z, twist.angular.z


def fields_of(odometry: Any) -> OdometryFields:
    header = odometry.header
    numbers = (*_pose_numbers(odometry.pose.pose), *_read_twist(odometry.twist.twist))
    return OdometryFields(seconds(header), header.frame_id, odometry.child_frame_id, numbers)


def read_state(message: Any, layout: Layout) -> State:
    """Read a Float64MultiArray, a PoseStamped, an Odometry or its fields."""
    if hasattr(message, "child_frame_id"):
        message = fields_of(message)
    if isinstance(message, OdometryFields):
        stamp, world, body, numbers = message
        (x, y, z, yaw), twist = _flatten(*numbers[:7]), numbers[7:]
        velocity = layout.input(twist, yaw) if sum(map(abs, twist)) < ABSURD else None
        values = layout.state(x, y, z, yaw, twist)
        return State(values, stamp, frame(world), frame(body), yaw, velocity)
    if hasattr(message, "pose"):
        x, y, z, yaw = _flatten(*_pose_numbers(message.pose))
        values, header = layout.state(x, y, z, yaw, (0.0, 0.0, 0.0, 0.0)), message.header
        return State(values, seconds(header), frame(header.frame_id), heading=yaw)
    values = message.data.tolist()
    return State(values, heading=layout.pose(values)[3])


def read_scan(message: Any, mount: Mount | Placement, invalid: str = "unknown") -> Scan:
    """Read the scan of a lidar at `mount`. Drivers often get angle_max wrong, so it is unused."""
    if len(message.ranges) > MOST_RAYS:
        raise ValueError(f"it has {len(message.ranges)} rays, and the limit is {MOST_RAYS}")
    if isinstance(mount, Placement):
        mount = Mount.planar(*mount)
    mount.flat()  # refuses a lidar that is far from level
    return Scan.from_ranges(
        message.ranges,
        message.angle_min,
        message.angle_increment,
        message.range_min,
        message.range_max,
        pose=mount,
        time_increment=message.time_increment,
        invalid=invalid,
    )


def read_range(message: Any, mount: Mount, invalid: str = "unknown") -> Scan:
    """Read a sonar's or an infrared sensor's Range by REP 117."""
    value, low, high = message.range, message.min_range, message.max_range
    if math.isnan(value) or value == 0.0 or high < value < math.inf:
        if invalid != "free":
            raise ValueError(
                f"its range, {value:g}, is no measurement; if that is how the driver reports open "
                "space, set the sensor's `invalid` to free"
            )
        value = math.inf
    elif value < low:  # older drivers' way to say "too close"
        value = -math.inf
    return Scan.from_range(value, message.field_of_view, low, high, mount)


def read_command(message: Any) -> tuple[Sequence[float], float, bool]:
    """Return a command's numbers, its stamp [s], and whether it is a twist (vx, vy, vz, omega)."""
    if hasattr(message, "data"):
        return message.data.tolist(), 0.0, False
    stamped = hasattr(message, "header")
    twist = message.twist if stamped else message
    values = _read_twist(twist)
    if not all(map(math.isfinite, (*values, twist.angular.x, twist.angular.y))):
        raise ValueError("it holds NaN or infinity")
    return values, seconds(message.header) if stamped else 0.0, True


def read_goal(message: Any) -> Target:
    x, y, _, yaw = _flatten(*_pose_numbers(message.pose))
    return Target([[x, y]], yaw, frame(message.header.frame_id), is_plan=False)


def read_plan(message: Any) -> Target:
    """Read a path. If no pose in it is turned, it was given no orientations and has no end yaw."""
    named = {frame(part.header.frame_id) for part in (message, *message.poses)} - {""}
    if len(named) > 1:
        raise ValueError(f"it mixes the frames {' and '.join(map(repr, sorted(named)[:2]))}")
    poses = [_flatten(*_pose_numbers(stamped.pose)) for stamped in message.poses]
    yaw = poses[-1][3] if any(pose[3] for pose in poses) else None
    return Target([pose[:2] for pose in poses], yaw, "".join(named), is_plan=True)

"""ROS messages to plain numbers, and back. A reader raises a ValueError for an unusable one."""

import math
from collections.abc import Sequence
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64MultiArray

from safe_stab_ros.model.arrays import Matrix
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.nodes import odometry
from safe_stab_ros.supervision.frames import UNNAMED_BODY, Placement, Target, yaw_of
from safe_stab_ros.supervision.inputs import State
from safe_stab_ros.supervision.layout import Layout

MOST_RAYS = 100_000

# By the value of state_type or command_type: the message's type and its topic.
STATE_TOPICS = {
    "odom": (Odometry, "odom"),
    "pose": (PoseStamped, "pose"),
    "array": (Float64MultiArray, "state"),
}
COMMAND_TOPICS = {
    "twist": (Twist, "cmd_vel"),
    "twist_stamped": (TwistStamped, "cmd_vel"),
    "array": (Float64MultiArray, "command"),
}


def seconds(header: Any) -> float:
    stamp = header.stamp
    return float(stamp.sec + stamp.nanosec * 1e-9)


def frame(name: str) -> str:
    """Return a frame's name without the leading slash of ROS 1."""
    return name.lstrip("/")


def to_stamp(nanoseconds: int) -> Time:
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)


def _read_pose(pose: Any) -> tuple[float, float, float, float]:
    at, turn = pose.position, pose.orientation
    return _flatten(at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w)


def _flatten(x: float, y: float, z: float, *quaternion: float) -> tuple[float, float, float, float]:
    if not math.isfinite(x + y + z):
        raise ValueError("its position holds NaN or infinity")
    return x, y, z, yaw_of(*quaternion)


def write_pose(pose: Any, x: float, y: float, z: float, yaw: float) -> None:
    """Fill a Pose. Every field goes through float(), since an int would be sent as garbage."""
    pose.position.x, pose.position.y, pose.position.z = float(x), float(y), float(z)
    pose.orientation.z, pose.orientation.w = math.sin(0.5 * yaw), math.cos(0.5 * yaw)


def _read_twist(twist: Twist) -> tuple[float, float, float, float]:
    linear = twist.linear
    return linear.x, linear.y, linear.z, twist.angular.z


def _write_twist(twist: Twist, values: Sequence[float]) -> None:
    linear = twist.linear
    linear.x, linear.y, linear.z, twist.angular.z = map(float, values)


def read_state(message: Any, layout: Layout, with_velocity: bool) -> State:
    """Read an array, a pose, or serialized odometry, from which `with_velocity` takes the input."""
    twist: Sequence[float]
    if isinstance(message, bytes):
        stamp, world, body, numbers = odometry.unpack(message)
        (x, y, z, yaw), twist = _flatten(*numbers[:7]), numbers[7:]
    elif isinstance(message, PoseStamped):
        stamp, world, body = seconds(message.header), message.header.frame_id, ""
        (x, y, z, yaw), twist = _read_pose(message.pose), (0.0, 0.0, 0.0, 0.0)
    else:
        values = message.data.tolist()
        return State(values, heading=layout.pose(values)[3])
    # Many publishers leave the twist at zero, so zero means unknown.
    measured = with_velocity and any(twist) and math.isfinite(sum(twist))
    velocity = layout.input(twist, yaw) if measured else None
    return State(layout.state(x, y, z, yaw, twist), stamp, frame(world), frame(body), yaw, velocity)


def write_state(
    message: Any, layout: Layout, state: list[float], u: list[float], rates: list[float]
) -> None:
    """Fill any of the state's types, but for the header. `rates` is the state's derivative."""
    if isinstance(message, Float64MultiArray):
        message.data = state
    elif isinstance(message, Odometry):
        message.child_frame_id = UNNAMED_BODY
        write_pose(message.pose.pose, *layout.pose(state))
        twist = layout.twist(u, 0.0) if layout.is_base else (*layout.pose(rates)[:3], 0.0)
        _write_twist(message.twist.twist, twist)
    else:
        write_pose(message.pose, *layout.pose(state))


def read_scan(message: LaserScan, mount: Placement) -> Scan:
    """Read the scan of a lidar at `mount`. Drivers often get angle_max wrong, so it is unused."""
    if len(message.ranges) > MOST_RAYS:
        raise ValueError(f"it has {len(message.ranges)} rays, and the limit is {MOST_RAYS}")
    return Scan.from_ranges(
        message.ranges,
        message.angle_min,
        message.angle_increment,
        message.range_min,
        message.range_max,
        mount[:3],
        mount.upside_down,
    )


def read_command(message: Any) -> tuple[Sequence[float], float, bool]:
    """Return a command's numbers, its stamp [s], and whether it is a twist (vx, vy, vz, omega)."""
    if isinstance(message, Float64MultiArray):
        return message.data.tolist(), 0.0, False
    stamped = isinstance(message, TwistStamped)
    twist = message.twist if stamped else message
    values = _read_twist(twist)
    if not all(map(math.isfinite, (*values, twist.angular.x, twist.angular.y))):
        raise ValueError("it holds NaN or infinity")
    return values, seconds(message.header) if stamped else 0.0, True


def write_command(message: Any, layout: Layout, u: list[float], heading: float) -> None:
    """Fill any of the command's types, but for the header."""
    if isinstance(message, Float64MultiArray):
        message.data = u
    else:
        twist = message.twist if isinstance(message, TwistStamped) else message
        _write_twist(twist, layout.twist(u, heading))


def read_goal(message: PoseStamped) -> Target:
    x, y, _, yaw = _read_pose(message.pose)
    return Target([[x, y]], yaw, frame(message.header.frame_id), is_plan=False)


def read_plan(message: Path) -> Target:
    """Read a path. If no pose in it is turned, it was given no orientations and has no end yaw."""
    named = {frame(part.header.frame_id) for part in (message, *message.poses)} - {""}
    if len(named) > 1:
        raise ValueError(f"it mixes the frames {' and '.join(map(repr, sorted(named)[:2]))}")
    poses = [_read_pose(stamped.pose) for stamped in message.poses]
    yaw = poses[-1][3] if any(pose[3] for pose in poses) else None
    return Target([pose[:2] for pose in poses], yaw, "".join(named), is_plan=True)


def write_goal(x: float, y: float, yaw: float, frame_id: str) -> PoseStamped:
    goal = PoseStamped()
    goal.header.frame_id = frame_id
    write_pose(goal.pose, x, y, 0.0, yaw)
    return goal


def write_plan(points: Matrix, frame_id: str) -> Path:
    path = Path(poses=[PoseStamped() for _ in points])
    path.header.frame_id = frame_id
    for stamped, (x, y) in zip(path.poses, points, strict=True):
        write_pose(stamped.pose, x, y, 0.0, 0.0)
    return path

"""The messages' types, and plain numbers written into them. `supervision.messages` reads them."""

import math
from collections.abc import Sequence
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import LaserScan, PointCloud2, Range
from std_msgs.msg import Float64MultiArray

from safe_stab_ros.model.arrays import Matrix
from safe_stab_ros.supervision.frames import UNNAMED_BODY
from safe_stab_ros.supervision.layout import Layout
from safe_stab_ros.supervision.messages import read_command as read_command
from safe_stab_ros.supervision.messages import read_scan as read_scan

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
SENSOR_TYPES = {"scan": LaserScan, "cloud": PointCloud2, "range": Range}


def to_stamp(nanoseconds: int) -> Time:
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)


def write_pose(pose: Any, x: float, y: float, z: float, yaw: float) -> None:
    """Fill a Pose. Every field goes through float(), since an int would be sent as garbage."""
    pose.position.x, pose.position.y, pose.position.z = float(x), float(y), float(z)
    pose.orientation.z, pose.orientation.w = math.sin(0.5 * yaw), math.cos(0.5 * yaw)


def _write_twist(twist: Twist, values: Sequence[float]) -> None:
    linear = twist.linear
    linear.x, linear.y, linear.z, twist.angular.z = map(float, values)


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


def write_command(message: Any, layout: Layout, u: list[float], heading: float) -> None:
    """Fill any of the command's types, but for the header."""
    if isinstance(message, Float64MultiArray):
        message.data = u
    else:
        twist = message.twist if isinstance(message, TwistStamped) else message
        _write_twist(twist, layout.twist(u, heading))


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

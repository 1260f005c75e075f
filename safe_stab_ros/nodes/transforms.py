"""tf2, where it is installed. Without it, no transform is known and none is sent."""

import math
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.time import Time

from safe_stab_ros.supervision.frames import Mount, Placement

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class Transforms:
    """Listens to /tf and /tf_static."""

    def __init__(self, node: Node) -> None:
        self._buffer: Any = None
        if tf2_ros is not None:
            self._buffer = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    def lookup(self, target: str, source: str) -> Placement | None:
        """Return the `mount` as seen from above."""
        mount = self.mount(target, source)
        return None if mount is None else mount.flat()

    def mount(self, target: str, source: str) -> Mount | None:
        """Return where `source` lies in `target` by the latest transform, without waiting."""
        if self._buffer is None:
            return None
        try:
            transform = self._buffer.lookup_transform(target, source, Time()).transform
        except tf2_ros.TransformException:
            return None
        shift, turn = transform.translation, transform.rotation
        return Mount.of((shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w))

    def clear(self) -> None:
        """Forget the moving transforms: after the clock jumps back, tf2 takes no older ones."""
        if self._buffer is not None:
            self._buffer.clear()


class Broadcaster:
    """Sends transforms to /tf, so that RViz can place the simulated robot's scan."""

    def __init__(self, node: Node) -> None:
        self._broadcaster = None if tf2_ros is None else tf2_ros.TransformBroadcaster(node)

    def send(self, stamp: Any, links: list[tuple[str, str, Placement]]) -> None:
        """Send each (parent frame, child frame, where the child lies in the parent)."""
        if self._broadcaster is not None:
            self._broadcaster.sendTransform([_message(stamp, *link) for link in links])


def _message(stamp: Any, parent: str, child: str, place: Placement) -> TransformStamped:
    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = stamp, parent
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y = float(place.x), float(place.y)
    cos, sin = math.cos(0.5 * place.yaw), math.sin(0.5 * place.yaw)
    if place.upside_down:  # half a turn about x, then the yaw
        turn.x, turn.y, turn.w = cos, sin, 0.0
    else:
        turn.z, turn.w = sin, cos
    return message

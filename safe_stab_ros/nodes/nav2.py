"""Nav2's navigators, its `follow_path` action and its bond. `supervision.nav2` decides."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatusArray
from rclpy.action import ActionServer, CancelResponse
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default
from rclpy.task import Future

from safe_stab_ros.supervision.messages import read_plan
from safe_stab_ros.supervision.nav2 import Code, Ending, Navigations

try:
    from nav2_msgs.action import FollowPath
except ImportError:
    FollowPath = None
try:
    from bondpy import bondpy
except ImportError:
    bondpy = None

NAVIGATORS = ("navigate_to_pose", "navigate_through_poses")
FEEDBACK_PERIOD = 0.05  # [s] as often as Nav2's controller server runs
BEAT = 0.1  # [s] as Nav2's own servers have it
NEVER = 1e6  # [s] nor do they give up on the manager, which would then take the whole stack down


class NavigatorWatch:
    """Tells `navigations()` of each navigator's goals. This needs no nav2_msgs."""

    def __init__(
        self, node: Node, lock: threading.Lock, navigations: Callable[[], Navigations]
    ) -> None:
        self._node, self._lock, self._navigations = node, lock, navigations
        self._topics = {}
        for action in NAVIGATORS:
            self._topics[action] = node.create_subscription(
                GoalStatusArray,
                f"{action}/_action/status",
                partial(self._on_statuses, action),
                qos_profile_action_status_default,
            ).topic_name

    def _on_statuses(self, action: str, message: GoalStatusArray) -> None:
        goals = [(bytes(g.goal_info.goal_id.uuid), g.status) for g in message.status_list]
        with self._lock:
            self._navigations().update(action, goals)

    def inspect(self) -> None:
        """Look for a navigator that has ended without a word."""
        for action, topic in self._topics.items():
            if not self._node.count_publishers(topic):
                with self._lock:
                    self._navigations().lose(action)


class PathServer:
    """Serves `follow_path`, in the executor's thread. The action differs between releases."""

    is_available = FollowPath is not None

    def __init__(
        self, node: Node, lock: threading.Lock, navigations: Callable[[], Navigations]
    ) -> None:
        self._node, self._lock, self._navigations = node, lock, navigations
        self._running: tuple[Any, Future] | None = None  # the goal's handle, and its ending
        self._server = ActionServer(
            node,
            FollowPath,
            "follow_path",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(FEEDBACK_PERIOD, self._poll, clock=steady)
        self._timer.cancel()

    def has_rival(self) -> bool:
        """Tell whether another node serves the action too."""
        topic = self._node.resolve_topic_name("follow_path/_action/status")
        return bool(self._node.count_publishers(topic) > 1)

    async def _execute(self, handle: Any) -> Any:
        self._end(Ending(Code.NONE, "a newer path took its place"), has_arrived=False)
        ended = Future(executor=self._node.executor)
        self._running = handle, ended
        following = self._navigations().following
        try:
            target = read_plan(handle.request.path)
            with self._lock:
                ending = following.start(target)
        except ValueError as error:
            with self._lock:
                ending = following.end(Code.INVALID_PATH, f"the path is unusable: {error}")
        if ending is None:
            self._timer.reset()
        else:
            self._end(ending, has_arrived=False)
        ending, has_arrived = await ended
        if has_arrived:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return _filled(FollowPath.Result(), error_code=int(ending.code), error_msg=ending.message)

    def _poll(self) -> None:
        if self._running is None:
            return
        handle = self._running[0]
        with self._lock:
            following = self._navigations().following
            ending = following.end() if handle.is_cancel_requested else following.poll()
            distance, speed = following.feedback() if ending is None else (0.0, 0.0)
        if ending is None:
            feedback = _filled(FollowPath.Feedback(), distance_to_goal=distance, speed=speed)
            handle.publish_feedback(feedback)
        else:
            self._end(ending, ending.code is Code.NONE and not handle.is_cancel_requested)

    def _end(self, ending: Ending, has_arrived: bool) -> None:
        if self._running is not None:
            if ending.code is not Code.NONE:
                self._node.get_logger().warning(f"gave up on a path: {ending.message}")
            self._running[1].set_result((ending, has_arrived))
            self._running = None
            self._timer.cancel()


def _filled(message: Any, **values: Any) -> Any:
    """Set those of the fields that this release's message has."""
    for name, value in values.items():
        if hasattr(message, name):
            setattr(message, name, value)
    return message


class Bond:
    """The heartbeat that Nav2's lifecycle manager expects of an active node."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._bond: Any = None

    def form(self) -> None:
        if bondpy is None:
            self._node.get_logger().info(
                "bondpy is not installed, so Nav2's lifecycle manager needs bond_timeout: 0.0"
            )
            return
        self._bond = bondpy.Bond(self._node, "bond", self._node.get_name())
        self._bond.heartbeat_period = BEAT
        self._bond.connect_timeout = self._bond.heartbeat_timeout = NEVER
        self._bond.start()

    def release(self) -> None:
        bond, self._bond = self._bond, None
        if bond is not None:
            bond.shutdown()
            # bondpy leaves both in the node's lists, where the executor would trip over them.
            self._node.destroy_subscription(bond.sub)
            self._node.destroy_publisher(bond.pub)

"""What the two nodes share: declared parameters, an inbox, a lock, and goals."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.parameter import Parameter

from safe_stab_ros.config import Config
from safe_stab_ros.nodes import parameters
from safe_stab_ros.nodes.inbox import Inbox
from safe_stab_ros.nodes.transforms import Transforms
from safe_stab_ros.supervision import messages
from safe_stab_ros.supervision.frames import Target

TARGET_TOPICS = {
    "goal": (PoseStamped, "goal_pose", messages.read_goal),
    "plan": (Path, "plan", messages.read_plan),
}


class ConfiguredNode(Node):
    """A node with two threads. The main one calls `step` over and over; an executor does the rest.

    Whatever both threads touch is guarded by `lock`, and nothing slow is done while it is held.
    """

    def __init__(self, name: str, config: Config, use_sim_time: bool, frozen: bool) -> None:
        values = [parameters.to_ros(key, config[key]) for key in config]
        clock = Parameter("use_sim_time", value=use_sim_time)
        super().__init__(name, parameter_overrides=[*values, clock])
        self.config = config
        self.has_target = False  # a goal or plan from a topic has replaced the parameter's
        self.lock = threading.Lock()
        self.inbox = Inbox(self)
        for subscription in self.subscriptions:  # /clock, if it is in use
            self.inbox.adopt_clock(subscription)
        self.transforms = Transforms(self)
        declarations = [(key, None, parameters.describe(key, frozen)) for key in config]
        self.declare_parameters("", declarations)

    def step(self) -> bool:
        """Wait briefly for input and act on it. Return False once the node is done."""
        raise NotImplementedError

    def halt(self) -> None:
        """Do what cannot wait when the process is about to end, for whatever reason."""

    def finish(self) -> int:
        """Say the last words, once the executor has stopped, and return the exit status."""
        return 0

    def take_target(self, target: Target) -> None:
        """Adopt a goal or a plan, or raise a ValueError. The lock is held."""
        raise NotImplementedError

    def refuse(self, name: str, cause: Exception) -> None:
        """Warn that a message for the input `name` was not used. The lock is held."""
        raise NotImplementedError

    def follow(self, name: str) -> None:
        """Read "goal" or "plan" reliably, in the executor: a long path is slow to unpack."""
        kind, topic, read = TARGET_TOPICS[name]
        self.create_subscription(kind, topic, partial(self._on_target, name, read), 5)

    def _on_target(self, name: str, read: Callable[[Any], Target], message: Any) -> None:
        try:
            target = read(message)
            with self.lock:
                self.take_target(target)
        except ValueError as error:
            with self.lock:
                self.refuse(name, error)

"""The subscriptions that a node's main loop reads by itself.

An executor rebuilds its wait set from every service and timer for each message, and runs them all
in one queue. Here the inputs have a small wait set of their own, so nothing else delays a tick.
"""

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

Handler = Callable[[Any], None]


class _Reserved(MutuallyExclusiveCallbackGroup):
    """Executors leave the members of this group alone."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    """Best-effort subscriptions, which any publisher can reach. Each keeps only its newest."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._group = _Reserved()
        self._subscriptions: list[Any] = []
        self._wait_set: Any = None
        self._clock_subscription: Any = None

    def subscribe(self, kind: type, topic: str, handler: Handler, raw: bool = False) -> None:
        """Add a topic. With `raw`, its messages come as their serialized bytes."""
        qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._adopt(self._node.create_subscription(kind, topic, handler, qos, raw=raw))

    def adopt_clock(self, subscription: Any) -> None:
        """Have `take` set the node's clock, so that a state is not handled before its time."""
        self._clock_subscription = subscription
        self._adopt(subscription)

    def _adopt(self, subscription: Any) -> None:
        # Its event handlers too: Fast DDS wakes whoever waits on them for every message.
        for entity in (subscription, *subscription.event_handlers):
            self._group.add_entity(entity)
            entity.callback_group = self._group
        self._subscriptions.append(subscription)
        self._wait_set = rclpy_implementation.WaitSet(
            len(self._subscriptions), 0, 0, 0, 0, 0, self._node.context.handle
        )

    def take(self, timeout: float) -> list[tuple[Handler, Any]]:
        """Wait up to `timeout` [s]. Return a message of each ready topic, in the order added."""
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in self._subscriptions:
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(int(max(timeout, 0.0) * 1e9))
        messages = []
        for index, subscription in enumerate(self._subscriptions):
            if wait_set.is_ready("subscription", index):
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
                if taken is None:
                    continue
                if subscription is self._clock_subscription:
                    subscription.callback(taken[0])
                else:
                    messages.append((subscription.callback, taken[0]))
        return messages

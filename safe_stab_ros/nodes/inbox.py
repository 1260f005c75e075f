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
    """Subscriptions that are best-effort by default, so that any publisher can reach them."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._group = _Reserved()
        # Each subscription with its depth, and their wait set. Another thread may replace the pair.
        self._watched: tuple[list[tuple[Any, int]], Any] = ([], None)
        self._clock_subscription: Any = None

    def subscribe(
        self,
        kind: type,
        topic: str,
        handler: Handler,
        raw: bool = False,
        depth: int = 1,
        reliable: bool = False,
    ) -> Any:
        """Add a topic, of which the newest `depth` messages are kept. `raw` ones come as bytes."""
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=depth, reliability=policy)
        subscription = self._node.create_subscription(kind, topic, handler, qos, raw=raw)
        self._adopt(subscription, depth)
        return subscription

    def unsubscribe(self, subscription: Any) -> None:
        """End a subscription. Only the thread that calls `take` may do this."""
        self._watch([entry for entry in self._watched[0] if entry[0] is not subscription])
        self._node.destroy_subscription(subscription)

    def adopt_clock(self, subscription: Any) -> None:
        """Have `take` set the node's clock, so that a state is not handled before its time."""
        self._clock_subscription = subscription
        self._adopt(subscription)

    def _adopt(self, subscription: Any, depth: int = 1) -> None:
        # Its event handlers too: Fast DDS wakes whoever waits on them for every message.
        for entity in (subscription, *subscription.event_handlers):
            self._group.add_entity(entity)
            entity.callback_group = self._group
        self._watch([*self._watched[0], (subscription, depth)])

    def _watch(self, watched: list[tuple[Any, int]]) -> None:
        context = self._node.context.handle
        self._watched = watched, rclpy_implementation.WaitSet(len(watched), 0, 0, 0, 0, 0, context)

    def take(self, timeout: float) -> list[tuple[Handler, Any]]:
        """Wait up to `timeout` [s]. Return the messages of each ready topic, in the order added."""
        watched, wait_set = self._watched
        wait_set.clear_entities()
        for subscription, _ in watched:
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(int(max(timeout, 0.0) * 1e9))
        messages = []
        for index, (subscription, depth) in enumerate(watched):
            for _ in range(depth if wait_set.is_ready("subscription", index) else 0):
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
                if taken is None:
                    break
                if subscription is self._clock_subscription:
                    subscription.callback(taken[0])
                else:
                    messages.append((subscription.callback, taken[0]))
        return messages

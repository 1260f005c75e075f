"""The controller's subscriptions to its state, its sensors and its nominal command."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry

from safe_stab_ros.config.supervision import build_settings
from safe_stab_ros.nodes import messages, odometry
from safe_stab_ros.nodes.clouds import CloudReader
from safe_stab_ros.nodes.configured_node import ConfiguredNode
from safe_stab_ros.supervision.intake import Intake
from safe_stab_ros.supervision.settings import Settings

# Messages kept for each topic. Sensors that share one often publish in a burst.
DEPTHS = {"scan": 16, "range": 64}


class Listeners:
    """Hands each message to `intake()`, which the node replaces when it is cleaned up."""

    def __init__(self, node: ConfiguredNode, intake: Callable[[], Intake]) -> None:
        self._node, self._intake = node, intake
        settings = build_settings(node.config)  # ROS applies the remaps to these topics itself
        self._topics = topics = settings.topics
        self._command_kind = messages.COMMAND_TOPICS[node.config["command_type"]][0]
        self._is_reliable, self._senders = False, 0
        clouds = {}
        for name, sensor in settings.sensors.items():
            if sensor.kind == "cloud":
                clouds[name] = topics[name]
            else:
                kind, take = messages.SENSOR_TYPES[sensor.kind], partial(self._take, name)
                node.inbox.subscribe(kind, topics[name], take, depth=DEPTHS[sensor.kind])
        if "nominal" in topics:
            take = partial(self._take, "nominal", is_sure=False)
            node.inbox.subscribe(self._command_kind, topics["nominal"], take)
        self.adapt(settings)
        # The state comes last, so that a tick sees whatever was sent just before it.
        kind, topic = messages.STATE_TOPICS[node.config["state_type"]]
        node.inbox.subscribe(kind, topic, self._take_state, raw=kind is Odometry)
        self._clouds = CloudReader(node, clouds, self._take_cloud, self._refuse)

    def adapt(self, settings: Settings) -> None:
        """Once a command stands until the next, read it reliably too: the next may be the stop."""
        if settings.timeouts.get("nominal") == math.inf and not self._is_reliable:
            self._is_reliable, take = True, partial(self._take, "nominal")
            topic = self._topics["nominal"]
            self._node.inbox.subscribe(self._command_kind, topic, take, reliable=True)

    def inspect(self) -> None:
        """End a standing command once a sender has gone, since no stop can come from it."""
        supervisor = self._intake().supervisor
        if supervisor.settings.timeouts.get("nominal") != math.inf:
            return
        topic, before = supervisor.settings.topics["nominal"], self._senders
        self._senders = self._node.count_publishers(topic)
        if self._senders < max(before, 1):
            with self._node.lock:
                if any(supervisor.asked or ()):
                    supervisor.warn(f"a sender on {topic} has gone, so its last command ends")
                    supervisor.forget_nominal()

    def close(self) -> None:
        self._clouds.close()

    def _take(self, name: str, message: Any, is_sure: bool = True) -> None:
        self._intake().receive(name, message, is_sure)

    def _take_state(self, message: Any) -> None:
        try:
            self._take("state", odometry.unpack(message) if isinstance(message, bytes) else message)
        except UnicodeDecodeError:
            self._node.refuse("state", ValueError("its frame's name is not text"))

    def _take_cloud(self, name: str, cloud: Any) -> None:
        self._intake().sense(name, cloud, self._node.lock)

    def _refuse(self, name: str, cause: Exception) -> None:
        with self._node.lock:
            self._node.refuse(name, cause)

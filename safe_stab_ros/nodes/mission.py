"""Stands in for a planner or an operator: sends the simulation's own plan or goal."""

import math
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from safe_stab_ros.nodes import messages
from safe_stab_ros.nodes.configured_node import TARGET_TOPICS
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.supervision.frames import Target


class Mission:
    """sim.plan on `plan`, or sim.goal on `goal_pose`, or nothing."""

    def __init__(self, node: Node, simulation: Simulation, frame: str, prefix: str = "") -> None:
        self.target: Target | None = None  # the message, as its readers will see it
        self._listeners = 0
        self._message: Any
        if simulation.plan is not None:
            name, self._message = "plan", messages.write_plan(simulation.plan, frame)
        elif simulation.goal is not None:
            x, y, *rest = (*simulation.goal, 0.0)[: max(len(simulation.goal), 2)]
            start_x, start_y = (*simulation.state, 0.0)[:2]
            # A pose always has a yaw. With none given, the robot is to face the way it came.
            yaw = rest[0] if rest else math.atan2(y - start_y, x - start_x)
            name, self._message = "goal", messages.write_goal(x, y, yaw, frame)
        else:
            return
        kind, topic, read = TARGET_TOPICS[name]
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._publisher = node.create_publisher(kind, prefix + topic, latched)
        self.target = read(self._message)

    def offer(self) -> bool:
        """Send the message if there is a new listener, and return whether there was one."""
        if self.target is None:
            return False
        before, self._listeners = self._listeners, self._publisher.get_subscription_count()
        if self._listeners > before:
            self._publisher.publish(self._message)
        return bool(self._listeners > before)

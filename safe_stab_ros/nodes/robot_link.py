"""One simulated robot's topics: what it publishes, and what it hears of its controller."""

import math
import time
from functools import partial
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterEvent
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data

from safe_stab_ros.config import Config, build_controller
from safe_stab_ros.config.sections import CONTROLLER
from safe_stab_ros.model.arrays import Vector, as_vector
from safe_stab_ros.nodes import messages, wiring
from safe_stab_ros.nodes.configured_node import TARGET_TOPICS, ConfiguredNode
from safe_stab_ros.nodes.mission import Mission
from safe_stab_ros.nodes.parameters import from_ros
from safe_stab_ros.nodes.sensors import Sensors
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.supervision.frames import Target
from safe_stab_ros.supervision.layout import Layout
from safe_stab_ros.supervision.report import Throttle

# How the names begin of those parameters that say what the world and the task are.
WORLD = ("goal", "obstacles.", "keep_in.", "cbf.expressions", "constants.")


class RobotLink:
    """Its topics lie under `name`, within the node's namespace. A lone robot's name is ""."""

    def __init__(
        self, node: ConfiguredNode, name: str, config: Config, simulation: Simulation
    ) -> None:
        self._node, self._config, self._simulation = node, config, simulation
        self._layout = Layout(simulation.controller.dynamics)
        wiring.check_fit(config, self._layout)
        prefix, self._subject = (f"{name}/", f"{name}: ") if name else ("", "")
        self.controller_name = f"{node.get_namespace().rstrip('/')}/{prefix}{CONTROLLER}"
        self.command: Vector | None = None  # for the next step
        self._has_target = False  # a goal or plan from a topic has replaced the parameter's
        self._report = ("", "")  # the controller's last status and barrier
        self._wish, self._wish_ends = simulation.nominal, math.inf
        self._warn = Throttle(node.get_logger().warning)

        # The state's publisher comes last: whoever has found it has found the rest.
        kind, topic = messages.COMMAND_TOPICS[config["command_type"]]
        node.inbox.subscribe(kind, prefix + topic, self._on_command)
        if config["nominal.source"] == "topic" and simulation.nominal is None:
            topic = f"{prefix}cmd_vel_in"
            node.create_subscription(kind, topic, self._on_nominal, qos_profile_sensor_data)
        for kind, topic, read in TARGET_TOPICS.values():
            node.create_subscription(kind, prefix + topic, partial(self._on_target, topic, read), 5)
        self._mission = Mission(node, simulation, config["sim.frame"], prefix)
        self.sensors = Sensors(node, config, simulation, self._layout, prefix)

    def offer_mission(self) -> bool:
        """Send the plan or the goal if there is a new listener, and tell whether there was."""
        return not self._has_target and self._mission.offer()

    def take_command(self) -> Vector | None:
        """Return the command for this step, and have the record note what is known of it."""
        simulation, command, self.command = self._simulation, self.command, None
        simulation.note(*self._report, self._wish if simulation.time < self._wish_ends else None)
        return command

    def _input(self, message: Any) -> Vector | None:
        try:
            values, _, is_twist = messages.read_command(message)
            u = self._layout.input(values, 0.0) if is_twist else values
            return as_vector(u, self._layout.m, "it")
        except ValueError as error:
            self._warn(f"{self._subject}ignored a command: {error}", time.monotonic())
            return None

    def _on_command(self, message: Any) -> None:
        if (u := self._input(message)) is not None:
            self.command = u

    # The record and the judge follow what the controller is told, in the executor's thread.

    def _on_nominal(self, message: Any) -> None:
        self._wish = self._input(message)
        self._wish_ends = self._simulation.time + (self._config["nominal.timeout"] or math.inf)

    def on_diagnostics(self, values: dict[str, str]) -> None:
        self._report = (values.get("status", ""), values.get("barrier", ""))

    def _on_target(self, topic: str, read: Any, message: Any) -> None:
        try:
            target = read(message)
            with self._node.lock:
                if self._has_target or target != self._mission.target:  # else it is our own
                    self._take_target(target)
        except ValueError as error:
            self._warn(f"{self._subject}ignored a message on {topic}: {error}", time.monotonic())

    def _take_target(self, target: Target) -> None:
        controller = self._simulation.controller
        before = controller.goal
        target.assign(controller, self._config["sim.frame"], self._node.transforms.lookup)
        self._has_target = True
        goal = controller.goal
        if goal is not None and (before is None or not np.allclose(before, goal, atol=0.01)):
            self._node.get_logger().info(f"{self._subject}the goal is now {goal.round(3).tolist()}")

    def on_parameters(self, event: ParameterEvent) -> None:
        changes = {
            message.name: from_ros(Parameter.from_parameter_msg(message))
            for message in event.changed_parameters
            if message.name.startswith(WORLD)
        }
        if not changes:
            return
        keep_goal = "goal" not in changes or (self._has_target and not changes["goal"])
        try:
            config = self._config.changed(changes)
            controller = build_controller(config)
            with self._node.lock:
                controller.resume(self._simulation.controller, keep_goal)
                self._simulation.adopt(controller)
                self._config = config
                self._has_target |= not keep_goal
        except ValueError as error:
            self._node.get_logger().warning(
                f"{self._subject}cannot follow the controller's new parameters: {error}"
            )

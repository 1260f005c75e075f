"""The simulator node: the controller's mirror image, in real time or in lockstep."""

import json
import math
import time
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterEvent
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock

from safe_stab_ros.config import Config, build_controller, build_simulation
from safe_stab_ros.config.errors import blaming
from safe_stab_ros.config.locations import check_writable
from safe_stab_ros.model.arrays import Vector, as_vector
from safe_stab_ros.nodes import messages, wiring
from safe_stab_ros.nodes.configured_node import TARGET_TOPICS, ConfiguredNode
from safe_stab_ros.nodes.mission import Mission
from safe_stab_ros.nodes.parameters import from_ros
from safe_stab_ros.nodes.sensors import Sensors
from safe_stab_ros.supervision.frames import Target
from safe_stab_ros.supervision.layout import Layout
from safe_stab_ros.supervision.report import Throttle

RESEND = 0.1  # [s] between repeats of a state that lockstep has no answer to
MISSION_LEAD = 0.2  # [s] for a new listener to take in the plan or goal before its first state
LONGEST_WAIT = 0.05  # [s] so that a signal is seen
# How the names begin of those parameters that say what the world and the task are.
WORLD = ("goal", "obstacles.", "keep_in.", "cbf.expressions")


class SimulatorNode(ConfiguredNode):
    """Holds the start state until the first command, then steps once a period or once a command."""

    def __init__(self, config: Config, use_sim_time: bool, show_progress: bool) -> None:
        self._simulation = build_simulation(config)
        self._layout = Layout(self._simulation.controller.dynamics)
        wiring.check_fit(config, self._layout)
        if config["sim.log"]:  # refused now, and not after the run
            with blaming("sim.log"):
                check_writable(config["sim.log"])
        # Where time is simulated this node is its source, so it does not listen to /clock.
        super().__init__("safe_stab_simulator", config, use_sim_time=False, frozen=True)
        self._lockstep, self._period = config["sim.lockstep"], 1.0 / config["rate"]
        self._show_progress = show_progress
        self._warn = Throttle(self.get_logger().warning)
        self._started = self._ended = False
        self._command: Vector | None = None
        self._periods = 0  # on the simulated clock, which in real time runs before the start too
        self._due = self._shown = time.monotonic()

        # The state's publisher comes last: whoever has found it has found the rest.
        self.inbox.subscribe(*messages.COMMAND_TOPICS[config["command_type"]], self._on_command)
        self._clock_publisher = None
        if self._lockstep or use_sim_time:
            self._clock_publisher = self.create_publisher(Clock, "/clock", 10)
        self.follow("goal")
        self.follow("plan")
        self._mission = Mission(self, self._simulation, config["sim.frame"])
        self.create_subscription(ParameterEvent, "/parameter_events", self._on_parameters, 100)
        self._sensors = Sensors(self, config, self._layout)

    def step(self) -> bool:
        self._receive(min(self._due - time.monotonic(), LONGEST_WAIT))
        wall = time.monotonic()
        answered = self._lockstep and self._command is not None
        if wall < self._due and not answered:
            return True
        if self._lockstep:
            self._due = wall + RESEND
        else:  # time that was lost is not made up for, since no controller could keep up
            self._due = max(self._due + self._period, wall + 0.5 * self._period)
        if answered or not self._lockstep:
            self._advance()
        if not self.has_target and self._mission.offer() and not self._started:
            self._due = wall + MISSION_LEAD
            return True
        if answered:  # what came before the next state is no answer to it
            self._receive(0.0)
            self._command = None
        self._publish()
        if self._show_progress and wall - self._shown >= RESEND:
            self._shown = wall
            print(json.dumps({"time": self._simulation.time}), flush=True)
        return not self._ended

    def _receive(self, timeout: float) -> None:
        for handle, message in self.inbox.take(timeout):
            handle(message)

    def _on_command(self, message: Any) -> None:
        try:
            values, _, is_twist = messages.read_command(message)
            u = self._layout.input(values, 0.0) if is_twist else values
            self._command = as_vector(u, self._layout.m, "it")
        except ValueError as error:
            self._warn(f"ignored a command: {error}", time.monotonic())

    def _advance(self) -> None:
        self._periods += 1
        self._started |= self._command is not None
        if not self._started:
            return
        simulation, config = self._simulation, self.config
        with self.lock:
            simulation.step(self._command)
            outcome = simulation.outcome
        self._command = None
        out_of_time = simulation.time >= (config["sim.duration"] or math.inf) - 1e-9
        harmless = outcome in ("reached", "stuck") and not config["sim.stop_at_goal"]
        self._ended = out_of_time or not (outcome is None or harmless)

    def _publish(self) -> None:
        if self._clock_publisher is None:
            stamp = self.get_clock().now().to_msg()
        else:  # one nanosecond on, because a time of 0 means that the clock has not started
            stamp = messages.to_stamp(1 + round(self._periods * self._period * 1e9))
            self._clock_publisher.publish(Clock(clock=stamp))
        with self.lock:
            self._sensors.publish(self._simulation, stamp, moving=self._started)

    def finish(self) -> int:
        """Report the run. The status is 1 if it ended by itself in a collision or off its goal."""
        run = self._simulation.run
        for line in run.describe().splitlines():
            self.get_logger().info(line)
        summary = {key: None if value == np.inf else value for key, value in run.summary().items()}
        print(json.dumps(summary), flush=True)
        if self.config["sim.log"]:
            run.write_csv(self.config["sim.log"])
        self._sensors.wait_until_sent()
        missed = run.outcome != "reached" and self._simulation.controller.goal is not None
        return int(self._ended and (missed or run.outcome == "collision" or run.diverged))

    # The judge follows what the controller is told, in the executor's thread.

    def take_target(self, target: Target) -> None:
        if self.has_target or target != self._mission.target:  # else it is our own message
            controller = self._simulation.controller
            before = controller.goal
            target.assign(controller, self.config["sim.frame"], self.transforms.lookup)
            self.has_target = True
            goal = controller.goal
            if goal is not None and (before is None or not np.allclose(before, goal, atol=0.01)):
                self.get_logger().info(f"the goal is now {goal.round(3).tolist()}")

    def refuse(self, name: str, cause: Exception) -> None:
        self._warn(f"ignored a message on {TARGET_TOPICS[name][1]}: {cause}", time.monotonic())

    def _on_parameters(self, event: ParameterEvent) -> None:
        if event.node != f"{self.get_namespace().rstrip('/')}/safe_stab_controller":
            return
        changes = {
            message.name: from_ros(Parameter.from_parameter_msg(message))
            for message in event.changed_parameters
            if message.name.startswith(WORLD)
        }
        if not changes:
            return
        keep_goal = "goal" not in changes or (self.has_target and not changes["goal"])
        try:
            config = self.config.changed(changes)
            controller = build_controller(config)
            with self.lock:
                controller.resume(self._simulation.controller, keep_goal)
                self._simulation.adopt(controller)
                self.config = config
                self.has_target |= not keep_goal
        except ValueError as error:
            self.get_logger().warning(f"cannot follow the controller's new parameters: {error}")

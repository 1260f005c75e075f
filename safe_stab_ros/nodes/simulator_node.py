"""The simulator node: the controller's mirror image, in real time or in lockstep."""

import json
import math
import sys
import time
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterEvent
from rosgraph_msgs.msg import Clock

from safe_stab_ros.config import Config, resolve
from safe_stab_ros.config.errors import blaming
from safe_stab_ros.config.fleet import build_fleet, log_paths, robots_of
from safe_stab_ros.config.locations import check_writable
from safe_stab_ros.config.sections import CONTROLLER, SIMULATOR
from safe_stab_ros.nodes import arguments, messages
from safe_stab_ros.nodes.configured_node import ConfiguredNode
from safe_stab_ros.nodes.robot_link import RobotLink
from safe_stab_ros.sim.report import describe

RESEND = 0.1  # [s] between repeats of a state that lockstep has no answer to
MISSION_LEAD = 0.2  # [s] for a new listener to take in the plan or goal before its first state
LONGEST_WAIT = 0.05  # [s] so that a signal is seen


class SimulatorNode(ConfiguredNode):
    """Holds the start until the first command, then steps once a period.

    In lockstep it steps once every robot has sent a command.
    """

    def __init__(self, config: Config, use_sim_time: bool, show_progress: bool) -> None:
        # Where time is simulated this node is its source, so it does not listen to /clock.
        super().__init__(SIMULATOR, config, use_sim_time=False, frozen=True)
        robots = robots_of(config, partial(_robot_config, self.get_namespace()))
        self._fleet, self._logs = build_fleet(robots), log_paths(robots)
        for log in self._logs.values():  # refused now, and not after the run
            with blaming("sim.log"):
                check_writable(log)
        self._shared = shared = next(iter(robots.values()))
        self._lockstep, self._period = shared["sim.lockstep"], 1.0 / shared["rate"]
        self._show_progress = show_progress
        self._started = self._ended = False
        self._periods = 0  # on the simulated clock, which in real time runs before the start too
        self._due = self._shown = time.monotonic()

        self._clock_publisher = None
        if self._lockstep or use_sim_time:
            self._clock_publisher = self.create_publisher(Clock, "/clock", 10)
        self.create_subscription(ParameterEvent, "/parameter_events", self._on_parameters, 100)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        simulations = self._fleet.simulations
        self._links = [RobotLink(self, name, robots[name], simulations[name]) for name in robots]
        self._by_controller = {link.controller_name: link for link in self._links}

    def step(self) -> bool:
        self._receive(min(self._due - time.monotonic(), LONGEST_WAIT))
        wall = time.monotonic()
        answered = self._lockstep and all(link.command is not None for link in self._links)
        if wall < self._due and not answered:
            return True
        if self._lockstep:
            self._due = wall + RESEND
        else:  # time that was lost is not made up for, since no controller could keep up
            self._due = max(self._due + self._period, wall + 0.5 * self._period)
        if answered or not self._lockstep:
            self._advance()
        if sum(link.offer_mission() for link in self._links) and not self._started:
            self._due = wall + MISSION_LEAD
            return True
        if answered:  # what came before the next state is no answer to it
            self._receive(0.0)
            for link in self._links:
                link.command = None
        self._publish()
        if self._show_progress and wall - self._shown >= RESEND:
            self._shown = wall
            print(json.dumps({"time": self._fleet.time}), flush=True)
        return not self._ended

    def _receive(self, timeout: float) -> None:
        for handle, message in self.inbox.take(timeout):
            handle(message)

    def _advance(self) -> None:
        self._periods += 1
        self._started |= any(link.command is not None for link in self._links)
        if not self._started:
            return
        fleet, shared = self._fleet, self._shared
        with self.lock:
            fleet.step([link.take_command() for link in self._links])
            outcome = fleet.outcome
        out_of_time = fleet.time >= (shared["sim.duration"] or math.inf) - 1e-9
        harmless = outcome in ("reached", "stuck") and not shared["sim.stop_at_goal"]
        self._ended = out_of_time or not (outcome is None or harmless)

    def _publish(self) -> None:
        if self._clock_publisher is None:
            stamp = self.get_clock().now().to_msg()
        else:  # one nanosecond on, because a time of 0 means that the clock has not started
            stamp = messages.to_stamp(1 + round(self._periods * self._period * 1e9))
            self._clock_publisher.publish(Clock(clock=stamp))
        with self.lock:
            for link in self._links:
                if link.command is None:  # a robot that has answered must not tick twice
                    link.sensors.publish(stamp, moving=self._started)

    def finish(self) -> int:
        """Report the run. The status is 1 if it ended by itself in a collision or off a goal."""
        runs, summary = self._fleet.runs, self._fleet.summary()
        for line in describe(summary, runs).splitlines():
            self.get_logger().info(line)
        print(json.dumps(_without_infinity(summary)), flush=True)
        for name, log in self._logs.items():
            runs[name].write_csv(log)
        for link in self._links:
            link.sensors.wait_until_sent()
        failed = False
        for simulation, run in zip(self._fleet.simulations.values(), runs.values()):
            missed = run.outcome != "reached" and simulation.controller.goal is not None
            failed |= missed or run.outcome == "collision" or run.diverged
        return int(self._ended and failed)

    def _on_parameters(self, event: ParameterEvent) -> None:
        if link := self._by_controller.get(event.node):
            link.on_parameters(event)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if link := self._by_controller.get(status.name):
                link.on_diagnostics({pair.key: pair.value for pair in status.values})


def _robot_config(namespace: str, name: str) -> Config:
    """Return what this process's arguments give the controller and a simulator of one robot."""
    ros = ["-r", f"__ns:={namespace.rstrip('/')}/{name}", *arguments.split(sys.argv[1:])[1]]
    controller, simulator = (arguments.parameters(ros, node)[0] for node in (CONTROLLER, SIMULATOR))
    return resolve(controller | {k: v for k, v in simulator.items() if k.startswith("sim.")})


def _without_infinity(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_infinity(entry) for key, entry in value.items()}
    return None if value == math.inf else value

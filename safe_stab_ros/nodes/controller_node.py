"""The controller node. The supervisor makes every decision; this file connects it to ROS."""

import math
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.parameter import Parameter
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import MarkerArray

from safe_stab_ros.config import Config, ConfigError, build_controller, check_drivable
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.nodes import markers, messages, tuning, wiring
from safe_stab_ros.nodes.configured_node import TARGET_TOPICS, ConfiguredNode
from safe_stab_ros.nodes.diagnostics import Diagnostics
from safe_stab_ros.supervision.frames import UNNAMED_WORLD, Placement, Target
from safe_stab_ros.supervision.inputs import Settings
from safe_stab_ros.supervision.layout import Layout
from safe_stab_ros.supervision.supervisor import Supervisor

NOMINAL_TOPIC, SCAN_TOPIC = "cmd_vel_in", "scan"


class ControllerNode(ConfiguredNode, LifecycleNode):
    """Turns states into safe commands while its lifecycle state is active."""

    def __init__(self, config: Config, use_sim_time: bool) -> None:
        controller = _drivable(config)
        super().__init__("safe_stab_controller", config, use_sim_time, frozen=False)
        self._use_sim_time = use_sim_time
        self._diagnostics = Diagnostics(self)
        self._supervisor = self._supervise(controller)
        self._posted = ("", "")

        command_kind, command_topic = messages.COMMAND_TOPICS[config["command_type"]]
        self._command_topic = self.resolve_topic_name(command_topic)
        self._refuse_feedback()
        self._command = command_kind()
        self._is_stamped = hasattr(self._command, "header")
        self._publisher = self.create_publisher(command_kind, command_topic, 10)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 1)

        # The state comes last, so that a tick sees whatever was sent just before it.
        self.follow("goal")
        self.follow("plan")
        if config["scan.enabled"]:
            self._listen("scan", LaserScan, SCAN_TOPIC, self._on_scan)
        if config["nominal.source"] == "topic":
            self._listen("nominal", command_kind, NOMINAL_TOPIC, self._on_nominal)
        self._listen("state", *messages.STATE_TOPICS[config["state_type"]], self._on_state)

        steady = Clock(clock_type=ClockType.STEADY_TIME)  # these must outlive a paused /clock
        self.create_timer(1.0, self._inspect, clock=steady)
        self.create_timer(0.2, self._draw, clock=steady)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = _answering(service.callback)
        if config["autostart"]:
            self.trigger_configure()
            self.trigger_activate()

    # The path from a state to a command, in the main thread.

    def step(self) -> bool:
        arrived = self.inbox.take(self._supervisor.patience(time.time()))
        now = self._now()
        with self.lock:
            supervisor = self._supervisor
            try:
                if supervisor.set_time(now * 1e-9, time.monotonic()):
                    self.transforms.clear()
                for handle, message in arrived:
                    handle(message)
                self._send(supervisor.decide(), now)
                supervisor.review()
            except Exception as error:
                self._send(supervisor.fail(error), now)
            self._post_status()
        return True

    def _now(self) -> int:
        """Return the node's time [ns]. Unless it is simulated, that is the system's."""
        return self.get_clock().now().nanoseconds if self._use_sim_time else time.time_ns()

    def _listen(self, name: str, kind: type, topic: str, take: Callable[[Any], None]) -> None:
        def handle(message: Any) -> None:
            try:
                take(message)
            except ValueError as error:
                self.refuse(name, error)

        self.inbox.subscribe(kind, topic, handle, raw=kind is Odometry)

    def _on_state(self, message: Any) -> None:
        supervisor = self._supervisor
        robot = supervisor.controller.robot
        has_inertia = robot.acceleration is not None or robot.latency > 0.0
        supervisor.take_state(messages.read_state(message, supervisor.inputs.layout, has_inertia))

    def _on_scan(self, message: LaserScan) -> None:
        body = self._supervisor.inputs.body_frame
        frame = messages.frame(message.header.frame_id)
        mount = None if frame in ("", body) else self.transforms.lookup(body, frame)
        if mount is None:
            x, y, yaw = self.config["scan.pose"]
            mount = Placement(x, y, yaw, self.config["scan.upside_down"])
        scan = messages.read_scan(message, mount)
        self._supervisor.take_scan(scan, messages.seconds(message.header))

    def _on_nominal(self, message: Any) -> None:
        self._supervisor.take_nominal(*messages.read_command(message))

    def _send(self, u: list[float] | None, now: int) -> None:
        if u is not None:
            supervisor = self._supervisor
            messages.write_command(self._command, supervisor.inputs.layout, u, supervisor.heading)
            if self._is_stamped:
                self._command.header.stamp = messages.to_stamp(now)
                self._command.header.frame_id = supervisor.inputs.body_frame
            self._publisher.publish(self._command)

    def _post_status(self) -> None:
        supervisor = self._supervisor
        if (supervisor.status, supervisor.reason) != self._posted:
            self._posted = (supervisor.status, supervisor.reason)
            self._diagnostics.post(supervisor.report())

    def halt(self) -> None:
        with self.lock:
            self._send(self._supervisor.deactivate(), self._now())
            self._post_status()

    def finish(self) -> int:
        self._diagnostics.flush()
        self._publisher.wait_for_all_acked(Duration(seconds=1))
        return 0

    # Everything else, in the executor's thread.

    def take_target(self, target: Target) -> None:
        self._supervisor.take_target(target)
        self.has_target = True

    def refuse(self, name: str, cause: Exception) -> None:
        self._supervisor.refuse(name, cause)

    def set_parameters_atomically(self, parameter_list: Sequence[Parameter]) -> SetParametersResult:
        """Both of the services that set parameters come through here."""
        return tuning.change(self, parameter_list, self._reconfigure)

    def _reconfigure(self, config: Config, names: set[str]) -> None:
        controller, settings = _drivable(config), self._settings(config)
        with self.lock:
            self._supervisor.reconfigure(controller, settings, keep_goal="goal" not in names)
            self.has_target &= "goal" not in names

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        with self.lock:
            self._supervisor.activate()
        return super().on_activate(state)

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        self.halt()
        return super().on_deactivate(state)

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        self.halt()
        return super().on_shutdown(state)

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        """Forget the frame, the inputs, and any goal or plan from a topic."""
        supervisor = self._supervise(build_controller(self.config))
        with self.lock:
            self._supervisor, self.has_target = supervisor, False
        return super().on_cleanup(state)

    def _inspect(self) -> None:
        """Look for peers of the wrong type, which DDS passes over in silence, and report."""
        topics, config = self._supervisor.settings.topics, self.config
        hints = {
            name: wiring.wrong_publisher(self, topics[name], parameter, config)
            for name, parameter in (("state", "state_type"), ("nominal", "command_type"))
            if name in topics
        }
        unheard = wiring.wrong_subscriber(self, self._command_topic, "command_type", config)
        with self.lock:
            self._supervisor.inputs.hints = hints
            for hint in filter(None, (*hints.values(), unheard)):
                self._supervisor.warn(hint)
            self._diagnostics.post(self._supervisor.report())

    def _draw(self) -> None:
        if self._markers.get_subscription_count():
            with self.lock:
                controller, inputs = self._supervisor.controller, self._supervisor.inputs
                pose, frame = inputs.pose, inputs.frame or UNNAMED_WORLD
            stamp = self.get_clock().now().to_msg()
            self._markers.publish(markers.draw(controller, pose, frame, stamp))

    # Construction.

    def _supervise(self, controller: Controller) -> Supervisor:
        settings = self._settings(self.config)
        return Supervisor(controller, settings, self._diagnostics.warn, self.transforms.lookup)

    def _settings(self, config: Config) -> Settings:
        topics = {name: topic for name, (_, topic, _) in TARGET_TOPICS.items()}
        topics["state"] = messages.STATE_TOPICS[config["state_type"]][1]
        timeouts = {"state": config["state_timeout"]}
        if config["scan.enabled"]:
            topics["scan"], timeouts["scan"] = SCAN_TOPIC, config["scan.timeout"]
        if config["nominal.source"] == "topic":
            topics["nominal"] = NOMINAL_TOPIC
            timeouts["nominal"] = config["nominal.timeout"] or math.inf
        # In lockstep one state comes each period, and a timer would only race it.
        on_timer = config["tick"] == "timer" and not (config["sim.lockstep"] and self._use_sim_time)
        resolved = {name: self.resolve_topic_name(topic) for name, topic in topics.items()}
        return Settings(resolved, timeouts, on_timer, self._use_sim_time)

    def _refuse_feedback(self) -> None:
        state_topic = messages.STATE_TOPICS[self.config["state_type"]][1]
        command_topic = messages.COMMAND_TOPICS[self.config["command_type"]][1]
        for topic in (NOMINAL_TOPIC, state_topic):
            if self.resolve_topic_name(topic) == self._command_topic:
                raise ConfigError(
                    f"{topic} and {command_topic} are both {self._command_topic}, so the node "
                    "would read its own commands; remap one of them"
                )


def _drivable(config: Config) -> Controller:
    controller = build_controller(config)
    check_drivable(config, controller)
    wiring.check_fit(config, Layout(controller.dynamics))
    if config["scan.enabled"]:  # the first plan needs it, and may come while the robot moves
        import_module("scipy.spatial")
    return controller


def _answering(change_state: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Answer an illegal transition with a failure. On Jazzy it raises, and gets no answer."""

    def callback(request: Any, response: Any) -> Any:
        try:
            return change_state(request, response)
        except RuntimeError:
            response.success = False
            return response

    return callback

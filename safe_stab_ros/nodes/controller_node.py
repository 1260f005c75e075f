"""The controller node. The supervisor makes every decision; this file connects it to ROS."""

import time
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from safe_stab_ros.config import Config, build_controller, check_drivable
from safe_stab_ros.config.sensor_rules import has_sensors
from safe_stab_ros.config.supervision import build_settings
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.nodes import markers, messages, nav2, tuning, wiring
from safe_stab_ros.nodes.configured_node import ConfiguredNode
from safe_stab_ros.nodes.diagnostics import Diagnostics
from safe_stab_ros.nodes.listeners import Listeners
from safe_stab_ros.supervision.frames import Target
from safe_stab_ros.supervision.intake import Intake
from safe_stab_ros.supervision.layout import Layout
from safe_stab_ros.supervision.nav2 import Navigations
from safe_stab_ros.supervision.settings import Settings
from safe_stab_ros.supervision.supervisor import Supervisor

_FIXED_OBSTACLES = ("obstacles.", "keep_in.", "cbf.expressions")  # how their names begin


class ControllerNode(ConfiguredNode, LifecycleNode):
    """Turns states into safe commands while its lifecycle state is active."""

    def __init__(self, config: Config, use_sim_time: bool) -> None:
        controller = _drivable(config)
        super().__init__("safe_stab_controller", config, use_sim_time, frozen=False)
        self._use_sim_time = use_sim_time
        self._diagnostics = Diagnostics(self)
        self._supervise(controller)

        command_kind, command_topic = messages.COMMAND_TOPICS[config["command_type"]]
        wiring.check_topics(config, self._settings(config), self.resolve_topic_name(command_topic))
        self._command = command_kind()
        self._is_stamped = hasattr(self._command, "header")
        self._publisher = self.create_publisher(command_kind, command_topic, 10)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 1)
        self.create_service(SetBool, "~/toggle", self._on_toggle)

        self.follow("goal")
        self.follow("plan")
        self._listeners = Listeners(self, lambda: self._intake)
        self._bond, self._navigators, self._paths = nav2.Bond(self), None, None
        if config["nominal.source"] != "topic":
            self._navigators = nav2.NavigatorWatch(self, self.lock, lambda: self._navigations)
            if config["follow_path"] and nav2.PathServer.is_available:
                self._paths = nav2.PathServer(self, self.lock, lambda: self._navigations)

        steady = Clock(clock_type=ClockType.STEADY_TIME)  # these must outlive a paused /clock
        self.create_timer(1.0, self._inspect, clock=steady)
        self.create_timer(0.2, self._glance, clock=steady)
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
            self._diagnostics.post_news(supervisor)
        return True

    def _now(self) -> int:
        """Return the node's time [ns]. Unless it is simulated, that is the system's."""
        return self.get_clock().now().nanoseconds if self._use_sim_time else time.time_ns()

    def _send(self, u: list[float] | None, now: int) -> None:
        if u is not None:
            inputs = self._supervisor.inputs
            messages.write_command(self._command, inputs.layout, u, inputs.heading)
            if self._is_stamped:
                self._command.header.stamp = messages.to_stamp(now)
                self._command.header.frame_id = inputs.body_frame
            self._publisher.publish(self._command)

    def halt(self) -> None:
        with self.lock:
            self._send(self._supervisor.deactivate(), self._now())
            self._diagnostics.post_news(self._supervisor)

    def finish(self) -> int:
        self._listeners.close()
        self._bond.release()
        self._diagnostics.flush()
        self._publisher.wait_for_all_acked(Duration(seconds=1))
        return 0

    # Everything else, in the executor's thread.

    def take_target(self, target: Target) -> None:
        self._navigations.offer(target)
        self.has_target = True

    def refuse(self, name: str, cause: Exception) -> None:
        self._supervisor.refuse(name, cause)

    def set_parameters_atomically(self, parameter_list: Sequence[Parameter]) -> SetParametersResult:
        """Both of the services that set parameters come through here."""
        return tuning.change(self, parameter_list, self._reconfigure)

    def _reconfigure(self, config: Config, names: set[str]) -> None:
        controller, settings = _drivable(config), self._settings(config)
        keep_fixed = not any(name.startswith(_FIXED_OBSTACLES) for name in names)
        with self.lock:
            self._supervisor.reconfigure(controller, settings, "goal" not in names, keep_fixed)
            self.has_target &= "goal" not in names
        self._listeners.adapt(settings)

    def _on_toggle(self, request: Any, response: Any) -> Any:
        try:
            with self.lock:
                self._supervisor.toggle(request.data)
        except ValueError as error:
            response.message = str(error)
        else:
            response.success = True
            response.message = f"the protection is {'on' if request.data else 'off'}"
        return response

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        with self.lock:
            self._supervisor.activate()
        if not self.config["autostart"]:
            self._bond.form()
        return super().on_activate(state)

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        self.halt()
        self._bond.release()
        return super().on_deactivate(state)

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        self.halt()
        self._bond.release()
        return super().on_shutdown(state)

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        """Forget the frames, the inputs, and any goal or plan from a topic."""
        self._supervise(build_controller(self.config))
        return super().on_cleanup(state)

    def _inspect(self) -> None:
        """Look for peers of the wrong type, which DDS passes over in silence, and report."""
        hints = wiring.wrong_publishers(self, self.config)
        unheard = wiring.wrong_subscriber(self, self.config)
        rival = ""
        if self._paths and self._paths.has_rival():
            rival = "another node serves follow_path too; stop it, or set follow_path to false"
        if self._navigators:
            self._navigators.inspect()
        with self.lock:
            self._supervisor.inputs.hints = hints
            for hint in filter(None, (*hints.values(), unheard, rival)):
                self._supervisor.warn(hint)
            self._diagnostics.post(self._supervisor.report())

    def _glance(self) -> None:
        self._listeners.inspect()
        if self._markers.get_subscription_count():
            with self.lock:
                scene = markers.Scene.of(self._supervisor)
            self._markers.publish(markers.draw(scene, self.get_clock().now().to_msg()))

    # Construction.

    def _supervise(self, controller: Controller) -> None:
        settings, transforms = self._settings(self.config), self.transforms
        supervisor = Supervisor(controller, settings, self._diagnostics.warn, transforms.lookup)
        with self.lock:
            self._supervisor, self.has_target = supervisor, False
            self._intake = Intake(supervisor, transforms.mount)
            self._navigations = Navigations(supervisor)

    def _settings(self, config: Config) -> Settings:
        return build_settings(config, self._use_sim_time, self.resolve_topic_name)


def _drivable(config: Config) -> Controller:
    controller = build_controller(config)
    check_drivable(config, controller)
    wiring.check_fit(config, Layout(controller.dynamics))
    if has_sensors(config):  # the first plan needs it, and may come while the robot moves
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

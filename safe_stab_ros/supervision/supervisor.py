"""Decides, for whatever has arrived, whether to tick, to stop or to stay silent."""

import math
from collections.abc import Callable, Sequence
from time import perf_counter

import numpy as np

from safe_stab_ros.control.command import Command
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.supervision.frames import Lookup, Target
from safe_stab_ros.supervision.inputs import Inputs, State
from safe_stab_ros.supervision.output import Output
from safe_stab_ros.supervision.report import Fault, Report
from safe_stab_ros.supervision.reporter import Reporter
from safe_stab_ros.supervision.settings import Settings
from safe_stab_ros.supervision.task import Task
from safe_stab_ros.supervision.timing import Timer

HEARTBEAT = 0.1  # [s] between stop commands while no state arrives
WATCH = 0.01  # [s] between two looks at the timeouts
INACTIVE = Fault("inactive", "the lifecycle state is not active")
BYPASSED = "the protection is switched off"


class Supervisor:
    """One controller, and the rules of the safety contract around it. It is not thread-safe.

    On each wake-up, call `set_time`, hand over the messages that came, send what `decide`
    returns, and call `review`. Wake up again within `patience` seconds.
    """

    def __init__(
        self,
        controller: Controller,
        settings: Settings,
        warn: Callable[[str], object],
        lookup: Lookup = lambda target, source: None,
    ) -> None:
        self.controller, self.settings = controller, settings
        self.inputs = Inputs(settings, controller, self.warn)
        self.task = Task(controller, self.inputs, lookup)
        self.output = Output(controller)
        self.reporter = Reporter(self.inputs, self.output, warn)
        self.status, self.reason = INACTIVE
        self.command: Command | None = None  # the controller's last
        self.is_active = self.is_bypassed = False
        self._to_review: State | None = None
        self._new_state = self._new_nominal = False
        self._timer = Timer()

    @property
    def asked(self) -> Sequence[float] | None:
        """The nominal command as an input, while it is fresh."""
        return self.inputs.nominal

    @property
    def intervention(self) -> str:
        """What made the last command differ from the one asked for; empty if nothing did."""
        return self.output.intervention

    @property
    def ticks(self) -> int:
        return self.reporter.meter.ticks

    def patience(self, now: float) -> float:
        """Return the longest time [s] to wait for a message before the next wake-up."""
        if self.settings.on_timer and self.is_active and not self.settings.simulated:
            return min(max(self._timer.next - now, 0.0), WATCH)
        return WATCH

    def warn(self, text: str) -> None:
        self.reporter.warn(text)

    def report(self) -> Report:
        return self.reporter.report(self.status, self.reason, self.controller, self.command)

    def set_time(self, now: float, wall: float) -> bool:
        """Take the node's clock and a steady one [s]. Return whether time jumped back."""
        jumped_back = self.inputs.time.set(now, wall)
        if jumped_back:
            self.warn("the clock jumped back, so the inputs are awaited anew")
            self.inputs.forget()
            self.controller.forget()  # a simulator that is reset has moved the robot too
            self.task.restart()
            self._timer = Timer()
        return jumped_back

    def refuse(self, name: str, cause: Exception, frame: str = "") -> None:
        """Note that a message for the input `name` was not used, and why."""
        self.inputs.complain(name, str(cause), frame)
        self.warn(f"ignored a message on {self.settings.topics[name]}: {cause}")
        if name == "state":
            self._new_state |= self.inputs.bridge(self.controller.rate)

    # The `take_` methods raise a ValueError, to be passed to `refuse`, for an unusable message.

    def take_state(self, state: State) -> None:
        self._new_state |= self.inputs.take_state(state)
        if jump := self.inputs.jump:
            self.warn(f"the pose on {self.settings.topics['state']} {jump.description}")
            self.controller.forget()
            self.task.note(jump)
        if (target := self.task.early) is not None:
            self.task.early = None
            try:
                self.task.take(target)
            except ValueError as error:
                self.refuse("plan" if target.is_plan else "goal", error)

    def take_scan(
        self, scan: Scan, stamp: float, name: str = "scan", frame: str = "", facing: int = 0
    ) -> None:
        self.inputs.take_scan(name, scan, stamp, frame, facing)

    def take_nominal(
        self, values: Sequence[float], stamp: float, is_twist: bool, is_sure: bool = True
    ) -> None:
        """Take an input, or a twist (vx, vy, vz, omega) that turns with the body."""
        self.inputs.take_nominal(values, stamp, is_twist, is_sure)
        self._new_nominal = True

    def take_target(self, target: Target) -> None:
        self.task.take(target)

    def reconfigure(
        self, controller: Controller, settings: Settings, keep_goal: bool, keep_fixed: bool = True
    ) -> None:
        """Go on with another controller, and other timeouts. A ValueError changes nothing."""
        controller.resume(self.controller, keep_goal)
        self.controller, self.settings, self._timer = controller, settings, Timer()
        self.inputs.adapt(settings, controller)
        self.task.adapt(controller, keep_goal, keep_fixed)
        self.output.adapt(controller)

    def activate(self) -> None:
        self.is_active = True
        self.forget_nominal()  # a key pressed long ago must not start the robot
        self.task.confirm()
        self.task.restart()

    def deactivate(self) -> list[float] | None:
        """Return the last command to send, if there is one, and fall silent."""
        was_active, self.is_active, self.is_bypassed = self.is_active, False, False
        u = self._stop(INACTIVE) if was_active else None
        self.controller.sent_instead(None)
        return u

    def forget_nominal(self) -> None:
        if "nominal" in self.inputs.streams:
            self.inputs.streams["nominal"].forget()

    def toggle(self, protect: bool) -> None:
        """Switch the protection on or off. Only a filter can do without it."""
        if not protect and "nominal" not in self.inputs.streams:
            raise ValueError("there is no command to let through, as nominal.source is not topic")
        self.is_bypassed = not protect

    def decide(self) -> list[float] | None:
        """Return the input to send now, finite and within the limits, or None to send nothing."""
        inputs, due, is_new = self.inputs, self._new_state, self._new_nominal
        self._new_state = self._new_nominal = False
        if not self.is_active:
            return None
        if self.settings.on_timer:
            due = self._timer.fires(inputs.time.now, 1.0 / self.controller.rate)
            due &= inputs.state is not None
        try:
            u = self._bypass(due, is_new) if self.is_bypassed else self._protect(due)
        except Exception as error:
            u = self.fail(error)
        if u is None:
            return None
        if self.output.is_hushed(self.settings.stop_pub_timeout, inputs.time.now, self._is_asked):
            self.task.is_done |= self.task.standing == "reached"
            u = None
        if u is None or self.is_bypassed:
            self.controller.sent_instead(None)
        return u

    def review(self) -> None:
        """Tell `reached` and `stuck` from `ok`. This can wait until the command is out."""
        state, self._to_review = self._to_review, None
        if state is not None and self.status == "ok":
            self.task.review(state.values, self.inputs.time.start())
            if self.task.standing in ("reached", "stuck"):
                self.status, self.reason = self.task.standing, self.task.hindrance

    def fail(self, error: Exception) -> list[float] | None:
        """Return the stop command, for a fault in the program. The next good tick clears it."""
        fault = Fault("error", f"a tick failed with {type(error).__name__}: {error}")
        return self._stop(fault) if self.is_active else None

    def _is_asked(self) -> bool:
        if "nominal" in self.inputs.streams:
            return any(self.inputs.nominal or ())
        return self.task.is_pending()

    def _protect(self, due: bool) -> list[float] | None:
        fault = self.task.doubt or self.inputs.fault() or self._lack_of_task()
        if fault is not None:
            return self._keep_stopped(fault, due)
        return self._tick() if due else None

    def _bypass(self, due: bool, is_new: bool) -> list[float] | None:
        """Pass the nominal command on, whatever has become of the state and the sensors."""
        streams, asked = self.inputs.streams, self.inputs.nominal
        if asked is None:
            return self._keep_stopped(Fault("bypassed", streams["nominal"].silence().reason), due)
        if not (due or (is_new and not streams["state"].fresh)):
            return None
        self.status, self.reason = "bypassed", BYPASSED
        return self.output.drive(np.array(asked, dtype=float), asked, "", self.inputs.time.wall)

    def _lack_of_task(self) -> Fault | None:
        if "nominal" in self.inputs.streams:
            return None
        if self.controller.has_task:
            return Fault("reached", "") if self.task.is_done else None
        topics = self.settings.topics
        return Fault("waiting", f"no goal on {topics['goal']} and no plan on {topics['plan']}")

    def _tick(self) -> list[float]:
        started, inputs, controller = perf_counter(), self.inputs, self.controller
        state, nominal = inputs.state, inputs.nominal
        assert state is not None  # its stream is fresh
        command = self.command = controller(
            state.values,
            nominal=nominal,
            scan=inputs.scans() or None,
            period=inputs.cadence.hold(controller.rate),
            heading=state.heading,
            velocity=state.velocity,
            time=inputs.time.start(),
        )
        if math.isnan(command.h):
            raise ArithmeticError("the model, V or a barrier is not finite at this state")
        u = self.output.drive(command.u, nominal, command.cause, inputs.time.wall)
        self.status, self.reason, self._to_review = command.status.value, "", state
        self.reporter.note_tick(perf_counter() - started, controller.notices)
        return u

    def _keep_stopped(self, fault: Fault, due: bool) -> list[float] | None:
        # A lockstep simulator takes any command as an answer, so none goes out before it starts.
        time, output = self.inputs.time, self.output
        may_speak = time.has_run or self.inputs.state is not None
        if due or output.is_driving or (may_speak and time.wall - output.decided >= HEARTBEAT):
            return self._stop(fault)
        self.status, self.reason = fault
        return None

    def _stop(self, fault: Fault) -> list[float]:
        self.status, self.reason = fault
        if not self.task.is_done:
            self.task.restart()
        inputs = self.inputs
        return self.output.stop(inputs.state, inputs.nominal, fault.status, inputs.time)

"""Decides, for whatever has arrived, whether to tick, to stop or to stay silent."""

import math
from collections.abc import Callable, Sequence
from time import perf_counter

import numpy as np

from safe_stab_ros.control.command import Command
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.supervision.frames import Lookup, Target
from safe_stab_ros.supervision.inputs import Fault, Inputs, Settings, State
from safe_stab_ros.supervision.layout import Layout
from safe_stab_ros.supervision.progress import Progress
from safe_stab_ros.supervision.report import Report, Throttle

HEARTBEAT = 0.1  # [s] between stop commands while no state arrives
WATCH = 0.01  # [s] between two looks at the timeouts
INACTIVE = Fault("inactive", "the lifecycle state is not active")
TWIST_SIZE = 4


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
        self.inputs = Inputs(settings, Layout(controller.dynamics), self.warn)
        self.status, self.reason = INACTIVE
        self._warnings, self._lookup = Throttle(warn), lookup
        self._slowness = Throttle(warn, interval=30.0)  # it lasts, and is not urgent
        self._progress, self._bounds = Progress(controller), _bounds(controller)
        self._early_target: Target | None = None  # it came before the state's frame was known
        self._nominal_is_twist = False
        self._command: Command | None = None
        self._to_review: State | None = None
        self._active = self._driving = self._new_state = False
        self._next_tick = self._sent = -math.inf
        self._tick_time = self._rate = math.nan
        self._ticks, self._counted_since = 0, math.nan

    @property
    def heading(self) -> float:
        """The body's last known yaw [rad], by which a command is turned into a twist."""
        return self.inputs.state.heading if self.inputs.state else 0.0

    def patience(self, now: float) -> float:
        """Return the longest time [s] to wait for a message before the next wake-up."""
        if self.settings.on_timer and self._active and not self.settings.simulated:
            return min(max(self._next_tick - now, 0.0), WATCH)
        return WATCH

    def warn(self, text: str) -> None:
        self._warnings(text, self.inputs.time.wall)

    def set_time(self, now: float, wall: float) -> bool:
        """Take the node's clock and a steady one [s]. Return whether time jumped back."""
        jumped_back = self.inputs.time.set(now, wall)
        if jumped_back:
            self.warn("the clock jumped back, so the inputs are awaited anew")
            self.inputs.forget()
            self._progress.reset()
            self._next_tick, self._counted_since = -math.inf, math.nan
        return jumped_back

    def refuse(self, name: str, cause: Exception) -> None:
        """Note that a message for the input `name` was not used, and why."""
        if name in self.inputs.streams:
            self.inputs.streams[name].complaint = str(cause)
        self.warn(f"ignored a message on {self.settings.topics[name]}: {cause}")

    # The `take_` methods raise a ValueError, to be passed to `refuse`, for an unusable message.

    def take_state(self, state: State) -> None:
        self._new_state |= self.inputs.take_state(state)
        if self._early_target is not None:
            target, self._early_target = self._early_target, None
            try:
                self.take_target(target)
            except ValueError as error:
                self.refuse("plan" if target.is_plan else "goal", error)

    def take_scan(self, scan: Scan, stamp: float) -> None:
        self.inputs.take_scan(scan, stamp)

    def take_nominal(self, values: Sequence[float], stamp: float, is_twist: bool) -> None:
        """Take an input, or a twist (vx, vy, vz, omega) that turns with the body."""
        self.inputs.take_nominal(values, stamp, TWIST_SIZE if is_twist else self.inputs.layout.m)
        self._nominal_is_twist = is_twist

    def take_target(self, target: Target) -> None:
        if not self.inputs.frame:
            self._early_target = target
            return
        before = self.controller.goal
        target.assign(self.controller, self.inputs.frame, self._lookup)
        after = self.controller.goal
        if before is None or after is None or not np.allclose(before, after, atol=0.01):
            self._progress.reset()  # but not for a planner that only repeats itself

    def reconfigure(self, controller: Controller, settings: Settings, keep_goal: bool) -> None:
        """Go on with another controller, and other timeouts. A ValueError changes nothing."""
        layout, old = Layout(controller.dynamics), self.inputs.layout
        if (layout.n, layout.m) == (old.n, old.m):
            controller.resume(self.controller, keep_goal)
        else:
            self.inputs.forget()
            self.inputs.state = None
        self.controller, self.settings, self.inputs.layout = controller, settings, layout
        self._progress, self._bounds = Progress(controller), _bounds(controller)
        self._next_tick = -math.inf
        if not keep_goal:
            self._early_target = None
        for name, timeout in settings.timeouts.items():
            self.inputs.streams[name].timeout = timeout

    def activate(self) -> None:
        self._active = True
        if "nominal" in self.inputs.streams:  # a key pressed long ago must not start the robot
            self.inputs.streams["nominal"].forget()
        self._progress.reset()

    def deactivate(self) -> list[float] | None:
        """Return the last command to send, if there is one, and fall silent."""
        was_active, self._active = self._active, False
        return self._stop(INACTIVE) if was_active else None

    def decide(self) -> list[float] | None:
        """Return the input to send now, finite and within the limits, or None to send nothing."""
        time, due = self.inputs.time, self._new_state
        self._new_state = False
        if not self._active:
            return None
        if self.settings.on_timer:
            due = self._timer_fires() and self.inputs.state is not None
        try:
            fault = self.inputs.fault() or self._lack_of_task()
            if fault is None:
                return self._tick() if due else None
        except Exception as error:
            return self.fail(error)
        # A lockstep simulator takes any command as an answer, so none goes out before it starts.
        may_speak = time.has_run or self.inputs.state is not None
        if due or self._driving or (may_speak and time.wall - self._sent >= HEARTBEAT):
            return self._stop(fault)
        self.status, self.reason = fault
        return None

    def review(self) -> None:
        """Tell `reached` and `stuck` from `ok`. This can wait until the command is out."""
        state, self._to_review = self._to_review, None
        if state is not None and self.status == "ok":
            progress = self._progress.update(state.values, self.inputs.time.now)
            if progress in ("reached", "stuck"):
                self.status = progress

    def fail(self, error: Exception) -> list[float] | None:
        """Return the stop command, for a fault in the program. The next good tick clears it."""
        fault = Fault("error", f"a tick failed with {type(error).__name__}: {error}")
        return self._stop(fault) if self._active else None

    def report(self) -> Report:
        """Return the present figures. The rate is the mean over the last second or so."""
        time, command = self.inputs.time, self._command
        elapsed = time.now - self._counted_since
        if not elapsed < 0.9:
            self._rate = self._ticks / elapsed
            self._ticks, self._counted_since = 0, time.now
            self._warn_if_slow()
        return Report(
            self.status,
            self.reason,
            V=command.V if command else math.nan,
            h=command.h if command else math.nan,
            barrier=command.barrier if command else "",
            rate=self._rate,
            tick_time=self._tick_time,
            ages={name: stream.age for name, stream in self.inputs.streams.items()},
            warning=" | ".join(self._warnings.recent(time.wall) + self._slowness.recent(time.wall)),
        )

    def _timer_fires(self) -> bool:
        """Return whether a period has passed. Missed periods are skipped."""
        now, period = self.inputs.time.now, 1.0 / self.controller.rate
        late = now - self._next_tick
        if late < -1e-3 * period:  # the allowance is for rounding
            return False
        self._next_tick = period + (now if late >= period else self._next_tick)
        return True

    def _lack_of_task(self) -> Fault | None:
        if self.controller.has_task or "nominal" in self.inputs.streams:
            return None
        topics = self.settings.topics
        return Fault("waiting", f"no goal on {topics['goal']} and no plan on {topics['plan']}")

    def _tick(self) -> list[float]:
        started, inputs, controller = perf_counter(), self.inputs, self.controller
        state, nominal = inputs.state, inputs.nominal
        assert state is not None  # its stream is fresh
        if nominal is not None and self._nominal_is_twist:
            nominal = inputs.layout.input(nominal, state.heading)
        command = self._command = controller(
            state.values,
            nominal=nominal,
            scan=inputs.scan(),
            period=inputs.cadence.hold(controller.rate),
            heading=state.heading,
            velocity=state.velocity,
        )
        if math.isnan(command.h):
            raise ArithmeticError("the model, V or a barrier is not finite at this state")
        u = self._checked(command.u)
        self.status, self.reason = command.status.value, ""
        self._driving, self._sent, self._to_review = True, inputs.time.wall, state
        self._ticks += 1
        self._tick_time = perf_counter() - started
        return u

    def _stop(self, fault: Fault) -> list[float]:
        self.status, self.reason = fault
        self._driving, self._sent = False, self.inputs.time.wall
        self._progress.reset()
        state = self.inputs.state
        try:
            return self._checked(self.controller.stop(np.array(state.values) if state else None))
        except Exception:  # the model fails at this state: the least input is all that is left
            return self._checked(np.zeros(self.inputs.layout.m))

    def _checked(self, u: np.ndarray) -> list[float]:
        values: list[float] = u.tolist()
        if not math.isfinite(sum(map(abs, values))):
            raise ArithmeticError("the command is not finite")
        lower, upper = self._bounds
        return [min(max(value, low), high) for value, low, high in zip(values, lower, upper)]

    def _warn_if_slow(self) -> None:
        rate, stream = self.controller.rate, self.inputs.streams["state"]
        measured = self.inputs.cadence.slow_rate(rate)
        if measured is not None and stream.fresh:
            self._slowness(
                f"states come at {measured:.3g} Hz on {stream.topic}, slower than rate "
                f"({rate:g} Hz), so a longer hold is allowed for; lower rate or publish faster",
                self.inputs.time.wall,
            )


def _bounds(controller: Controller) -> tuple[list[float], list[float]]:
    return controller.limits.lower.tolist(), controller.limits.upper.tolist()

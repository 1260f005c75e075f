"""The command on its way out: bounded, compared with the one asked for, and perhaps held back."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.supervision.inputs import State
from safe_stab_ros.supervision.timing import Timebase

ALTERED = 1e-3  # of an input; a smaller change to the nominal command is rounding


class Output:
    """Knows the last command, and why it is what it is."""

    def __init__(self, controller: Controller) -> None:
        self.adapt(controller)
        self.u: list[float] = []
        self.intervention = ""  # what made it differ from the nominal command
        self.decided = -math.inf  # [s] when, by the steady clock
        self.is_driving = False  # it is not the stop command
        self.is_silent = False  # it was held back
        self._idle_since = math.inf

    def adapt(self, controller: Controller) -> None:
        self._controller = controller
        self._bounds = controller.limits.lower.tolist(), controller.limits.upper.tolist()

    def drive(
        self, u: Vector, asked: Sequence[float] | None, cause: str, wall: float
    ) -> list[float]:
        """Return u within the limits. `cause` is to blame if it is not what was `asked`."""
        values: list[float] = u.tolist()
        if not math.isfinite(sum(map(abs, values))):
            raise ArithmeticError("the command is not finite")
        self.u, self.intervention = self._bounded(values), ""
        self.decided, self.is_driving, self.is_silent = wall, True, False
        if asked is not None and math.dist(self.u, asked) > ALTERED:
            is_clipped = math.dist(self.u, self._bounded(asked)) <= ALTERED
            self.intervention = "limits" if is_clipped else cause
        return self.u

    def stop(
        self, state: State | None, asked: Sequence[float] | None, cause: str, time: Timebase
    ) -> list[float]:
        """Return the command that holds the state still."""
        wall = time.wall
        try:
            u = self._controller.stop(
                np.array(state.values) if state else None, time.elapsed or 0.0
            )
            self.drive(u, asked, cause, wall)
        except Exception:  # the model fails at this state: the least input is all that is left
            self.drive(np.zeros(self._controller.dynamics.m), asked, cause, wall)
        self.is_driving = False
        return self.u

    def is_hushed(self, timeout: float, now: float, is_asked: Callable[[], bool]) -> bool:
        """Tell whether to hold the command back, as one more zero after `timeout` [s] of them.

        A multiplexer counts a zero as a command, and shuts every lower priority out for it.
        """
        is_idle = timeout > 0.0 and not any(self.u) and not is_asked()
        self._idle_since = min(self._idle_since, now) if is_idle else math.inf
        self.is_silent = now - self._idle_since > timeout
        return self.is_silent

    def _bounded(self, u: Sequence[float]) -> list[float]:
        return [min(max(value, low), high) for value, low, high in zip(u, *self._bounds)]

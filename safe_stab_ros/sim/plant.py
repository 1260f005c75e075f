"""The machine being driven: it obeys each command late, gradually, and not for ever."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.dynamics import Dynamics

MAX_SUBSTEP = 0.005  # [s] longest stretch integrated in one go
ROUNDING = 1e-9  # a count of periods this close to a whole number is that number


@dataclass(frozen=True)
class Motion:
    """The path of one period: `inputs[i]` acts for `durations[i]` and leads to `states[i + 1]`.

    It begins at the time `start` [s], and all along it `push` is added to the state's derivative.
    """

    dynamics: Dynamics
    states: Matrix
    inputs: Matrix
    durations: Vector
    start: float = 0.0
    push: Vector | None = None

    def time_at(self, place: float) -> float:
        """Return the time [s] at a fractional index into `states`."""
        index = int(place)
        part = (place - index) * self.durations[index] if place > index else 0.0
        return self.start + float(self.durations[:index].sum() + part)

    def at(self, place: float) -> Vector:
        """Return the true state at a fractional index into `states`."""
        index = int(place)
        start: Vector = self.states[index]
        if place == index:
            return start
        seconds = (place - index) * float(self.durations[index])
        model = self.dynamics if self.push is None else self.dynamics.pushed(self.push)
        return model.at(self.time_at(index)).flow(start, self.inputs[index], seconds)

    @property
    def effort(self) -> float:
        """The integral of |u|^2 over the period."""
        return float((self.durations @ self.inputs**2).sum())


class Plant:
    """Integrate x' = f(x) + g(x) u, one period at a time.

    A command takes effect `delay` seconds after it is sent, and is held until the next one.
    With `acceleration`, each input ramps toward its command at that rate. Before the first
    command, and after `command_timeout` seconds of silence (rounded up to whole periods),
    the plant applies the input that holds it still.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        start: Vector,
        period: float,
        *,
        delay: float = 0.0,
        acceleration: Vector | None = None,
        command_timeout: float = math.inf,
    ) -> None:
        if not 0.0 <= delay < math.inf:
            raise ValueError(f"the delay must be zero or more seconds, got {delay}")
        self.dynamics = dynamics
        self.state = start
        self.velocity = dynamics.holding_input(start)  # the input acting now
        self._acceleration = acceleration
        self._period = period
        self._whole_delay = math.floor(delay / period + ROUNDING)  # [periods]
        remainder = delay - self._whole_delay * period
        self._part_delay = remainder if remainder > ROUNDING * period else 0.0  # [s]
        self._patience = command_timeout / period - ROUNDING  # [periods]
        self._in_transit: deque[Vector | None] = deque()
        self._command: Vector | None = None
        self._silence = 0  # periods since the last command arrived
        self._periods = 0

    def advance(self, command: Vector | None, push: Vector | None = None) -> Motion:
        """Send a command, or nothing, and let one period pass with `push` added to x'."""
        start = self._periods * self._period
        self._periods += 1
        model = self.dynamics if push is None else self.dynamics.pushed(push)
        self._in_transit.append(command)
        states = [self.state]
        inputs: list[Vector] = []
        durations: list[float] = []
        if self._part_delay:
            self._hold(model.at(start), self._part_delay, states, inputs, durations)
        if len(self._in_transit) > self._whole_delay:
            self._receive(self._in_transit.popleft())
        model = model.at(start + self._part_delay)
        self._hold(model, self._period - self._part_delay, states, inputs, durations)
        path = np.array(states), np.array(inputs), np.array(durations)
        return Motion(self.dynamics, *path, start, push)

    def _receive(self, command: Vector | None) -> None:
        if command is not None:
            self._command, self._silence = command, 0
            return
        self._silence += 1
        if self._silence >= self._patience:
            self._command = None

    def _hold(
        self,
        model: Dynamics,
        seconds: float,
        states: list[Vector],
        inputs: list[Vector],
        durations: list[float],
    ) -> None:
        """Obey the command for `seconds` from the model's time on, and append the substeps."""
        target = self._command
        if target is None:
            target = self.dynamics.at(model.time).holding_input(self.state)
        count = max(1, math.ceil(seconds / MAX_SUBSTEP - ROUNDING))
        substep = seconds / count
        for index, u in enumerate(self._ramp(target, substep, count)):
            self.state = model.at(model.time + index * substep).flow(self.state, u, substep)
            states.append(self.state)
            inputs.append(u)
            durations.append(substep)

    def _ramp(self, target: Vector, substep: float, count: int) -> list[Vector]:
        """Move the input toward `target`, and return its exact mean over each substep."""
        if self._acceleration is None:
            self.velocity = target
            return [target] * count
        # The lag |target - u| shrinks as max(lag - a t, 0); its integral is the drop of lag^2/2a.
        error = target - self.velocity
        per_substep = self._acceleration * substep
        lag = np.maximum(np.abs(error) - np.arange(count + 1)[:, None] * per_substep, 0.0)
        mean_lag = (lag[:-1] ** 2 - lag[1:] ** 2) / (2.0 * per_substep)
        direction = np.sign(error)
        self.velocity = target - direction * lag[-1]
        return list(target - direction * mean_lag)

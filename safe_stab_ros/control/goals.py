"""What counts as a goal for a general system, and how far a state is from it."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from safe_stab_ros.control.barrier_rows import lowest_barrier
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.model.arrays import Vector, as_vector
from safe_stab_ros.model.barriers import Barrier

_AT_REST = 1e-6  # of the drift that the holding input may leave, for a goal typed in few digits
_ROUNDING = 1e-9  # of V, and of an input beyond its limit


class Goal(NamedTuple):
    """A state that can be held."""

    state: Vector
    rest: Vector  # u*, with f(state) + g(state) u* = 0
    given: Vector  # as much of the state as was asked for


class Goals(Protocol):
    """The geometry of one kind of state."""

    def adopt(self, values: Vector, previous: Goal | None) -> Goal:
        """Return the goal that `values` stand for, or raise a ValueError that says why not."""

    def end_of_plan(self, position: Vector, yaw: float | None) -> Vector:
        """Return the values of the goal at which a plan ends."""

    def nearest_copy(self, x: Vector, goal: Goal) -> Vector:
        """Return x, with its angles unwrapped to lie next to the goal's."""

    def distance(self, x: Vector, goal: Goal) -> float:
        """Return the figure that is held against the tolerance."""

    def lowest(self, x: Vector) -> tuple[float, str]:
        """Return the smallest h at a state, and its name: the lidar and what moves aside."""


class StateGoals:
    """A goal is a whole state, or a position that keeps the rest of the last one."""

    def __init__(self, settings: Settings, barriers: Sequence[Barrier]) -> None:
        self._settings, self._barriers = settings, barriers

    def adopt(self, values: Vector, previous: Goal | None) -> Goal:
        state = whole_state(values, previous, self._settings.dynamics.n)
        return Goal(state, holding_input(self._settings, state, self.lowest(state)), state)

    def end_of_plan(self, position: Vector, yaw: float | None) -> Vector:
        return position

    def nearest_copy(self, x: Vector, goal: Goal) -> Vector:
        return x

    def distance(self, x: Vector, goal: Goal) -> float:
        return math.dist(x, goal.state)

    def lowest(self, x: Vector) -> tuple[float, str]:
        return lowest_barrier(self._barriers, x)


def whole_state(values: Vector, previous: Goal | None, n: int) -> Vector:
    """Return n numbers: the values, or a position filled up from the last goal or with zeros."""
    if values.shape == (2,) and n > 2:
        values = np.append(values, np.zeros(n - 2) if previous is None else previous.state[2:])
    return as_vector(values, n, "the goal")


def holding_input(settings: Settings, goal: Vector, lowest: tuple[float, str]) -> Vector:
    """Return u* with f(goal) + g(goal) u* = 0, or raise a ValueError that says why it is no goal.

    `lowest` is the smallest h at the goal, with its barrier's name.
    """
    dynamics, where = settings.dynamics, f"the goal {_listed(goal)}"
    if lowest[0] < 0.0:
        raise ValueError(f"{where} is inside an obstacle or outside the safe set ({lowest[1]})")
    rest = dynamics.holding_input(goal)
    value = settings.lyapunov.evaluate(goal, goal)[0]
    if not (settings.lyapunov.timed or abs(value) <= _ROUNDING):
        raise ValueError(f"V must be zero at {where}, but is {value:g}")
    if dynamics.timed:  # each tick finds its own u*, and t = 0 says nothing of the others
        return rest
    left_over = np.abs(dynamics.derivative(goal, rest)).max()
    if not left_over <= _AT_REST * (1.0 + np.abs(dynamics.drift(goal)).max()):
        raise ValueError(f"no input can hold the system still at {where}")
    if np.abs(settings.limits.clip(rest) - rest).max() > _ROUNDING:
        raise ValueError(f"holding {where} takes the input {_listed(rest)}, outside the limits")
    return rest


def _listed(values: Vector) -> str:
    return f"({', '.join(f'{value:g}' for value in values)})"

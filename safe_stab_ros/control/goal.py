"""The state that V is centred on: the goal, or a point on the way to it."""

from typing import TYPE_CHECKING

import numpy as np

from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.model.dynamics import Dynamics
from safe_stab_ros.model.limits import Limits
from safe_stab_ros.model.lyapunov import Lyapunov

if TYPE_CHECKING:
    from safe_stab_ros.control.controller import Controller


def holding_input_of_goal(
    goal: Vector, lowest: tuple[float, str], dynamics: Dynamics, lyapunov: Lyapunov, limits: Limits
) -> Vector:
    """Return u* with f(goal) + g(goal) u* = 0, or raise a ValueError that says why it is no goal.

    `lowest` is the smallest h at the goal, with its barrier's name.
    """
    where = f"the goal {_listed(goal)}"
    if lowest[0] < 0.0:
        raise ValueError(f"{where} is inside an obstacle or outside the safe set ({lowest[1]})")
    rest = dynamics.holding_input(goal)
    left_over = np.abs(dynamics.derivative(goal, rest)).max()
    if not left_over <= 1e-6 * (1.0 + np.abs(dynamics.drift(goal)).max()):
        raise ValueError(f"no input can hold the system still at {where}")
    if np.abs(limits.clip(rest) - rest).max() > 1e-9:
        raise ValueError(f"holding {where} takes the input {_listed(rest)}, outside the limits")
    value = lyapunov.evaluate(goal, goal)[0]
    if not abs(value) <= 1e-9:
        raise ValueError(f"V must be zero at {where}, but is {value:g}")
    return rest


def centre_for(controller: "Controller", aim: complex, x: Vector) -> Vector:
    """Return the state to centre V on, so that the system at x heads for the position `aim`."""
    goal, dynamics, limits = controller.goal, controller.dynamics, controller.limits
    assert goal is not None
    centre = np.append((aim.real, aim.imag), goal[2:])
    if (centre == goal).all():
        return goal
    matrix = dynamics.input_matrix(x)
    if controller.law.name == "safety_qp" and matrix[:2].any():
        # Limits cut each input by itself, which would bend the course. So pull less hard.
        gradient = controller.lyapunov.evaluate(np.append(x[:2], goal[2:]), centre)[1]
        pull, rest = -gradient @ matrix / controller.law.epsilon, dynamics.holding_input(x)
        room = np.where(pull > 0.0, limits.upper - rest, rest - limits.lower)
        share = np.min(room / np.abs(pull), where=(room > 0.0) & (pull != 0.0), initial=1.0)
        centre[:2] = x[:2] + share * (centre[:2] - x[:2])
    return centre


def _listed(values: Vector) -> str:
    return f"({', '.join(f'{value:g}' for value in values)})"

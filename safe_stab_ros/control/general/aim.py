"""Stage 4: centre V on the goal, or on a point on the way to it."""

import numpy as np

from safe_stab_ros.control.request import Request
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Aim, Prediction
from safe_stab_ros.control.task import Task
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.model.dynamics import Dynamics
from safe_stab_ros.perception.surroundings import View


class AimAtGoal:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def __call__(
        self, request: Request, view: View | None, prediction: Prediction, _: object, task: Task
    ) -> Aim:
        dynamics, goal = self._settings.dynamics.at(prediction.time), task.goal
        if goal is None:
            return Aim(None, np.zeros(dynamics.m), request.nominal)
        if task.navigator is not None:
            point = task.navigator.aim(prediction.position, view, request.period)
            if point is None:
                return Aim(None, goal.rest, request.nominal)
            if point != complex(*goal.state[:2]):
                centre = self._centre(dynamics, point, prediction.x, goal.state)
                return Aim(centre, dynamics.holding_input(centre), request.nominal)
        return Aim(goal.state, goal.rest, request.nominal)

    def _centre(self, dynamics: Dynamics, point: complex, x: Vector, goal: Vector) -> Vector:
        """Return the state to centre V on, so that the system at x heads for `point`."""
        settings, limits = self._settings, self._settings.limits
        centre, matrix = np.append((point.real, point.imag), goal[2:]), dynamics.input_matrix(x)
        if settings.law.name == "safety_qp" and matrix[:2].any():
            # Limits cut each input by itself, which would bend the course. So pull less hard.
            gradient = settings.lyapunov.evaluate(np.append(x[:2], goal[2:]), centre)[1]
            pull, rest = -gradient @ matrix / settings.law.epsilon, dynamics.holding_input(x)
            room = np.where(pull > 0.0, limits.upper - rest, rest - limits.lower)
            share = np.min(room / np.abs(pull), where=(room > 0.0) & (pull != 0.0), initial=1.0)
            centre[:2] = x[:2] + share * (centre[:2] - x[:2])
        return centre

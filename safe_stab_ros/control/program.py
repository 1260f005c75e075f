"""The law's quadratic program at one state."""

import math

import numpy as np

from safe_stab_ros.control.laws import Objective
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Aim, Solution
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.qp.rows import LIMIT, Rows


class Program:
    """Joins V, the law and the limits."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._limits = Rows.ranked(settings.limits.normals, settings.limits.bounds, LIMIT)

    def solve(self, x: Vector, aim: Aim, rows: Rows) -> Solution:
        """Return the law's input. Raise a FloatingPointError if a term is not finite."""
        objective = self._objective(x, aim)

        def under(rows: Rows) -> tuple[Vector, bool]:
            terms = objective.a + objective.b.sum() + rows.bounds.sum() + rows.normals.sum()
            if not math.isfinite(terms):
                raise FloatingPointError("the model, V or a barrier is not finite at this state")
            u, feasible = self._project(objective, rows)
            if not np.isfinite(u).all():
                raise FloatingPointError("the command is not finite at this state")
            return u, feasible

        return Solution(*under(rows), under)

    def feedback(self, x: Vector, aim: Aim, rows: Rows) -> Vector:
        """Return the law's input, finite or not."""
        return self._project(self._objective(x, aim), rows)[0]

    def _project(self, objective: Objective, rows: Rows) -> tuple[Vector, bool]:
        u, feasible = self._settings.law.solve(objective, rows, self._limits)
        return self._settings.limits.clip(u), feasible  # only rounding is clipped

    def _objective(self, x: Vector, aim: Aim) -> Objective:
        """Return what the law wants if V pulls toward the aim. With no pull, it is to stay."""
        settings, centre, nominal = self._settings, aim.centre, aim.nominal
        if centre is None and settings.lyapunov.follows_goal:
            rest = settings.resting_input(x)
            return Objective(0.0, np.zeros(len(rest)), rest, rest if nominal is None else nominal)
        if nominal is None and settings.nominal_gain is not None:
            nominal = aim.rest - settings.nominal_gain @ (x if centre is None else x - centre)
        if nominal is None:
            nominal = (
                settings.resting_input(x) if settings.law.name == "safety_filter" else aim.rest
            )
        value, gradient = settings.lyapunov.evaluate(x, centre)
        a = float(gradient @ settings.dynamics.drift(x)) + settings.decay * value
        return Objective(a, gradient @ settings.dynamics.input_matrix(x), aim.rest, nominal)

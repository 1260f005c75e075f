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

    def solve(self, x: Vector, aim: Aim, rows: Rows, time: float = 0.0) -> Solution:
        """Return the law's input. Raise a FloatingPointError if a term is not finite."""
        objective = self._objective(x, aim, time)

        def under(rows: Rows) -> tuple[Vector, bool]:
            terms = objective.a + objective.b.sum() + rows.bounds.sum() + rows.normals.sum()
            if not math.isfinite(terms):
                raise FloatingPointError("the model, V or a barrier is not finite at this state")
            u, feasible = self._project(objective, rows)
            if not np.isfinite(u).all():
                raise FloatingPointError("the command is not finite at this state")
            return u, feasible

        return Solution(*under(rows), under)

    def feedback(self, x: Vector, aim: Aim, rows: Rows, time: float) -> Vector:
        """Return the law's input, finite or not."""
        return self._project(self._objective(x, aim, time), rows)[0]

    def _project(self, objective: Objective, rows: Rows) -> tuple[Vector, bool]:
        u, feasible = self._settings.law.solve(objective, rows, self._limits)
        return self._settings.limits.clip(u), feasible  # only rounding is clipped

    def _objective(self, x: Vector, aim: Aim, time: float) -> Objective:
        """Return what the law wants if V pulls toward the aim. With no pull, it is to stay."""
        settings, centre, nominal = self._settings, aim.centre, aim.nominal
        model, lyapunov = settings.dynamics.at(time), settings.lyapunov.at(time)
        if centre is None and lyapunov.follows_goal:
            rest = settings.resting_input(x, time)
            return Objective(0.0, np.zeros(len(rest)), rest, rest if nominal is None else nominal)
        rest = model.holding_input(centre) if model.timed and centre is not None else aim.rest
        if nominal is None and settings.nominal_gain is not None:
            nominal = rest - settings.nominal_gain @ (x if centre is None else x - centre)
        if nominal is None:
            stays = settings.law.name == "safety_filter"
            nominal = settings.resting_input(x, time) if stays else rest
        value, gradient = lyapunov.evaluate(x, centre)
        rate = float(gradient @ model.drift(x)) + lyapunov.time_slope(x, centre)
        b = gradient @ model.input_matrix(x)
        return Objective(rate + settings.decay * value, b, rest, nominal)

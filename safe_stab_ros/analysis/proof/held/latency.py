"""What `robot.latency` adds to the proof for a held command.

The controller acts on the state that it predicts for the moment when its command arrives. Where
that prediction is exact, the loop is the one without latency, shifted in time. What is left is the
start: until the first command arrives, the system *coasts* under the input that best holds it
still, u = -B+ f(x), and moves at R f(x) with R = I - B B+.
"""

import math
from typing import Any

import numpy as np
import sympy

from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.enclosure.matrices import is_positive_definite, mean_growth, row_sums
from safe_stab_ros.analysis.hypotheses import Hypothesis, NotCovered
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.proof.ellipsoids import Ellipsoids
from safe_stab_ros.model.dynamics import Linear

_MOST_PIECES = 4000  # of the coast
_WORST_CONDITION = 1e8  # of B; the controller's least squares would drop a weaker input


class Coast:
    """The start of a run with latency. Raises NotCovered where the argument does not apply."""

    def __init__(self, problem: Problem, ellipsoids: Ellipsoids | None) -> None:
        model, self._problem = problem.symbolic, problem
        self._seconds = problem.controller.robot.latency
        a, b = model.f.jacobian(model.states) if problem.is_linear else None, model.g
        if a is None or not all(entry.is_Rational for entry in (*a, *b)):
            raise _refusal("the controller predicts a nonlinear model only approximately")
        # Runge-Kutta of order 4 is exact for a motion that is a polynomial of that degree.
        if not (isinstance(problem.controller.dynamics, Linear) or (a**4).is_zero_matrix):
            raise _refusal("the prediction is exact only with model.type linear")
        if ellipsoids is None:
            raise _refusal("V is not quadratic")
        if np.linalg.cond(problem.local.b) > _WORST_CONDITION:
            raise _refusal("the inputs are not independent")
        inverse = (b.T * b).inv() * b.T if problem.m <= problem.n else b.T * (b * b.T).inv()
        free = sympy.eye(problem.n) - b * inverse
        if not (inverse * a * free).is_zero_matrix:
            raise _refusal("no constant input is the best at holding the model while it waits")
        self._ellipsoids = ellipsoids
        self._input, self._velocity = -inverse * model.f, (free * model.f).expand()
        self.moves = not self._velocity.is_zero_matrix

    def level_before(self, level: float) -> float:
        """Return a level from which the coast is within the limits and stays in V <= `level`."""
        radius = self._radius_within_limits()
        if self.moves:
            velocity = self._problem.inverse_frame @ self._affine(self._velocity)
            stretch = self._stretch(velocity[:, 1:])
            creep = (1.0 + 1e-9) * self._seconds * float(velocity[:, 0].magnitude.sum())
            radius = min(radius, self._ellipsoids.inner_radius(level) / stretch - creep)
        return min(level, self._ellipsoids.level_within(radius))

    def _affine(self, entries: Any) -> Interval:
        matrix = self._problem.coefficients(tuple(entries))
        if matrix is None:
            raise _refusal("the model's coefficients are not plain numbers")
        return matrix

    def _radius_within_limits(self) -> float:
        limits = self._problem.controller.limits
        if not len(limits.bounds):
            return math.inf
        rows = Interval.of(limits.normals) @ self._affine(self._input)
        room = (-rows[:, 0] + limits.bounds).lo
        return float((room / (np.linalg.norm(rows[:, 1:].magnitude, axis=1) + 1e-100)).min())

    def _stretch(self, matrix: Interval) -> float:
        """Return a bound on the spectral norm of exp(matrix t) during the coast."""
        identity = np.eye(self._problem.n)
        norm = max(row_sums(matrix).max(), row_sums(matrix.transposed()).max()) * self._seconds
        pieces = math.ceil(min(200.0 * norm, _MOST_PIECES))
        step = matrix * (Interval.of(pieces).reciprocal() * self._seconds)
        advance, flows = step + step @ mean_growth(step) + identity, [Interval.of(identity[None])]
        for _ in range(pieces):
            flows.append(flows[-1] @ advance)
        flow = Interval.joined(flows)
        guess = 1.000001 * np.linalg.norm(np.nan_to_num(flow.middle), 2, axis=(1, 2)).max()
        below = is_positive_definite(
            Interval.of(guess * identity).square() - flow.transposed() @ flow
        )
        if not (below.all() and norm < 0.5 * pieces):
            raise _refusal("the model moves too far in that time")
        return float(guess / (1.0 - norm / pieces)) * (1.0 + 1e-9)  # exp(x) <= 1 / (1 - x)


def _refusal(cause: str) -> NotCovered:
    return NotCovered(Hypothesis.LATENCY, f"robot.latency is not covered here, because {cause}")

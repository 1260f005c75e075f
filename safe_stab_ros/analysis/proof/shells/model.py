"""The program's terms on one cylinder, as linear and quadratic forms.

The variables are (1, t, v / scale, noise): the cylinder's coordinates, the command, and numbers
from -1 to 1 that carry the errors of linear forms: those of b, of the velocity, and of one row's
normal.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.enclosure.taylor import OnCylinder, Taylor
from safe_stab_ros.analysis.hypotheses import Hypothesis
from safe_stab_ros.analysis.program.patch import Patch
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.proof.claim import Claim
from safe_stab_ros.analysis.proof.shells.cell import Cylinder
from safe_stab_ros.analysis.proof.shells.forms import Lifted, Linear, Quadric

_MOST_NEEDS = 20  # in one semidefinite program


class CellModel:
    """`terms` holds the enclosures and faults. With a fault that `needs` cannot
    remove, the forms mean nothing.
    """

    def __init__(self, claim: Claim, cylinder: Cylinder) -> None:
        problem, model = claim.problem, claim.problem.symbolic
        self.claim, self.cylinder = claim, cylinder
        self.patch = patch = _patch(problem, cylinder)
        self.width, self._noise = 1 + 2 * problem.n + 3 * problem.m, 1 + problem.n + problem.m
        gradient, drift = patch.vector(model.v_slopes), patch.vector(model.drift)
        self.terms, self._change = claim.terms(patch, gradient.dot(drift))
        self._values = {0: OnCylinder(patch.value, {})}
        self._gradient = _columns(gradient)
        self.b = Lifted(self._vector(model.b), self._noise, self.width)
        most = patch.limits().magnitude[0].max(axis=0)
        scale = np.minimum(self.b.linear.sizes / claim.epsilon, most)
        self.scale = np.maximum(scale, 1e-6 * scale.max() + 1e-100)  # a typical size of each input
        rows = self.scale[:, None] * np.eye(self.width)[1 + problem.n : self._noise]
        self.inputs = Linear(rows, np.zeros(problem.m))

    def needs(self) -> list[Quadric] | None:
        """Return functions that remove the cell's fault if they are positive, or else None."""
        fault = self.terms.fault[0]
        if fault != Hypothesis.NO_CORRECTION or self._change is None:
            return None if fault else []
        unmet = [
            (need.level.value, column, least)
            for need in self._change.needs
            for column, least in enumerate(need.least[0].tolist())
            if least != -np.inf
        ]
        if len(unmet) > _MOST_NEEDS:
            return None
        return [
            Quadric.of(self._value(column)(formula) + -least, self.width)
            for formula, column, least in unmet
        ]

    def height(self) -> Quadric:
        """Return V, which is quadratic: V(goal) + (grad V(goal) + grad V) . (x - goal) / 2."""
        problem = self.claim.problem
        total, at_goal = Taylor.of(problem.at_goal[0]), problem.at_goal[1:]
        away = _columns(self.patch.states - problem.goal)
        for i, (slope, error) in enumerate(zip(self._gradient, away)):
            total = (slope + at_goal[i]) * error * 0.5 + total
        return Quadric.of(total, self.width)

    def rate(self) -> tuple[Quadric, Lifted]:
        """Return V's rate, or its mean over a period, less b.v; and the velocity that is in it."""
        change, values = self._change, self._vector(self.claim.problem.symbolic.drift)
        if change is not None:
            values = [value + gained for value, gained in zip(values, _columns(change.gained))]
        velocity = Lifted(values, self._noise + len(self.scale), self.width)
        middle = Linear.of(self._gradient, self.width).enclosed.transposed() @ velocity.forms
        total = Quadric(middle, Interval.of(np.zeros_like(middle.lo)))
        if change is not None:
            total += velocity.linear.dot(Linear.of(_columns(change.bent), self.width))
            total += Linear.of(list(map(Taylor.of, change.extra)), self.width).dot(self.inputs)
            square = (Interval.of(self.inputs.rows.T) * change.curvature[0]) @ self.inputs.rows
            total = Quadric(total.middle + square, total.slack)
        return total, velocity

    def row(self, row: int) -> tuple[Lifted, Quadric]:
        """Return A and c of a row A v <= c."""
        problem, first = self.claim.problem, self.width - self.claim.problem.m
        if row >= problem.barrier_count:
            normal = [Taylor.of(value, row) for value in self.terms.normals]
            bound = Taylor.of(self.terms.bounds, row)
        else:
            family, column = problem.family_of(row)
            formulas, value = problem.formulas_of(row), self._value(column)
            normal = [value(entry) for entry in formulas.normal]
            cushion = Taylor.of(-self.patch.cushion(family.chain[-1]), column)
            bound = value(formulas.bound) + cushion * problem.controller.alpha
        return Lifted(normal, first, self.width), Quadric.of(bound, self.width)

    def quadric(self, formula: Any, column: int) -> Quadric:
        """Return a formula in the states, for one row of a barrier."""
        return Quadric.of(self._value(column)(formula), self.width)

    def _value(self, column: int) -> OnCylinder:
        if column not in self._values:
            self._values[column] = OnCylinder(self.patch.value, {}, column)
        return self._values[column]

    def _vector(self, entries: Iterable[Any]) -> list[Taylor]:
        if self.claim.problem.coefficients(tuple(entries)) is not None:
            return _columns(self.patch.vector(entries))
        return [self._value(0)(entry) for entry in entries]


def _patch(problem: Problem, cylinder: Cylinder) -> Patch:
    """Return the cylinder's states, each cut to its range on the part that matters."""
    z = cylinder.coordinates()
    away, ranges = z.mapped(Interval.of(problem.frame)), cylinder.ranges(problem.frame)
    away = Affine(away.centre, away.slopes, away.error, ranges, ball=away.ball)
    return Patch(problem, away + problem.goal, z, problem.state(cylinder.nearest[None]))


def _columns(vector: Affine) -> list[Taylor]:
    return [Taylor.of(vector, column) for column in range(vector.centre.shape[-1])]

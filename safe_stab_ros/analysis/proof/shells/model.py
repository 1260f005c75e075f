"""The program's terms on one cylinder, as linear and quadratic forms.

The variables are (1, t, v / scale, noise): the cylinder's coordinates, the command, and one number
from -1 to 1 for each input, which carries the error of a linear form.
"""

from typing import Any

import numpy as np

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.program.patch import Patch
from safe_stab_ros.analysis.proof.claim import Claim
from safe_stab_ros.analysis.proof.shells.cell import Cylinder
from safe_stab_ros.analysis.proof.shells.forms import Linear, Quadric


class CellModel:
    """`terms` holds the enclosures and faults. With a fault, the forms mean nothing."""

    def __init__(self, claim: Claim, cylinder: Cylinder) -> None:
        problem, model = claim.problem, claim.problem.symbolic
        self.claim, self.cylinder = claim, cylinder
        self.patch = patch = Patch.at(problem, cylinder.coordinates())
        self.width = 1 + problem.n + 2 * problem.m
        self._gradient, self._drift = patch.vector(model.v_slopes), patch.vector(model.drift)
        self.terms, self._change = claim.terms(patch, self._gradient.dot(self._drift))
        self.b = self._stacked(self.terms.b)
        most = patch.limits().magnitude[0].max(axis=0)
        self.scale = np.minimum(self.b.sizes / claim.epsilon, most)  # a typical size of each input
        self.scale = np.maximum(self.scale, 1e-6 * self.scale.max() + 1e-100)
        self.inputs = Linear.exactly(
            self.scale[:, None] * np.eye(self.width)[1 + problem.n :][: problem.m]
        )
        states = patch.states
        at_centre = Interval.around(states.centre, states.error)
        self._centre = Patch(
            problem, Affine.side_by_side([(Affine.of(at_centre), problem.n)], 1, 1)
        )
        self._away = self._linear(Affine(0.0 * states.centre, states.slopes, 2.0 * states.error))

    def height(self) -> Quadric:
        """Return V."""
        return self._by_slopes(self._centre.value(self.claim.problem.symbolic.v), self._gradient)

    def rate(self) -> Quadric:
        """Return V's rate, or its mean over a period, less the term b.v."""
        total = self._linear(self._gradient).dot(self._linear(self._drift))
        if self._change is not None:
            for left, right in self._change.products:
                total += self._linear(left).dot(self._linear(right))
            total += self._stacked(self._change.extra).dot(self.inputs)
            rows = self.inputs.rows
            square = (Interval.of(rows.T) * self._change.curvature[0]) @ rows
            total = Quadric(total.middle + square, total.slack)
        return total

    def row(self, row: int) -> tuple[Linear, Quadric]:
        """Return A and c of a row A v <= c."""
        problem = self.claim.problem
        single = self.terms.row(np.array([row]))
        normal = self._stacked(single.normals)
        if row >= problem.barrier_count:
            return normal, self._as_quadric(single.bounds)
        family, column = problem.family_of(row)
        level = family.chain[-1]
        cushion = _column(Affine.of(-self.patch.cushion(level)), column).bounds[0, 0]
        aim = self.level(family, level, column) + Quadric.constant(cushion, self.width)
        along_drift = self._linear(self._slopes(level, column)).dot(self._linear(self._drift))
        return normal, along_drift + aim * problem.controller.alpha

    def level(self, family: Any, level: Any, column: int) -> Quadric:
        """Return one function of a barrier's chain."""
        if family.edges or level.jumps:
            return self._as_quadric(_column(self.patch.value(level.value), column))
        at_centre = _column(self._centre.value(level.value), column)
        return self._by_slopes(at_centre, self._slopes(level, column))

    def _by_slopes(self, at_centre: Affine, gradient: Affine) -> Quadric:
        """A function is its value at the centre plus its mean gradient times the way from there.

        Along that way the gradient's linear part has half of its final value, on average.
        """
        mean = self._linear(gradient)
        mean.rows[:, 1:] *= 0.5
        return mean.dot(self._away) + Quadric.constant(at_centre.bounds[0, 0], self.width)

    def _slopes(self, level: Any, column: int) -> Affine:
        parts = [(_column(self.patch.value(slope), column), 1) for slope in level.slopes]
        return Affine.side_by_side(parts, self.claim.problem.n, 1)

    def _as_quadric(self, value: Affine) -> Quadric:
        return self._linear(value).dot(Linear.exactly(np.eye(self.width)[:1]))

    def _stacked(self, values: list[Affine]) -> Linear:
        parts = [(value, 1) for value in values]
        return self._linear(Affine.side_by_side(parts, self.claim.problem.n, 1))

    def _linear(self, value: Affine) -> Linear:
        return Linear.of(value, self.width)


def _column(value: Affine, column: int) -> Affine:
    """Pick one row of a family. A part that is the same for all rows has only one column."""

    def pick(part: Any) -> Any:
        part = np.atleast_2d(part)
        return part[..., [column if part.shape[-1] > 1 else 0]]

    return value.select(pick)

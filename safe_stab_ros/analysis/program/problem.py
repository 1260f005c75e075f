"""The terms of the paper's program at many states, or enclosed on many boxes.

Inputs are measured from the nominal one, v = u - u_nom, as in Remark 1. States are
x = goal + frame z, where V = |z|^2 / 2 to second order. The frame is lower triangular, so the
position depends only on z1 and z2.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.evaluation import AtPoints, Evaluator, OnBoxes
from safe_stab_ros.analysis.linearisation import Linearisation
from safe_stab_ros.analysis.program.symbolic import NotCovered, Symbolic, degree, exact
from safe_stab_ros.analysis.program.terms import BoxTerms, Terms
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.mobile import MobileController
from safe_stab_ros.model.arrays import Matrix, Vector

MAX_STATES, MAX_SHAPES, MAX_ROWS = 16, 100, 5000


@dataclass(frozen=True)
class _Rows:
    """`count` rows normal . v <= bound, as expressions."""

    count: int
    normal: list[Any]
    bound: Any


class Problem:
    """A controller's system, V, barriers and limits. Raises NotCovered if it has no formulas."""

    def __init__(self, controller: Controller) -> None:
        if isinstance(controller, MobileController):
            raise NotCovered(
                "the paper's analysis does not cover a wheeled base, a footprint or an "
                "acceleration limit: there V follows a moving reference pose"
            )
        if type(controller) is not Controller:
            raise NotCovered(f"{type(controller).__name__} may apply another law than the paper's")
        if not controller.has_task:
            raise NotCovered("there is no goal to converge to: set goal or clf.expression")
        self.controller, self.n, self.m = controller, controller.dynamics.n, controller.dynamics.m
        if self.n > MAX_STATES:
            raise NotCovered(f"the analysis takes at most {MAX_STATES} states, not {self.n}")
        if len(controller.chains) > MAX_SHAPES:
            raise NotCovered(f"the analysis takes at most {MAX_SHAPES} polygons and expressions")
        self.local = Linearisation.of(controller)
        self.goal = self.local.goal
        self.frame = np.eye(self.n)
        if self.local.has_minimum:
            self.frame = np.linalg.cholesky(np.linalg.inv(self.local.hessian))
        self.symbolic = model = Symbolic(controller, self.goal)
        self.coordinates = sympy.symbols(f"z:{self.n}", cls=sympy.Dummy)
        self._states = exact(self.goal) + exact(self.frame) * sympy.Matrix(self.coordinates)
        gradient = model.gradient(model.v)
        self._v, self._drift = self.tidy(model.v), self.tidy(gradient.dot(model.drift))
        self._b = [self.tidy(term) for term in gradient * model.g]
        self._rows = [self._barrier_rows(family) for family in model.families]
        *self._first_rows, self.barrier_count = np.cumsum(
            [0, *(r.count for r in self._rows)]
        ).tolist()
        members = [member for family in model.families for member in family.chain]
        self._may_be_undefined = [
            expression
            for expression in (model.v, *model.f, *model.g, *members)
            if degree(expression, model.states) == math.inf
        ]
        limits = controller.limits
        for normal, bound in zip(limits.normals, limits.bounds):
            room = sympy.Rational(bound) - exact(normal).dot(model.nominal)
            self._rows.append(_Rows(1, list(exact(normal)), self.tidy(room)))
        self.row_count = sum(rows.count for rows in self._rows)
        if self.barrier_count > MAX_ROWS:
            raise NotCovered(f"the analysis takes at most {MAX_ROWS:,} circles and edges")

    def state(self, z: Matrix) -> Matrix:
        """Return the states at coordinates z."""
        return self.goal + z @ self.frame.T

    def locate(self, states: Matrix) -> Matrix:
        """Return the coordinates z of states."""
        return np.asarray(np.linalg.solve(self.frame, (states - self.goal).T).T, dtype=float)

    def label(self, row: int) -> str:
        """Return the name of a barrier's row."""
        family = bisect_right(self._first_rows, row) - 1
        return self.symbolic.families[family].barrier.label(row - self._first_rows[family])

    def tidy(self, expression: Any) -> Any:
        """Expand a quadratic in z. Its terms then cancel exactly, not in interval arithmetic."""
        if degree(expression, self.symbolic.states) > 2:
            return expression
        return sympy.expand(expression.xreplace(dict(zip(self.symbolic.states, self._states))))

    def values(self, z: Matrix) -> Vector:
        """Return V at coordinates z, of shape (N, n)."""
        return _columns([self._at_points(z)(self._v)], len(z))[:, 0]

    def at(self, z: Matrix, only: NDArray[np.intp] | None = None) -> Terms:
        """Return the terms at coordinates z (N, n): with every row, or one barrier's for each."""
        value, model, size = self._at_points(z), self.symbolic, len(z)
        rows = self._rows if only is None else self._rows[: len(model.families)]
        counts = [block.count if only is None else 1 for block in rows]
        margins = []
        for family, first in zip(model.families, self._first_rows):
            if only is not None and family.count > 1:
                for symbol in family.parameters:
                    own = model.parameters[symbol].take(only - first, mode="clip")
                    value.values[symbol] = own[:, None]
            ceiling = np.full((size, 1), np.inf)
            if family.edges:
                value.values[family.edges.on_edge] = family.edges.points_on_edge(value)
                if only is None:
                    ceiling[family.edges.wrong_side(np.nan_to_num(self.state(z)))] = -np.inf
            margins.append(reduce(np.minimum, map(value, family.chain), ceiling))

        def by_row(parts: Iterable[Any]) -> Matrix:
            joined = _columns(parts, size, counts)
            if only is None:
                return joined
            return joined[
                np.arange(size), np.searchsorted(self._first_rows, only, "right") - 1, None
            ]

        def table(expressions: Iterable[Any]) -> Matrix:
            return _columns(map(value, expressions), size)

        return Terms(
            v=table([self._v])[:, 0],
            drift=table([self._drift])[:, 0],
            b=table(self._b),
            normals=np.dstack([by_row(value(r.normal[i]) for r in rows) for i in range(self.m)]),
            bounds=by_row(value(block.bound) for block in rows),
            margins=by_row(margins),
            f=table(model.drift),
            g=table(model.g).reshape(size, self.n, self.m),
            nominal=table(model.nominal),
        )

    def on_boxes(self, lo: Matrix, hi: Matrix) -> Evaluator:
        """Return an evaluator that encloses expressions on the boxes lo <= z <= hi."""
        return self._bind(OnBoxes(dict(zip(self.coordinates, Affine.coordinates(lo, hi)))))

    def lowest_values(self, lo: Matrix, hi: Matrix) -> Vector:
        """Return a lower bound on V for each box, or NaN."""
        return _columns([self.on_boxes(lo, hi)(self._v).lo], len(lo))[:, 0]

    def enclose(self, lo: Matrix, hi: Matrix) -> BoxTerms:
        """Return enclosures of the terms on the boxes lo <= z <= hi."""
        value, model, size = self.on_boxes(lo, hi), self.symbolic, len(lo)
        unsafe, defined = np.zeros(size, dtype=bool), np.ones(size, dtype=bool)
        for family in model.families:
            if family.edges:
                value.values[family.edges.on_edge] = family.edges.boxes_on_edge(value)
                unsafe |= family.edges.boxes_on_wrong_side(value, self.state(0.5 * (lo + hi)))
            for member in family.chain:
                unsafe |= (value(member).hi < 0.0).any(axis=1)
        for expression in self._may_be_undefined:
            defined &= value(expression).bounds.is_finite.all(axis=1)

        def joined(parts: Iterable[tuple[Any, int]]) -> Affine:
            return Affine.side_by_side([(value(p), count) for p, count in parts], self.n, size)

        return BoxTerms(
            drift=joined([(self._drift, 1)]),
            b=[joined([(term, 1)]) for term in self._b],
            normals=[joined((r.normal[i], r.count) for r in self._rows) for i in range(self.m)],
            bounds=joined((rows.bound, rows.count) for rows in self._rows),
            unsafe=unsafe,
            defined=defined,
        )

    def _barrier_rows(self, family: Any) -> _Rows:
        """-L_g h . v <= L_f h + alpha h, for the last function of the chain."""
        model, h = self.symbolic, family.chain[-1]
        gradient = model.gradient(h)
        bound = gradient.dot(model.drift) + model.alpha * h
        return _Rows(family.count, list(-gradient * model.g), bound)

    def _at_points(self, z: Matrix) -> Evaluator:
        return self._bind(AtPoints(dict(zip(self.coordinates, z.T[:, :, None]))))

    def _bind(self, evaluator: Evaluator) -> Evaluator:
        evaluator.aliases = dict(zip(self.symbolic.states, self._states))
        for family in self.symbolic.families:
            evaluator.aliases |= family.edges.aliases if family.edges else {}
        for symbol, values in self.symbolic.parameters.items():
            evaluator.values[symbol] = evaluator.number(values)
        return evaluator


def _columns(parts: Iterable[Any], size: int, counts: list[int] | None = None) -> Matrix:
    """Put scalars and arrays side by side: `size` rows, and `counts` (or 1) columns for each."""
    blocks = [
        np.broadcast_to(part, (size, counts[index] if counts else 1))
        for index, part in enumerate(parts)
    ]
    return np.hstack([np.zeros((size, 0)), *blocks])

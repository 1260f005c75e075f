"""The terms of the paper's program as formulas, and at many states. patch.py encloses them.

Inputs are measured from the nominal one, v = u - u_nom, as in Remark 1. States are
x = goal + frame z, where V = |z|^2 / 2 to second order. The frame is lower triangular, so the
position depends only on z1 and z2.
"""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from safe_stab_ros.analysis.enclosure.evaluation import AtPoints, Evaluator
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.hypotheses import Hypothesis, NotCovered
from safe_stab_ros.analysis.linearisation import Linearisation
from safe_stab_ros.analysis.program.scope import MAX_ROWS, require_formulas
from safe_stab_ros.analysis.program.symbolic import Family, Symbolic, degree, exact, nearest
from safe_stab_ros.analysis.program.terms import Terms
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Matrix, Vector


@dataclass(frozen=True)
class Rows:
    """`count` rows normal . v <= bound, as expressions."""

    count: int
    normal: list[Any]
    bound: Any


class Problem:
    """A controller's system, V, barriers and limits. Raises NotCovered if it has no formulas."""

    def __init__(self, controller: Controller) -> None:
        require_formulas(controller)
        self.controller, self.n, self.m = controller, controller.dynamics.n, controller.dynamics.m
        self.local = Linearisation.of(controller)
        self.goal = self.local.goal
        self.frame = np.eye(self.n)
        if self.local.has_minimum:
            self.frame = np.linalg.cholesky(np.linalg.inv(self.local.hessian))
        self.symbolic = model = Symbolic(controller, self.goal)
        self.coordinates = sympy.symbols(f"z:{self.n}", cls=sympy.Dummy)
        self._states = exact(self.goal) + exact(self.frame) * sympy.Matrix(self.coordinates)
        self.v, self.drift = self.tidy(model.v), self.tidy(model.v_slopes.dot(model.drift))
        self.b = [self.tidy(term) for term in model.b]
        plain = all(atom.is_Rational or atom in model.states for atom in model.v.atoms())
        whole = all(power.exp.is_Integer for power in model.v.atoms(sympy.Pow))
        self.is_quadratic = plain and whole and degree(model.v, model.states) <= 2
        self.is_linear = all(degree(entry, model.states) <= 1 for entry in model.f) and not any(
            degree(entry, model.states) for entry in model.g
        )
        self.rows = [self._barrier_rows(family) for family in model.families]
        *self._first_rows, self.barrier_count = np.cumsum(
            [0, *(r.count for r in self.rows)]
        ).tolist()
        self.may_be_undefined = [
            part for part in dict.fromkeys(model.computed) if degree(part, model.states) > 2
        ]
        self._coefficients: dict[tuple[Any, ...], Interval | None] = {}
        limits = controller.limits
        for normal, bound in zip(limits.normals, limits.bounds):
            room = sympy.Rational(bound) - exact(normal).dot(model.nominal)
            self.rows.append(Rows(1, list(exact(normal)), self.tidy(room)))
        self.row_count = sum(rows.count for rows in self.rows)
        if self.barrier_count > MAX_ROWS:
            message = f"the analysis takes at most {MAX_ROWS:,} circles and edges"
            raise NotCovered(Hypothesis.FORMULAS, message)

    @cached_property
    def inverse_frame(self) -> Interval:
        """An enclosure of the frame's inverse."""
        return nearest(exact(self.frame).lower_triangular_solve(sympy.eye(self.n)).tolist())

    @cached_property
    def at_goal(self) -> Interval:
        """An enclosure of V and then its slopes at the goal, if V is quadratic."""
        model = self.symbolic
        goal = dict(zip(model.states, exact(self.goal)))
        return nearest([entry.xreplace(goal) for entry in (model.v, *model.v_slopes)])

    def state(self, z: Matrix) -> Matrix:
        """Return the states at coordinates z."""
        return self.goal + z @ self.frame.T

    def locate(self, states: Matrix) -> Matrix:
        """Return the coordinates z of states."""
        return np.asarray(np.linalg.solve(self.frame, (states - self.goal).T).T, dtype=float)

    def family_of(self, row: int) -> tuple[Family, int]:
        """Return the family of a barrier's row, and the row's number in it."""
        index = bisect_right(self._first_rows, row) - 1
        return self.symbolic.families[index], row - self._first_rows[index]

    def formulas_of(self, row: int) -> Rows:
        """Return the block of rows that holds a row."""
        ends = np.cumsum([rows.count for rows in self.rows])
        return self.rows[int(np.searchsorted(ends, row, "right"))]

    def label(self, row: int) -> str:
        """Return the name of a barrier's row."""
        family, number = self.family_of(row)
        return family.barrier.label(number)

    def tidy(self, expression: Any) -> Any:
        """Expand a quadratic in z. Its terms then cancel exactly, not in interval arithmetic."""
        if degree(expression, self.symbolic.states) > 2:
            return expression
        return sympy.expand(expression.xreplace(dict(zip(self.symbolic.states, self._states))))

    def coefficients(self, entries: tuple[Any, ...]) -> Interval | None:
        """Return C with entries = C (1, z), if they are all affine with rational coefficients."""
        if entries not in self._coefficients:
            self._coefficients[entries] = None
            if all(degree(entry, self.symbolic.states) <= 1 for entry in entries):
                tables = [self.tidy(entry).as_coefficients_dict() for entry in entries]
                basis = (sympy.S.One, *self.coordinates)
                if all(set(table) <= set(basis) for table in tables):
                    rows = [[table.get(term, 0) for term in basis] for table in tables]
                    self._coefficients[entries] = nearest(rows)
        return self._coefficients[entries]

    def values(self, z: Matrix) -> Vector:
        """Return V at coordinates z, of shape (N, n)."""
        return _columns([self._at_points(z)(self.v)], len(z))[:, 0]

    def at(self, z: Matrix, only: NDArray[np.intp] | None = None) -> Terms:
        """Return the terms at coordinates z (N, n): with every row, or one barrier's for each."""
        value, model, size = self._at_points(z), self.symbolic, len(z)
        rows = self.rows if only is None else self.rows[: len(model.families)]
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
            margins.append(reduce(np.minimum, (value(h.value) for h in family.chain), ceiling))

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
            v=table([self.v])[:, 0],
            drift=table([self.drift])[:, 0],
            b=table(self.b),
            normals=np.dstack([by_row(value(r.normal[i]) for r in rows) for i in range(self.m)]),
            bounds=by_row(value(block.bound) for block in rows),
            margins=by_row(margins),
            f=table(model.drift),
            g=table(model.g).reshape(size, self.n, self.m),
            nominal=table(model.nominal),
        )

    def _barrier_rows(self, family: Any) -> Rows:
        """-L_g h . v <= L_f h + alpha h, for the last function of the chain."""
        model, h = self.symbolic, family.chain[-1]
        bound = h.slopes.dot(model.drift) + model.alpha * h.value
        return Rows(family.count, list(-h.slopes * model.g), bound)

    def _at_points(self, z: Matrix) -> Evaluator:
        value = AtPoints(dict(zip(self.coordinates, z.T[:, :, None])))
        value.values |= dict.fromkeys(self.symbolic.anywhere, 0.0)
        self.bind(value)
        return value

    def bind(self, evaluator: Evaluator) -> None:
        """Tell an evaluator what the symbols other than z stand for."""
        evaluator.aliases = dict(zip(self.symbolic.states, self._states))
        for family in self.symbolic.families:
            evaluator.aliases |= family.edges.aliases if family.edges else {}
        for symbol, values in self.symbolic.parameters.items():
            evaluator.values[symbol] = evaluator.number(values)


def _columns(parts: Iterable[Any], size: int, counts: list[int] | None = None) -> Matrix:
    """Put scalars and arrays side by side: `size` rows, and `counts` (or 1) columns for each."""
    blocks = [
        np.broadcast_to(part, (size, counts[index] if counts else 1))
        for index, part in enumerate(parts)
    ]
    return np.hstack([np.zeros((size, 0)), *blocks])

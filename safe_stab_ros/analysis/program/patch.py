"""The program's terms enclosed on sets of states, and the checks that its formulas are regular."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.evaluation import OnBoxes
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.enclosure.slopes import Slopes
from safe_stab_ros.analysis.hypotheses import Hypothesis
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.program.symbolic import Level
from safe_stab_ros.analysis.program.terms import BoxTerms
from safe_stab_ros.control.barrier_rows import CUSHION, NEAR_BOUNDARY
from safe_stab_ros.model.arrays import Matrix

_LARGEST = 1e100  # so that the controller's products of two values do not overflow


class Patch:
    """`size` convex sets of states. `states` has one column for each state.

    Formulas in the coordinates `z` can be evaluated only if those are given. `inside` is a state
    of each set, if its centre may not be one.
    """

    def __init__(
        self, problem: Problem, states: Affine, z: Affine | None = None, inside: Any = None
    ) -> None:
        self._inside = states.centre if inside is None else inside
        self.problem, self.states, self._z, self.size = problem, states, z, len(states.centre)
        model = problem.symbolic
        self.value = OnBoxes(dict(zip(model.states, states.columns())))
        self.value.values |= dict.fromkeys(model.anywhere, Affine.of(Interval(-1.0, 1.0)))
        if z is not None:
            self.value.values.update(zip(problem.coordinates, z.columns()))
        problem.bind(self.value)
        for family in model.families:
            if family.edges:
                # A difference may reach past the edge's end, where the signed distance is another.
                cut = z is not None and not family.chain[-1].is_differenced
                on_edge = cut and family.edges.boxes_on_edge(self.value)
                self.value.values[family.edges.on_edge] = on_edge

    @classmethod
    def at(cls, problem: Problem, z: Affine) -> "Patch":
        """Return the states goal + frame z."""
        return cls(problem, z.mapped(Interval.of(problem.frame)) + problem.goal, z)

    @classmethod
    def boxes(cls, problem: Problem, lo: Matrix, hi: Matrix) -> "Patch":
        """Return the boxes lo <= z <= hi."""
        columns = [(column, 1) for column in Affine.coordinates(lo, hi)]
        return cls.at(problem, Affine.side_by_side(columns, problem.n, len(lo)))

    def widened(self, distances: Matrix) -> "Patch":
        """Return the states within `distances` (size, n) of these, along each axis."""
        return Patch(self.problem, self.states + Interval(-distances, distances))

    def vector(self, entries: Iterable[Any]) -> Affine:
        """Enclose formulas in the states, one in each column."""
        entries = tuple(entries)
        matrix = None if self._z is None else self.problem.coefficients(entries)
        if self._z is None or matrix is None:
            return self._joined((self.value(entry), 1) for entry in entries)
        return self._z.mapped(matrix[:, 1:]) + matrix[:, 0]

    def jacobian(self, entries: Iterable[Any]) -> Interval:
        """Enclose the formulas' slopes by the states, as (size, entries, n)."""
        return Slopes(self.value, self.problem.symbolic.states, self.size).jacobian(list(entries))

    def height(self) -> Affine:
        """Enclose V."""
        return self._joined([(self.value(self.problem.v), 1)])

    def terms(self, drift: Affine | None = None) -> BoxTerms:
        """Enclose the program's terms. `drift` is L_f V, if the caller has enclosed it."""
        problem, value = self.problem, self.value
        bounds = [value(rows.bound) for rows in problem.rows]
        for index, family in enumerate(problem.symbolic.families):
            bounds[index] -= Affine.of(self.cushion(family.chain[-1])) * problem.controller.alpha
        counts = [rows.count for rows in problem.rows]
        return BoxTerms(
            drift=self._joined([(value(problem.drift) if drift is None else drift, 1)]),
            b=self.vector(problem.symbolic.b).columns(),
            normals=[
                self._joined((value(rows.normal[i]), rows.count) for rows in problem.rows)
                for i in range(problem.m)
            ],
            bounds=self._joined(zip(bounds, counts)),
            unsafe=self._unsafe(),
            fault=self._fault(),
            barriers=problem.barrier_count,
        )

    def limits(self) -> Interval:
        """Enclose the lower and the upper limits on v = u - u_nom, as (size, 2, m)."""
        limits = self.problem.controller.limits
        ends = np.array([limits.lower, limits.upper])
        room = -self.vector(self.problem.symbolic.nominal).bounds[:, None] + ends
        return room.rearranged(lambda side: np.where(np.isinf(ends), ends, side))

    def work(self) -> float:
        """Estimate the work of what has been evaluated, in the units of a Budget."""
        operations = elements = 0
        for node, value in self.value.values.items():
            if node.args:
                count = len(node.args) - 1 if node.is_Add or node.is_Mul else 4
                operations, elements = operations + count, elements + count * value.slopes.size
        return 6e-5 * operations + 3e-8 * elements

    def cushion(self, level: Level) -> Interval:
        """Enclose what the controller takes off a safe state's h, before it makes the row."""
        most = np.where(self.value(level.value).lo >= NEAR_BOUNDARY, 0.0, CUSHION)
        return Interval(np.zeros_like(most), most)

    def is_defined(self) -> NDArray[np.bool_]:
        """Tell where all that the controller computes is finite."""
        defined = np.ones(self.size, dtype=bool)
        for formula in self.problem.may_be_undefined:
            defined &= (self.value(formula).bounds.magnitude < _LARGEST).all(axis=1)
        return defined

    def may_vanish(self, switches: Sequence[Any]) -> NDArray[np.bool_]:
        """Tell where one of the formulas may be 0, with a column for each row of a barrier."""
        vanishes = np.zeros((self.size, 1), dtype=bool)
        for switch in switches:
            vanishes = vanishes | ~(abs(self.value(switch).bounds).lo > 0.0)
        return vanishes

    def _unsafe(self) -> NDArray[np.bool_]:
        unsafe = np.zeros(self.size, dtype=bool)
        for family in self.problem.symbolic.families:
            if family.edges:
                unsafe |= family.edges.boxes_on_wrong_side(self.value, np.nan_to_num(self._inside))
            for level in family.chain:
                unsafe |= (self.value(level.value).hi < 0.0).any(axis=1)
        return unsafe

    def _fault(self) -> NDArray[np.int_]:
        """A barrier needs to be regular only where it is 0: elsewhere any of its rows will do."""
        model, fault = self.problem.symbolic, np.zeros(self.size, dtype=int)
        for level in (level for family in model.families for level in family.chain):
            touching = ~(self.value(level.value).lo > 0.0)
            cornered = (touching & self.may_vanish(level.corners)).any(axis=1)
            fault[cornered] = Hypothesis.SMOOTH_BARRIER
            if level.is_differenced:
                fault = np.where(touching.any(axis=1), Hypothesis.EXACT_SLOPE, fault)
        fault[self.may_vanish(model.v_corners)[:, 0]] = Hypothesis.SMOOTH_V
        fault[~self.is_defined()] = Hypothesis.DEFINED
        return fault

    def _joined(self, parts: Iterable[tuple[Affine, int]]) -> Affine:
        return Affine.side_by_side(list(parts), self.problem.n, self.size)

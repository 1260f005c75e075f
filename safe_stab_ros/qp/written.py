"""Writes out the projection onto a box and a few rows, for the compiled tick.

It tries the cases in the order of their cost. Each answer is the optimum of fewer rows, so it is
the optimum of all of them as soon as it meets them.

1. No row binds: clip the target to the box.
2. One row binds: the paper's closed form, on the inputs that the box leaves free.
3. Two bind: two linear equations.
4. More bind: an active set.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from safe_stab_ros.model.tracing.source import Source
from safe_stab_ros.model.tracing.terms import Number, Term, array, greater, is_zero, lesser
from safe_stab_ros.qp.active_set import nearest
from safe_stab_ros.qp.closed_form import onto_plane
from safe_stab_ros.qp.two_rows import on_two_rows
from safe_stab_ros.qp.vectors import vectors

Row = tuple[Any, Number]  # normal . u <= bound, in terms

_FAR = 1e5  # a target this many times larger than the answer, or than 1, leaves it eleven digits


class Polytope:
    """The inputs between `lower` and `upper` that meet the `rows`."""

    def __init__(self, source: Source, lower: Any, upper: Any, rows: Sequence[Row]) -> None:
        self._source, self._lower, self._upper = source, array(lower), array(upper)
        self._rows: list[Row] = []
        for normal, bound in rows:
            self._add(normal, bound)
        source.compute([*self._lower, *self._upper])

    def _add(self, normal: Any, bound: Number) -> None:
        """A row on one input, with a constant normal, only moves a side of the box."""
        used = _inputs_of(normal)
        if not used:
            self._source.require("{0} >= 0.0", bound)
        elif len(used) > 1 or isinstance(normal[used[0]], Term):
            self._rows.append((normal, bound))
        else:
            (i,) = used
            side = onto_plane(0.0, -bound, np.array([float(normal[i])]))[0]
            if normal[i] > 0.0:
                self._upper[i] = lesser(side, self._upper[i])
            else:
                self._lower[i] = greater(side, self._lower[i])

    @property
    def rows(self) -> list[tuple[list[Number], Number]]:
        """Every row, the sides of the box first."""
        axes = np.eye(len(self._lower))
        sides = [*zip(axes, self._upper), *zip(0.0 - axes, -self._lower)]
        return [(list(normal), bound) for normal, bound in sides + self._rows if bound != math.inf]

    def clip(self, u: Any) -> Any:
        return array(map(greater, map(lesser, u, self._upper), self._lower))

    def project(self, target: Any) -> Any:
        """Return variables that hold the nearest input. If there is none, the function returns."""
        source = self._source
        for low, high in zip(self._lower, self._upper):
            if isinstance(low, Term) or isinstance(high, Term) or low > high:
                source.require("{0} <= {1}", low, high)
        source.compute(target)
        u = source.stored(self.clip(target))
        for inputs in self._groups():
            rows = [(a[inputs], b) for a, b in self._rows if _inputs_of(a)[0] in inputs]
            part = Polytope(source, self._lower[inputs], self._upper[inputs], rows)
            (part._meet_all if len(rows) > 1 else part._meet_only)(u[inputs], target[inputs])
        return u

    def require_digits(self, u: Any, target: Any) -> None:
        """Return if u was projected from so far that rounding may have carried it past a row."""
        self._source.require("{0} < {1}", target @ target, _FAR**2 * (1.0 + u @ u))

    def _groups(self) -> list[list[int]]:
        """Return the sets of inputs that rows tie together. Each is a problem of its own."""
        groups: list[set[int]] = []
        for normal, _ in self._rows:
            used = set(_inputs_of(normal))
            apart = [group for group in groups if not group & used]
            groups = [*apart, used.union(*(group for group in groups if group & used))]
        return [sorted(group) for group in groups]

    def _meet_only(self, u: Any, target: Any) -> None:
        ((normal, bound),) = self._rows
        with self._source.block("if not {0} <= {1}:", normal @ u, bound):
            self._meet(u, target, normal, bound)
            self.require_digits(u, target)

    def _meet_all(self, u: Any, target: Any) -> None:
        """Take in the most violated row, then a second with it, and then leave it to a solver."""
        source, taken, found = self._source, self._source.variable(), self._source.variable()
        source.compute(value for normal, bound in self._rows for value in (*normal, bound))
        met, first = source.stored([-1, -1]), source.variables(len(u) + 1)
        with source.block("for {0} in (0, 1, 2):", taken):
            worst, row, number = self._most_violated(u, met)
            source.line("if not {0}: break", worst)
            with source.block("if {0} == 2:", taken):
                self._meet_several(u, target)
                source.line("break")
            if len(u) > 1:
                with source.block("if {0}:", taken):
                    arguments = [*target, *self._lower, *self._upper, *first, *row]
                    source.let(found, "{0}(*{1})", on_two_rows(len(u)), arguments)
                    with source.block("if {0}:", found):
                        source.unpack(u, "{0}", found)
                        source.assign(met[1:], [number])
                        source.line("continue")
                source.assign(first, row)
            source.assign(met[:1], [number])
            self._meet(u, target, row[:-1], row[-1])
        with source.block("if {0}:", taken):
            self.require_digits(u, target)

    def _most_violated(self, u: Any, met: Any) -> tuple[Term, Any, Term]:
        """Return variables for the largest excess or 0, and for its row and the row's number.

        The rows whose numbers are `met` bind at u, so their excess is only rounding.
        """
        source = self._source
        (worst,), row, place = source.stored([0.0]), source.variables(len(u) + 1), source.variable()
        for number, (normal, bound) in enumerate(self._rows):
            side, form = normal @ u, "if not {0} <= {1} and {2} != {4} != {3}:"
            with source.block(form, side, bound, *met, number):
                source.require("{0} < {1}", side - bound, math.inf)
                with source.block("if {0} > {1}:", side - bound, worst):
                    source.assign([worst, *row, place], [side - bound, *normal, bound, number])
        return worst, row, place

    def _meet(self, u: Any, target: Any, normal: Any, bound: Number) -> None:
        """Make u the point nearest to the target that is in the box and on a row's plane.

        Project onto the plane, and clip. If that leaves normal . u too high, the multiplier has
        to grow, so the inputs whose clipping raised it stay clipped; if too low, those that
        lowered it. They are fixed, and the rest are projected again (Bitran and Hax).
        """
        source = self._source
        if all(side == math.inf for side in (*self._upper, *-self._lower)):
            source.assign(u, onto_plane(target, normal @ target - bound, normal))
            return
        source.compute([*normal, bound])
        start, free = source.stored(target), source.stored(normal)
        with source.block("for _ in {0}:", tuple(range(len(u)))):
            point = onto_plane(start, normal @ start - bound, free)
            source.assign(u, self.clip(point))
            raised = normal * (u - point)
            (excess,) = source.stored([raised.sum()])
            source.line("if not {0}: break", excess)
            for i, part in enumerate(source.stored(raised)):
                with source.block("if {0} > 0.0:", part * excess):
                    source.assign([start[i], free[i]], [u[i], 0.0])
        with source.block("else:"):
            source.line("return None")

    def _meet_several(self, u: Any, target: Any) -> None:
        source, found = self._source, self._source.variable()
        vectors(len(u))  # compiled now, not in a tick
        source.let(found, "{0}({1}, {2})", nearest, list(target), self.rows)
        source.require("{0}", found)
        source.unpack(u, "{0}", found)
        source.assign(u, self.clip(u))  # only rounding is clipped


def _inputs_of(normal: Any) -> list[int]:
    return [i for i, entry in enumerate(normal) if not is_zero(entry)]

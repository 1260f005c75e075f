"""Safety between ticks: follow a held command through its period, and correct it if need be."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from safe_stab_ros.control.projection import SAFE, Rows
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Barrier, Circles
from safe_stab_ros.model.dynamics import Dynamics, Linear

_HALVINGS = 10  # of a doubtful piece of the period
_CUTS = 40
_NONLINEAR_PIECE = 0.02  # [s]


def rows_suffice(dynamics: Dynamics, alpha: float, period: float) -> bool:
    """Tell whether a circle's row alone keeps a held command safe.

    If A = k I the state moves along a line, x + s x' with s = (exp(k t) - 1) / k. A circle's h
    is convex, so h(t) >= h + s h' >= h (1 - alpha s).
    """
    if not isinstance(dynamics, Linear) or dynamics.growth is None:
        return False
    exponent = min(dynamics.growth * period, 100.0)
    return alpha * (math.expm1(exponent) / dynamics.growth if exponent else period) <= 1.0


class _Sample(NamedTuple):
    time: float
    x: Vector
    h: Vector
    gradients: Matrix
    rate: Vector  # h'


class Hold:
    """One period from the state x. It watches the barriers that hold at its start."""

    def __init__(
        self, dynamics: Dynamics, barriers: Sequence[Barrier], x: Vector, period: float
    ) -> None:
        self._dynamics, self._barriers, self._x, self._period = dynamics, barriers, x, period
        self._h, self._gradients = self._evaluate(x)
        self._watched = self._h >= 0.0
        if isinstance(dynamics, Linear):  # the flow turns by at most half a radian in a piece
            pieces = 2.0 * period * float(np.abs(dynamics.a).sum(axis=1).max())
        else:
            pieces = period / _NONLINEAR_PIECE
        only_circles = all(isinstance(barrier, Circles) for barrier in barriers)
        self._pieces = math.ceil(min(max(pieces, 1.0 if only_circles else 2.0), 64.0))

    def correct(
        self, u: Vector, rows: Rows, solve: Callable[[Rows], tuple[Vector, bool]], still: Vector
    ) -> tuple[Vector, bool]:
        """Return u if holding it is safe, else the law's answer with the breaches as new rows.

        Where those rows lead nowhere, u is drawn toward `still`, the stop command. The flag is
        False if no safe command was found.
        """
        wanted = u
        for _ in range(_CUTS):
            breach = self._breach(u)
            if breach is None:
                return u, True
            rows = rows + self._cut(u, breach)
            u, feasible = solve(rows)
            if not feasible:
                break
        if self._breach(still) is not None:
            return u, False
        for _ in range(30):
            middle = 0.5 * (still + wanted)
            still, wanted = (middle, wanted) if self._breach(middle) is None else (still, middle)
        return still, True

    def _cut(self, u: Vector, breach: _Sample) -> Rows:
        """Linearise the broken barriers in u: h(t) + (dh/du) (new - u) >= a little above 0."""
        broken = self._watched & ~(breach.h >= 0.0)
        step = 1e-6 * (1.0 + float(np.abs(u).max()))
        ends = [self._dynamics.flow(self._x, u + du, breach.time) for du in step * np.eye(len(u))]
        slopes = breach.gradients[broken] @ (np.array(ends) - breach.x).T / step
        h = breach.h[broken]
        wanted = 0.5 * self._h[broken] + np.minimum(-0.01 * h, 1e-6) + 1e-12
        return Rows.ranked(-slopes, h - wanted - slopes @ u, SAFE)

    def _breach(self, u: Vector) -> _Sample | None:
        """Return a moment of the period at which a watched barrier is below zero, or None."""
        rate = self._gradients @ self._dynamics.derivative(self._x, u)
        start = _Sample(0.0, self._x, self._h, self._gradients, rate)
        for _ in range(self._pieces):
            end = self._advance(start, u, self._period / self._pieces)
            breach = self._search(start, end, u, self._period / self._pieces, _HALVINGS)
            if breach is not None:
                return breach
            start = end
        return None

    def _search(
        self, start: _Sample, end: _Sample, u: Vector, span: float, halvings: int
    ) -> _Sample | None:
        # A convex h stays above its tangents, a concave one above its ends. For other shapes,
        # take off the amount by which h differs from a parabola.
        ahead, behind = start.h + 0.5 * span * start.rate, end.h - 0.5 * span * end.rate
        lowest = np.minimum(np.minimum(ahead, behind) - np.abs(ahead - behind), end.h)
        if (lowest >= 0.0)[self._watched].all():
            return None
        broken = self._watched & ~(end.h >= 0.0)
        # Prefer a moment on the way in: past the deepest point, a cut would push on through.
        if broken.any() and (not halvings or not (end.rate[broken] > 0.0).any()):
            return end
        if not halvings:
            return None
        middle = self._advance(start, u, 0.5 * span)
        return self._search(start, middle, u, 0.5 * span, halvings - 1) or self._search(
            middle, end, u, 0.5 * span, halvings - 1
        )

    def _advance(self, start: _Sample, u: Vector, span: float) -> _Sample:
        x = self._dynamics.flow(start.x, u, span)
        h, gradients = self._evaluate(x)
        rate = gradients @ self._dynamics.derivative(x, u)
        return _Sample(start.time + span, x, h, gradients, rate)

    def _evaluate(self, x: Vector) -> tuple[Vector, Matrix]:
        values, gradients = zip(*(barrier.evaluate(x) for barrier in self._barriers), strict=True)
        return np.concatenate(values), np.concatenate(gradients)

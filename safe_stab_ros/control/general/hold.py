"""Safety between ticks: follow a held command through its period, and correct it if need be."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Barrier, Circles
from safe_stab_ros.model.dynamics import Dynamics, Linear
from safe_stab_ros.model.limits import Limits
from safe_stab_ros.qp.rows import SAFE, Rows

_HALVINGS = 10  # of a doubtful piece of the period
_CUTS = 40
FLOOR = 1e-11  # h is kept this far above zero, out of rounding's reach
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
        self._watched, self._floor = self._h >= 0.0, np.minimum(self._h, FLOOR)
        if isinstance(dynamics, Linear):  # the flow turns by at most half a radian in a piece
            pieces = 2.0 * period * float(np.abs(dynamics.a).sum(axis=1).max())
        else:
            pieces = period / _NONLINEAR_PIECE
        only_circles = all(isinstance(barrier, Circles) for barrier in barriers)
        self._pieces = math.ceil(min(max(pieces, 1.0 if only_circles else 2.0), 64.0))

    def correct(
        self, u: Vector, rows: Rows, solve: Callable[[Rows], tuple[Vector, bool]], limits: Limits
    ) -> tuple[Vector, bool]:
        """Return u if holding it is safe, else the law's answer with the breaches as new rows.

        Where those rows lead nowhere, u is drawn toward a command that stops the system. The
        flag is False if no safe command was found.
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
        still = limits.clip(self._dynamics.holding_input(self._x))
        braking = limits.clip(self._braking_input(still))
        for safe in (braking, still):
            if self._breach(safe) is None:
                for _ in range(12):
                    middle = 0.5 * (safe + wanted)
                    safe, wanted = (safe, middle) if self._breach(middle) else (middle, wanted)
                return safe, True
        return max((wanted, u, braking), key=self._lowest_at_end), False

    def _braking_input(self, still: Vector) -> Vector:
        """Return the input that leaves the least motion for no input to cancel, a period on."""
        dynamics = self._dynamics

        def momentum(u: Vector) -> Vector:
            end = dynamics.flow(self._x, u, self._period)
            return dynamics.derivative(end, dynamics.holding_input(end))

        slopes = _jacobian(momentum, still)
        if np.abs(slopes).max() < 1e-6 * self._period:
            return still
        return np.asarray(still - np.linalg.lstsq(slopes, momentum(still), rcond=1e-6)[0])

    def _lowest_at_end(self, u: Vector) -> float:
        h = self._evaluate(self._dynamics.flow(self._x, u, self._period))[0]
        return float(np.nan_to_num(h[self._watched].min(), nan=-math.inf))

    def _cut(self, u: Vector, breach: _Sample) -> Rows:
        """Linearise the broken barriers in u: h(t) + (dh/du) (new - u) >= a little above 0."""
        broken = self._watched & ~(breach.h >= self._floor)
        sensitivity = _jacobian(lambda u: self._dynamics.flow(self._x, u, breach.time), u)
        slopes = breach.gradients[broken] @ sensitivity
        h = breach.h[broken]
        wanted = 0.5 * self._h[broken] + np.clip(-0.01 * h, 0.0, 1e-6) + 2.0 * FLOOR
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
        if (lowest >= self._floor)[self._watched].all():
            return None
        broken = self._watched & ~(end.h >= self._floor)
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


def _jacobian(function: Callable[[Vector], Vector], u: Vector) -> Matrix:
    step = 1e-6 * (1.0 + float(np.abs(u).max()))
    return (np.array([function(u + du) for du in step * np.eye(len(u))]) - function(u)).T / step

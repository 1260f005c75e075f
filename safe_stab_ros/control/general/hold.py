"""Safety between ticks: follow a held command through its period, and correct it if need be."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from safe_stab_ros.control.general.tightening import extra_rate, is_small
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Barrier, Circles
from safe_stab_ros.model.dynamics import Dynamics, Linear
from safe_stab_ros.model.limits import Limits
from safe_stab_ros.model.tube import Spread, Tube, at_worst
from safe_stab_ros.qp.rows import SAFE, Rows

FLOOR = 1e-11  # [h's unit] h is kept this far above zero, out of rounding's reach
AIM = 2.0 * FLOOR  # at which a correction aims, at least

# Following the flow.
_NONLINEAR_PIECE = 0.02  # [s] in which a mode of 25 rad/s turns by half a radian
_MOST_PIECES = 64  # of a period, to bound a tick's time
_HALVINGS = 10  # of a doubtful piece, which leaves a millionth of the doubt
_LARGEST_EXPONENT = 100.0  # exp of it is finite, and far beyond any 1 / alpha

# Correcting the command.
_CUTS = 40  # one or two suffice for a smooth barrier; a corner takes some tens
_KEPT = 0.5  # of its h, at which a cut aims: a linearised cut that aimed at zero would fall short
_OVERSHOOT = 0.01  # of the breach, added so that the cuts end even where h is zero already
_MOST_OVERSHOOT = 1e-6  # [h's unit] so that a deep breach does not ask for a retreat
_BISECTIONS = 12  # toward a safe command, which leaves 1 / 4096 of the way
_NUDGE = 1e-6  # of the input, for forward differences. A smaller slope is their noise


def rows_suffice(dynamics: Dynamics, alpha: float, period: float) -> bool:
    """Tell whether a circle's row alone keeps a held command safe.

    If A = k I the state moves along a line, x + s x' with s = (exp(k t) - 1) / k. A circle's h
    is convex, so h(t) >= h + s h' >= h (1 - alpha s). A disturbance only adds its mean to x'.
    """
    if not isinstance(dynamics, Linear) or dynamics.growth is None:
        return False
    exponent = min(dynamics.growth * period, _LARGEST_EXPONENT)
    return alpha * (math.expm1(exponent) / dynamics.growth if exponent else period) <= 1.0


def count_pieces(dynamics: Dynamics, barriers: Sequence[Barrier], period: float) -> int:
    """Return the number of pieces in which a period is followed."""
    per_second = dynamics.stiffness if isinstance(dynamics, Linear) else 1.0 / _NONLINEAR_PIECE
    # A circle is convex or concave. Any other barrier gets a look in the middle too.
    fewest = 1 if all(isinstance(barrier, Circles) for barrier in barriers) else 2
    return math.ceil(min(max(period * per_second, fewest), _MOST_PIECES))


Solve = Callable[[Rows], tuple[Vector, bool]]  # the law under other rows


class _Sample(NamedTuple):
    time: float  # [s] into the period
    x: Vector
    reach: Vector | None  # of the disturbance
    h: Vector
    gradients: Matrix
    rate: Vector  # h'


class _Flow:
    """The barriers along the flow under one input, from the moment `time` [s]."""

    def __init__(
        self, dynamics: Dynamics, barriers: Sequence[Barrier], x: Vector, u: Vector, time: float
    ) -> None:
        self._dynamics, self._barriers, self._u, self._time = dynamics, barriers, u, time
        self._tube = None if dynamics.disturbance is None else Tube.around(dynamics.at(time), x, u)

    def sample(self, time: float, x: Vector, reach: Vector | None) -> _Sample:
        now, tube = self._time + time, self._tube
        spread = None if tube is None or reach is None else Spread(reach, tube.rate(reach))
        velocity = self._dynamics.at(now).derivative(x, self._u)
        found = [at_worst(barrier.at(now), x, spread) for barrier in self._barriers]
        h, gradients = (np.concatenate([parts[i] for parts in found]) for i in (0, 1))
        rate = np.concatenate([slopes @ velocity + own_rate for _, slopes, own_rate in found])
        return _Sample(time, x, reach, h, gradients, rate)

    def advance(self, start: _Sample, span: float) -> _Sample:
        x = self._dynamics.at(self._time + start.time).flow(start.x, self._u, span)
        reach = None if self._tube is None else self._tube.after(start.reach, span)
        return self.sample(start.time + span, x, reach)


class Hold:
    """One period from the state x at `time` [s]. It watches the barriers that hold at its start.

    `reach` is how far a disturbance may have moved the state already.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        barriers: Sequence[Barrier],
        x: Vector,
        period: float,
        time: float = 0.0,
        reach: Vector | None = None,
    ) -> None:
        self._dynamics, self._barriers = dynamics.at(time), barriers
        self._x, self._period, self._time = x, period, time
        self._reach = np.zeros(len(x)) if reach is None else reach
        self._h = self._start(np.zeros(dynamics.m))[1].h
        self._watched, self._floor = self._h >= 0.0, np.minimum(self._h, FLOOR)
        self._pieces = count_pieces(dynamics, barriers, period)

    def correct(
        self, u: Vector, rows: Rows, own_rows: int, solve: Solve, limits: Limits
    ) -> tuple[Vector, bool]:
        """Return u if holding it is safe, or else a safe command near it. False if none was found.

        The first `own_rows` rows belong to as many of the first barrier values. It tries, in turn:
        those rows made tighter, each breach as a new row, and a command that stops the system.
        """
        wanted, breach = u, self._breach(u)
        if breach is None:
            return u, True
        u, feasible = solve(self._tightened(u, rows, own_rows))
        if feasible and is_small(wanted.tolist(), u.tolist()) and self._breach(u) is None:
            return u, True
        u = wanted
        for _ in range(_CUTS):
            rows = rows + self._cut(u, breach)
            u, feasible = solve(rows)
            if not feasible:
                break
            if (breach := self._breach(u)) is None:
                return u, True
        still = limits.clip(self._dynamics.holding_input(self._x))
        braking = limits.clip(self._braking_input(still))
        for safe in (braking, still):
            if self._breach(safe) is None:
                for _ in range(_BISECTIONS):
                    middle = 0.5 * (safe + wanted)
                    safe, wanted = (safe, middle) if self._breach(middle) else (middle, wanted)
                return safe, True
        return max((wanted, u, braking), key=self._lowest_at_end), False

    def _start(self, u: Vector) -> tuple[_Flow, _Sample]:
        flow = _Flow(self._dynamics, self._barriers, self._x, u, self._time)
        return flow, flow.sample(0.0, self._x, self._reach)

    def _braking_input(self, still: Vector) -> Vector:
        """Return the input that leaves the least motion for no input to cancel, a period on."""
        later = self._dynamics.at(self._time + self._period)

        def momentum(u: Vector) -> Vector:
            end = self._dynamics.flow(self._x, u, self._period)
            return later.derivative(end, later.holding_input(end))

        slopes = _jacobian(momentum, still)
        if np.abs(slopes).max() < _NUDGE * self._period:
            return still
        return np.asarray(still - np.linalg.lstsq(slopes, momentum(still), rcond=_NUDGE)[0])

    def _at_end(self, u: Vector) -> Vector:
        flow, start = self._start(u)
        return flow.advance(start, self._period).h

    def _lowest_at_end(self, u: Vector) -> float:
        return float(np.nan_to_num(self._at_end(u)[self._watched].min(), nan=-math.inf))

    def _tightened(self, u: Vector, rows: Rows, own_rows: int) -> Rows:
        ends, bounds = self._at_end(u), rows.bounds.copy()
        short = np.flatnonzero(
            (self._watched & (ends < self._floor) & np.isfinite(ends))[:own_rows]
        )
        bounds[short] = rows.normals[short] @ u - extra_rate(AIM - ends[short], self._period)
        return replace(rows, bounds=bounds)

    def _cut(self, u: Vector, breach: _Sample) -> Rows:
        """Linearise the broken barriers in u: h(t) + (dh/du) (new - u) >= a little above 0."""
        broken = self._watched & ~(breach.h >= self._floor)
        sensitivity = _jacobian(lambda u: self._dynamics.flow(self._x, u, breach.time), u)
        slopes = breach.gradients[broken] @ sensitivity
        h = breach.h[broken]
        overshoot = np.clip(-_OVERSHOOT * h, 0.0, _MOST_OVERSHOOT)
        wanted = _KEPT * self._h[broken] + overshoot + AIM
        return Rows.ranked(-slopes, h - wanted - slopes @ u, SAFE)

    def _breach(self, u: Vector) -> _Sample | None:
        """Return a moment of the period at which a watched barrier is below zero, or None."""
        (flow, start), span = self._start(u), self._period / self._pieces
        for _ in range(self._pieces):
            end = flow.advance(start, span)
            breach = self._search(flow, start, end, span, _HALVINGS)
            if breach is not None:
                return breach
            start = end
        return None

    def _search(
        self, flow: _Flow, start: _Sample, end: _Sample, span: float, halvings: int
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
        middle = flow.advance(start, 0.5 * span)
        return self._search(flow, start, middle, 0.5 * span, halvings - 1) or self._search(
            flow, middle, end, 0.5 * span, halvings - 1
        )


def _jacobian(function: Callable[[Vector], Vector], u: Vector) -> Matrix:
    step = _NUDGE * (1.0 + float(np.abs(u).max()))
    return (np.array([function(u + du) for du in step * np.eye(len(u))]) - function(u)).T / step

"""Turn barriers of the state into rows."""

import math
from collections.abc import Sequence

import numpy as np

from safe_stab_ros.control.command import Status
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.dynamics import Dynamics
from safe_stab_ros.model.tube import Spread, at_worst
from safe_stab_ros.qp.rows import SAFE, VIOLATED, Rows

# In the barrier's own unit, as h is:
CUSHION = 1e-10  # rows aim at this h, not at 0, so that rounding cannot carry the state across
NEAR_BOUNDARY = 1e-6  # above this h there is no cushion, and the law is the paper's to the digit

_NONE = math.inf, ""
_DEEPEST = 50.0  # [state's unit] cap on -h / |grad h|, which is unbounded at a circle's centre
_URGENCY = 2.0  # psi is to recover this many times faster than the rate -psi / h of h's fall
_MOST_URGENT = 100.0  # [1/s] cap on that, a usual tick rate: more would overshoot within a period
_RISING = 1e-11  # of a row's bound: an h' above it is more than rounding


class BarrierRows:
    """The rows -L_g h u <= dh/dt + L_f h + alpha h at one state, from each chain's last level.

    With a `spread`, h and h' are the least that the disturbance allows.
    """

    def __init__(
        self,
        chains: Sequence[Sequence[Barrier]],
        x: Vector,
        drift: Vector,
        input_matrix: Matrix,
        alpha: float,
        time: float = 0.0,
        spread: Spread | None = None,
    ) -> None:
        self.h, self.name = _NONE  # the smallest barrier
        self._too_fast = False  # a lifted level is below zero
        values, slopes, rates = [np.zeros(0)], [np.zeros((0, len(x)))], [np.zeros(0)]
        for chain in chains:
            h = np.zeros(0)
            for level, barrier in enumerate(chain):
                below = h
                h, gradients, own_rate = at_worst(barrier.at(time), x, spread)
                if level:
                    self._too_fast |= bool((h < 0.0).any())
                else:
                    self.h, self.name = min((self.h, self.name), _lowest(barrier, h))
            values.append(_urgent(h, below, alpha) if len(chain) > 1 else h)
            slopes.append(gradients)
            rates.append(gradients @ drift + own_rate)
        h, gradients = np.concatenate(values), np.concatenate(slopes)
        self._violated = h < 0.0
        if (h < NEAR_BOUNDARY).any():
            deepest = -_DEEPEST * np.linalg.norm(gradients, axis=1)
            h = np.where(deepest < 0.0, np.maximum(h, deepest), h)
            h = np.where(h < NEAR_BOUNDARY, h - np.clip(h, 0.0, CUSHION), h)
        self._drift_rate = np.concatenate(rates)
        self.rows = Rows(
            -gradients @ input_matrix,
            self._drift_rate + alpha * h,
            np.where(self._violated, VIOLATED, SAFE),
        )

    @classmethod
    def of(
        cls,
        chains: Sequence[Sequence[Barrier]],
        dynamics: Dynamics,
        alpha: float,
        x: Vector,
        time: float,
        spread: Spread | None = None,
    ) -> "BarrierRows":
        """Return a model's rows at a moment. With no spread, x was just measured."""
        model, spread = dynamics.at(time), spread or Spread.at_measurement(dynamics)
        return cls(chains, x, model.drift(x), model.input_matrix(x), alpha, time, spread)

    def status(self, u: Vector, feasible: bool) -> Status:
        """Judge a command. Where limits only slow the way out, the status is still `unsafe`."""
        if self.h >= 0.0 and self._too_fast:
            return Status.UNSAFE
        if self.h >= 0.0:
            return Status.OK if feasible else Status.INFEASIBLE
        rising = self._drift_rate - self.rows.normals @ u > _RISING * np.abs(self.rows.bounds)
        leads_out = self._too_fast or rising[self._violated].all()
        return Status.UNSAFE if feasible or leads_out else Status.INFEASIBLE


def _urgent(psi: Vector, h: Vector, alpha: float) -> Vector:
    """Scale a negative psi = h' + alpha h, so that it recovers faster than h falls.

    At the rate alpha the state would be inside the obstacle long before psi came back to zero.
    """
    late = (psi < 0.0) & (h > 0.0)
    urgency = np.minimum(-_URGENCY * psi / np.where(late, h, 1.0), _MOST_URGENT)
    return np.where(late, psi * (1.0 + urgency / alpha), psi)


def lowest_barrier(
    barriers: Sequence[Barrier], x: Vector, time: float | None = None
) -> tuple[float, str]:
    """Return the smallest h at a state, and its name. With no time, of those that never move."""
    present = [h.at(time or 0.0) for h in barriers if time is not None or not h.timed]
    return min((_lowest(barrier, barrier.evaluate(x)[0]) for barrier in present), default=_NONE)


def _lowest(barrier: Barrier, h: Vector) -> tuple[float, str]:
    if not len(h):
        return _NONE
    row = int(h.argmin())
    return -math.inf if math.isnan(h[row]) else float(h[row]), barrier.label(row)

"""The proof of the region of attraction: branch and bound over boxes, lowest V first.

A box is done when it holds no safe state, or when a witness proves feasibility and V' < 0 on it.
Any level below the least V of the boxes that are left is proved, so the search can stop at any
time. The safe part of that level set is compact and invariant, and V falls in it except at the
goal, so every solution in it converges to the goal.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.proof.near_goal import prove_cube
from safe_stab_ros.analysis.proof.obstructions import obstruction_at_goal, show
from safe_stab_ros.analysis.proof.witness import prove_boxes
from safe_stab_ros.analysis.region import Region
from safe_stab_ros.model.arrays import Matrix, Vector

Progress = Callable[[float], None]  # is given the level proved so far

_LARGEST_OFFSET = 1e-6  # from the goal, that rounding of the goal and the feedforward may explain

_SMALL_BATCH = 384  # boxes; a step costs about the same for any fewer

_CAUSES = {
    "equilibrium": "there is another equilibrium at {}",
    "rising": "V does not fall at {}",
    "infeasible": "no input meets every barrier and limit at {}",
    "undecided": "the arithmetic cannot decide near {}: a function may be undefined there, or "
    "have a corner (for a polygon, set robot.margin)",
    "ridge": "V stops growing at a ridge, so a higher level set may not be bounded",
    "budget": "the budget ran out; a larger one may prove more",
    "reach": "the search ends there, having found nothing that limits the level",
    "target": "no more was asked for",
}


@dataclass(frozen=True)
class Limit:
    """What keeps the level from being higher."""

    cause: str  # a key of _CAUSES
    value: float  # of V
    state: Vector | None = None

    @classmethod
    def refuting(cls, problem: Problem, epsilon: float, z: Vector) -> "Limit":
        """Return the limit that a counterexample at coordinates z sets."""
        terms = problem.at(z[None])
        cause = "rising" if terms.command(epsilon).feasible[0] else "infeasible"
        return cls(cause, float(terms.v[0]), problem.state(z))

    def describe(self) -> str:
        """Return it as a sentence."""
        where = "" if self.state is None else f"{show(self.state)}, where V = {self.value:.6g}"
        return _CAUSES[self.cause].format(where)


@dataclass(frozen=True)
class Proof:
    """Every safe state with V <= level, inside `within` if that is given, converges to the goal."""

    level: float | None
    reason: str | None = None  # why there is no level
    limit: Limit | None = None
    boxes: int = 0
    offset: float = 0.0  # V' < 0 is proved beyond this distance from the goal
    within: Region | None = None  # if V is not quadratic: it holds the goal's part of the set


@np.errstate(all="ignore")
def prove(
    problem: Problem,
    epsilon: float,
    seconds: float,
    *,
    known: Sequence[Limit] = (),
    target: float | None = None,
    progress: Progress | None = None,
) -> Proof:
    """Prove as high a level as `seconds` allow. `known` are states that no level can pass.

    With a `target`, stop as soon as that level is proved or refuted.
    """
    deadline = time.monotonic() + seconds
    region = Region.of(problem, at_least=2.0 * (target or 0.0))
    cube = None
    if problem.local.has_minimum:
        cube = prove_cube(problem, epsilon, region.half_widths.min() / 1.1)
    if cube is None or cube.offset > _LARGEST_OFFSET:
        return Proof(None, obstruction_at_goal(problem, epsilon))
    search = _Search(problem, epsilon, region, cube.radius)
    for limit in known:
        if region.holds(problem, limit.state):
            search.stop_below(limit, exactly=target is not None)
    if target is not None:
        search.stop_below(Limit("target", target * (1.0 + 2e-6)), exactly=True)
    while len(search.keys) and (target is None or search.limit.cause == "target"):
        if time.monotonic() > deadline:
            search.stop_below(Limit("budget", float(search.keys.min())), exactly=True)
            break
        search.step(refutes_exactly=target is not None)
        if progress:
            progress(search.level)
    if not search.level > max(float(problem.values(np.zeros((1, problem.n)))[0]), 0.0):
        reason = f"no level above the goal's was proved: {search.limit.describe()}"
        return Proof(None, reason, search.limit, search.boxes)
    within = None if region.is_ellipsoid else region
    return Proof(_round_down(search.level), None, search.limit, search.boxes, cube.offset, within)


def _round_down(level: float) -> float:
    """Return a number of 7 digits that is strictly below `level`."""
    return float(Context(7, ROUND_FLOOR).create_decimal(level * (1.0 - 1e-12)))


class _Search:
    """The boxes that are not done, each with a lower bound on V (its key) below the ceiling."""

    def __init__(self, problem: Problem, epsilon: float, region: Region, cube: float) -> None:
        self._problem, self._epsilon, self._half_widths = problem, epsilon, region.half_widths
        # How near to a counterexample's level to go. The boxes needed grow as gap^((1 - n) / 2).
        self._gap = {1: 1e-4, 2: 1e-4, 3: 1e-3}.get(problem.n, 5e-3)
        self._batch = int(np.clip(50_000 // (problem.row_count + 1), 16, 4096))
        self.limit = Limit("ridge" if region.has_ridge else "reach", region.level)
        self.ceiling, self.boxes = region.level * (1.0 + 1e-9), 0
        self._lo, self._hi = _slabs(region.half_widths, cube)
        self.keys = np.fmax(problem.lowest_values(self._lo, self._hi), -math.inf)
        self._keep(self.keys < self.ceiling)

    @property
    def level(self) -> float:
        """Everything strictly below this level is proved."""
        return float(self.keys.min(initial=self.ceiling))

    def stop_below(self, limit: Limit, exactly: bool = False) -> None:
        """Give up on the levels from just below `limit` upward."""
        ceiling = limit.value if exactly else limit.value * (1.0 - self._gap)
        if ceiling < self.ceiling:
            self.ceiling, self.limit = ceiling, limit
            self._keep(self.keys < ceiling)

    def step(self, refutes_exactly: bool) -> None:
        """Try the lowest boxes, and split those that fail."""
        # Boxes far above the lowest may never matter, so they only fill up a small batch.
        near = int((self.keys <= 2.0 * self.keys.min()).sum())
        count = min(max(near, _SMALL_BATCH), self._batch, len(self.keys))
        taken = np.zeros(len(self.keys), dtype=bool)
        taken[np.argpartition(self.keys, count - 1)[:count]] = True
        lo, hi, keys = self._lo[taken], self._hi[taken], self.keys[taken]
        self._keep(~taken)
        self.boxes += len(keys)
        terms = self._problem.enclose(lo, hi)
        # The level set must not reach the region's faces, or solutions could leave through them.
        on_face = (np.maximum(-lo, hi) - self._half_widths).max(axis=1) >= 0.0
        left = ~(terms.unsafe | (prove_boxes(terms, self._epsilon) & ~on_face))
        lo, hi, keys, on_face = lo[left], hi[left], keys[left], on_face[left]
        if not len(keys):
            return
        self._look_for_limits(lo, hi, keys, on_face, refutes_exactly)
        while True:
            lo, hi = _halves(lo, hi)
            keys = np.tile(keys, 2)
            if len(self.keys) + 2 * len(keys) > min(self._batch, _SMALL_BATCH):
                break
        self._lo, self._hi = np.vstack((self._lo, lo)), np.vstack((self._hi, hi))
        self.keys = np.append(self.keys, np.fmax(keys, self._problem.lowest_values(lo, hi)))
        self._keep(self.keys < self.ceiling)

    def _look_for_limits(
        self, lo: Matrix, hi: Matrix, keys: Vector, on_face: NDArray[np.bool_], exactly: bool
    ) -> None:
        """Lower the ceiling to any counterexample, and to any box too small to be worth a split."""
        centres = 0.5 * (lo + hi)
        terms = self._problem.at(centres)
        values = np.where(terms.refutes(self._epsilon), np.fmin(terms.v, math.inf), math.inf)
        if math.isfinite(values.min()):
            limit = Limit.refuting(self._problem, self._epsilon, centres[values.argmin()])
            self.stop_below(limit, exactly)
        widths = (hi - lo).max(axis=1) / np.abs(centres).max(axis=1)
        values = np.where(widths < np.where(on_face, 1e-2, 1e-2 * self._gap), keys, math.inf)
        worst = values.argmin()
        cause = "ridge" if on_face[worst] else "undecided"
        self.stop_below(Limit(cause, float(values[worst]), self._problem.state(centres[worst])))

    def _keep(self, kept: NDArray[np.bool_]) -> None:
        self._lo, self._hi, self.keys = self._lo[kept], self._hi[kept], self.keys[kept]


def _slabs(half_widths: Vector, cube: float) -> tuple[Matrix, Matrix]:
    """Return 2 n boxes that cover the region but for the cube around the goal."""
    n = len(half_widths)
    hi = np.where(np.tri(n, k=-1, dtype=bool), cube, half_widths)
    lo = np.where(np.eye(n, dtype=bool), cube, -hi)
    return np.vstack((lo, -hi)), np.vstack((hi, -lo))


def _halves(lo: Matrix, hi: Matrix) -> tuple[Matrix, Matrix]:
    """Cut each box across its widest side."""
    widest = np.arange(lo.shape[1]) == (hi - lo).argmax(axis=1)[:, None]
    middle = 0.5 * (lo + hi)
    return np.vstack((lo, np.where(widest, middle, lo))), np.vstack(
        (np.where(widest, middle, hi), hi)
    )

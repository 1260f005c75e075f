"""Branch and bound over boxes, lowest V first.

A box is done when it holds no safe state, or when the claim is proved on it. Any level below the
least V of the boxes that are left is proved, so the search can stop at any time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis.hypotheses import Hypothesis
from safe_stab_ros.analysis.program.patch import Patch
from safe_stab_ros.analysis.proof.certificate import Limit
from safe_stab_ros.analysis.proof.claim import Ceiling, Claim, probes
from safe_stab_ros.analysis.proof.effort import Budget, Pair
from safe_stab_ros.model.arrays import Matrix, Vector

_SMALL_BATCH = 384  # boxes; a step costs about the same for any fewer
_PROBES = 32  # centres of failed boxes that are tried by themselves in the next step
# These fail on a surface, which no probe hits and no split gets rid of.
_IRREGULAR = Hypothesis.DEFINED, Hypothesis.SMOOTH_V, Hypothesis.SMOOTH_BARRIER


class BoxSearch:
    """The boxes that are not done, each with a lower bound on V (its key) below the ceiling.

    They cover |z_i| <= half_widths, but for the cube of radius `cube` and the levels below
    `proved`, which need no more proof.
    """

    def __init__(
        self, claim: Claim, ceiling: Ceiling, half_widths: Vector, cube: float, proved: float
    ) -> None:
        self._claim, self._ceiling, self._half_widths = claim, ceiling, half_widths
        self._problem, self._proved, self.examined = claim.problem, proved, 0
        self._batch = int(np.clip(50_000 // (claim.problem.row_count + 1), 16, 4096))
        self._lo = self._hi = self._suspects = np.zeros((0, claim.problem.n))
        self._keys = np.zeros(0)
        self._at_corner = False  # then only the lowest point of that surface matters
        lo, hi = _slabs(half_widths, cube)
        self._add(lo, hi, np.full(len(lo), -math.inf))

    @property
    def level(self) -> float:
        """Everything strictly below this level is proved."""
        return min(max(float(self._keys.min(initial=math.inf)), self._proved), self._ceiling.level)

    def run(self, budget: Budget) -> None:
        """Go on until the ceiling is reached, its target is refuted, or the budget is spent."""
        with Pair(lambda boxes: self._claim.on_boxes(*boxes), budget) as pair:
            while self.level < self._ceiling.level and not (
                budget.is_spent or self._ceiling.missed
            ):
                budget.spend(self._step(pair), self.level)

    def _step(self, pair: Pair) -> float:
        """Try the lowest boxes, split those that fail, and return the work."""
        lo, hi, keys = self._take()
        small_lo, small_hi = probes(self._suspects)
        pieces = 2 if len(keys) >= _SMALL_BATCH * 1.5 else 1
        every = np.vstack((lo, small_lo)), np.vstack((hi, small_hi))
        verdicts = pair.map(list(zip(*(np.array_split(side, pieces) for side in every))))
        unsafe = np.concatenate([part.unsafe for part in verdicts])
        doubts = np.where(unsafe, 0, np.concatenate([part.doubt for part in verdicts]))
        self._give_up(self._suspects, self._problem.values(self._suspects), doubts[len(keys) :])
        # The level set must not reach the region's faces, or solutions could leave through them.
        on_face = (np.maximum(-lo, hi) - self._half_widths).max(axis=1) >= 0.0
        doubts = np.where(on_face & ~unsafe[: len(keys)], Hypothesis.BOUNDED, doubts[: len(keys)])
        self.examined += len(keys)
        left = doubts > 0
        self._at_corner = bool(2 * np.isin(doubts, _IRREGULAR).sum() > left.sum())
        lo, hi, keys = lo[left], hi[left], keys[left]
        self._look_for_limits(lo, hi, keys, doubts[left])
        while len(keys):
            lo, hi = _halves(lo, hi)
            keys = np.tile(keys, 2)
            if len(self._keys) + 2 * len(keys) > min(self._batch, _SMALL_BATCH):
                break
        work = self._add(lo, hi, keys)
        return work + sum(part.work for part in verdicts) + 5e-8 * self._lo.size

    def _take(self) -> tuple[Matrix, Matrix, Vector]:
        # Boxes far above the lowest may never matter, so they only fill up a small batch.
        near = 0 if self._at_corner else int((self._keys <= 2.0 * self.level).sum())
        count = min(max(near, _SMALL_BATCH), self._batch, len(self._keys))
        taken = np.zeros(len(self._keys), dtype=bool)
        taken[np.argpartition(self._keys, count - 1)[:count]] = True
        boxes = self._lo[taken], self._hi[taken], self._keys[taken]
        self._keep(~taken)
        return boxes

    def _add(self, lo: Matrix, hi: Matrix, keys: Vector) -> float:
        """Queue the boxes that reach into the levels still to prove, and return the work."""
        patch = Patch.boxes(self._problem, lo, hi)
        values = patch.height()
        new = ~(values.hi[:, 0] < self._proved)
        self._lo, self._hi = np.vstack((self._lo, lo[new])), np.vstack((self._hi, hi[new]))
        self._keys = np.append(self._keys, np.fmax(keys, values.lo[:, 0])[new])
        self._keep(self._keys < self._ceiling.level)
        return patch.work()

    def _look_for_limits(
        self, lo: Matrix, hi: Matrix, keys: Vector, doubts: NDArray[np.int_]
    ) -> None:
        """Lower the ceiling to any counterexample, and to any box too small to be worth a split."""
        centres = 0.5 * (lo + hi)
        terms = self._problem.at(centres)
        values = np.where(terms.refutes(self._claim.epsilon), np.fmin(terms.v, math.inf), math.inf)
        if np.isfinite(values).any():
            self._ceiling.lower_to(self._claim.refuted_at(centres[values.argmin()]))
        widths = (hi - lo).max(axis=1) / np.abs(centres).max(axis=1)
        smallest = np.where(np.isin(doubts, _IRREGULAR), 0.3, 1e-2) * self._ceiling.gap
        smallest[doubts == Hypothesis.BOUNDED] = 1e-2
        self._give_up(centres, keys, np.where(widths < smallest, doubts, 0))
        worth = (terms.margin >= 0.0) & (terms.v >= self._proved) & (terms.v < self._ceiling.level)
        self._suspects = centres[worth][:: max(1, int(worth.sum()) // _PROBES)]

    def _give_up(self, z: Matrix, values: Vector, doubts: NDArray[np.int_]) -> None:
        """End the search at the lowest of the places that are in doubt."""
        if doubts.any():
            worst = np.where(doubts > 0, values, math.inf).argmin()
            doubt, state = Hypothesis(doubts[worst]), self._problem.state(z[worst])
            value = max(float(values[worst]), self._proved)
            if doubt is Hypothesis.BOUNDED:
                self._ceiling.lower_to(Limit("ridge", value, state))
            else:
                self._ceiling.lower_to(Limit("undecided", value, state, doubt))

    def _keep(self, kept: NDArray[np.bool_]) -> None:
        self._lo, self._hi, self._keys = self._lo[kept], self._hi[kept], self._keys[kept]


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

"""Raises the proved level cell by cell and shell by shell, for a quadratic V.

The cells partition the space, and each is proved up to a level of its own. The lowest is taken
next, and tried on the shell from there to a higher level. One cell often does for all, since its
witness is linear in the state and its check is a few eigenvalue tests in all directions at once.
A cell that fails is cut only along a direction that the failure points to, so the work follows
the number of directions that matter, not the number of states.
"""

import heapq
import math
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from safe_stab_ros.analysis import search
from safe_stab_ros.analysis.proof.claim import Ceiling, Claim
from safe_stab_ros.analysis.proof.effort import Budget, Pair
from safe_stab_ros.analysis.proof.ellipsoids import Ellipsoids
from safe_stab_ros.analysis.proof.shells.attempt import Outcome, Shell, attempt
from safe_stab_ros.analysis.proof.shells.cell import Cell

_ROUND = 8  # cells that are tried side by side, however many cores there are
_WIDEST, _WIDE, _THINNEST = (
    64.0,
    1.5,
    1.02,
)  # ratios of a shell's levels; only a wider one is retried
_MOST_CUTS = 10  # of one cell, for each state


@dataclass(frozen=True, order=True)
class _Entry:
    level: float  # up to which the cell is proved
    age: int
    cell: Cell = field(compare=False)
    ratio: float = field(compare=False)  # of the next shell's levels
    cuts: int = field(compare=False)


class ShellSearch:
    """Everything up to `proved` needs no more proof."""

    def __init__(
        self, claim: Claim, ceiling: Ceiling, ellipsoids: Ellipsoids, proved: float
    ) -> None:
        self._claim, self._ceiling, self._ellipsoids = claim, ceiling, ellipsoids
        self._ages, self.examined = count(), 0
        self._queue: list[_Entry] = []
        self._add(proved, Cell.everything(claim.problem.n), _WIDEST, 0)

    @property
    def level(self) -> float:
        """Everything strictly below this level is proved."""
        return min(self._queue[0].level, self._ceiling.level)

    def run(self, budget: Budget) -> None:
        """Go on until the ceiling is reached, cuts no longer help, or the budget is spent."""
        with Pair(lambda job: attempt(self._claim, *job), budget) as pair:
            while self.level < self._ceiling.level and not (
                budget.is_spent or self._ceiling.missed
            ):
                if self._queue[0].cuts > _MOST_CUTS * self._claim.problem.n:
                    return
                budget.spend(self._round(pair), self.level)

    def _round(self, pair: Pair) -> float:
        """Try the lowest cells, and return the work."""
        level, entries = self.level, [heapq.heappop(self._queue)]
        reach = min(2.0 * level, self._ceiling.level)
        while self._queue and self._queue[0].level < reach and len(entries) < _ROUND:
            entries.append(heapq.heappop(self._queue))
        shells = [self._shell(entry) for entry in entries]
        outcomes = pair.map([(shell, entry.cell) for shell, entry in zip(shells, entries)])
        self.examined += len(entries)
        for entry, shell, outcome in zip(entries, shells, outcomes):
            ratio = min(entry.ratio, shell.outer / shell.inner)
            if not outcome.halves:
                self._add(shell.outer, entry.cell, min(entry.ratio**1.3, _WIDEST), entry.cuts)
            elif ratio > _WIDE**1.5:
                self._add(entry.level, entry.cell, max(math.sqrt(ratio), _WIDE), entry.cuts)
            else:
                ratio = max(ratio**0.8, _THINNEST) if outcome.is_conflict else min(ratio, _WIDE)
                for half in outcome.halves:
                    self._add(entry.level, half, ratio, entry.cuts + 1)
        return sum(outcome.work for outcome in outcomes) + self._look_for_limits(outcomes, level)

    def _shell(self, entry: _Entry) -> Shell:
        outer = min(entry.level * entry.ratio, self._ceiling.level)
        return Shell(entry.level, outer, self._ellipsoids.outer_radius(outer))

    def _add(self, level: float, cell: Cell, ratio: float, cuts: int) -> None:
        level = max(level, self._ellipsoids.level_within(cell.distance))
        heapq.heappush(self._queue, _Entry(level, next(self._ages), cell, ratio, cuts))

    def _look_for_limits(self, outcomes: list[Outcome], proved: float) -> float:
        """Lower the ceiling to any suspect at which the claim fails, and return the work."""
        found = [outcome.suspects for outcome in outcomes if outcome.suspects is not None]
        if not found:
            return 0.0
        claim, problem, z = self._claim, self._claim.problem, np.nan_to_num(np.vstack(found))
        terms = problem.at(z)
        below = (terms.v < self._ceiling.limit.value) & (terms.v > proved)
        if (refuting := below & terms.refutes(claim.epsilon)).any():
            lowest = search.lowest_state(
                problem, lambda at: at.refutes(claim.epsilon), z[refuting]
            )[0]
            if lowest is not None:
                self._ceiling.lower_to(claim.refuted_at(lowest))
            return 0.2
        if claim.step is None:
            return 0.002
        # A held command can fail where the law in continuous time does not.
        return 0.002 + self._ceiling.probe(claim, z[below & (terms.margin >= 0.0)])

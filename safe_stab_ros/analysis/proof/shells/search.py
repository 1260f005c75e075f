"""Raises the proved level shell by shell, for a quadratic V.

A shell is proved when every cell of a partition of the space is. One cell often does, since its
witness is linear in the state and its check is a few eigenvalue tests in all directions at once.
A cell that fails is cut only along a direction that the failure points to, so the work follows
the number of directions that matter, not the number of states.
"""

import math
from collections import deque

import numpy as np

from safe_stab_ros.analysis import search
from safe_stab_ros.analysis.hypotheses import Hypothesis
from safe_stab_ros.analysis.proof.certificate import Limit
from safe_stab_ros.analysis.proof.claim import Ceiling, Claim, probes
from safe_stab_ros.analysis.proof.effort import Budget, Pair
from safe_stab_ros.analysis.proof.ellipsoids import Ellipsoids
from safe_stab_ros.analysis.proof.shells.attempt import Outcome, Shell, attempt
from safe_stab_ros.analysis.proof.shells.cell import Cell
from safe_stab_ros.model.arrays import Matrix

_ROUND = 8  # cells that are tried side by side, however many cores there are
_WIDEST = 16.0  # the ratio of a shell's levels, while one cell proves each
_WIDE = 2.0  # and after that
_THINNEST = 1.004


class ShellSearch:
    """Everything up to `level` is proved. The cells that proved the last shell start the next."""

    def __init__(
        self, claim: Claim, ceiling: Ceiling, ellipsoids: Ellipsoids, proved: float
    ) -> None:
        self._claim, self._ceiling, self._ellipsoids = claim, ceiling, ellipsoids
        self._proved, self.examined = proved, 0
        self._cells = [Cell.everything(claim.problem.n)]
        self._ratio = _WIDEST
        self._patience = 12.0  # a shell is given up after this many cuts, and twice its cells

    @property
    def level(self) -> float:
        """Everything strictly below this level is proved."""
        return min(self._proved, self._ceiling.level)

    def run(self, budget: Budget) -> None:
        """Go on until the ceiling is near, the shells are too thin, or the budget is spent."""
        with Pair(lambda job: attempt(self._claim, *job), budget) as pair:
            while self._proved < self._ceiling.level and self._ratio > _THINNEST:
                if budget.is_spent or self._ceiling.missed:
                    return
                self._try_shell(self._next_level(), pair, budget)

    def _next_level(self) -> float:
        """Go at most halfway to a limit, as the cells grow in number toward it."""
        top, outer = self._ceiling.level, self._proved * self._ratio
        if self._ceiling.limit.state is not None and top > self._proved * (
            1.0 + 2.0 * self._ceiling.gap
        ):
            outer = min(outer, 0.5 * (self._proved + top))
        return min(outer, top)

    def _try_shell(self, outer: float, pair: Pair, budget: Budget) -> None:
        shell = Shell(self._proved, outer, self._ellipsoids.outer_radius(outer))
        waiting, done = deque(self._cells), []
        cuts = self._patience + 2 * len(self._cells) if self._ratio <= _WIDE else 0.0
        while waiting:
            cells = [waiting.popleft() for _ in range(min(_ROUND, len(waiting)))]
            outcomes = pair.map([(shell, cell) for cell in cells])
            self.examined += len(cells)
            for cell, outcome in zip(cells, outcomes):
                waiting.extend(outcome.halves)
                done += [] if outcome.halves else [cell]
                cuts -= bool(outcome.halves)
            work = sum(outcome.work for outcome in outcomes) + self._look_for_limits(
                outcomes, shell
            )
            budget.spend(work, self.level)
            if waiting and (budget.is_spent or self._ceiling.level < outer):
                return
            if cuts < 0.0:
                self._patience *= 2.0 if self._ratio <= _WIDE else 1.0
                self._ratio = math.sqrt(outer / self._proved)
                return
        if len(done) < 1.3 * len(self._cells):
            self._ratio = max(self._ratio, min(self._ratio**1.5, _WIDE))
        self._proved, self._cells = outer, done

    def _look_for_limits(self, outcomes: list[Outcome], shell: Shell) -> float:
        """Lower the ceiling to any suspect at which the claim fails, and return the work."""
        found = [outcome.suspects for outcome in outcomes if outcome.suspects is not None]
        if not found:
            return 0.0
        claim, problem, z = self._claim, self._claim.problem, np.nan_to_num(np.vstack(found))
        z = np.vstack((z, z * shell.radius / (np.linalg.norm(z, axis=1, keepdims=True) + 1e-100)))
        terms = problem.at(z)
        below = (terms.v < self._ceiling.limit.value) & (terms.v > self._proved)
        if (refuting := below & terms.refutes(claim.epsilon)).any():
            lowest = search.lowest_state(
                problem, lambda at: at.refutes(claim.epsilon), z[refuting]
            )[0]
            if lowest is not None:
                self._ceiling.lower_to(claim.refuted_at(lowest))
            return 0.2
        return 0.002 + self._probe(z[below & (terms.margin >= 0.0)])

    def _probe(self, z: Matrix) -> float:
        """A held command can fail where the law in continuous time does not."""
        if self._claim.step is None or not len(z):
            return 0.0
        problem, verdicts = self._claim.problem, self._claim.on_boxes(*probes(z))
        values = np.where((verdicts.doubt > 0) & ~verdicts.unsafe, problem.values(z), math.inf)
        worst = int(values.argmin())
        if math.isfinite(values[worst]):
            doubt = Hypothesis(verdicts.doubt[worst])
            self._ceiling.lower_to(
                Limit("undecided", values[worst], problem.state(z[worst]), doubt)
            )
        return verdicts.work

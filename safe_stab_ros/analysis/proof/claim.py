"""What must be shown at each safe state of a level set, and the check of it on boxes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.hypotheses import Hypothesis
from safe_stab_ros.analysis.program.patch import Patch
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.program.terms import BoxTerms
from safe_stab_ros.analysis.proof.boxes.witness import enclose_command, prove_boxes
from safe_stab_ros.analysis.proof.certificate import Limit
from safe_stab_ros.analysis.proof.held.step import Change, Step
from safe_stab_ros.model.arrays import Matrix, Vector


@dataclass(frozen=True)
class Verdicts:
    """About each of N boxes."""

    unsafe: NDArray[np.bool_]  # it holds no safe state
    doubt: NDArray[np.int_]  # a Hypothesis that was not shown on it, or 0
    work: float


@dataclass(frozen=True)
class Claim:
    """The formulas are regular, an input is allowed, and V falls: at once, or over a `step`."""

    problem: Problem
    epsilon: float
    step: Step | None = None

    @property
    def decrease(self) -> Hypothesis:
        """The name of the claim that V falls."""
        return Hypothesis.DECREASE if self.step is None else Hypothesis.HELD_DECREASE

    def terms(self, patch: Patch, drift: Affine | None = None) -> tuple[BoxTerms, Change | None]:
        """Return the terms in continuous time with every fault, and what a step adds."""
        terms = patch.terms(drift)
        if self.step is None:
            return terms, None
        motion = self.step.follow(
            patch, lambda: enclose_command(terms, self.epsilon, patch.limits())
        )
        fault = np.where(terms.fault, terms.fault, motion.fault)
        terms = replace(terms, fault=fault, unsafe=terms.unsafe & (not self.step.clear))
        return terms, self.step.change(patch, motion)

    def on_boxes(self, lo: Matrix, hi: Matrix) -> Verdicts:
        """Check the boxes lo <= z <= hi."""
        problem, patch = self.problem, Patch.boxes(self.problem, lo, hi)
        terms, change = self.terms(patch)
        proved = prove_boxes(terms if change is None else change.applied_to(terms), self.epsilon)
        doubt = np.where(proved, 0, np.where(terms.fault, terms.fault, self.decrease))
        elements = len(lo) * (problem.n + 3) * problem.m * (problem.row_count + 5)
        work = patch.work() + 6e-3 * problem.m + 2.5e-7 * elements
        return Verdicts(terms.unsafe, doubt, work * (1.0 if change is None else 2.5))

    def refuted_at(self, z: Vector) -> Limit:
        """Return the limit that a counterexample at coordinates z sets."""
        terms = self.problem.at(z[None])
        cause = "rising" if terms.command(self.epsilon).feasible[0] else "infeasible"
        return Limit(cause, float(terms.v[0]), self.problem.state(z))


def probes(z: Matrix) -> tuple[Matrix, Matrix]:
    """Return boxes so small that if one is not proved, no box around it will be."""
    half = 1e-7 * np.abs(z).max(axis=1, keepdims=True)
    return z - half, z + half


class Ceiling:
    """The lowest limit found, and the level below it that the search still aims for.

    The search stays the share `gap` below a limit, since the work grows as it nears one.
    """

    def __init__(self, limit: Limit, gap: float) -> None:
        self.limit, self.level, self.gap = limit, limit.value * (1.0 + 1e-9), gap
        self._has_target = limit.cause == "target"

    @property
    def missed(self) -> bool:
        """Whether one level was asked for, and a limit lies below it."""
        return self._has_target and self.limit.cause != "target"

    def lower_to(self, limit: Limit) -> None:
        """Give up on the levels from just below `limit` upward."""
        exactly = self._has_target and limit.is_counterexample
        level = limit.value if exactly else limit.value * (1.0 - self.gap)
        if level < self.level:
            self.limit, self.level = limit, level

    def probe(self, claim: Claim, z: Matrix) -> float:
        """Give up at the lowest of these states where the claim is not shown. Return the work."""
        if not len(z):
            return 0.0
        problem, verdicts = claim.problem, claim.on_boxes(*probes(z))
        values = np.where((verdicts.doubt > 0) & ~verdicts.unsafe, problem.values(z), np.inf)
        worst = int(values.argmin())
        if np.isfinite(values[worst]):
            doubt = Hypothesis(verdicts.doubt[worst])
            self.lower_to(Limit("undecided", float(values[worst]), problem.state(z[worst]), doubt))
        return verdicts.work

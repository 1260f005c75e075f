"""The largest epsilon for which a given level is proved.

L_g V . u only falls as epsilon does, so a level that holds for one epsilon holds for every
smaller one, and bisection finds the largest.
"""

import math
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.analysis import search
from safe_stab_ros.analysis.paper.equilibria import find_equilibria
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.proof.certificate import Limit
from safe_stab_ros.analysis.proof.claim import Claim
from safe_stab_ros.analysis.proof.effort import Budget
from safe_stab_ros.analysis.proof.prove import prove
from safe_stab_ros.analysis.region import Region
from safe_stab_ros.model.arrays import Vector

SMALLEST, LARGEST = 1e-6, 1e3  # epsilon
_PRECISION = 1.005


@dataclass(frozen=True)
class Tuning:
    """`level` is proved for `epsilon` and every smaller one; or `reason` says why for none."""

    level: float
    epsilon: float | None
    reason: str | None = None
    state: Vector | None = None  # that forbids the level
    cut_short: bool = False  # by the budget, so a larger epsilon may do too


@np.errstate(all="ignore")
def tune(problem: Problem, level: float, budget: Budget) -> Tuning:
    """Find the largest epsilon, to within 0.5 %, for which `level` is proved."""
    forbidden = _forbidding_state(problem, level)
    if forbidden:
        return Tuning(level, None, _forbids(forbidden), forbidden.state)
    good, bad, cut_short = 0.0, math.inf, False
    epsilon = min(max(problem.controller.law.epsilon, SMALLEST), LARGEST)
    while True:
        proof = prove(problem, epsilon, budget.part(1.0 / (3.0 if good else 1.5)), target=level)
        if proof.level is not None and proof.level >= level:
            good = epsilon
        else:
            bad = epsilon
            cut_short |= proof.limit is not None and proof.limit.cause == "budget"
        if bad <= _PRECISION * good or good >= LARGEST or bad <= SMALLEST:
            break
        if budget.is_spent or (cut_short and not good):
            cut_short = True
            break
        step = math.sqrt(good * bad) if good and bad < math.inf else 10.0 * good or 0.1 * bad
        epsilon = min(max(float(f"{step:.4g}"), SMALLEST), LARGEST)
    if good:
        return Tuning(level, good, cut_short=cut_short)
    if proof.reason or proof.limit is None:
        return Tuning(level, None, proof.reason)
    return Tuning(level, None, _forbids(proof.limit), proof.limit.state, cut_short)


def _forbids(limit: Limit) -> str:
    if limit.cause in ("equilibrium", "infeasible"):
        return f"{limit.describe()}, whatever epsilon is"
    return (
        f"{limit.describe()}, even at epsilon {SMALLEST:g}"
        if limit.cause == "rising"
        else limit.describe()
    )


def _forbidding_state(problem: Problem, level: float) -> Limit | None:
    """Return the lowest state found below `level` that no epsilon mends."""
    limits = [
        Limit("equilibrium", found.value, found.state)
        for found in find_equilibria(problem, problem.controller.law.epsilon)
        if found.permanent
    ]
    starts = search.scatter(problem, search.affordable(problem, 6000))
    z, _ = search.lowest_state(problem, lambda terms: terms.refutes(SMALLEST), starts)
    if z is not None and np.linalg.norm(z) > 1e-4:  # else the fault is the goal's own
        limits.append(Claim(problem, SMALLEST).refuted_at(z))
    region = Region.of(problem, at_least=2.0 * level)
    limits = [one for one in limits if one.value <= level and region.holds(problem, one.state)]
    return min(limits, key=lambda limit: limit.value, default=None)

"""The proof of the region of attraction, from the goal outward.

If the claim of claim.py holds at every safe state below a level, then the safe part of that level
set is compact and invariant, and V falls in it except at the goal. So every solution in it
converges to the goal. docs/paper.md states the theorem, and ../hypotheses.py what it needs.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from safe_stab_ros.analysis.hypotheses import Hypothesis, NotCovered
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.proof.boxes.search import BoxSearch
from safe_stab_ros.analysis.proof.certificate import Limit, Proof, round_down
from safe_stab_ros.analysis.proof.claim import Ceiling, Claim
from safe_stab_ros.analysis.proof.effort import Budget
from safe_stab_ros.analysis.proof.ellipsoids import Ellipsoids
from safe_stab_ros.analysis.proof.held.latency import Coast
from safe_stab_ros.analysis.proof.held.step import Step
from safe_stab_ros.analysis.proof.near_goal import Cube, prove_cube
from safe_stab_ros.analysis.proof.obstructions import (
    obstruction_at_goal,
    obstruction_to_hold,
    require_minimum,
)
from safe_stab_ros.analysis.proof.shells.search import ShellSearch
from safe_stab_ros.analysis.region import Region

# The share of the budget for shells, by the number of states. Boxes go on from where they end.
_SHELL_SHARES = {1: 0.0, 2: 0.0, 3: 0.1, 4: 0.25}
# How near to a limit's level to go, by the number of states. Boxes grow as gap^((1 - n) / 2).
_GAPS = {1: 1e-4, 2: 1e-4, 3: 1e-3, 4: 5e-3}
_WIDEST_GAP = 1e-2
_HELD_GAP = 4.0  # times as wide


@np.errstate(all="ignore")
def prove(
    problem: Problem,
    epsilon: float,
    budget: Budget,
    *,
    known: Sequence[Limit] = (),
    target: float | None = None,
) -> Proof:
    """Prove as high a level as the budget allows, in continuous time.

    `known` are states that no level can pass. With a `target`, stop as soon as that level is
    proved or refuted.
    """
    try:
        require_minimum(problem)
        claim, region = Claim(problem, epsilon), Region.of(problem, at_least=2.0 * (target or 0.0))
        top = Limit("ridge" if region.has_ridge else "reach", region.level)
        if target is not None and target * (1.0 + 2e-6) < top.value:
            top = Limit("target", target * (1.0 + 2e-6))
        cube = prove_cube(claim, region.half_widths.min() / 1.1)
        if cube is None:
            raise obstruction_at_goal(problem, epsilon)
        ceiling = Ceiling(top, _GAPS.get(problem.n, _WIDEST_GAP))
        for limit in known:
            if region.holds(problem, limit.state):
                ceiling.lower_to(limit)
        return _grow(claim, region, cube, ceiling, budget)
    except NotCovered as refusal:
        return Proof.refused(refusal)


@np.errstate(all="ignore")
def prove_held(problem: Problem, epsilon: float, budget: Budget, continuous: Proof) -> Proof:
    """Prove a level, at most that of `continuous`, for the command as the node sends it."""
    if continuous.level is None or continuous.limit is None:
        return Proof(None, continuous.reason, hypothesis=continuous.hypothesis)
    try:
        region = continuous.within or Region.of(problem, at_least=continuous.level)
        coast = Coast(problem, Ellipsoids.of(problem)) if problem.controller.robot.latency else None
        step = Step(problem, region, clear=bool(coast and coast.moves))
        claim = Claim(problem, epsilon, step)
        cube = prove_cube(claim, region.half_widths.min() / 1.1)
        if cube is None:
            raise obstruction_to_hold(problem, epsilon)
        gap = _HELD_GAP * _GAPS.get(problem.n, _WIDEST_GAP / 2.0)
        ceiling = Ceiling(Limit("continuous", continuous.level), gap)
        if continuous.limit.state is not None:
            ceiling.lower_to(continuous.limit)
        proof = _grow(claim, region, cube, ceiling, budget)
    except NotCovered as refusal:
        return Proof.refused(refusal)
    if coast is None or proof.level is None:
        return proof
    level = coast.level_before(proof.level)
    if level >= proof.level:
        return proof
    limit = Limit("undecided", proof.level, None, Hypothesis.LATENCY)
    if not level > cube.floor:
        return Proof.refused(NotCovered(Hypothesis.LATENCY, limit.describe()))
    return replace(proof, level=round_down(level), limit=limit)


def _grow(claim: Claim, region: Region, cube: Cube, ceiling: Ceiling, budget: Budget) -> Proof:
    """Raise the level from the cube toward the ceiling, by shells and then by boxes."""
    problem, ellipsoids = claim.problem, Ellipsoids.of(claim.problem)
    level, examined = -math.inf, 0
    if region.is_ellipsoid:
        if ellipsoids is None or ellipsoids.outer_radius(ceiling.level) >= region.half_widths.min():
            raise NotCovered(Hypothesis.BOUNDED, "the level sets of V could not be bounded")
        level = ellipsoids.level_within(cube.radius)
    share = _SHELL_SHARES.get(problem.n, 1.0)
    if ellipsoids is not None and share and level > 0.0:
        shells = ShellSearch(claim, ceiling, ellipsoids, level)
        shells.run(budget.part(share))
        level, examined = shells.level, shells.examined
    if level < ceiling.level:
        boxes = BoxSearch(claim, ceiling, region.half_widths, cube.radius, level)
        boxes.run(budget)
        level, examined = boxes.level, examined + boxes.examined
    level, limit = min(level, ceiling.level), ceiling.limit
    if level < ceiling.level and not ceiling.missed:
        limit = Limit("budget", level)
    if not level > max(cube.floor, 0.0):
        message = f"no level above the goal's was proved: {limit.describe()}"
        return Proof.refused(NotCovered(limit.hypothesis or claim.decrease, message), limit)
    within = None if region.is_ellipsoid else region
    return Proof(round_down(level), None, limit, examined, cube.offset, within)

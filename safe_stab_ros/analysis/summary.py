"""Runs the analysis of a controller: `survey` for the essentials, `estimate` for the rest."""

import math
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.analysis.hypotheses import Hypothesis, NotCovered
from safe_stab_ros.analysis.paper import compatibility
from safe_stab_ros.analysis.paper.bounds import EquilibriumBounds, equilibrium_bounds
from safe_stab_ros.analysis.paper.compatibility import Incompatible
from safe_stab_ros.analysis.paper.equilibria import Equilibrium, find_equilibria
from safe_stab_ros.analysis.paper.theorem import Corollary, Theorem, apply_corollary, apply_theorem
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.program.scope import require_safety_qp
from safe_stab_ros.analysis.proof.certificate import Limit, Proof
from safe_stab_ros.analysis.proof.effort import WORK, Budget, Progress
from safe_stab_ros.analysis.proof.prove import prove, prove_held
from safe_stab_ros.analysis.region import directions
from safe_stab_ros.control.controller import Controller

_CONTINUOUS_SHARE = 0.75  # of the budget; the rest is for the held command


@dataclass(frozen=True)
class Survey:
    """The equilibria and the proof. `problem` is None if the controller has no formulas."""

    problem: Problem | None
    equilibria: list[Equilibrium]
    proof: Proof
    provable: bool = False  # the proof applies to this kind of loop
    held: Proof | None = None  # for the command as the node sends it, if that was asked for

    @property
    def level(self) -> float | None:
        """The certified level of V."""
        return self.proof.level

    @property
    def reason(self) -> str | None:
        """Why no level is certified."""
        return self.proof.reason


@dataclass(frozen=True)
class Estimates:
    """The paper's results about the safety QP, with W = decay V and a ball left out at the goal."""

    decay: float
    radius: float
    incompatible: Incompatible  # by the lemma
    jointly_incompatible: Incompatible  # with all barriers and the limits at once
    equilibrium_bounds: EquilibriumBounds
    theorem: Theorem
    corollary: Corollary


@np.errstate(all="ignore")
def survey(
    controller: Controller,
    seconds: float | None = None,
    excluded: str | None = None,
    progress: Progress | None = None,
    *,
    held: bool = False,
    cores: int = 1,
    work: float = WORK,
) -> Survey:
    """Find the equilibria, and prove as high a level as `seconds`, or else the `work`, allow.

    `excluded` is the caller's reason why no proof applies, such as a lidar. With `held`, what is
    left of the budget goes to a level for the held command. `cores` changes only the time.
    """
    problem, equilibria = None, []
    try:
        problem = Problem(controller)
        equilibria = find_equilibria(problem)
        if excluded:
            raise NotCovered(Hypothesis.LAW, excluded)
        require_safety_qp(controller)
    except NotCovered as refusal:
        proof = Proof.refused(refusal)
        return Survey(problem, equilibria, proof, held=proof if held else None)
    if seconds == 0.0:
        return Survey(problem, equilibria, Proof(None, "the proof was given no time"))
    epsilon, budget = controller.law.epsilon, Budget(work, seconds, progress, cores)
    known = [Limit("equilibrium", e.value, e.state) for e in equilibria if e.kind != "goal"]
    proof = prove(problem, epsilon, budget.part(_CONTINUOUS_SHARE), known=known)
    for_hold = prove_held(problem, epsilon, budget.part(1.0), proof) if held else None
    return Survey(problem, equilibria, proof, True, for_hold)


@np.errstate(all="ignore")
def estimate(problem: Problem, proof: Proof, radius: float, level: float | None) -> Estimates:
    """Work out the paper's constants. The theorem is applied at `level`, if that is given."""
    decay = compatibility.usable_decay(problem)
    no_clf = compatibility.lowest_uncontrollable(problem, decay)
    lemma = compatibility.lowest_incompatible(problem, decay)
    lowest = min(no_clf, lemma, key=lambda found: found.value)
    faults = {
        "V is a CLF on the level set": no_clf,
        "h is a CBF on the level set": compatibility.lowest_invalid_barrier(problem),
        "the level set has no incompatible point": lemma,
    }
    first_fault = min(fault.value for fault in faults.values())
    level = level or _theorem_level(problem, proof, first_fault)
    theorem = apply_theorem(problem, decay, radius, level, faults)
    return Estimates(
        decay,
        radius,
        lowest,
        compatibility.lowest_jointly_incompatible(problem, decay, lowest),
        equilibrium_bounds(problem, decay, radius),
        theorem,
        apply_corollary(problem, theorem.epsilon_bar),
    )


def _theorem_level(problem: Problem, proof: Proof, first_fault: float) -> float:
    """Stay below the first fault, since the theorem's bound vanishes there."""
    if 0.0 < first_fault < math.inf:
        return float(f"{0.9 * first_fault:.6g}")
    if proof.level is not None and proof.limit is not None and proof.limit.cause != "reach":
        return proof.level
    ring = problem.locate(problem.goal + 10.0 * directions(problem.n, 200))
    return float(f"{np.fmax(np.fmin.reduce(problem.values(ring)), 1.0):.3g}")

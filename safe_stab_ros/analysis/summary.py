"""Runs the analysis of a controller: `survey` for the essentials, `estimate` for the rest."""

import math
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.analysis.paper import compatibility
from safe_stab_ros.analysis.paper.bounds import EquilibriumBounds, equilibrium_bounds
from safe_stab_ros.analysis.paper.compatibility import Incompatible
from safe_stab_ros.analysis.paper.equilibria import Equilibrium, find_equilibria
from safe_stab_ros.analysis.paper.theorem import Corollary, Theorem, apply_corollary, apply_theorem
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.program.symbolic import NotCovered
from safe_stab_ros.analysis.proof.branch_and_bound import Limit, Progress, Proof, prove
from safe_stab_ros.analysis.region import directions
from safe_stab_ros.control.controller import Controller


@dataclass(frozen=True)
class Survey:
    """The equilibria and the proof. `problem` is None if the controller has no formulas."""

    problem: Problem | None
    equilibria: list[Equilibrium]
    proof: Proof
    provable: bool = False  # the proof applies to this kind of loop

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
    seconds: float = 30.0,
    excluded: str | None = None,
    progress: Progress | None = None,
) -> Survey:
    """Find the equilibria, and prove as high a level as `seconds` allow.

    `excluded` is the caller's reason why no proof applies, such as a lidar.
    """
    try:
        problem = Problem(controller)
        equilibria = find_equilibria(problem)
        reason = excluded or _exclusion(controller)
        if reason or not seconds:
            return Survey(problem, equilibria, Proof(None, reason or "the proof was given no time"))
        others = [Limit("equilibrium", e.value, e.state) for e in equilibria if e.kind != "goal"]
        proof = prove(problem, controller.law.epsilon, seconds, known=others, progress=progress)
    except NotCovered as error:
        return Survey(None, [], Proof(None, str(error)))
    return Survey(problem, equilibria, proof, provable=True)


def _exclusion(controller: Controller) -> str | None:
    if controller.law.name != "safety_qp":
        return f"the proof is for the controller safety_qp, not {controller.law.name}"
    if controller.escape:
        return "escape moves the point that V pulls toward; set escape to false for a proof"
    return None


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

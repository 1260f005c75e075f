"""What `safe-stab analyze` found, and its form as JSON."""

from typing import Any

from safe_stab_ros.analysis.findings import Findings
from safe_stab_ros.analysis.paper.bounds import Bound
from safe_stab_ros.analysis.paper.compatibility import Incompatible
from safe_stab_ros.analysis.paper.theorem import Assumption
from safe_stab_ros.analysis.proof.certificate import Proof
from safe_stab_ros.analysis.summary import Estimates
from safe_stab_ros.cli.analysis_improve import improvement_data
from safe_stab_ros.control.controller import Controller


def claim(proof: Proof) -> str:
    """Return what a proof with a level has proved."""
    inside = "" if proof.within is None else " that is connected to the goal through such states"
    exactly = f" (to rounding: V falls beyond {proof.offset:.1g} of it)" if proof.offset else ""
    return (
        f"From every safe state with V <= {proof.level:.7g}{inside}, an allowed input always "
        f"exists, the state stays safe, and it converges to the goal{exactly}."
    )


def premises(controller: Controller, held: bool = False) -> list[str]:
    """Return what the proof assumes, and cannot check."""
    timing, latency = "continuous time, with no hold or delay", controller.robot.latency
    if held:
        delay = f"{latency:g} s after its state was measured" if latency else "with no delay"
        timing = f"each command is held for 1/{controller.rate:g} s, {delay}"
    assumed = [timing, "an exact model, state and projection"]
    if held and latency:
        assumed.append("the stop command acts until the first command arrives")
    if any(len(chain) > 1 for chain in controller.chains):
        assumed.append("a start that is also safe for the lifted barriers (not too fast to stop)")
    return assumed


def as_data(findings: Findings) -> dict[str, Any]:
    """Return the JSON object. An infinite number becomes null there, and has a reason beside it."""
    survey, estimates, tuning, point = (
        findings.survey,
        findings.estimates,
        findings.tuning,
        findings.point,
    )
    held, controller = survey.held or Proof(None), findings.controller
    data: dict[str, Any] = {
        "held_level": held.level,
        "held_reason": held.reason,
        "held_hypothesis": held.hypothesis and held.hypothesis.label,
        "held_proof": _proof(held, premises(controller, held=True)),
        "certified_level": survey.level,
        "reason": survey.reason,
        "hypothesis": survey.proof.hypothesis and survey.proof.hypothesis.label,
        "proof": _proof(survey.proof, premises(controller)),
        "equilibria": [equilibrium.as_dict() for equilibrium in survey.equilibria],
        "incompatible_level": None,
        "epsilon_bar": None,
        "epsilon_hat": None,
        "min_rate": findings.min_rate,
        "rate_fault": findings.rate_fault,
    }
    if estimates is not None:
        data |= _estimates(estimates)
    if tuning is not None:
        data["level"] = {
            "V": tuning.level,
            "proved": tuning.epsilon is not None,
            "epsilon": tuning.epsilon,
            "reason": tuning.reason,
            "state": tuning.state,
            "cut_short": tuning.cut_short,
        }
    if findings.improvement is not None:
        data["improved"] = improvement_data(findings.improvement)
    if point is not None:
        data["point"] = {
            "state": point.state,
            "V": point.value,
            "safe": point.safe,
            "compatible": point.compatible,
            "conflicts": point.conflicts,
            "jointly_compatible": point.jointly_compatible,
            "u": point.input,
        }
    return data


def _proof(proof: Proof, assumed: list[str]) -> dict[str, Any] | None:
    if proof.level is None or proof.limit is None:
        return None
    failing = proof.limit.hypothesis
    return {
        "claim": claim(proof),
        "assumes": assumed,
        "offset": proof.offset,
        "boxes": proof.boxes,
        "limit": {
            "cause": proof.limit.cause,
            "hypothesis": failing and failing.label,
            "state": proof.limit.state,
            "V": proof.limit.value,
            "reason": proof.limit.describe(),
        },
    }


def _estimates(estimates: Estimates) -> dict[str, Any]:
    bounds, theorem, corollary = (
        estimates.equilibrium_bounds,
        estimates.theorem,
        estimates.corollary,
    )
    return {
        "incompatible_level": estimates.incompatible.value,
        "epsilon_bar": theorem.epsilon_bar.value,
        "epsilon_hat": corollary.epsilon_hat.value,
        "compatibility": {
            "decay": estimates.decay,
            "lemma": _incompatible(estimates.incompatible),
            "joint": _incompatible(estimates.jointly_incompatible),
        },
        "proposition": {
            "radius": estimates.radius,
            **dict(zip(("N1", "N2", "N3", "N4"), bounds.n)),
            "interior": _bound(bounds.interior),
            "boundary": _bound(bounds.boundary),
        },
        "theorem": {
            "level": theorem.level,
            "radius": estimates.radius,
            **dict(zip(("M1", "M2", "M3", "M4"), theorem.m or (None,) * 4)),
            "assumptions": _assumptions(theorem.assumptions),
            "epsilon_bar": _bound(theorem.epsilon_bar),
        },
        "corollary": {
            "assumptions": _assumptions(corollary.assumptions),
            "first_term": _bound(corollary.first_term),
            "epsilon_hat": _bound(corollary.epsilon_hat),
            "hurwitz_below": corollary.hurwitz_below,
        },
    }


def _incompatible(found: Incompatible) -> dict[str, Any]:
    return {"V": found.value, "state": found.state, "reason": found.cause or "none was found"}


def _bound(bound: Bound) -> dict[str, Any]:
    return {"value": bound.value, "empty": bound.value is None, "reason": bound.reason}


def _assumptions(assumptions: list[Assumption]) -> list[dict[str, Any]]:
    return [{"name": a.name, "holds": a.fault is None, "reason": a.fault} for a in assumptions]

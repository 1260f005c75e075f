"""The report of `safe-stab analyze`, for people."""

import math
import textwrap
from collections.abc import Iterator

from safe_stab_ros.analysis.design.largest_epsilon import LARGEST, Tuning
from safe_stab_ros.analysis.paper.bounds import Bound
from safe_stab_ros.analysis.paper.compatibility import Incompatible, PointTest
from safe_stab_ros.analysis.paper.equilibria import Equilibrium
from safe_stab_ros.analysis.paper.theorem import Assumption
from safe_stab_ros.analysis.proof.certificate import Proof, show
from safe_stab_ros.analysis.summary import Estimates
from safe_stab_ros.cli.analysis_data import Findings, claim, premises
from safe_stab_ros.cli.analysis_improve import file_lines, improvement_lines

Lines = Iterator[tuple[str, str]]  # a label and its text

_LABEL, _WIDTH, _LISTED = 20, 100, 12


def as_text(findings: Findings) -> str:
    """Return the report: the proof first, then what is only estimated."""
    law, estimates = findings.controller.law, findings.estimates
    setting = f"{law.name}, epsilon {law.epsilon:g}" if law.name == "safety_qp" else law.name
    controller, survey = findings.controller, findings.survey
    held = _proof("held level", survey.held or Proof(None), premises(controller, held=True))
    continuous = _proof("certified level", survey.proof, premises(controller))
    sections = [
        (f"Region of attraction at {controller.rate:g} Hz, as the node runs ({setting})", held),
        ("Region of attraction in continuous time", continuous),
    ]
    if findings.tuning:
        sections.append((f"Level {findings.tuning.level:g}", _tuning(findings.tuning)))
    if findings.point:
        sections.append((f"At the state {show(findings.point.state)}", _point(findings.point)))
    sections.append(("Stability at the goal with a held command (estimate)", _rate(findings)))
    if estimates:
        ball = f"a ball of radius {estimates.radius:g} left out"
        sections += [
            ("Equilibria (numerical search)", _equilibria(findings.survey.equilibria)),
            (f"Removing equilibria, Proposition 5.1 (estimates, {ball})", _proposition(estimates)),
            ("Compatibility, Lemma 5.2 (estimates)", _compatibility(findings, estimates)),
            (f"Theorem 5.3 (estimates, {ball})", _theorem(estimates)),
            ("Corollary 5.4 (estimates)", _corollary(estimates)),
        ]
    blocks = [[title, *map(_line, lines)] for title, lines in sections]
    if better := findings.improvement:  # last, where it is left on the screen
        lines = map(_line, improvement_lines(better))
        blocks += [["A better V and epsilon", *lines], file_lines(better)]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _line(line: tuple[str, str]) -> str:
    start = f"  {line[0]:<{_LABEL - 1}} "
    return textwrap.fill(line[1], _WIDTH, initial_indent=start, subsequent_indent=" " * len(start))


def _proof(name: str, proof: Proof, assumed: list[str]) -> Lines:
    if proof.level is None or proof.limit is None:
        yield name, "none"
        yield "because", str(proof.reason)
        return
    failing = proof.limit.hypothesis
    yield name, f"{proof.level:.7g}"
    yield "proved", claim(proof)
    yield "method", f"interval arithmetic, rounded outward (pieces examined: {proof.boxes:,})"
    yield "assumed", "; ".join(assumed)
    yield (
        "no higher, because",
        proof.limit.describe() + (f" (hypothesis: {failing.label})" if failing else ""),
    )


def _tuning(tuning: Tuning) -> Lines:
    if tuning.epsilon is None:
        yield "not proved", str(tuning.reason)
        return
    note = " (the largest tried)" if tuning.epsilon >= LARGEST else ""
    if tuning.cut_short:
        note = " (the budget ran out, so a larger one may do too)"
    yield "proved", f"for epsilon {tuning.epsilon:g}{note}, and for every smaller one"


def _point(point: PointTest) -> Lines:
    yield "V", f"{point.value:.6g}" + ("" if point.safe else ", but the state is not safe")
    conflicts = ", ".join(point.conflicts)
    yield "by the lemma", f"incompatible with {conflicts}" if conflicts else "compatible"
    if point.input is None:
        yield "all rows at once", "no input meets V' <= -W, every barrier and the limits"
    else:
        yield "all rows at once", f"compatible: u = {show(point.input)} meets them"


def _rate(findings: Findings) -> Lines:
    needed, rate = findings.min_rate, findings.controller.rate
    if needed is None:
        yield "min_rate", "none: the goal is unstable at any rate, or the law has a kink there"
    elif needed:
        digits = f"{needed:.1f}" if needed >= 1.0 else f"{needed:.2g}"
        yield "min_rate", f"{digits} Hz for a stable goal; the rate is {rate:g} Hz"
    else:
        yield "min_rate", "0: no rate makes the goal unstable"
    if findings.rate_fault:
        yield "warning", findings.rate_fault


def _equilibria(equilibria: list[Equilibrium]) -> Lines:
    if not equilibria:
        yield "none", "was found, not even the goal"
    for found in equilibria[:_LISTED]:
        modes = [
            f"{s.real:.4g}" if abs(s.imag) < 1e-3 * abs(s) or not s else f"{s:.4g}"
            for s in found.eigenvalues
        ]
        parts = [f"at {show(found.state)}, V = {found.value:.6g}"]
        parts += [f"eigenvalues {', '.join(modes)}"] if modes else []
        parts += ["no epsilon removes it"] if found.permanent else []
        yield f"{found.kind}, {found.stability}", "; ".join(parts)
    if len(equilibria) > _LISTED:
        yield "and", f"at least {len(equilibria) - _LISTED} more; see --json"


def _proposition(estimates: Estimates) -> Lines:
    bounds = estimates.equilibrium_bounds
    yield "N1, N2, N3, N4", ", ".join(f"{value:.4g}" for value in bounds.n)
    yield "Q1 in the ball", _bound(bounds.interior, "for epsilon < ")
    yield "Q2 empty", _bound(bounds.boundary, "for epsilon < ")


def _compatibility(findings: Findings, estimates: Estimates) -> Lines:
    def lowest(found: Incompatible) -> str:
        if found.state is None:
            return "none was found"
        return f"{found.value:.6g} at {show(found.state)}: {found.cause}"

    lowered = estimates.decay < findings.controller.decay
    yield "W", f"{estimates.decay:g} V" + (", as V is no strict CLF with clf.decay" * lowered)
    yield "incompatible level", lowest(estimates.incompatible)
    if estimates.jointly_incompatible is not estimates.incompatible:
        yield "all rows at once", lowest(estimates.jointly_incompatible)


def _theorem(estimates: Estimates) -> Lines:
    theorem = estimates.theorem
    yield "level set", f"V <= {theorem.level:.7g}"
    yield from _assumptions(theorem.assumptions)
    if theorem.m:
        yield "M1, M2, M3, M4", ", ".join(f"{value:.4g}" for value in theorem.m)
    yield (
        "epsilon_bar",
        _bound(theorem.epsilon_bar) + _caveat(theorem.epsilon_bar, theorem.assumptions),
    )


def _corollary(estimates: Estimates) -> Lines:
    corollary = estimates.corollary
    every = estimates.theorem.assumptions + corollary.assumptions
    yield from _assumptions(corollary.assumptions)
    yield "first term", _bound(corollary.first_term)
    yield "epsilon_hat", _bound(corollary.epsilon_hat) + _caveat(corollary.epsilon_hat, every)
    below = corollary.hurwitz_below
    extent = {0.0: "no small epsilon", math.inf: "every epsilon"}.get(
        below, f"epsilon < {below:.4g}"
    )
    yield "Jacobian", f"Hurwitz at the goal for {extent}"


def _assumptions(assumptions: list[Assumption]) -> Lines:
    yield "holds", "; ".join(a.name for a in assumptions if a.fault is None) or "nothing"
    for assumption in assumptions:
        if assumption.fault:
            yield "fails", f"{assumption.name} ({assumption.fault})"


def _bound(bound: Bound, lead: str = "") -> str:
    if bound.value is None:
        return f"no bound ({bound.reason})"
    if math.isinf(bound.value):
        return f"{'for every epsilon' if lead else 'infinite'} ({bound.reason})"
    return f"{lead}{bound.value:.3g}"


def _caveat(bound: Bound, assumptions: list[Assumption]) -> str:
    void = bound.value is not None and any(assumption.fault for assumption in assumptions)
    return ", which guarantees nothing here, since an assumption fails" if void else ""

"""Theorem 5.3 and Corollary 5.4: their assumptions, and their bounds on epsilon."""

import math
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.analysis.linearisation import Linearisation
from safe_stab_ros.analysis.paper.bounds import Bound, epsilon_bar, theorem_constants
from safe_stab_ros.analysis.paper.compatibility import Incompatible
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.proof.certificate import show
from safe_stab_ros.model.expression.functions import Abs


@dataclass(frozen=True)
class Assumption:
    """One assumption of the paper. `fault` says why it fails, or is None if no fault was found."""

    name: str
    fault: str | None


@dataclass(frozen=True)
class Theorem:
    """Theorem 5.3 on the level set V <= level."""

    level: float
    m: tuple[float, float, float, float] | None
    assumptions: list[Assumption]
    epsilon_bar: Bound


@dataclass(frozen=True)
class Corollary:
    """Corollary 5.4. Its first term does not ensure a Hurwitz Jacobian; `hurwitz_below` does."""

    assumptions: list[Assumption]
    first_term: Bound
    epsilon_hat: Bound
    hurwitz_below: float  # the Jacobian at the goal is Hurwitz for every smaller epsilon


def apply_theorem(
    problem: Problem, decay: float, radius: float, level: float, faults: dict[str, Incompatible]
) -> Theorem:
    """Apply the theorem. `faults` holds the lowest state that breaks each named assumption."""
    minimum = None if problem.local.has_minimum else "its Hessian at the goal is not definite"
    needed = [Assumption("V is positive definite", minimum)]
    for name, fault in faults.items():
        broken = fault.state is not None and fault.value <= level
        needed.append(Assumption(name, f"not at {show(fault.state)}" if broken else None))
    count, limited = problem.barrier_count, problem.row_count > problem.barrier_count
    assumptions = [
        *needed,
        Assumption("there is at most one barrier", f"there are {count}" if count > 1 else None),
        Assumption("the inputs are unbounded", "there are limits" if limited else None),
    ]
    for assumption in needed:
        if assumption.fault:
            reason = f"it assumes that {assumption.name}: {assumption.fault}"
            return Theorem(level, None, assumptions, Bound(None, reason))
    m = theorem_constants(problem, decay, radius, level)
    return Theorem(level, m, assumptions, epsilon_bar(m))


def apply_corollary(problem: Problem, bar: Bound) -> Corollary:
    """Apply the corollary, given the theorem's bound."""
    local, model = problem.local, problem.symbolic
    if not local.is_finite:
        none = Bound(None, "the model or V has no derivative at the goal")
        return Corollary([Assumption("f and g are C1, and V is C2", none.reason)], none, none, 0.0)
    kinked = any(part.has(Abs) for part in (model.f, model.g, model.v))
    inside = problem.at(np.zeros((1, problem.n))).margin[0] > 0.0
    assumptions = [
        Assumption("f and g are C1, and V is C2", "abs may have a kink" if kinked else None),
        Assumption("the goal is inside the safe set", None if inside else "it is on the boundary"),
        Assumption("ker g' lies in the stable subspace of df/dx", _kernel_fault(local)),
    ]
    first = _first_term(local)
    hat = bar if bar.value is None else first
    if bar.value is not None and first.value is not None and bar.value <= first.value:
        hat = bar
    return Corollary(assumptions, first, hat, _hurwitz_below(local))


def _first_term(local: Linearisation) -> Bound:
    """Return lambda_min(g g' H) / |lambda_max(df/dx)|, with the smallest non-zero eigenvalue."""
    gains = np.linalg.eigvals(local.b @ local.b.T @ local.hessian).real
    gains = gains[gains > 1e-9 * np.abs(gains).max()]
    growth = abs(np.linalg.eigvals(local.drift).real.max())
    if not gains.size:
        return Bound(None, "no input acts on V at the goal")
    if growth <= 1e-7 * max(np.abs(local.drift).max(), 0.1):
        return Bound(math.inf, "it divides by the largest real part of df/dx, which is 0")
    return Bound(float(gains.min() / growth))


def _kernel_fault(local: Linearisation) -> str | None:
    from scipy.linalg import null_space, schur

    noise = 1e-7 * np.abs(local.drift).max()
    _, axes, stable = schur(local.drift, sort=lambda real, _: real < -noise)
    outside = axes[:, stable:].T @ null_space(local.b.T, rcond=1e-9)
    if np.abs(outside).max(initial=0.0) < 1e-6:
        return None
    return "a direction that no input drives does not decay by itself"


def _hurwitz_below(local: Linearisation) -> float:
    def is_hurwitz(epsilon: float) -> bool:
        modes = np.linalg.eigvals(local.a - local.b @ local.gain(epsilon))
        return bool(modes.real.max() < -1e-13 * np.abs(modes).max())

    epsilons = np.logspace(-6.0, 6.0, 241)
    first = next((index for index, value in enumerate(epsilons) if not is_hurwitz(value)), None)
    if not first:
        return math.inf if first is None else 0.0
    good, bad = epsilons[first - 1 : first + 1]
    for _ in range(40):
        middle = 0.5 * (good + bad)
        good, bad = (middle, bad) if is_hurwitz(middle) else (good, middle)
    return float(f"{good:.8g}")

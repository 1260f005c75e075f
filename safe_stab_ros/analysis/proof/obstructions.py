"""Says why no neighbourhood of the goal could be proved."""

import math

import numpy as np

from safe_stab_ros.analysis.hypotheses import Hypothesis, NotCovered
from safe_stab_ros.analysis.linearisation import Linearisation
from safe_stab_ros.analysis.program.patch import Patch
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.proof.certificate import Limit, show
from safe_stab_ros.control.barrier_rows import CUSHION

_ZERO = 1e-9  # of V at its minimum, as the controller demands of a goal


def largest_decay(local: Linearisation) -> float:
    """Return the largest c with L_f V + c V <= 0 wherever L_g V = 0, next to the goal."""
    frame = np.linalg.cholesky(np.linalg.inv(local.hessian))
    axes, strengths, _ = np.linalg.svd(np.linalg.solve(frame, local.b))
    idle = axes[:, int((strengths > 1e-9 * strengths[0]).sum()) :]
    change = idle.T @ np.linalg.solve(frame, local.a @ frame) @ idle
    decay = float(-np.linalg.eigvalsh(change + change.T).max(initial=-math.inf))
    return decay if abs(decay) > 1e-8 * np.abs(local.a).max() else 0.0


def falls_at_goal(local: Linearisation, epsilon: float, period: float = 0.0) -> bool:
    """Whether V', or its mean over a period, is negative definite to second order."""
    mean = local.mean_change(local.gain(epsilon), period)
    form = (np.eye(len(mean)) + 0.5 * period * mean.T) @ local.hessian @ mean
    if not np.isfinite(form).all():
        return False
    return bool(np.linalg.eigvalsh(form + form.T)[-1] < -1e-13 * np.abs(form).max())


def require_minimum(problem: Problem) -> None:
    """Raise NotCovered unless V is 0 at the goal and curves upward from there."""
    local, goal = problem.local, show(problem.goal)
    if not local.is_finite:
        message = f"the model or V has no derivative at the goal {goal}"
        raise NotCovered(Hypothesis.DEFINED, message)
    value, gradient = problem.controller.lyapunov.evaluate(problem.goal, problem.goal)
    if not local.has_minimum:
        direction = show(np.linalg.eigh(local.hessian)[1][:, 0])
        message = (
            f"V does not curve upward from {goal} along {direction}, so it singles out no goal "
            "that the proof can reach: that takes a positive definite Hessian"
        )
    elif np.abs(np.linalg.solve(local.hessian, gradient)).max() > 1e-8:
        message = f"the minimum of V is not at the goal {goal}: change goal or clf.expression"
    elif not abs(value) <= _ZERO:
        message = f"V is {value:g} at its minimum {goal}, not 0: subtract that in clf.expression"
    else:
        return
    raise NotCovered(Hypothesis.MINIMUM, message)


def obstruction_at_goal(problem: Problem, epsilon: float) -> NotCovered:
    """Return the first cause found why no cube was proved, and what to change."""
    corners = np.full((1, problem.n), 1e-12)
    fault = Patch.boxes(problem, -corners, corners).terms().fault[0]
    cause = _no_equilibrium(problem) if fault != Hypothesis.DEFINED else None
    if cause is None and fault:
        doubt = Hypothesis(fault)
        cause = NotCovered(doubt, Limit("undecided", 0.0, problem.goal, doubt).describe())
    return cause or _no_decrease(problem, epsilon)


def obstruction_to_hold(problem: Problem, epsilon: float) -> NotCovered:
    """Return why no cube was proved for the held command, though one was in continuous time."""
    local, rate = problem.local, problem.controller.rate
    if falls_at_goal(local, epsilon, 1.0 / rate):
        message = (
            f"no cube around the goal {show(problem.goal)} could be proved for one period: the "
            "model or V is not smooth enough there, or V falls too slowly to tell"
        )
        return NotCovered(Hypothesis.SHORT_STEP, message)
    rates = (rate * 2.0**k for k in range(1, 60))
    works = next((r for r in rates if falls_at_goal(local, epsilon, 1.0 / r)), math.inf)
    message = (
        f"at rate {rate:g} there are states next to the goal where V does not fall over one "
        f"period; there are none at rate {works:g}"
    )
    return NotCovered(Hypothesis.HELD_DECREASE, message)


def _no_equilibrium(problem: Problem) -> NotCovered | None:
    goal, terms = show(problem.goal), problem.at(np.zeros((1, problem.n)))
    bounds, barriers = terms.bounds[0], problem.barrier_count
    if np.abs(terms.f).max() > 1e-9:
        message = (
            f"the state moves at {show(terms.f[0])} at the minimum {goal} of V, so that is no "
            "equilibrium: set goal to a state that an input holds exactly"
        )
    elif not (bounds[:barriers] > 0.0).all():
        name = problem.label(int(np.argmin(bounds > 0.0)))
        message = f"the goal {goal} is not strictly inside the safe set of {name}"
    elif not (bounds[barriers:] > 1e-12).all():
        message = f"the input {show(terms.nominal[0])} that holds the goal is not inside the limits"
    elif (bounds[:barriers] <= 1.001 * problem.controller.alpha * CUSHION).any():
        row = int(bounds[:barriers].argmin())
        return NotCovered(
            Hypothesis.CUSHION,
            f"the barrier {problem.label(row)} is only {terms.margins[0, row]:.3g} at the goal, "
            f"and the controller's rows aim at {CUSHION:g}: scale it up, or move the goal",
        )
    else:
        return None
    return NotCovered(Hypothesis.EQUILIBRIUM, message)


def _no_decrease(problem: Problem, epsilon: float) -> NotCovered:
    local = problem.local
    if largest_decay(local) <= 0.0:
        message = (
            "V is not a control Lyapunov function: next to the goal there are states where no "
            "input makes it fall (L_g V = 0 and L_f V >= 0). Change clf.p or clf.expression"
        )
    elif not falls_at_goal(local, epsilon):
        works = next((e for e in epsilon * 0.5 ** np.arange(60) if falls_at_goal(local, e)), 0.0)
        message = (
            f"at epsilon {epsilon:g} there are states next to the goal where V does not fall; "
            f"there are none at epsilon {works:.3g}"
        )
    else:
        message = (
            f"no cube around the goal {show(problem.goal)} could be proved: the model or V is not "
            "smooth enough there, or V falls too slowly for the arithmetic to tell"
        )
    return NotCovered(Hypothesis.DECREASE, message)

"""Says why no neighbourhood of the goal could be proved."""

import math
from typing import Any

import numpy as np

from safe_stab_ros.analysis.linearisation import Linearisation
from safe_stab_ros.analysis.program.problem import Problem


def show(values: Any) -> str:
    """Return a state or an input as text."""
    numbers = np.round(values, 7) + 0.0
    return (
        "("
        + ", ".join(f"{x:.5g}" if abs(x) < 1e3 else f"{round(x, 2):.12g}" for x in numbers)
        + ")"
    )


def largest_decay(local: Linearisation) -> float:
    """Return the largest c with L_f V + c V <= 0 wherever L_g V = 0, next to the goal."""
    frame = np.linalg.cholesky(np.linalg.inv(local.hessian))
    axes, strengths, _ = np.linalg.svd(np.linalg.solve(frame, local.b))
    idle = axes[:, int((strengths > 1e-9 * strengths[0]).sum()) :]
    change = idle.T @ np.linalg.solve(frame, local.a @ frame) @ idle
    decay = float(-np.linalg.eigvalsh(change + change.T).max(initial=-math.inf))
    return decay if abs(decay) > 1e-8 * np.abs(local.a).max() else 0.0


def falls_at_goal(local: Linearisation, epsilon: float) -> bool:
    """Whether V' is negative definite to second order."""
    form = local.hessian @ (local.a - local.b @ local.gain(epsilon))
    return bool(np.linalg.eigvalsh(form + form.T)[-1] < -1e-13 * np.abs(form).max())


def obstruction_at_goal(problem: Problem, epsilon: float) -> str:
    """Return the first cause found, and what to change."""
    local, goal = problem.local, show(problem.goal)
    terms = problem.at(np.zeros((1, problem.n)))
    if not local.is_finite:
        return f"the model or V has no derivative at the goal {goal}"
    if not local.has_minimum:
        direction = show(np.linalg.eigh(local.hessian)[1][:, 0])
        return (
            f"V does not curve upward from {goal} along {direction}, so it singles out no goal "
            "that the proof can reach: that takes a positive definite Hessian"
        )
    gradient = problem.controller.lyapunov.evaluate(problem.goal, problem.goal)[1]
    if np.abs(np.linalg.solve(local.hessian, gradient)).max() > 1e-8:
        return f"the minimum of V is not at the goal {goal}: change goal or clf.expression"
    if np.abs(terms.f).max() > 1e-9:
        return (
            f"the state moves at {show(terms.f[0])} at the minimum {goal} of V, so that is no "
            "equilibrium: set goal to a state that an input holds exactly"
        )
    if not (terms.bounds > 1e-12).all():
        row = int(np.argmin(terms.bounds[0] > 1e-12))
        if row < problem.barrier_count:
            return f"the goal {goal} is not strictly inside the safe set of {problem.label(row)}"
        return f"the input {show(terms.nominal[0])} that holds the goal is not inside the limits"
    if largest_decay(local) <= 0.0:
        return (
            "V is not a control Lyapunov function: next to the goal there are states where no "
            "input makes it fall (L_g V = 0 and L_f V >= 0). Change clf.p or clf.expression"
        )
    if not falls_at_goal(local, epsilon):
        works = next((e for e in epsilon * 0.5 ** np.arange(60) if falls_at_goal(local, e)), 0.0)
        return (
            f"at epsilon {epsilon:g} there are states next to the goal where V does not fall; "
            f"there are none at epsilon {works:.3g}"
        )
    return (
        f"no cube around the goal {goal} could be proved: the model or V is not smooth enough "
        "there, or V falls too slowly for the arithmetic to tell"
    )

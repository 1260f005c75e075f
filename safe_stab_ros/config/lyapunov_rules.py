"""The default V, and the check that a V written as an expression is positive definite."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from safe_stab_ros.config.errors import ConfigError
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.dynamics import Dynamics, Linear, WheeledBase
from safe_stab_ros.model.lyapunov import Lyapunov

_STEP = 1e-5  # of the central differences
_FLAT = 1e-9  # a value of V below this fraction of those nearby is rounding


def whole_goal(values: Mapping[str, Any]) -> Vector:
    """Return the goal with zeros for the states that it leaves out; the origin if it is unset."""
    goal = values["goal"] or []
    return np.array(goal + [0.0] * (len(values["model.states"]) - len(goal)))


def default_p(dynamics: Dynamics, goal: Vector, has_goal: bool) -> Matrix:
    """Return the identity or, if underactuated, the P of A'P + PA - PBB'P + I = 0 at the goal."""
    identity = np.eye(dynamics.n)
    if isinstance(dynamics, WheeledBase):
        return identity
    b = dynamics.input_matrix(goal)
    if np.isfinite(b).all() and np.linalg.matrix_rank(b) == dynamics.n:
        return identity
    from scipy.linalg import solve_continuous_are

    try:
        a = _state_matrix(dynamics, goal)
        p = solve_continuous_are(a, b, identity, np.eye(dynamics.m))
        if np.linalg.eigvalsh(p)[0] > 0.0 > np.linalg.eigvals(a - b @ b.T @ p).real.max():
            return np.array(p, dtype=float)
    except (ValueError, np.linalg.LinAlgError):
        pass
    if not has_goal:  # a safety filter never uses V
        return identity
    raise ConfigError(
        "clf.p has no default here, because the model's linearisation at the goal cannot be "
        "stabilised; check the model and the goal, or set clf.p or clf.expression"
    )


def _state_matrix(dynamics: Dynamics, goal: Vector) -> Matrix:
    """Return the Jacobian of f + g u* at the goal, where u* holds it still."""
    if isinstance(dynamics, Linear):
        return dynamics.a
    u = dynamics.holding_input(goal)
    steps = _STEP * np.eye(dynamics.n)
    rises = [dynamics.derivative(goal + dx, u) - dynamics.derivative(goal - dx, u) for dx in steps]
    return np.transpose(rises) / (2.0 * _STEP)


def check_definite(lyapunov: Lyapunov, goal: Vector, has_goal: bool) -> None:
    """Refuse a V that samples show not to be positive definite. Passing is no proof.

    With a goal, V must be 0 there and positive around it. Without one it need only not be
    negative, so that a V such as (speed - 20)^2 may leave the other states free.
    """
    at_goal = lyapunov.evaluate(goal, None)[0]
    directions = _directions(lyapunov, goal)
    for radius in (0.1, 0.01) if has_goal else (1.0, 0.1):
        states = goal + radius * directions
        values = np.array([lyapunov.evaluate(x, None)[0] for x in states])
        rounding = _FLAT * np.abs(values[np.isfinite(values)]).max(initial=0.0)
        if has_goal and not abs(at_goal) <= 1e3 * rounding:
            raise ConfigError(
                f"clf.expression is {at_goal:g} at the goal {_point(goal)}, but a positive "
                "definite V is 0 there; change the expression or the goal"
            )
        wrong = ~(values > 0.0) if has_goal else values < -rounding
        if wrong.any():
            value, state = values[wrong][0], states[wrong][0]
            raise ConfigError(
                f"clf.expression is not positive definite: it is {value:g} at {_point(state)}"
                + ("; leave goal unset if V is to ignore some states" if value == 0.0 else "")
            )
    if not any(lyapunov.evaluate(x, None)[1].any() for x in states):
        raise ConfigError("clf.expression is constant, so it is not positive definite")


def _directions(lyapunov: Lyapunov, goal: Vector) -> Matrix:
    """Return the axes, some scattered directions, and the Hessian's axes, each both ways."""
    axes = np.eye(len(goal))
    scattered = np.sin(np.outer(np.arange(1.0, 65.0), np.arange(1.0, len(goal) + 1) ** 1.5) * 1.7)
    found = [axes, scattered]
    slopes = [lyapunov.evaluate(goal + dx, None)[1] for dx in _STEP * np.vstack((axes, -axes))]
    hessian = np.subtract(slopes[: len(goal)], slopes[len(goal) :])
    if np.isfinite(hessian).all():
        found.append(np.linalg.eigh(hessian)[1].T)
    directions = np.vstack(found)
    return np.vstack((directions, -directions))


def _point(x: Vector) -> str:
    return "(" + ", ".join(f"{value + 0.0:.4g}" for value in x[:8]) + ")"

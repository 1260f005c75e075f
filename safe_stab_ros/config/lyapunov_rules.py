"""The default V, and the check that a V written as an expression is positive definite."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from safe_stab_ros.config.errors import ConfigError
from safe_stab_ros.config.shapes import BASE_INPUTS
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.dynamics import Dynamics, Linear, WheeledBase
from safe_stab_ros.model.lyapunov import Lyapunov

_STEP = 1e-5  # of the central differences
_FLAT = 1e-9  # a value of V below this fraction of those nearby is rounding


def whole_goal(values: Mapping[str, Any]) -> Vector:
    """Return the goal with zeros for the states that it leaves out; the origin if it is unset."""
    goal = values["goal"] or []
    return np.array(goal + [0.0] * (len(values["model.states"]) - len(goal)))


def default_p(
    dynamics: Dynamics,
    goal: Vector,
    has_goal: bool,
    q: Sequence[float] | None = None,
    r: Sequence[float] | None = None,
) -> Matrix:
    """Return the P of A'P + PA - P B R^-1 B'P + Q = 0 at the goal. An unset weight is the identity.

    With neither weight set, a fully actuated model gets P = I.
    """
    identity, weighted = np.eye(dynamics.n), bool(q or r)
    state_weight = _weight("clf.q", q, dynamics.n, "state", definite=False)
    input_weight = _weight("clf.r", r, dynamics.m, "input", definite=True)
    if isinstance(dynamics, WheeledBase):
        return identity
    b = dynamics.input_matrix(goal)
    if not weighted and np.isfinite(b).all() and np.linalg.matrix_rank(b) == dynamics.n:
        return identity
    from scipy.linalg import solve_continuous_are

    try:
        a = _state_matrix(dynamics, goal)
        p = solve_continuous_are(a, b, state_weight, input_weight)
        closed = a - b @ np.linalg.solve(input_weight, b.T @ p)
        if np.linalg.eigvalsh(p)[0] > 0.0 > np.linalg.eigvals(closed).real.max():
            return np.array(p, dtype=float)
    except (ValueError, np.linalg.LinAlgError):
        pass
    if not has_goal:  # a safety filter never uses V
        return identity
    if weighted:
        raise ConfigError(
            "clf.q and clf.r give no positive definite V: either clf.q leaves a state unweighted "
            "that it needs, or the model's linearisation at the goal cannot be stabilised"
        )
    raise ConfigError(
        "clf.p has no default here, because the model's linearisation at the goal cannot be "
        "stabilised; check the model and the goal, or set clf.p or clf.expression"
    )


def idle_weights(given: Mapping[str, Any]) -> Iterator[str]:
    """Yield a sentence for each of clf.q and clf.r that the other settings leave without effect."""
    causes = [f"{name} is set" for name in ("clf.expression", "clf.p") if given.get(name)]
    if given.get("model.type") in BASE_INPUTS:
        causes.append(f"model.type is {given['model.type']}")
    for name in ("clf.q", "clf.r"):
        if given.get(name) and causes:
            yield f"{name} has no effect, because {causes[0]}"


def _weight(
    name: str, numbers: Sequence[float] | None, size: int, noun: str, definite: bool
) -> Matrix:
    """Return a weight of the Riccati equation, from its diagonal or from all of its entries."""
    if not numbers:
        return np.eye(size)
    if len(numbers) not in (size, size * size):
        whole = f", or {size * size} for the whole matrix" if size > 1 else ""
        raise ConfigError(
            f"{name} has {len(numbers)} numbers, but needs {size} (one for each {noun}){whole}"
        )
    matrix = np.diag(numbers) if len(numbers) == size else np.reshape(numbers, (size, size))
    rounding = _FLAT * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > rounding:
        raise ConfigError(f"{name} must be symmetric")
    matrix = 0.5 * (matrix + matrix.T)
    lowest = np.linalg.eigvalsh(matrix)[0]
    if lowest <= 0.0 if definite else lowest < -rounding:
        kind = "definite" if definite else "semidefinite"
        raise ConfigError(f"{name} must be positive {kind}, but has the eigenvalue {lowest:g}")
    return np.array(matrix, dtype=float)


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

"""The equilibria of the closed loop in the safe set: the paper's Q1 and Q2, found numerically."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from safe_stab_ros.analysis import search
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.region import directions
from safe_stab_ros.model.arrays import Matrix, Vector

_MOST = 50  # that are listed, nearest first
_MOST_UNDETERMINED = 20  # so that a curve of equilibria does not crowd out the others


@dataclass(frozen=True)
class Equilibrium:
    """A state that the closed loop holds still."""

    state: Vector
    value: float  # of V
    kind: str  # goal or interior (Q1), or boundary (Q2)
    stability: str  # stable, saddle or unstable; undetermined if the Jacobian does not decide
    eigenvalues: Any
    permanent: bool  # no smaller epsilon removes it (Remark 2)

    def as_dict(self) -> dict[str, Any]:
        """Return it for JSON, with each eigenvalue as [real, imaginary]."""
        return {
            "state": self.state.tolist(),
            "kind": self.kind,
            "stability": self.stability,
            "V": self.value,
            "eigenvalues": [[float(s.real), float(s.imag)] for s in self.eigenvalues],
            "permanent": self.permanent,
        }


def find_equilibria(problem: Problem, epsilon: float | None = None) -> list[Equilibrium]:
    """Return the equilibria of the controller's law or, given an `epsilon`, of that safety QP."""
    law = problem.controller.law
    is_safety_qp = epsilon is not None or law.name == "safety_qp"
    epsilon = epsilon or law.epsilon
    if is_safety_qp:
        field, count = partial(_safety_qp_field, problem, epsilon), search.affordable(problem, 600)
    else:
        field, count = partial(_law_field, problem), search.affordable(problem, 80)
    guesses = np.vstack((_guesses(problem, epsilon), search.scatter(problem, count)))
    z, still = search.solve(lambda z, _: field(z), guesses)
    z = np.vstack((np.zeros(problem.n), z))
    terms = problem.at(z)
    # The goal's input is rounded, so it holds the goal only as well as the controller demands.
    still = np.append(np.abs(field(z[:1])).max() <= 1e-6, still)
    still &= terms.margin >= -_tolerance(z)
    # The exact goal comes first, so it stands for the points that were found beside it.
    z = z[still][np.argsort(np.linalg.norm(z[still], axis=1))]
    found: list[Equilibrium] = []
    for point in search.distinct(z, 3 * _MOST):
        one = _describe(problem, field, point, epsilon if is_safety_qp else None)
        flat = sum(other.stability == "undetermined" for other in found)
        if one.stability != "undetermined" or flat < _MOST_UNDETERMINED:
            found.append(one)
        if len(found) == _MOST:
            break
    return found


def _tolerance(z: Matrix) -> Any:
    """Return how near to zero a barrier's value counts as zero."""
    return 1e-8 * (1.0 + (z * z).sum(axis=-1))


def _safety_qp_field(problem: Problem, epsilon: float, z: Matrix) -> Matrix:
    terms = problem.at(z)
    command = terms.command(epsilon)
    return np.where(command.feasible[:, None], terms.f + terms.along(command.inputs), np.nan)


def _law_field(problem: Problem, z: Matrix) -> Matrix:
    controller = problem.controller

    def velocity(x: Vector) -> Vector:
        try:
            return controller.dynamics.derivative(x, controller.feedback(x))
        except (ArithmeticError, ValueError):
            return np.full(problem.n, np.nan)

    return np.reshape([velocity(x) for x in problem.state(z)], z.shape)


def _guesses(problem: Problem, epsilon: float) -> Matrix:
    """Solve with no row, one barrier, or two barriers active.

    Each of these systems is smooth. The whole loop is not: beside limits and other barriers,
    Newton's method would reach a saddle only from very near.
    """

    def unconstrained(z: Matrix, _: Any) -> Matrix:
        terms = problem.at(z)
        return terms.f - terms.along(terms.b) / epsilon

    def on_one(z: Matrix, own: Any) -> Matrix:
        terms = problem.at(z, rows[own])
        normal, target = terms.normals[:, 0], -terms.b / epsilon
        excess = ((normal * target).sum(axis=1) - terms.bounds[:, 0]) / (normal**2).sum(axis=1)
        return terms.f + terms.along(target - excess[:, None] * normal)

    def on_two(z: Matrix, own: Any) -> Matrix:
        return np.hstack([problem.at(z, pairs[own, side]).margins for side in (0, 1)])

    edge, rows = search.boundary(problem)
    inside = search.scatter(problem, search.affordable(problem, 300))
    solutions = [search.solve(unconstrained, inside), search.solve(on_one, edge)]
    if problem.barrier_count > 1:
        edge = edge[: search.affordable(problem, 1500)]
        pairs = np.argsort(np.abs(problem.at(edge).margins), axis=1)[:, :2]
        solutions.append(search.solve(on_two, edge))
    most = search.affordable(problem, 300)
    z = [points[arrived] for points, arrived in solutions]
    return np.vstack([search.distinct(part[np.argsort(problem.values(part))], most) for part in z])


def _describe(problem: Problem, field: Any, z: Vector, epsilon: float | None) -> Equilibrium:
    terms = problem.at(z[None])
    kind = "boundary" if terms.margin[0] <= _tolerance(z) else "interior"
    permanent = False
    if epsilon is not None and z.any():
        now, later = terms.command(epsilon).inputs, terms.command(1e-3 * epsilon).inputs
        permanent = bool(np.abs(later - now).max() <= 1e-4 * (1.0 + np.abs(now).max()))
    eigenvalues, stability = _linearise(problem, field, z)
    state = np.round(problem.state(z), 9) + 0.0 if z.any() else problem.goal
    value = float(f"{terms.v[0]:.10g}")
    return Equilibrium(state, value, kind if z.any() else "goal", stability, eigenvalues, permanent)


def _linearise(problem: Problem, field: Any, z: Vector) -> tuple[Any, str]:
    """Return the Jacobian's eigenvalues, and what they say of stability."""
    n, step = problem.n, 1e-7 * (1.0 + np.linalg.norm(z))
    ways = directions(n, 2 * n + 4)
    changes = np.linalg.solve(problem.frame, (field(z + step * ways) - field(z[None])).T).T / step
    jacobian = 0.5 * (changes[:n] - changes[n : 2 * n]).T
    size = np.abs(jacobian).max()
    if not np.abs(ways @ jacobian.T - changes).max() <= 1e-3 * size + 1e-6:  # the law has a kink
        return np.zeros(0), "undetermined"
    eigenvalues = np.sort_complex(np.round(np.linalg.eigvals(jacobian), 6))[::-1] + 0.0
    noise = 1e-5 + 1e-8 * size
    grows, decays = eigenvalues.real > noise, eigenvalues.real < -noise
    if grows.any():
        return eigenvalues, "saddle" if decays.any() else "unstable"
    return eigenvalues, "stable" if decays.all() else "undetermined"

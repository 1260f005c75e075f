"""The paper's constants N1..N4 and M1..M4, and its bounds on epsilon. All are estimates.

The neighbourhoods are these. V is the ball of a given radius around the goal. V-bar and W are
the largest that the paper allows: {L_f V + W < 0} and {B < 0}. "e > 0" means for the configured
epsilon or any smaller one. With several barriers, each constant is the worst over them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from safe_stab_ros.analysis import search
from safe_stab_ros.analysis.paper.compatibility import Split, boundary_points
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.program.terms import Terms
from safe_stab_ros.analysis.region import directions, reach
from safe_stab_ros.model.arrays import Matrix, Vector

# Of the terms and the distance from the goal; NaN where the state does not count.
Quantity = Callable[[Terms, Vector], Any]


@dataclass(frozen=True)
class Bound:
    """Every epsilon below `value` will do: infinity if all will, None if the paper gives none."""

    value: float | None
    reason: str | None = None  # why it is infinite or None


@dataclass(frozen=True)
class EquilibriumBounds:
    """Proposition 5.1."""

    n: tuple[float, float, float, float]
    interior: Bound  # N3 / N1 confines Q1 to the ball
    boundary: Bound  # N4 / N2 empties Q2


def equilibrium_bounds(problem: Problem, decay: float, radius: float) -> EquilibriumBounds:
    """Estimate N1..N4 over the safe set, leaving out the ball of `radius` around the goal."""
    starts = _starts(problem, radius)

    def speed(terms: Terms, _: Vector) -> Vector:
        return np.asarray(np.linalg.norm(terms.f, axis=1))

    def pull(terms: Terms, distance: Vector) -> Vector:
        counts = (distance >= radius) & (terms.drift + decay * terms.v >= 0.0)
        return np.where(counts, np.linalg.norm(terms.along(terms.b), axis=1), np.nan)

    n1 = _extreme(problem, speed, starts, highest=True)
    terms = problem.at(starts)
    if _grows(problem, starts, np.where(terms.margin >= 0.0, speed(terms, starts), 0.0)):
        n1 = math.inf
    n3 = _extreme(problem, pull, starts, highest=False)
    n2, n4 = _on_boundary(problem)
    if math.isinf(n3):
        interior = Bound(math.inf, "the drift alone makes V fall")
    elif math.isinf(n1):
        interior = Bound(None, "N1 is infinite: the drift is unbounded on the safe set")
    else:
        interior = _ratio(n3, n1, "N3 is 0: V is not a strict CLF", "N1 is 0: there is no drift")
    if math.isinf(n4):
        boundary = Bound(math.inf, "no barrier binds on its boundary")
    elif n4 and math.isinf(n2):
        boundary = Bound(None, "N2 is infinite: the drift is unbounded on the boundary")
    else:
        parallel = "N4 is 0: L_g V and L_g h are parallel at a point of the boundary"
        boundary = _ratio(n4, n2, parallel, "N2 is 0: there is no drift along the boundary")
    return EquilibriumBounds((n1, n2, n3, n4), interior, boundary)


def theorem_constants(
    problem: Problem, decay: float, radius: float, level: float
) -> tuple[float, float, float, float]:
    """Estimate M1..M4 over the safe states with V <= `level`."""
    epsilon, count = problem.controller.law.epsilon, search.affordable(problem, 3000)
    lengths = np.random.default_rng(4).uniform(size=(count, 1)) ** (1.0 / problem.n)
    ball = directions(problem.n, count) * lengths * math.sqrt(2.0 * level)
    starts = np.vstack((_starts(problem, radius), ball))

    def m1(terms: Terms, _: Vector) -> Vector:
        return np.abs(terms.drift + decay * terms.v)

    def m2(terms: Terms, _: Vector) -> Vector:
        push = Split.of(terms, decay).ratio * terms.bounds[:, : problem.barrier_count]
        return np.asarray(np.abs(push * _binds(terms, epsilon)).max(axis=1, initial=0.0))

    def m3(terms: Terms, distance: Vector) -> Vector:
        counts = (distance >= radius) & (terms.drift + decay * terms.v >= 0.0)
        return np.where(counts, (terms.b**2).sum(axis=1), np.nan)

    def m4(terms: Terms, distance: Vector) -> Vector:
        split = Split.of(terms, decay)
        counts = _binds(terms, epsilon) & (split.b >= 0.0) & (distance >= radius)[:, None]
        sizes = np.where(counts, (split.free**2).sum(axis=2), np.inf)
        return np.asarray(sizes.min(axis=1, initial=np.inf))

    first, second = (_extreme(problem, m, starts, True, level) for m in (m1, m2))
    third, fourth = (_extreme(problem, m, starts, False, level) for m in (m3, m4))
    return first, second, third, fourth


def epsilon_bar(m: tuple[float, float, float, float]) -> Bound:
    """Return min(M4 / (M1 + M2), M3 / M1), of Theorem 5.3."""
    if math.isinf(min(m[2], m[3])) or not m[0] + m[1]:
        return Bound(math.inf, "V falls fast enough on the level set without the penalty's help")
    value = min(m[3] / (m[0] + m[1]), m[2] / m[0] if m[0] else math.inf)
    return Bound(value) if value > 0.0 else Bound(None, "M3 or M4 is 0")


def _ratio(above: float, below: float, why_empty: str, why_infinite: str) -> Bound:
    if not above:
        return Bound(None, why_empty)
    return Bound(above / below) if below else Bound(math.inf, why_infinite)


def _binds(terms: Terms, epsilon: float) -> Any:
    """Tell where e = L_g h . L_g V / epsilon - L_f h - alpha h > 0, at this or a lower epsilon."""
    count = terms.margins.shape[1]
    inner = -np.einsum("nkm,nm->nk", terms.normals[:, :count], terms.b)
    return (inner > 0.0) | (inner / epsilon > terms.bounds[:, :count])


def _starts(problem: Problem, radius: float) -> Matrix:
    sphere = problem.goal + directions(problem.n, 200) * radius * (1.0 + 1e-9)
    return np.vstack(
        (search.scatter(problem, search.affordable(problem, 4000)), problem.locate(sphere))
    )


def _extreme(
    problem: Problem, quantity: Quantity, starts: Matrix, highest: bool, level: float = math.inf
) -> float:
    """Return the sup (0 over an empty set) or the inf of a quantity, on the safe set."""
    sign, farthest = -1.0 if highest else 1.0, reach(problem)

    def score(z: Matrix, _: search.Indices) -> tuple[Matrix, Vector]:
        terms = problem.at(z)
        counts = (terms.margin >= 0.0) & (terms.v <= level) & (np.abs(z).max(axis=1) <= farthest)
        values = quantity(terms, np.linalg.norm(z @ problem.frame.T, axis=1))
        return z, np.where(counts, sign * values, np.inf)

    least = search.minimise(score, starts, search.affordable(problem, 300))[1]
    return max(-least, 0.0) + 0.0 if highest else least


def _grows(problem: Problem, z: Matrix, values: Vector) -> bool:
    """Tell whether values keep growing out to the edge of the search."""
    distance = np.linalg.norm(z, axis=1) / reach(problem)
    outer, inner = (values[part].max(initial=0.0) for part in (distance > 0.5, distance < 0.05))
    return bool(outer > 2.0 * inner)


def _on_boundary(problem: Problem) -> tuple[float, float]:
    """Return N2 and N4."""
    z, rows = boundary_points(problem)
    z = z[: search.affordable(problem, 6000)]
    rows = rows[: len(z)]
    if not len(z):
        return 0.0, math.inf
    terms = problem.at(z, rows)
    counts = _binds(terms, problem.controller.law.epsilon)[:, 0]
    counts &= problem.at(z).margin >= -1e-8 * (1.0 + terms.v)
    terms, z = terms[counts], z[counts]
    normal = terms.normals[:, 0]
    holding = normal * terms.bounds / (normal**2).sum(axis=1, keepdims=True)
    speeds = np.nan_to_num(np.linalg.norm(terms.f + terms.along(holding), axis=1), nan=np.inf)
    pulls = np.linalg.norm(terms.along(Split.of(terms, 0.0).free[:, 0]), axis=1)
    pulls[pulls <= 1e-8 * np.linalg.norm(terms.along(terms.b), axis=1)] = 0.0
    n2 = math.inf if _grows(problem, z, speeds) else float(np.round(speeds.max(initial=0.0), 9))
    return n2, float(pulls.min(initial=math.inf))

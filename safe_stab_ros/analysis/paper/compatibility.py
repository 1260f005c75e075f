"""Where the CLF inequality and a barrier's inequality cannot both hold (the paper's Lemma 5.2)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis import search
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.program.projections import project_all
from safe_stab_ros.analysis.program.terms import Terms
from safe_stab_ros.analysis.proof.obstructions import largest_decay
from safe_stab_ros.model.arrays import Matrix, Vector


@dataclass(frozen=True)
class Split:
    """L_g V = ratio L_g h + free, for each state and barrier."""

    ratio: Matrix  # L_g V . L_g h / |L_g h|^2, (N, k)
    free: Matrix  # (N, k, m); |free|^2 is the paper's -C
    b: Matrix  # the paper's B = L_f V + W - ratio (L_f h + alpha h), (N, k)

    @classmethod
    def of(cls, terms: Terms, decay: float) -> "Split":
        """Split the terms, with W = decay V."""
        count = terms.margins.shape[1]
        lgh, lgv = -terms.normals[:, :count], terms.b[:, None]
        ratio = (lgv * lgh).sum(axis=2) / np.maximum((lgh * lgh).sum(axis=2), 1e-300)
        b = (terms.drift + decay * terms.v)[:, None] - ratio * terms.bounds[:, :count]
        return cls(ratio, lgv - ratio[..., None] * lgh, b)


@dataclass(frozen=True)
class Incompatible:
    """The lowest incompatible point that was found."""

    value: float = math.inf  # of V
    state: Vector | None = None
    cause: str = ""


@dataclass(frozen=True)
class PointTest:
    """Compatibility at one state."""

    state: Vector
    value: float  # of V
    safe: bool
    compatible: bool  # with each barrier alone and unbounded inputs, as in the lemma
    conflicts: list[str]  # what the CLF inequality is incompatible with
    jointly_compatible: bool  # with all barriers and the limits at once
    input: Vector | None  # one that meets them all


def usable_decay(problem: Problem) -> float:
    """Return the decay in W = decay V, halved, as the paper allows, until V is a strict CLF."""
    decay = problem.controller.decay
    most = largest_decay(problem.local) if problem.local.has_minimum else math.inf
    while 0.0 < most <= decay * (1.0 + 1e-6):
        decay /= 2.0
    return decay


def check_point(problem: Problem, state: Vector) -> PointTest:
    """Apply the lemma at one state, with the controller's own decay."""
    terms, decay = problem.at(problem.locate(state[None])), problem.controller.decay
    if not np.isfinite(terms.drift + terms.b.sum() + terms.bounds.sum() + terms.normals.sum()):
        raise ValueError("the model, V or a barrier has no value or derivative at that state")
    split, size = Split.of(terms, decay), np.linalg.norm(terms.b)
    parallel = np.linalg.norm(split.free[0], axis=1) <= 1e-9 * size
    rows = np.flatnonzero(parallel & (split.ratio[0] > 0.0) & (split.b[0] > 0.0))
    conflicts = [problem.label(int(row)) for row in rows]
    if size <= 1e-12 * np.sqrt(abs(terms.v[0])) and terms.drift[0] + decay * terms.v[0] > 0.0:
        conflicts = ["every input, as L_g V = 0"]
    inputs, joint = _meet_all(terms, decay)
    joint &= not conflicts
    found = inputs[0] + terms.nominal[0] if joint[0] else None
    safe = bool(terms.margin[0] >= -1e-12)
    return PointTest(
        state, float(terms.v[0]), safe, not conflicts, conflicts, bool(joint[0]), found
    )


def boundary_points(problem: Problem) -> tuple[Matrix, search.Indices]:
    """Return points on the barriers' zero sets, with their rows.

    Those where L_g V and L_g h are parallel come first.
    """
    z, rows = search.boundary(problem)

    def residual(points: Matrix, own: search.Indices) -> Matrix:
        terms = problem.at(points, rows[own])
        return np.hstack((_gaps(terms), Split.of(terms, 0.0).free[:, 0]))

    parallel, arrived = search.solve(residual, z)
    return np.vstack((parallel[arrived], z)), np.append(rows[arrived], rows)


def lowest_incompatible(problem: Problem, decay: float) -> Incompatible:
    """Search for the lowest safe point that the lemma calls incompatible, barrier by barrier."""
    if not problem.barrier_count:
        return Incompatible()
    (z, rows), (far, far_rows) = boundary_points(problem), search.scatter_by_barrier(problem)
    z, rows = np.vstack((z, far)), np.append(rows, far_rows)

    def residual(points: Matrix, own: search.Indices) -> Matrix:
        terms = problem.at(points, rows[own])
        split, size = Split.of(terms, decay), np.linalg.norm(points, axis=1, keepdims=True)
        signs = np.hstack((split.b / size**2, split.ratio, _gaps(terms) / size))
        return np.hstack((signs, split.free[:, 0] / size))

    z, arrived = search.solve(residual, z, inequalities=3)
    lowest = np.flatnonzero(arrived)[np.argsort(problem.values(z[arrived]))]
    lowest = lowest[: search.affordable(problem, 3000)]
    z, rows = z[lowest], rows[lowest]
    # One barrier's incompatible points may begin inside another's obstacle.
    others = problem.at(z).margins.argmin(axis=1)

    def outside_other(points: Matrix, own: search.Indices) -> Matrix:
        gaps = _gaps(problem.at(points, others[own])) / np.linalg.norm(points, axis=1)[:, None]
        return np.hstack((gaps, residual(points, own)))

    point, value = _lowest_zero(problem, outside_other, 4, z)
    if point is None:
        return Incompatible()
    split = Split.of(problem.at(point[None]), decay)
    fits = (split.ratio[0] >= -1e-9) & (split.b[0] >= -1e-6 * value)
    row = np.where(fits, np.linalg.norm(split.free[0], axis=1), np.inf).argmin()
    return _found(problem, point, value, problem.label(int(row)))


def lowest_uncontrollable(problem: Problem, decay: float) -> Incompatible:
    """Search for the lowest safe point where V is no CLF: L_g V = 0 and L_f V + W > 0."""
    cause = "V is not a control Lyapunov function there"
    if problem.local.has_minimum and largest_decay(problem.local) <= 0.0:
        return Incompatible(0.0, problem.goal, cause)

    def residual(points: Matrix, _: search.Indices) -> Matrix:
        terms, size = problem.at(points), np.linalg.norm(points, axis=1, keepdims=True)
        signs = np.column_stack((terms.drift + decay * terms.v, terms.margin)) / size**2
        return np.hstack((signs, terms.b / size))

    starts = search.scatter(problem, search.affordable(problem, 600))
    return _found(problem, *_lowest_zero(problem, residual, 2, starts), cause)


def lowest_invalid_barrier(problem: Problem) -> Incompatible:
    """Search for the lowest safe point where h is no CBF: L_g h = 0 and L_f h + alpha h < 0."""
    z, rows = search.scatter_by_barrier(problem)

    def residual(points: Matrix, own: search.Indices) -> Matrix:
        terms = problem.at(points, rows[own])
        return np.hstack((-terms.bounds - 1e-6, terms.margins, terms.normals[:, 0]))

    return _found(problem, *_lowest_zero(problem, residual, 2, z), "no input keeps h from falling")


def lowest_jointly_incompatible(
    problem: Problem, decay: float, known: Incompatible
) -> Incompatible:
    """Search for the lowest safe point with no input for V, all barriers and limits at once."""
    if problem.row_count == problem.barrier_count <= 1 or not known.value:
        return known
    starts = search.scatter(problem, search.affordable(problem, 6000))
    if known.state is not None:
        near = np.random.default_rng(3).normal(1e-3, 1e-3, (20, problem.n))
        starts = np.vstack((starts, problem.locate(known.state[None]) * (1.0 + near)))
    point, value = search.lowest_state(
        problem, lambda terms: (terms.margin >= 0.0) & ~_meet_all(terms, decay)[1], starts
    )
    found = _found(problem, point, value, "the barriers and the limits together")
    return found if found.value < known.value else known


def _gaps(terms: Terms) -> Matrix:
    """Return h / |L_g h| of one barrier, which unlike h scales as the other residuals do."""
    slopes = np.linalg.norm(terms.normals, axis=2)
    return terms.margins / np.where(slopes > 0.0, slopes, 1.0)


def _meet_all(terms: Terms, decay: float) -> tuple[Matrix, NDArray[np.bool_]]:
    """Return the smallest inputs that meet every row and the CLF inequality, and where they do."""
    normals = np.concatenate((terms.normals, terms.b[:, None]), axis=1)
    bounds = np.column_stack((terms.bounds, -terms.drift - decay * terms.v))
    result = project_all(np.zeros_like(terms.b), normals, bounds)
    return result.inputs, result.feasible


def _lowest_zero(
    problem: Problem, residual: search.Residual, inequalities: int, starts: Matrix
) -> tuple[Any, float]:
    """Return the lowest safe point that was found on a residual's zero set, and its V."""
    if not len(starts):
        return None, math.inf

    def score(z: Matrix, owners: search.Indices) -> tuple[Matrix, Vector]:
        steps = 25 if z is starts else 8
        z, arrived = search.solve(
            lambda points, own: residual(points, owners[own]), z, steps, inequalities
        )
        values = np.where(arrived, problem.values(z), np.inf)
        lowest = np.argsort(values)[: search.affordable(problem, 3000)]
        safe = np.zeros(len(z), dtype=bool)
        safe[lowest] = problem.at(z[lowest]).margin >= -1e-9 * (1.0 + values[lowest])
        return z, np.where(safe & (values > 1e-10), values, np.inf)

    return search.minimise(score, starts, 120)


def _found(problem: Problem, z: Vector | None, value: float, cause: str) -> Incompatible:
    if z is None:
        return Incompatible()
    return Incompatible(
        float(f"{value:.9g}") if value > 1e-9 else 0.0, np.round(problem.state(z), 7) + 0.0, cause
    )

"""Numerical searches over the states. Whatever they find is an estimate, not a proof."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.region import directions, reach
from safe_stab_ros.model.arrays import Matrix, Vector

Indices = NDArray[np.intp]
# From points (N, n), and the index of the start that each belongs to, to residuals (N, r).
Residual = Callable[[Matrix, Indices], Matrix]


def scatter(problem: Problem, count: int) -> Matrix:
    """Return coordinates z in all directions, evenly spread over six decades of distance."""
    exponents = np.random.default_rng(1).uniform(-6.0, 0.0, (count, 1))
    return np.asarray(directions(problem.n, count) * reach(problem) * 10.0**exponents)


def affordable(problem: Problem, count: int) -> int:
    """Return `count`, or fewer if evaluating every row at that many states would be slow."""
    return min(count, max(40, 30 * count // (problem.row_count + 1)))


def scatter_by_barrier(problem: Problem) -> tuple[Matrix, Indices]:
    """Return scattered coordinates, and a barrier's row for each."""
    count = problem.barrier_count
    size = min(max(1500, 24 * count), 24_000) if count else 0
    return scatter(problem, max(size, 2 * problem.n))[:size], np.arange(size) % max(count, 1)


def boundary(problem: Problem) -> tuple[Matrix, Indices]:
    """Return coordinates on the barriers' zero sets, and the row of each. Some may be unsafe."""
    z, rows = scatter_by_barrier(problem)
    z, found = solve(lambda points, own: problem.at(points, rows[own]).margins, z)
    return z[found], rows[found]


def solve(
    residual: Residual, starts: Matrix, steps: int = 30, inequalities: int = 0
) -> tuple[Matrix, NDArray[np.bool_]]:
    """Move each start to a nearby zero by Levenberg-Marquardt steps, and tell which arrived.

    The first `inequalities` residuals need only be >= 0.
    """
    z, (count, n) = starts.copy(), starts.shape
    live, arrived = np.arange(count), np.zeros(count, dtype=bool)
    for _ in range(steps):
        if not live.size:
            break
        size = np.linalg.norm(z[live], axis=1, keepdims=True) + 1e-6
        offsets = np.vstack((np.zeros(n), np.eye(n)))[:, None] * (1e-7 * size)
        values = residual((z[live] + offsets).reshape(-1, n), np.tile(live, n + 1))
        values = values.reshape(n + 1, len(live), -1)
        values[..., :inequalities] *= values[0, :, :inequalities] < 0.0
        changes = np.moveaxis(values[1:] - values[0], 0, -1) * 1e7  # over the distance `size`
        done = (np.abs(values[0]) <= 1e-12 * np.abs(changes).sum(axis=2) + 1e-13).all(axis=1)
        finite = np.isfinite(changes).all(axis=(1, 2))
        arrived[live[done & finite]] = True
        going = finite & ~done
        live, size, error = live[going], size[going], values[0, going]
        left, strengths, right = np.linalg.svd(changes[going] / size[..., None], False)
        damping = (error**2).sum(axis=1, keepdims=True) / (2.0 * (size + 1.0)) ** 2
        damping += (1e-9 * strengths[:, :1]) ** 2
        weights = np.einsum("nrs,nr->ns", left, error) * strengths / (strengths**2 + damping)
        z[live] -= np.einsum("ns,nsi->ni", weights, right)
    return z, arrived


def minimise(
    score: Callable[[Matrix, Indices], tuple[Matrix, Vector]], starts: Matrix, trials: int = 300
) -> tuple[Vector | None, float]:
    """Return the point of least score, by ever smaller random steps from the best few starts.

    `score` is given points and the index of each one's start. It returns the points, which it
    may have moved, and their scores: infinity or NaN for those that are not admissible.
    """
    if not len(starts):
        return None, np.inf
    z, values = score(starts, np.arange(len(starts)))
    owners = np.argsort(values)[:6]
    owners = owners[values[owners] < np.inf]
    if not owners.size:
        return None, np.inf
    z, values, random = z[owners], values[owners], np.random.default_rng(2)
    shape = (max(trials // len(owners), 4), *z.shape)
    spreads = np.full((len(owners), 1), 0.3)
    for _ in range(40):
        noise = random.normal(size=shape) * random.uniform(size=(*shape[:2], 1))
        near = z + spreads * np.linalg.norm(z, axis=1, keepdims=True) * noise
        near, scores = score(near.reshape(-1, shape[2]), np.tile(owners, shape[0]))
        scores = np.vstack((values, np.fmin(scores, np.inf).reshape(shape[:2])))
        best = scores.argmin(axis=0), np.arange(len(owners))
        spreads[values - scores[best] <= 0.1 * spreads[:, 0] * np.abs(values)] *= 0.6
        z, values = np.vstack((z[None], near.reshape(shape)))[best], scores[best]
        if spreads[values.argmin()] < 1e-4:
            break
    return z[values.argmin()], float(values.min())


def lowest_state(
    problem: Problem, holds: Callable[[Any], NDArray[np.bool_]], starts: Matrix
) -> tuple[Vector | None, float]:
    """Return the coordinates and V of the lowest state found whose terms satisfy `holds`."""

    def score(z: Matrix, _: Indices) -> tuple[Matrix, Vector]:
        terms = problem.at(z)
        return z, np.where(holds(terms), terms.v, np.inf)

    return minimise(score, starts, affordable(problem, 600))


def distinct(z: Matrix, most: int) -> Matrix:
    """Return the first `most` points that differ from all before them."""
    kept: list[Vector] = []
    while len(z) and len(kept) < most:
        kept.append(z[0])
        z = z[np.linalg.norm(z - z[0], axis=1) > 1e-3 * (1.0 + np.linalg.norm(z[0]))]
    return np.reshape(kept, (-1, z.shape[1]))

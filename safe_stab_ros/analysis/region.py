"""How far the analysis looks: a level of V, and a box that holds the goal's part of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Circles, PolygonBarrier

_REACH = 1000.0  # from the goal, in the states' units; more if an obstacle lies that far out
_PADDING = 1.25


@dataclass(frozen=True)
class Region:
    """The box |z_i| <= half_widths. It is a guess: the proof checks that V is high on its faces."""

    level: float
    half_widths: Vector
    is_ellipsoid: bool  # V is quadratic, so the box holds the whole level set
    has_ridge: bool = False  # V stops growing at this level

    @classmethod
    def of(cls, problem: Problem, at_least: float = 0.0) -> "Region":
        """Return the region to search. It reaches the level `at_least` if V grows that far."""
        if problem.is_quadratic:
            level = max(_round_up(0.5 * reach(problem) ** 2), at_least)
            return cls(level, np.full(problem.n, _PADDING * np.sqrt(2.0 * level)), True)
        # Walk out along rays, as far as V keeps growing on each.
        radius = max(reach(problem), 4.0 * np.sqrt(at_least))
        points = directions(problem.n, 256)[:, None] * (radius * 0.96 ** np.arange(400)[::-1, None])
        values = problem.values(points.reshape(-1, problem.n)).reshape(points.shape[:2])
        growing = np.logical_and.accumulate(np.diff(values, prepend=-np.inf) > -1e-12, axis=1)
        peaks = np.where(growing & np.isfinite(values), values, 0.0).max(axis=1)
        level = float(peaks.min())
        inside = np.abs(points[growing & (values <= level)])
        half_widths = _PADDING * inside.max(axis=0, initial=1e-9)
        has_ridge = not growing[peaks.argmin()].all()
        return cls(
            level, _on_ridge(problem, half_widths) if has_ridge else half_widths, False, has_ridge
        )

    def holds(self, problem: Problem, states: Any) -> Any:
        """Tell whether a state, or each of an array of them, lies in the box."""
        z = problem.locate(np.reshape(states, (-1, problem.n))).reshape(np.shape(states))
        return (np.abs(z) <= self.half_widths).all(axis=-1)

    def encloses(self, problem: Problem, states: Affine) -> Any:
        """Tell which sets of states are proved to lie inside the box."""
        z = (states - problem.goal).mapped(problem.inverse_frame)
        return (z.bounds.magnitude < self.half_widths).all(axis=-1)


def reach(problem: Problem) -> float:
    """Return the radius in z out to which the analysis looks."""
    distance = _REACH
    for family in problem.symbolic.families:
        barrier = family.barrier
        if isinstance(barrier, Circles):
            far = np.abs(barrier.centres - problem.goal[:2]).max() + barrier.radii.max()
            distance = max(distance, 4.0 * far)
        elif isinstance(barrier, PolygonBarrier):
            far = np.abs(barrier.polygon.vertices - problem.goal[:2]).max()
            distance = max(distance, 4.0 * far)
    return float(distance / np.linalg.svd(problem.frame)[1][-1])


def directions(n: int, count: int) -> Matrix:
    """Return unit vectors: along each axis, then scattered, the same on every call."""
    scattered = np.random.default_rng(0).normal(size=(max(count - 2 * n, 0), n))
    scattered /= np.linalg.norm(scattered, axis=1, keepdims=True)
    return np.vstack((np.eye(n), -np.eye(n), scattered))


def _on_ridge(problem: Problem, half_widths: Vector) -> Vector:
    """Pull each pair of faces in to where V is highest on them: V falls again past a ridge."""
    points = np.random.default_rng(0).uniform(-1.0, 1.0, (400, problem.n)) ** 3 * half_widths
    factors, best = np.linspace(1.0, 0.7, 31), half_widths.copy()
    for axis, width in enumerate(half_widths):
        faces = np.tile(points, (len(factors), 1, 1))
        faces[..., axis] = np.sign(points[:, axis]) * width * factors[:, None]
        values = problem.values(faces.reshape(-1, problem.n)).reshape(len(factors), -1)
        best[axis] *= factors[np.nan_to_num(values.min(axis=1)).argmax()]
    return best


def _round_up(value: float) -> float:
    return float(10.0 ** np.ceil(np.log10(value)))

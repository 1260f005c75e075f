"""How far a sensor saw in each direction."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Points, Vector
from safe_stab_ros.model.rays import MISS, UNKNOWN

Mask = NDArray[np.bool_]

_SECTORS = 360  # at most; fewer if the rays are further apart
_STRETCH = 1.1  # by which a turn during the sweep may spread the rays
_SAME_SURFACE = 0.1  # [m] in front of a return, where an older one is only its noise


class Ground(NamedTuple):
    """What a reading says of some places. One that is none of these lies outside the view."""

    seen: Mask
    shielded: Mask  # behind a return, which keeps the robot from it
    dark: Mask  # in the view, but no ray tells of it


class Coverage:
    """Rays gathered into sectors about `origin`.

    With `results` of None there are only returns, and the rest of the view is free to `reach`.
    """

    def __init__(
        self,
        origin: complex,
        facing: float,
        fov: float,
        reach: float,
        ends: Points,
        results: NDArray[np.int_] | None = None,
        spacing: float = 0.0,
    ) -> None:
        self._origin, self._turn = origin, cmath.rect(1.0, -facing)
        count = self._count = max(int(math.tau / max(_STRETCH * spacing, math.tau / _SECTORS)), 4)
        self._in_view = np.abs((np.arange(count) + 0.5) * (math.tau / count) - math.pi) <= 0.5 * fov
        ranges, sectors = self._polar(ends)
        self._nearest = np.full(count, np.inf)  # the end of the shortest ray that says something
        self._hit, doubtful = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
        if results is None:
            self._known, self._hit[sectors] = self._in_view.copy(), True
            self._nearest[self._known] = reach
        else:
            known = results != UNKNOWN
            doubtful[sectors[~known]], self._hit[sectors[results > MISS]] = True, True
            ranges, sectors = ranges[known], sectors[known]
            self._known = np.zeros(count, dtype=bool)
            self._known[sectors] = True
        np.minimum.at(self._nearest, sectors, ranges)
        # A ray that passes beside a surface says nothing of it, so take in the neighbours.
        self._free = _with_neighbours(np.minimum, self._nearest)
        # At the rim of the view a sector reaches beyond its last ray. If it spoke for all of its
        # width, whatever left the view slowly would be taken for gone.
        inside = _with_neighbours(np.logical_or, self._known)
        self._within = _with_neighbours(np.logical_and, _with_neighbours(np.logical_and, inside))
        self._sure = self._known & ~_with_neighbours(np.logical_or, doubtful)

    def depth_behind(self, points: Points) -> Vector:
        """Return how far [m] each point lies behind the surface that was seen that way.

        It is negative in open view, and infinite where the rays do not tell.
        """
        ranges, sectors = self._polar(points)
        depth = ranges - self._free[sectors]
        renewed = self._hit[sectors] & (ranges > self._nearest[sectors] - _SAME_SURFACE)
        return np.where(self._within[sectors] & (self._sure[sectors] | renewed), depth, math.inf)

    def in_view(self, points: Points) -> Mask:
        """Tell which points lie in the field of view, whatever the rays there say."""
        return self._in_view[self._polar(points)[1]]

    def ground(self, points: Points, wall_depth: float, width: float) -> Ground:
        """Classify places. Those up to `wall_depth` [m] behind a return count as seen.

        A gap between the rays that tell counts as seen as far as it is narrower than `width` [m].
        """
        free = np.where(self._known, self._free, 0.0)
        hit = self._known & _with_neighbours(np.logical_or, self._hit)
        gaps, known = np.flatnonzero(self._in_view & ~self._known), np.flatnonzero(self._known)
        if len(gaps) and len(known):
            after = known.searchsorted(gaps) % len(known)
            left, right = known[after], known[after - 1]
            angle = ((left - right - 2) % self._count + 1) * (math.tau / self._count)
            nearer = np.where(free[left] < free[right], left, right)
            narrow = free[nearer] + wall_depth <= width / angle
            free[gaps], hit[gaps] = np.minimum(free[nearer], width / angle), hit[nearer] & narrow
        ranges, sectors = self._polar(points)
        hit = hit[sectors]
        seen = ranges < free[sectors] + wall_depth * hit
        return Ground(seen, hit & ~seen, self._in_view[sectors] & ~(seen | hit))

    def _polar(self, points: Points) -> tuple[Vector, NDArray[np.intp]]:
        rays = (points - self._origin) * self._turn
        sectors = (np.arctan2(rays.imag, rays.real) + math.pi) * (self._count / math.tau)
        return np.abs(rays), np.minimum(sectors.astype(np.intp), self._count - 1)


def _with_neighbours(join: np.ufunc, values: np.ndarray) -> np.ndarray:
    ring = np.concatenate((values[-1:], values, values[:1]))
    return np.asarray(join(values, join(ring[:-2], ring[2:])))

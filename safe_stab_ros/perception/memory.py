"""The returns that a sensor saw, and can no longer tell of."""

import math
from collections.abc import Sequence

import numpy as np

from safe_stab_ros.model.arrays import NO_POINTS, Vector
from safe_stab_ros.model.coverage import Mask
from safe_stab_ros.model.rays import HIT
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.thinning import one_per_cell
from safe_stab_ros.perception.trail import Trail

LIFETIME = 20.0  # [m] of travel, after which odometry has drifted too far to trust a memory
_SURFACE = 0.05  # [m] behind a fresh return, within which an old one is the same surface
_CELL = 0.007  # [m] between the points that are kept
_MOST_POINTS = 12_000
_TIDY_EVERY = 10  # scans
_DRIFT = 0.01  # of the odometer's count since a sighting, by which the place may be off
_MOST_DRIFT = 0.03  # [m]; more would close the doors that the robot came through
_CAMERA_BLIND = 0.5  # [m] within which a depth camera may return no point at all
_SAME_PLANE = 0.05  # [m] of height between two lidars that see the same things


class Memory:
    """Returns in the state's frame. Each stays until a ray passes through its place."""

    def __init__(self) -> None:
        self._points = NO_POINTS
        self._facts = np.zeros((3, 0))  # of each: the travel and the odometer then, its vanishing
        self._scans = 0
        self.hidden, self._hidden_since = NO_POINTS, np.zeros(0)  # those out of sight, nearby
        self.lost_until = -math.inf  # the travel up to which some were dropped for want of room

    def drift(self, trail: Trail) -> Vector:
        """Return by how much [m] each hidden return may be off."""
        return np.minimum(_DRIFT * (trail.odometer - self._hidden_since), _MOST_DRIFT)

    def update(
        self, scan: Scan, lasting: Mask, others: Sequence[Scan], reach: float, trail: Trail
    ) -> None:
        """Take in a scan, and keep those of its returns that are `lasting` and within `reach`.

        Outside its own view, the scans of `others` in the same plane may show that a place is free.
        """
        distances = np.abs(self._points - scan.origin)
        near = np.flatnonzero(distances < reach)
        points, distances = self._points[near], distances[near]
        depth = scan.depth_behind(points)
        if scan.rays is not None and scan.rays.kind == "cloud":  # it does not say where it looked
            depth[(depth == math.inf) & (distances > _CAMERA_BLIND)] = 0.0
            depth[distances < self._facts[2, near]] = math.inf
        for other in others:
            if _in_one_plane(scan, other):
                behind = (depth == math.inf) & ~scan.coverage.in_view(points)
                depth[behind] = other.depth_behind(points[behind])
        hidden = near[depth == math.inf]
        self.hidden, self._hidden_since = self._points[hidden], self._facts[1, hidden]

        kept = np.ones(len(self._points), dtype=bool)
        kept[near] = depth > _SURFACE  # whatever is in view, the fresh returns replace
        fresh = lasting & (np.abs(scan.returns - scan.origin) < reach)
        facts = np.empty((3, np.count_nonzero(fresh)))
        facts[0], facts[1] = trail.travelled, trail.odometer
        facts[2] = (
            0.0 if scan.rays is None else scan.rays.vanishing[scan.rays.results == HIT][fresh]
        )
        self._points = np.concatenate((self._points[kept], scan.returns[fresh]))
        self._facts = np.concatenate((self._facts[:, kept], facts), axis=1)
        self._scans += 1
        if self._scans % _TIDY_EVERY == _TIDY_EVERY // 2:
            self._tidy(trail.travelled)

    def _tidy(self, travelled: float) -> None:
        """Keep the newest return of each small square."""
        kept = np.flatnonzero(travelled - self._facts[0] <= LIFETIME)[::-1]
        kept = np.sort(kept[one_per_cell(self._points[kept], _CELL)])
        if len(kept) > _MOST_POINTS:
            kept = kept[-_MOST_POINTS:]
            self.lost_until = float(self._facts[0, kept[0]])
        self._points, self._facts = self._points[kept], self._facts[:, kept]


def _in_one_plane(scan: Scan, other: Scan) -> bool:
    a, b = scan.rays, other.rays
    if a is None or b is None:
        return False
    return a.kind == b.kind == "laser" and abs(a.height - b.height) < _SAME_PLANE

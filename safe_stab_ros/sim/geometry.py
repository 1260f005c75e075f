"""Plane geometry for the simulator. It shares no code with the barriers that it judges.

A point is a complex number x + iy, so a rotation is a product.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Matrix, Points
from safe_stab_ros.model.dynamics import Dynamics, WheeledBase

Indices = NDArray[np.intp]


def to_points(rows: Matrix) -> Points:
    """Return the first two columns as points."""
    points: Points = rows[:, 0] + 1j * rows[:, 1]
    return points


def to_poses(dynamics: Dynamics, states: Matrix) -> Matrix:
    """Return x, y and yaw for each state. A model with no yaw keeps facing along x."""
    if isinstance(dynamics, WheeledBase):
        return states
    poses = np.zeros((len(states), 3))
    poses[:, : min(2, dynamics.n)] = states[:, :2]
    return poses


def spans(firsts: Indices, counts: Indices) -> Indices:
    """Return `counts[k]` indices in a row from `firsts[k]` on, for every k."""
    offsets = np.repeat(firsts + counts - np.cumsum(counts), counts)
    return np.arange(len(offsets)) + offsets


def distance_to_segments(points: Points, starts: Points, ends: Points) -> Matrix:
    """Return the distance [m] from each point to each segment, which is the last axis."""
    edges = ends - starts
    local = (points[..., None] - starts) / edges
    distances: Matrix = np.abs((local - np.clip(local.real, 0.0, 1.0)) * edges)
    return distances


class Outline:
    """A closed polygon, convex or not. Edge k runs from `corners[k]` to `ends[k]`."""

    def __init__(self, vertices: Matrix) -> None:
        corners = to_points(vertices)
        self.corners: Points = corners[corners != np.roll(corners, -1)]
        self.ends: Points = np.roll(self.corners, -1)
        self._edges = self.ends - self.corners
        self._lengths = np.abs(self._edges)
        self._inverses = 1.0 / self._edges

    def _per_edge(self, points: Points) -> Points:
        """Return each point in each edge's own frame, where the edge runs from 0 to 1."""
        local: Points = (points[..., None] - self.corners) * self._inverses
        return local

    def signed_distance(self, points: Points) -> Matrix:
        """Return the distance from each point to the boundary [m], negative inside."""
        local = self._per_edge(points)
        foot = np.minimum(np.maximum(local.real, 0.0), 1.0)
        distance = (np.abs(local - foot) * self._lengths).min(axis=-1)
        # Inside if a ray from the point toward +x crosses an odd number of edges.
        height = points.imag[..., None]
        end_is_above = self.ends.imag > height
        crossed = ((self.corners.imag > height) != end_is_above) & (
            (local.imag > 0.0) == end_is_above
        )
        return np.where(crossed.sum(axis=-1) & 1, -distance, distance)

    def is_crossed(self, polygons: Points) -> NDArray[np.bool_]:
        """Tell for each polygon, a row of corners, whether one of its edges cuts one of ours."""
        start = self._per_edge(polygons)
        end = np.roll(start, -1, axis=-2)
        straddles = start.imag * end.imag < 0.0
        rise = np.where(straddles, end.imag - start.imag, 1.0)
        meets_at = start.real - start.imag * (end.real - start.real) / rise
        return np.asarray((straddles & (meets_at > 0.0) & (meets_at < 1.0)).any(axis=(-1, -2)))

"""Everything that is really there, whether or not the controller was told of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.model.arrays import Points, Vector
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.sim.geometry import Outline, to_points
from safe_stab_ros.sim.grid import Grid


class Shapes(NamedTuple):
    """Circles and walls that stop a lidar's rays."""

    centres: Points
    radii: Vector
    wall_starts: Points
    wall_ends: Points


class World:
    """The `known` obstacles; `hidden` circles (x, y, radius) and a `grid` that a lidar reveals.

    Keep-in regions are fences on a map: the judge counts them, the lidar does not see them.
    """

    def __init__(
        self,
        known: Obstacles | None = None,
        hidden: ArrayLike | None = None,
        grid: Grid | None = None,
    ) -> None:
        self.grid = grid
        known = Obstacles() if known is None else known
        self.hidden = np.asarray(() if hidden is None else hidden, dtype=float).reshape(-1, 3)
        if not np.isfinite(self.hidden).all() or (self.hidden[:, 2] <= 0.0).any():
            raise ValueError("each circle of the world needs a finite x, y and a positive radius")
        circles = np.vstack([known.circles, self.hidden])
        self.centres = to_points(circles)
        self.radii = circles[:, 2].copy()
        self.polygons = [Outline(polygon.vertices) for polygon in known.polygons]
        none: Points = np.empty(0, dtype=complex)
        self.wall_starts = np.concatenate([none, *(shape.corners for shape in self.polygons)])
        self.wall_ends = np.concatenate([none, *(shape.ends for shape in self.polygons)])
        self._lows = np.reshape([shape.vertices.min(axis=0) for shape in known.polygons], (-1, 2))
        self._highs = np.reshape([shape.vertices.max(axis=0) for shape in known.polygons], (-1, 2))
        fence = known.keep_in_polygon
        self.keep_in_polygon = None if fence is None else Outline(fence.vertices)
        self.keep_in_circle = known.keep_in_circle

    @property
    def shapes(self) -> Shapes:
        """All that a lidar sees, but for the grid."""
        return Shapes(self.centres, self.radii, self.wall_starts, self.wall_ends)

    def box_distances(self, position: Vector) -> Vector:
        """Return the distance [m] to each polygon's bounding box; 0 inside it."""
        beyond = np.maximum(np.maximum(self._lows - position, position - self._highs), 0.0)
        return np.hypot(beyond[:, 0], beyond[:, 1])

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to hit and no region to leave."""
        fenced = self.keep_in_polygon is not None or self.keep_in_circle is not None
        return not (len(self.radii) or self.polygons or fenced or self.grid)

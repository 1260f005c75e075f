"""The map that escape plans on: the known shapes, and what the lidar has seen."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, as_pairs
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.perception.sensor import Reading
from safe_stab_ros.perception.thinning import one_per_cell

Distance = Callable[[Points, float], Vector]  # from points to obstacles, up to some metres

_CELLS_IN_NEED = 2.3  # so that a door which just fits has a cell near its middle
_FINEST = 0.04  # [m] of a cell for a robot with a body; finer would only slow the search
_CELLS_IN_TRIP, _FINEST_FOR_A_POINT = 80.0, 0.005  # and [m]: the grid of a robot with none
_USUAL_TRIP = 8.0  # [m]
_COMFORT = 2.5  # [cells] beyond the turning circle at which a robot can go at full speed
_HALF_DIAGONAL = 0.72  # [cells], rounded up
_TIGHT_PRICE, _SQUEEZE_PRICE = 3.0, 6.0  # added to a metre that just fits, and one that may not
_MOST_POINTS = 8_000
_RANGE = 100  # [cells] of lidar range that go on the map
_SPACING = 0.4  # [cells] between the points that are kept
_CLOSE, _CLOSE_SPACING = 15.0, 0.1  # [cells]: within the first, they are kept at the second


class ClearanceMap:
    """Clearances [m] for the robot's centre, and the price of travelling at each.

    The robot fits where the clearance is `need`, and can turn where it is `turning`. `known`
    gives the distance to everything but the lidar's returns.
    """

    def __init__(self, known: Distance, need: float, turning: float) -> None:
        self.known, self.need, self.turning = known, need, turning
        self.plugs: list[complex] = []  # gaps that looked open, but that the robot cannot pass
        self.returns = np.zeros(0, dtype=complex)
        self._tree: Any = None
        self.set_scale(_USUAL_TRIP)

    def set_scale(self, trip: float) -> None:
        """Choose the grid: by the robot's size, or by the trip's [m] if the robot has none."""
        if self.need > _FINEST:
            self.cell = max(self.need / _CELLS_IN_NEED, _FINEST)
        else:
            self.cell = max(trip / _CELLS_IN_TRIP, _FINEST_FOR_A_POINT)
        self.comfort = self.turning + _COMFORT * self.cell  # more than this is worth nothing
        # A gap's middle may lie half a cell from the grid. No step may jump a thin wall.
        self.passable = max(self.need - 0.5 * self.cell, _HALF_DIAGONAL * self.cell)

    def observe(self, readings: Sequence[Reading]) -> None:
        """Add the returns that stand still, and drop the old ones that a sensor sees through."""
        from scipy.spatial import cKDTree

        origin, old = readings[0].scan.origin, self.returns
        fresh = np.concatenate([reading.scan.returns[~reading.mobile] for reading in readings])
        fresh = fresh[np.abs(fresh - origin) < _RANGE * self.cell]
        for reading in readings:
            old = old[reading.scan.depth_behind(old) > -self.cell]
        points = np.concatenate((fresh, old))
        points = points[one_per_cell(points, _SPACING * self.cell)]
        if len(points) > _MOST_POINTS:
            points = points[np.abs(points - origin).argpartition(_MOST_POINTS)[:_MOST_POINTS]]
        self.returns = points
        # Close by, every return counts: a door's edge must not move by a cell.
        close = fresh[np.abs(fresh - origin) < _CLOSE * self.cell]
        points = np.concatenate((points, close[one_per_cell(close, _CLOSE_SPACING * self.cell)]))
        self._tree = cKDTree(as_pairs(points), balanced_tree=False) if len(points) else None

    def clearance(self, points: Points) -> Vector:
        """Return the distance to the nearest obstacle, up to `comfort`, in the points' shape."""
        flat = points.ravel()
        clearance = self.known(flat, self.comfort)
        if self._tree is not None:
            seen = self._tree.query(as_pairs(flat), distance_upper_bound=self.comfort)[0]
            clearance = np.minimum(clearance, seen)
        if self.plugs:
            clearance = np.minimum(clearance, np.abs(flat[:, None] - self.plugs).min(axis=1))
        return clearance.reshape(points.shape)

    def price(self, clearance: Vector, blocked: float = math.inf) -> Vector:
        """Return the cost of a metre: 1 in the open, more where the robot has to slow down."""
        tightness = (self.comfort - clearance) / (self.comfort - self.need)
        # A little short of the need may only be a node that is off the middle of a door.
        squeeze = np.maximum(self.need - clearance, 0.0) / (0.5 * self.cell)
        price = 1.0 + _TIGHT_PRICE * tightness**2 + _SQUEEZE_PRICE * np.minimum(squeeze, 1.0) ** 2
        return np.where(clearance >= self.passable, price, blocked)


def known_distance(
    obstacles: Obstacles, barriers: Sequence[Barrier], goal: Vector, need: float
) -> Distance:
    """Return the distance to the shapes and, estimated as h / |grad h|, to the user's barriers.

    Those bind the centre, not the body, so `need` is added to theirs.
    """

    def distance(points: Points, up_to: float) -> Vector:
        nearest = obstacles.distance(points, up_to)
        for barrier in barriers:
            for index, position in enumerate(as_pairs(points)):
                h, gradients = barrier.evaluate(np.append(position, goal[2:]))
                estimates = h / (np.hypot(gradients[:, 0], gradients[:, 1]) + 1e-12)
                nearest[index] = np.min(estimates + need, initial=nearest[index])
        return np.nan_to_num(nearest, nan=-1.0)

    return distance

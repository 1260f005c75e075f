"""The obstacles and keep-in regions that are known in advance."""

import math
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.model.arrays import Points, Vector, as_finite, as_points, as_vector
from safe_stab_ros.model.barriers import Barrier, Circles, KeepInCircle, PolygonBarrier
from safe_stab_ros.model.polygon import Polygon


class Obstacles:
    """Shapes in the state's frame [m], at their true size. A circle is (x, y, radius)."""

    def __init__(
        self,
        circles: ArrayLike = (),
        polygons: tuple[Polygon, ...] = (),
        keep_in_polygon: Polygon | None = None,
        keep_in_circle: ArrayLike | None = None,
    ) -> None:
        self.circles = as_finite(circles, "the circles").reshape(-1, 3)
        self.polygons, self.keep_in_polygon = tuple(polygons), keep_in_polygon
        self.keep_in_circle = (
            None if keep_in_circle is None else as_vector(keep_in_circle, 3, "the keep-in circle")
        )
        self.centres = as_points(self.circles[:, :2], "the circles")

    def barriers(self, clearance: float) -> list[Barrier]:
        """Return the barriers that keep the position `clearance` [m] away from every shape."""
        barriers: list[Barrier] = []
        if len(self.circles):
            barriers.append(Circles(self.circles[:, :2], self.circles[:, 2] + clearance))
        barriers += [PolygonBarrier(polygon, clearance) for polygon in self.polygons]
        if self.keep_in_polygon is not None:
            barriers.append(PolygonBarrier(self.keep_in_polygon, clearance, keep_in=True))
        if self.keep_in_circle is not None:
            radius = self.keep_in_circle[2] - clearance
            if radius <= 0.0:
                raise ValueError("the keep-in circle is too small for the robot and its margin")
            barriers.append(KeepInCircle(self.keep_in_circle[:2], radius))
        return barriers

    def distance(self, points: Points, up_to: float = math.inf) -> Vector:
        """Return the distance [m] from each point to forbidden ground, negative on it."""
        distances = [np.full(len(points), up_to)]
        if len(self.circles) or self.polygons:
            middle = complex(points[len(points) // 2])
            reach = float(np.abs(points - middle).max()) + up_to
            near = np.abs(self.centres - middle) - self.circles[:, 2] <= reach
            gaps = np.abs(points - self.centres[near, None]) - self.circles[near, 2:]
            distances.append(gaps.min(axis=0, initial=up_to))
            polygons = [shape for shape in self.polygons if shape.may_be_within(middle, reach)]
            distances += [polygon.distance(points)[0] for polygon in polygons]
        if self.keep_in_polygon is not None:
            distances.append(-self.keep_in_polygon.distance(points)[0])
        if self.keep_in_circle is not None:
            x, y, radius = self.keep_in_circle
            distances.append(radius - np.abs(points - complex(x, y)))
        return reduce(np.minimum, distances)

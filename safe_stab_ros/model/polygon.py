"""Simple polygons, convex or not, and distances to them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from safe_stab_ros.model.arrays import Matrix, Points, Vector, as_pairs, as_points, cross, dot, unit


class Polygon:
    """A polygon whose edges do not cross. The vertices [m] may run either way round."""

    def __init__(self, vertices: ArrayLike) -> None:
        corners = as_points(vertices, "a polygon's vertices")
        corners = corners[corners != np.roll(corners, -1)]  # a closing vertex is no edge
        if len(corners) < 3:
            raise ValueError(f"a polygon needs 3 different vertices or more, got {len(corners)}")
        self.corners = corners
        self.vertices = as_pairs(corners)
        self._edges = np.roll(corners, -1) - corners
        self._refuse_crossing()
        twice_area = cross(corners - corners[0], self._edges).sum()
        if abs(twice_area) <= 1e-12 * np.abs(self._edges).sum() ** 2:
            raise ValueError("a polygon needs an area, but these vertices lie on one line")
        self._outward = unit(self._edges) * (-1j if twice_area > 0.0 else 1j)
        self._reciprocals = 1.0 / self._edges
        self._centre = complex(corners.mean())
        self._radius = float(np.abs(corners - self._centre).max())

    def may_be_within(self, point: complex, reach: float) -> bool:
        """Tell cheaply whether any of the polygon can lie within `reach` of a point."""
        return abs(point - self._centre) <= self._radius + reach

    def offsets(self, points: Points) -> Points:
        """Return the vector from each edge's nearest point to each point: N x edges."""
        relative = points - self.corners[:, None]  # edges x N: long rows are quicker
        along = np.minimum(np.maximum((relative * self._reciprocals[:, None]).real, 0.0), 1.0)
        return (relative - along * self._edges[:, None]).T

    def contains(self, points: Points) -> NDArray[np.bool_]:
        """Tell which points are inside: a ray toward +x crosses an odd number of edges."""
        inside = np.abs(points - self._centre) <= self._radius
        if inside.any():
            relative = points[inside] - self.corners[:, None]
            above = relative.imag >= 0.0
            spans = above != np.concatenate((above[1:], above[:1]))
            crosses = spans & ((cross(self._edges[:, None], relative) > 0.0) == above)
            inside[inside] = np.logical_xor.reduce(crosses, axis=0)
        return inside

    def distance(self, points: Points) -> tuple[Vector, Points]:
        """Return the signed distance [m], negative inside, and its gradient at each point."""
        offsets = self.offsets(points)
        nearest = np.abs(offsets).argmin(axis=1)
        offset = offsets[np.arange(len(points)), nearest]
        distance = np.abs(offset)
        on_edge = distance < 1e-12
        distance[self.contains(points)] *= -1.0
        gradient = offset * (1.0 / np.where(on_edge, 1.0, distance))
        gradient[on_edge] = self._outward[nearest[on_edge]]
        return distance, gradient

    def edge_distances(self, points: Points, keep_in: bool) -> tuple[Matrix, Points]:
        """Return each point's distance [m] to each edge, and its gradient: both N x edges.

        For a point on the wrong side, the distance to the nearest edge is negative.
        """
        offsets = self.offsets(points)
        distances, gradients = np.abs(offsets), unit(offsets)
        on_edge = distances < 1e-12
        wrong_side = self.contains(points) != keep_in
        if wrong_side.any():
            nearest = distances <= distances.min(axis=1, keepdims=True) * (1.0 + 1e-9)
            signs = np.where(wrong_side[:, None] & nearest & (distances > 0.0), -1.0, 1.0)
            distances, gradients = signs * distances, signs * gradients
        return distances, np.where(on_edge, -self._outward if keep_in else self._outward, gradients)

    def _refuse_crossing(self) -> None:
        starts, edges, count = self.corners, self._edges, len(self.corners)
        for index in range(count - 2):
            others = slice(index + 2, count if index else count - 1)  # all but its neighbours
            edge, gap, other = edges[index], starts[others] - starts[index], edges[others]
            near, far = dot(edge, gap), dot(edge, gap + other)
            meets = (
                (cross(edge, gap) * cross(edge, gap + other) <= 0.0)
                & (cross(other, -gap) * cross(other, edge - gap) <= 0.0)
                & (np.maximum(near, far) >= 0.0)
                & (np.minimum(near, far) <= dot(edge, edge))
            )
            if meets.any():
                raise ValueError(
                    f"the polygon crosses itself, at edges {index + 1} and "
                    f"{index + 3 + meets.argmax()}: list the vertices in order round the outline"
                )

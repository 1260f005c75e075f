"""The barriers of a body: h = its distance to an obstacle - margin [m].

Two convex shapes are nearest at a vertex of one of them. So lidar returns, circles and polygons'
vertices are measured against the body's outline, and the body's corners against every wall.
"""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from safe_stab_ros.base.drive import Motion
from safe_stab_ros.model.arrays import Matrix, Points, Vector, cross, dot, unit
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.perception.lidar_barriers import LIDAR

_SKIN = 1e-4  # [m] that a motion leaves, for the error of its samples


class Contacts:
    """The obstacles within `reach` [m] of the body at one pose.

    For each, `gaps` is the distance [m], and `directions` points toward it from `places`, both
    in the body frame. A twist (v, omega) closes the gap at direction.v + omega place x direction.
    `doubts` is how far [m] each may be from its place, by the `drift` of the returns.
    """

    def __init__(
        self,
        robot: Robot,
        obstacles: Obstacles,
        returns: Points,
        position: complex,
        yaw: float,
        reach: float,
        drift: Vector | None = None,
    ) -> None:
        self._robot, self._obstacles = robot, obstacles
        self.position, self.yaw = position, yaw
        reach += robot.clearance
        self._polygons = [
            (polygon, False)
            for polygon in obstacles.polygons
            if polygon.may_be_within(position, reach)
        ]
        if obstacles.keep_in_polygon is not None:
            self._polygons.append((obstacles.keep_in_polygon, True))
        self._has_walls = bool(self._polygons) or obstacles.keep_in_circle is not None

        # An edge's point nearest to the centre reveals a thin wall that lies across the body.
        feet = [
            position - polygon.offsets(np.array([position]))[0] for polygon, _ in self._polygons
        ]
        vertices = [polygon.corners for polygon, _ in self._polygons]
        centres = np.concatenate((obstacles.centres, returns, *vertices, *feet))
        radii = np.zeros(len(centres))
        radii[: len(obstacles.centres)] = obstacles.circles[:, 2]
        distances = np.abs(centres - position) - radii
        # The nearest is kept in any case, so that h is known.
        reach = max(reach, distances.min(initial=math.inf) + robot.outer_radius)
        self._kept = np.flatnonzero(distances <= reach)
        self._centres, self._radii = centres[self._kept], radii[self._kept]
        self._return_count = len(returns)

        to_body = cmath.rect(1.0, -yaw)
        self.places = (self._centres - position) * to_body
        self.gaps, self.directions = robot.distance(self.places)
        self.gaps = self._disc_gaps = self.gaps - self._radii
        if self._has_walls:
            self._wall_gaps, normals = self._walls(position + robot.corners / to_body)
            self.gaps = np.append(self.gaps, self._wall_gaps)
            self.directions = np.append(self.directions, -normals * to_body)
            self.places = np.append(self.places, np.repeat(robot.corners, normals.shape[1]))
        self.doubts = np.zeros(len(self.gaps))
        if drift is not None and drift.any():
            doubts = np.zeros(len(centres))
            doubts[len(obstacles.centres) :][: len(drift)] = drift
            self.doubts[: len(self._kept)] = doubts[self._kept]

    def nearest(self) -> tuple[float, str]:
        """Return the smallest gap, and the name of its obstacle."""
        if not len(self.gaps):
            return math.inf, ""
        row = int(self.gaps.argmin())
        return float(self.gaps[row]), self.name(row)

    def place(self, row: int | None = None) -> complex | None:
        """Return where an obstacle, or the nearest, comes closest, in the state's frame."""
        if not len(self.gaps):
            return None
        row = int(self.gaps.argmin()) if row is None else row
        along = -self._radii[row] if row < len(self._kept) else self.gaps[row] + self._robot.radius
        local = self.places[row] + along * self.directions[row]
        return complex(self.position + local * cmath.rect(1.0, self.yaw))

    def name(self, row: int) -> str:
        name, circles = "polygon or keep-in region", self._obstacles.circles
        if row < len(self._kept) and self._kept[row] < len(circles):
            name = "circle at ({:g}, {:g})".format(*circles[self._kept[row]])
        elif row < len(self._kept) and self._kept[row] < len(circles) + self._return_count:
            name = LIDAR
        return name

    def closing_rates(self) -> Matrix:
        """Return the matrix from a twist (vx, vy, omega) to the rates at which the gaps close."""
        directions = self.directions
        return np.column_stack((directions.real, directions.imag, cross(self.places, directions)))

    def from_centre(self) -> tuple[Vector, Points]:
        """Return the distance [m] and the direction to each obstacle from the body's centre."""
        discs = slice(0, len(self._centres))
        distances = self.gaps + self._robot.radius + dot(self.directions, self.places)
        distances[discs] = np.abs(self.places[discs]) - self._radii
        return distances, np.append(unit(self.places[discs]), self.directions[discs.stop :])

    def allow(self, motion: Motion, margin: float, doubt: float = 0.0) -> bool:
        """Tell whether a motion from this pose keeps the margin throughout.

        A gap that is below the margin already only has to get no smaller. With `doubt` [m],
        a point may come nearer by that much.
        """
        return self._discs_allow(motion, margin, doubt) and (
            not self._has_walls or self._walls_allow(motion, margin)
        )

    def _discs_allow(self, motion: Motion, margin: float, doubt: float) -> bool:
        robot = self._robot
        steps = np.abs(motion.shifts) + np.abs(motion.turns) * robot.outer_radius
        near = np.flatnonzero(self._disc_gaps <= margin + _SKIN + steps.sum())
        if not len(near):
            return True
        places = (self._centres[near] - motion.positions[:, None]) * np.exp(-1j * motion.yaws)[
            :, None
        ]
        # Only a disc that comes near the body's bounding box needs measuring.
        room = self._radii[near] + robot.radius + margin + _SKIN + steps.max()
        x, y, corners = places.real[:-1], places.imag[:-1], robot.corners
        arc, disc = np.nonzero(
            (x < corners.real.max() + room)
            & (x > corners.real.min() - room)
            & (y < corners.imag.max() + room)
            & (y > corners.imag.min() - room)
        )
        if not len(arc):
            return True
        ends = np.stack((places[arc, disc], places[arc + 1, disc]))
        gaps, directions = (part.reshape(2, -1) for part in robot.distance(ends.ravel()))
        slopes = -dot(directions, motion.shifts[arc]) - motion.turns[arc] * cross(ends, directions)
        bend = np.abs(motion.turns[arc]) * steps[arc]
        lowest = lowest_between(tuple(gaps), tuple(slopes), bend) - self._radii[near][disc]
        least = floor(self._disc_gaps[near][disc], margin)
        if doubt:
            least = least - doubt * (self._radii[near][disc] == 0.0)
        return bool((lowest >= least).all())

    def _walls_allow(self, motion: Motion, margin: float) -> bool:
        corners, to_world = self._robot.corners, np.exp(1j * motion.yaws)[:, None]
        gaps, normals = self._walls((motion.positions[:, None] + to_world * corners).ravel())
        gaps = gaps.reshape(len(to_world), len(corners), -1)
        normals = normals.reshape(gaps.shape) / to_world[:, :, None]
        moves = (motion.shifts[:, None] + 1j * motion.turns[:, None] * corners)[:, :, None]
        slopes = dot(normals[:-1], moves), dot(normals[1:], moves)
        bend = np.abs(motion.turns[:, None, None] * moves)
        lowest = lowest_between((gaps[:-1], gaps[1:]), slopes, bend)
        return bool((lowest >= floor(self._wall_gaps, margin)).all())

    def _walls(self, corners: Points) -> tuple[Matrix, Points]:
        """Return the gap from each corner to each wall, and its gradient: corners x walls."""
        parts = [polygon.edge_distances(corners, keep_in) for polygon, keep_in in self._polygons]
        if self._obstacles.keep_in_circle is not None:
            x, y, radius = self._obstacles.keep_in_circle
            inward = complex(x, y) - corners[:, None]
            parts.append((radius - np.abs(inward), unit(inward)))
        gaps, normals = zip(*parts, strict=True)
        return np.hstack(gaps) - self._robot.radius, np.hstack(normals)


def floor(gaps: Vector, margin: float) -> Vector:
    """Return the least that each gap may become."""
    return np.where(gaps < margin, gaps - _SKIN, np.minimum(gaps - 1e-12, margin + _SKIN))


def lowest_between(ends: Sequence[Vector], slopes: Sequence[Vector], bend: Any = 0.0) -> Vector:
    """Bound a function on [0, 1] from below, given its values and slopes at both ends.

    The bound holds if the function is concave, a cubic, or convex but for a second derivative
    of at most `bend`.
    """
    (start, end), (falling, rising) = ends, slopes
    dips = (falling < 0.0) & (rising > 0.0)
    spread = np.where(dips, rising - falling, 1.0)
    meeting = np.minimum(np.maximum((start - end + rising) / spread, 0.0), 1.0)  # of the tangents
    sag = 0.5 * bend * (rising * meeting**2 - falling * (1.0 - meeting) ** 2) / spread
    trough = start + falling * meeting - sag
    hull = np.minimum(start + falling / 3.0, end - rising / 3.0)  # a cubic's control points
    return np.minimum(np.minimum(start, end), np.where(dips, trough, hull))

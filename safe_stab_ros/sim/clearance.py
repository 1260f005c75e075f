"""How far a robot truly is from the world. `robot.margin` is a wish, and does not count."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Points, Vector, as_pairs
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.sim.geometry import Outline, distance_to_segments, to_points
from safe_stab_ros.sim.grid import FREE, Grid
from safe_stab_ros.sim.world import World

GRAZE = 1e-6  # [m] least depth given to outlines that cross with no corner inside the other


class Clearance:
    """The true h of a robot at a pose; negative on overlap.

    For a body it is the gap in metres. For a point it is the paper's h: |p - c|^2 - r^2 for a
    circle, its negative for a keep-in circle, and the signed distance for a polygon or a grid.
    """

    def __init__(self, world: World, robot: Robot | None) -> None:
        self._world = world
        footprint = None if robot is None else robot.footprint
        self.outline = None if footprint is None else Outline(footprint.vertices)
        self.radius = 0.0 if robot is None else robot.radius
        self.has_body = footprint is not None or self.radius > 0.0
        # How far a point of the body moves when it turns by one radian [m].
        self.lever = 0.0
        self._core = 0.0  # [m] radius of the circle inside the footprint; negative if outside it
        if self.outline is not None:
            self.lever = float(np.abs(self.outline.corners).max())
            self._core = -float(self.outline.signed_distance(np.zeros(1, dtype=complex))[0])

    def __call__(self, poses: Matrix) -> Vector:
        """Return h at each of some poses (x, y, yaw) that lie close together.

        The smallest value is exact. The others may be too high.
        """
        world = self._world
        positions = to_points(poses)
        turns = np.exp(1j * poses[:, 2])
        h = np.full(len(poses), math.inf)
        spread = float(np.abs(positions - positions[0]).max()) if len(poses) > 1 else 0.0
        if len(world.radii):
            h = self._to_circles(positions, turns, spread)
        if world.polygons:
            least = world.box_distances(poses[0, :2]) - spread - self.lever - self.radius
            for index in np.argsort(least):
                if least[index] > max(h.min(), 0.0):  # neither this nor the rest can be nearest
                    break
                h = np.minimum(h, self._to_polygon(positions, turns, world.polygons[index], 1.0))
        if world.grid is not None:
            h = np.minimum(h, self._to_grid(positions, turns, world.grid, spread))
        if world.keep_in_polygon is not None:
            h = np.minimum(h, self._to_polygon(positions, turns, world.keep_in_polygon, -1.0))
        if world.keep_in_circle is not None:
            x, y, radius = world.keep_in_circle
            farthest = np.abs(self._corners(positions, turns) - complex(x, y)).max(axis=1)
            h = np.minimum(h, -self._outside_circle(farthest + self.radius, radius))
        return h

    def to_discs(self, poses: Matrix, centres: Points, radii: Vector) -> Matrix:
        """Return h at each pose to each disc, whose centre may differ from pose to pose."""
        return self._to_discs(to_points(poses), np.exp(1j * poses[:, 2]), centres, radii)

    def to_robot(self, poses: Matrix, other: Clearance, other_poses: Matrix) -> Vector:
        """Return h at each pose to another robot, which is at its pose of the same row."""
        if other.outline is None:
            centres = to_points(other_poses)[:, None]
            return self.to_discs(poses, centres, np.array([other.radius]))[:, 0]
        back = np.exp(-1j * other_poses[:, 2])
        positions = (to_points(poses) - to_points(other_poses)) * back
        return self._to_polygon(positions, np.exp(1j * poses[:, 2]) * back, other._inset, 1.0)

    @cached_property
    def _inset(self) -> Outline:
        """The outline, a hair smaller. Equal bodies in line overlap with no corner inside."""
        assert self.outline is not None
        corners = self.outline.corners
        return Outline(as_pairs(corners + GRAZE * (corners.mean() - corners)))

    def _corners(self, positions: Points, turns: Points) -> Points:
        """Return the body's corners at each pose; for a disc or a point, its centre."""
        if self.outline is None:
            return positions[:, None]
        corners: Points = positions[:, None] + turns[:, None] * self.outline.corners
        return corners

    def _outside_circle(self, distances: Matrix, radii: Vector | float) -> Matrix:
        return distances - radii if self.has_body else distances**2 - radii**2

    def _to_circles(self, positions: Points, turns: Points, spread: float) -> Vector:
        centres, radii = self._world.centres, self._world.radii
        if len(radii) > 1:  # drop the circles that cannot be the nearest
            distances = np.abs(centres - positions[0])
            if self.has_body:
                gaps = distances - radii
                near = gaps <= gaps.min() + self.lever - self._core + spread
            else:
                least = np.maximum(distances - spread, 0.0) ** 2 - radii**2
                near = least <= (distances**2 - radii**2).min()
            centres, radii = centres[near], radii[near]
        h: Vector = self._to_discs(positions, turns, centres, radii).min(axis=1)
        return h

    def _to_discs(self, positions: Points, turns: Points, centres: Points, radii: Vector) -> Matrix:
        offsets = centres - positions[:, None]
        if self.outline is None:
            distances = np.abs(offsets) - self.radius
        else:
            distances = self.outline.signed_distance(offsets * turns.conj()[:, None])
        return self._outside_circle(distances, radii)

    def _to_grid(self, positions: Points, turns: Points, grid: Grid, spread: float) -> Vector:
        starts, ends = grid.walls_near(positions[0], self.lever - self._core + 2.0 * spread)
        corners = self._corners(positions, turns)
        sides = np.where(grid.kinds(corners) == FREE, 1.0, -1.0)
        distances = sides * distance_to_segments(corners, starts, ends).min(axis=2)
        gap: Vector = distances.min(axis=1) - self.radius
        if self.outline is None:
            return gap
        walls = np.column_stack([starts, ends]) - positions[:, None, None]
        walls *= turns.conj()[:, None, None]  # poses x walls x 2, in the body's frame
        gap = np.minimum(gap, self.outline.signed_distance(walls).min(axis=(1, 2)))
        if gap.min() > self.lever:  # too far apart for edges to cross
            return gap
        crossed = self.outline.is_crossed(walls).any(axis=1)
        return np.where(crossed, -np.maximum(np.abs(gap), GRAZE), gap)

    def _to_polygon(
        self, positions: Points, turns: Points, polygon: Outline, side: float
    ) -> Vector:
        """`side` is 1 if the robot belongs outside the polygon, and -1 if inside."""
        corners = self._corners(positions, turns)
        gap: Vector = (side * polygon.signed_distance(corners)).min(axis=1) - self.radius
        if self.outline is None:
            return gap
        in_body_frame = (polygon.corners - positions[:, None]) * turns.conj()[:, None]
        gap = np.minimum(gap, self.outline.signed_distance(in_body_frame).min(axis=1))
        if gap.min() > self.lever:  # too far apart for edges to cross
            return gap
        return np.where(polygon.is_crossed(corners), -np.maximum(np.abs(gap), GRAZE), gap)

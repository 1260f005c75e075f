"""A planar lidar that reports ranges as REP 117 asks."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.sim.geometry import Indices, spans
from safe_stab_ros.sim.grid import FREE, Grid
from safe_stab_ros.sim.world import Shapes, World

RING_GROWTH = 3.0  # a grid is searched in rings about the sensor, each this much wider
OVERLAP = 1e-9  # [rad] added to each edge's span, so no ray slips through a shared corner


class Lidar:
    """`rays` beams spread over `fov` radians, about the x axis of `pose` (x, y, yaw on the body).

    A range is +inf beyond `range_max` and -inf below `range_min`. The others carry Gaussian
    noise with a standard deviation of `noise` metres, the same for the same `seed`.
    """

    def __init__(
        self,
        pose: Sequence[float] | Vector = (0.0, 0.0, 0.0),
        fov: float = math.tau,
        rays: int = 720,
        range_min: float = 0.1,
        range_max: float = 30.0,
        noise: float = 0.0,
        seed: int = 0,
        upside_down: bool = False,
    ) -> None:
        if rays < 2 or not fov > 0.0:
            raise ValueError(
                f"a lidar needs at least 2 rays and a positive field of view, got {rays} and {fov}"
            )
        if not 0.0 <= range_min < range_max:
            raise ValueError(
                f"the lidar's range_min ({range_min}) must be at least 0, "
                f"and below its range_max ({range_max})"
            )
        x, y, yaw = (float(value) for value in pose)
        self.pose = (x, y, yaw)
        self.fov = min(fov, math.tau)
        self.rays = rays
        self.range_min = range_min
        self.range_max = range_max
        self.noise = noise
        self.upside_down = upside_down
        self.angle_min = -self.fov / 2.0
        # A full circle has no last ray on top of its first.
        self.angle_increment = min(self.fov / (rays - 1), math.tau / rays)
        angles = self.angle_min + self.angle_increment * np.arange(rays)
        self._to_ray_frame = np.exp(-1j * angles)
        self._random = np.random.default_rng(seed)

    def measure(self, world: World, body_pose: Vector, moving: Shapes | None = None) -> Vector:
        """Return one range for each ray, with the body at (x, y, yaw) among what is `moving`."""
        x, y, yaw = body_pose.tolist()
        origin = complex(x, y) + complex(*self.pose[:2]) * cmath.rect(1.0, yaw)
        turn = cmath.rect(1.0, -yaw - self.pose[2])

        def in_sensor_frame(points: Points) -> Points:
            local: Points = (points - origin) * turn
            return local.conj() if self.upside_down else local

        ranges = np.full(self.rays, np.inf)
        for centres, radii, starts, ends in filter(None, (world.shapes, moving)):
            if len(radii):
                self._cast_at_circles(ranges, in_sensor_frame(centres), radii)
            if len(starts):
                self._cast_at_walls(ranges, in_sensor_frame(starts), in_sensor_frame(ends))
        if world.grid is not None:
            if world.grid.kinds(np.array([origin]))[0] == FREE:
                self._cast_at_grid(ranges, world.grid, in_sensor_frame)
            else:
                ranges[:] = -np.inf
        if self.noise:
            ranges += self.noise * self._random.standard_normal(self.rays)
        ranges[ranges > self.range_max] = np.inf
        ranges[ranges < self.range_min] = -np.inf
        return ranges

    def scan(self, ranges: Vector) -> Scan:
        """Read this lidar's ranges as the controller node reads a LaserScan."""
        return Scan.from_ranges(
            ranges,
            self.angle_min,
            self.angle_increment,
            self.range_min,
            self.range_max,
            pose=self.pose,
            upside_down=self.upside_down,
        )

    def hits(self, ranges: Vector) -> Points:
        """Return where the rays with these ranges ended, in the body's frame."""
        seen = np.isfinite(ranges)
        rays = self._to_ray_frame[seen] if self.upside_down else self._to_ray_frame[seen].conj()
        return complex(*self.pose[:2]) + cmath.rect(1.0, self.pose[2]) * rays * ranges[seen]

    def _cast_at_circles(self, ranges: Vector, centres: Points, radii: Vector) -> None:
        distances = np.abs(centres)
        if (distances <= radii).any():  # the sensor is buried
            ranges[:] = -np.inf
            return
        half_widths = np.arcsin(radii / distances)
        circle, ray = self._rays_within(np.angle(centres) - half_widths, 2.0 * half_widths)
        centre = centres[circle] * self._to_ray_frame[ray]  # along the ray, and beside it
        half_chord = np.sqrt(np.abs(radii[circle] ** 2 - centre.imag**2))
        np.minimum.at(ranges, ray, centre.real - half_chord)

    def _cast_at_walls(self, ranges: Vector, starts: Points, ends: Points) -> None:
        sweeps = np.angle(ends * starts.conj())
        first = np.angle(starts) + np.minimum(sweeps, 0.0) - OVERLAP
        wall, ray = self._rays_within(first, np.abs(sweeps) + 2.0 * OVERLAP)
        start = starts[wall] * self._to_ray_frame[ray]
        edge = (ends - starts)[wall] * self._to_ray_frame[ray]
        # The ray is the real axis. A wall that lies along it is left to its neighbours.
        share = -start.imag / np.where(edge.imag == 0.0, 1.0, edge.imag)
        np.minimum.at(ranges, ray, start.real + np.clip(share, 0.0, 1.0) * edge.real)

    def _cast_at_grid(
        self, ranges: Vector, grid: Grid, in_sensor_frame: Callable[[Points], Points]
    ) -> None:
        """Go outward, ring by ring, and open only the tiles that some ray still reaches."""
        centres, radius = in_sensor_frame(grid.tile_centres), grid.tile_radius
        distances = np.abs(centres)
        inner, outer = 0.0, 4.0 * radius
        while inner - radius <= min(self.range_max, ranges.max()):
            tiles = np.flatnonzero((inner <= distances) & (distances < outer))
            if inner:
                half_widths = np.arcsin(radius / distances[tiles])
                first = np.angle(centres[tiles]) - half_widths
                tile, ray = self._rays_within(first, 2.0 * half_widths)
                tiles = tiles[np.unique(tile[ranges[ray] >= distances[tiles[tile]] - radius])]
            starts, ends = grid.walls(tiles)
            self._cast_at_walls(ranges, in_sensor_frame(starts), in_sensor_frame(ends))
            inner, outer = outer, RING_GROWTH * outer

    def _rays_within(self, first: Vector, widths: Vector) -> tuple[Indices, Indices]:
        """Pair each shape with the rays from angle `first` to `first + width`, and no others.

        That is a few rays a shape, where testing every pair would cost a hundred times more.
        """
        start = (first - self.angle_min) % math.tau
        end = start + widths
        wrapping = np.flatnonzero(end >= math.tau)
        shapes = np.concatenate([np.arange(len(start)), wrapping])
        start = np.concatenate([start, np.zeros(len(wrapping))])
        end = np.concatenate([end, end[wrapping] - math.tau])
        low = np.ceil(start / self.angle_increment).astype(np.intp)
        high = np.minimum((end / self.angle_increment).astype(np.intp) + 1, self.rays)
        counts = np.maximum(high - low, 0)
        return np.repeat(shapes, counts), spans(low, counts)

"""One sweep of a planar lidar, in the body frame."""

import cmath
import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from safe_stab_ros.model.arrays import Matrix, Points, Vector, as_pairs, as_vector, wrap

_SLIVER = 0.05  # [rad] of blind sector that do not count
_MASK = 0.3  # [rad] of unusable rays at the back that count as a blind sector
_BEARINGS = 360  # sectors in which the free range is kept


@dataclass(frozen=True)
class Scan:
    """What the lidar saw, and where it looked. Lengths are in metres, angles in radians."""

    returns: Points  # obstacles
    origin: complex = 0j  # the sensor
    facing: float = 0.0  # the middle of the field of view
    fov: float = math.tau
    shortest: float = 0.0  # the ranges that it can measure, from this
    reach: float = math.inf  # to this
    # For each ray that met something too close to measure, the point at the shortest range.
    too_close: Points = field(default_factory=lambda: np.zeros(0, dtype=complex))
    blind: bool = False  # no ray was usable
    pose: Vector | None = None  # the robot's (x, y, yaw) at the time; None for "now"

    @classmethod
    def from_ranges(
        cls,
        ranges: ArrayLike,
        angle_min: float,
        angle_increment: float,
        range_min: float,
        range_max: float,
        pose: ArrayLike = (0.0, 0.0, 0.0),
        upside_down: bool = False,
    ) -> "Scan":
        """Read a LaserScan's fields by REP 117, for a sensor at `pose` (x, y, yaw) on the body.

        +inf, and range_max or more, is free space. -inf is an obstacle too close to measure.
        NaN, zero and other values below range_min say nothing.
        """
        if not math.isfinite(angle_min + angle_increment) or not range_min < range_max:
            raise ValueError("a scan needs finite angles, and range_min below range_max")
        values = np.asarray(ranges, dtype=float).ravel()
        x, y, yaw = as_vector(pose, 3, "the lidar's pose")
        origin, sense = complex(x, y), -1.0 if upside_down else 1.0
        angles = yaw + sense * (angle_min + angle_increment * np.arange(len(values)))
        hit = (values >= range_min) & (values > 0.0) & (values < range_max)
        close = values == -math.inf
        usable = hit | close | (values >= range_max)
        facing, fov = _field_of_view(angles, usable, abs(angle_increment))
        return cls(
            returns=origin + values[hit] * np.exp(1j * angles[hit]),
            origin=origin,
            facing=facing,
            fov=fov,
            shortest=max(range_min, 0.0),
            reach=range_max,
            too_close=origin + max(range_min, 0.01) * np.exp(1j * angles[close]),
            blind=not usable.any(),
        )

    @property
    def points(self) -> Matrix:
        """The returns as an N x 2 array."""
        return as_pairs(self.returns)

    @property
    def all_round(self) -> bool:
        """Whether the lidar has no blind sector worth the name."""
        return self.fov > math.tau - _SLIVER

    def taken_at(self, pose: ArrayLike) -> "Scan":
        """Return this scan, marked with the robot's (x, y, yaw) when it was taken."""
        return replace(self, pose=as_vector(pose, 3, "the pose of a scan"))

    def in_frame(self, position: complex, yaw: float) -> "Scan":
        """Return this scan in the state's frame, given where the robot is now."""
        if self.pose is not None:
            position, yaw = complex(self.pose[0], self.pose[1]), float(self.pose[2])
        turn = cmath.rect(1.0, yaw)
        return replace(
            self,
            returns=position + turn * self.returns,
            origin=position + turn * self.origin,
            facing=self.facing + yaw,
            too_close=position + turn * self.too_close,
        )

    def depth_behind(self, points: Points) -> Vector:
        """Return how far [m] each point lies behind the surface that the lidar saw that way.

        It is negative in open view, and infinite where the lidar did not look.
        """
        rays = self._from_sensor(points)
        bearings = np.arctan2(rays.imag, rays.real)
        depth = np.abs(rays) - self._free_range[_bearing_index(bearings)]
        if self.all_round:
            return np.asarray(depth)
        return np.where(np.abs(bearings) <= 0.5 * self.fov, depth, math.inf)

    def _from_sensor(self, points: Points) -> Points:
        return (points - self.origin) * cmath.rect(1.0, -self.facing)

    @cached_property
    def _free_range(self) -> Vector:
        """The range of the nearest return at each bearing."""
        hits = self._from_sensor(self.returns)
        ranges = np.full(_BEARINGS + 1, self.reach)
        np.minimum.at(ranges, _bearing_index(np.angle(hits)), np.abs(hits))
        # A ray that passes beside a surface says nothing of it, so take in the neighbours.
        ranges[1:-1] = np.minimum(ranges[1:-1], np.minimum(ranges[:-2], ranges[2:]))
        return ranges


def _field_of_view(angles: Vector, usable: NDArray[np.bool_], step: float) -> tuple[float, float]:
    """Return the middle and the width of the view, less any rays masked out at its back.

    Some drivers report open space as unusable, so the front half always counts as covered.
    """
    width = min(step * len(angles), math.tau)
    middle = 0.0 if width > math.tau - _SLIVER or not width else 0.5 * (angles[0] + angles[-1])
    if usable.all():
        return middle, width
    bearings, half = wrap(angles[usable] - middle), 0.5 * min(width, math.pi)
    right, left = bearings.min(initial=-half), bearings.max(initial=half)
    if width - (left - right) < _MASK:
        return middle, width
    return middle + 0.5 * (left + right), left - right + step


def _bearing_index(angles: Vector) -> np.ndarray:
    return ((angles + math.pi) * (_BEARINGS / math.tau)).astype(int)

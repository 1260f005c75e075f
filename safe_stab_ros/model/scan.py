"""One reading of a lidar, a depth camera or a range sensor, in the body frame."""

import cmath
import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from safe_stab_ros.model.arrays import (
    NO_POINTS,
    Matrix,
    Points,
    Vector,
    as_finite,
    as_pairs,
    as_vector,
    wrap,
)
from safe_stab_ros.model.coverage import Coverage
from safe_stab_ros.model.rays import (
    HIT,
    TOO_CLOSE,
    UNKNOWN,
    Mount,
    Rays,
    arc_rays,
    classify,
    cloud_rays,
)

SLIVER = 0.05  # [rad] of blind sector that do not count
_MASK = 0.3  # [rad] of unusable rays at the back that count as a blind sector
_LONGEST_SWEEP = 2.0  # [s]; a driver that states more has its units wrong


@dataclass(frozen=True)
class Scan:
    """What a sensor saw, and where it looked. Lengths are in metres, angles in radians."""

    returns: Points  # obstacles
    origin: complex = 0j  # the sensor
    facing: float = 0.0  # the middle of the field of view
    fov: float = math.tau
    shortest: float = 0.0  # the ranges that it can measure, from this
    reach: float = math.inf  # to this
    # For each ray that met something too close to measure, the point at the shortest range.
    too_close: Points = field(default_factory=lambda: NO_POINTS)
    blind: bool = False  # no ray was usable
    pose: Vector | None = None  # the robot's (x, y, yaw) at the first ray; None for "just now"
    source: str = ""  # tells sensors apart; without it, their order in a call does
    rays: Rays | None = None  # None if only the returns are known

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
        time_increment: float = 0.0,
        invalid: str = "unknown",
    ) -> "Scan":
        """Read a LaserScan's fields by REP 117.

        The sensor is at `pose` on the body: (x, y, yaw), or (x, y, z, roll, pitch, yaw) with z
        above the floor. Its rays are `time_increment` seconds apart.

        +inf, and exactly range_max, is free space. -inf is an obstacle too close to measure.
        Any other value outside the span says nothing, unless `invalid` is "free".
        """
        if not math.isfinite(angle_min + angle_increment) or not range_min < range_max:
            raise ValueError("a scan needs finite angles, and range_min below range_max")
        if invalid not in ("unknown", "free"):
            raise ValueError(f"invalid must be 'unknown' or 'free', got {invalid!r}")
        with np.errstate(invalid="ignore"):  # a signalling NaN
            values, mount = np.asarray(ranges, dtype=float).ravel(), Mount.of(pose)
        if not 0.0 <= time_increment * len(values) <= _LONGEST_SWEEP:
            time_increment = 0.0
        sense, step = -1.0 if upside_down else 1.0, abs(angle_increment)
        angles = sense * (angle_min + angle_increment * np.arange(len(values)))
        lengths, results = classify(values, range_min, range_max, invalid == "free")
        ends, shortest = mount.cast(angles, lengths, results), max(range_min, 0.0)
        bearings = mount.yaw + math.copysign(1.0, mount.tilt[0, 0] * mount.tilt[1, 1]) * angles
        bearings += math.pi * (mount.tilt[0, 0] < 0.0)
        facing, fov = _field_of_view(bearings, results != UNKNOWN, step)
        vanishing = np.full(len(values), shortest)
        rays = Rays("laser", ends, results, step, vanishing, time_increment, mount.height)
        blind = not results.any()
        return cls(
            NO_POINTS, mount.origin, facing, fov, shortest, range_max, blind=blind
        ).with_rays(rays)

    @classmethod
    def from_cloud(
        cls, xyz: ArrayLike, origin: ArrayLike, min_height: float, max_height: float
    ) -> "Scan":
        """Read N x 3 points in the body frame, with z above the floor. They need not be finite.

        Only those between the two heights are obstacles. `origin` is the sensor's (x, y, z).
        """
        points, place = np.asarray(xyz), as_finite(origin, "the sensor's place")
        if points.size and (points.ndim != 2 or points.shape[1] != 3):
            raise ValueError(f"a cloud must be an N x 3 array, got shape {points.shape}")
        if place.shape not in ((2,), (3,)) or not min_height < max_height:
            raise ValueError(
                "a cloud needs the sensor's (x, y, z), and min_height below max_height"
            )
        points = points.reshape(-1, 3)
        points = points if points.dtype == np.float32 else points.astype(float)
        rays = cloud_rays(points, place, min_height, max_height)
        return cls(NO_POINTS, complex(*place[:2]), fov=0.0).with_rays(rays)

    @classmethod
    def from_range(
        cls,
        value: float,
        field_of_view: float,
        min_range: float,
        max_range: float,
        pose: ArrayLike = (0.0, 0.0, 0.0),
        invalid: str = "unknown",
    ) -> "Scan":
        """Read a Range's fields, as `from_ranges` does. A binary sensor's two limits are equal."""
        if not 0.0 <= field_of_view <= math.tau or not 0.0 <= min_range <= max_range:
            raise ValueError("a range needs a field of view, and min_range at most max_range")
        if invalid == "free" and value != -math.inf and not (min_range <= value and value > 0.0):
            value = math.inf
        mount = Mount.of(pose)
        value = min(value, max_range) if invalid == "free" else value
        rays = arc_rays(value, field_of_view, min_range, max_range, mount)
        facing = cmath.phase(rays.ends[len(rays.ends) // 2] - mount.origin)
        shortest = min_range if min_range < max_range else 0.0
        return cls(NO_POINTS, mount.origin, facing, field_of_view, shortest, max_range).with_rays(
            rays
        )

    @property
    def points(self) -> Matrix:
        """The returns as an N x 2 array."""
        return as_pairs(self.returns)

    @property
    def all_round(self) -> bool:
        """Whether the sensor has no blind sector worth the name."""
        return self.fov > math.tau - SLIVER

    def taken_at(self, pose: ArrayLike) -> "Scan":
        """Return this scan, marked with the robot's (x, y, yaw) at its first ray."""
        return replace(self, pose=as_vector(pose, 3, "the pose of a scan"))

    def with_rays(self, rays: Rays) -> "Scan":
        """Return this scan with other rays, and the returns that they give."""
        returns, too_close = rays.ends[rays.results == HIT], rays.ends[rays.results == TOO_CLOSE]
        return replace(self, returns=returns, too_close=too_close, rays=rays)

    def in_frame(self, position: complex, yaw: float) -> "Scan":
        """Return this scan in the state's frame, given where the robot is now."""
        if self.pose is not None:
            position, yaw = complex(self.pose[0], self.pose[1]), float(self.pose[2])
        turn, rays = cmath.rect(1.0, yaw), self.rays
        return replace(
            self,
            returns=position + turn * self.returns,
            origin=position + turn * self.origin,
            facing=self.facing + yaw,
            too_close=position + turn * self.too_close,
            rays=None if rays is None else rays._replace(ends=position + turn * rays.ends),
        )

    def depth_behind(self, points: Points) -> Vector:
        """Return how far [m] each point lies behind the surface that the sensor saw that way.

        It is negative in open view, and infinite where the sensor did not look or cannot tell.
        """
        return self.coverage.depth_behind(points)

    @cached_property
    def coverage(self) -> Coverage:
        view = self.origin, self.facing, math.tau if self.all_round else self.fov, self.reach
        if self.rays is None:
            return Coverage(*view, self.returns)
        return Coverage(*view, self.rays.ends, self.rays.results, self.rays.spacing)


def _field_of_view(angles: Vector, usable: NDArray[np.bool_], step: float) -> tuple[float, float]:
    """Return the middle and the width of the view, less any rays masked out at its back.

    Unusable rays in the front half stay in the view, as a dark sector.
    """
    width = min(step * len(angles), math.tau)
    middle = 0.0 if width > math.tau - SLIVER or not width else 0.5 * (angles[0] + angles[-1])
    if usable.all():
        return middle, width
    bearings, half = wrap(angles[usable] - middle), 0.5 * min(width, math.pi)
    right, left = bearings.min(initial=-half), bearings.max(initial=half)
    if width - (left - right) < _MASK:
        return middle, width
    return middle + 0.5 * (left + right), left - right + step

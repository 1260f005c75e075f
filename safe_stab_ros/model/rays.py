"""What each ray of a sensor says, read from a message's fields by REP 117."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from safe_stab_ros.model.arrays import Matrix, Points, Vector, as_finite

# A ray says nothing; found the way free; hit something; met something too close to measure.
UNKNOWN, MISS, HIT, TOO_CLOSE = range(4)

_FLOAT32 = 1e-6  # relative rounding of a message's numbers
_FLOOR = 0.01  # [m] height below which a ray that points down has met the floor
_DOWNWARD = -0.02  # slope below which a ray points down; a level mount is never that far off
_CLOUD_BEARINGS = 720  # as fine as a good lidar
_CLOUD_RANGE = 100.0  # [m] beyond which a point is garbage, or of no concern
_ONE_FACE = 0.1  # [m] behind the nearest point of a bearing that are the same object
_LEAST_SLOPE = 0.2  # any 3-D sensor looks at least this far up and down: 11 degrees
_SLICE = 16_000  # points at a time: NumPy's `at` keeps the other threads out, and a tick must run
_ARC_STEP = math.radians(1.0)  # between the points that stand for a range sensor's arc


class Rays(NamedTuple):
    """A sensor's rays on the ground plane, in the order of their bearings."""

    kind: Literal["laser", "cloud", "range"]
    ends: Points  # where each ends; for an unknown one, just a point along it
    results: NDArray[np.int_]
    spacing: float  # [rad]
    vanishing: Vector  # [m] from the sensor, within which what a ray hit would drop out of view
    time_increment: float = 0.0  # [s]
    height: float = 0.0  # [m] of the sensor


class Mount(NamedTuple):
    """A sensor's place on the body."""

    origin: complex
    height: float
    yaw: float
    tilt: Matrix  # 3 x 2: its x and y axes, in the body frame turned by `yaw`

    @classmethod
    def of(cls, pose: ArrayLike) -> "Mount":
        """Read (x, y, yaw), or (x, y, z, roll, pitch, yaw)."""
        values = as_finite(pose, "the lidar's pose")
        if values.shape not in ((3,), (6,)):
            raise ValueError(
                "the lidar's pose must be a list of 3 numbers (x, y, yaw) or of 6 "
                f"(x, y, z, roll, pitch, yaw), got {values.size}"
            )
        x, y, *spatial, yaw = values.tolist()
        z, roll, pitch = spatial or (0.0, 0.0, 0.0)
        cr, sr, cp, sp = math.cos(roll), math.sin(roll), math.cos(pitch), math.sin(pitch)
        return cls(complex(x, y), z, yaw, np.array([[cp, sp * sr], [0.0, cr], [-sp, cp * sr]]))

    def cast(self, angles: Vector, lengths: Vector, results: NDArray[np.int_]) -> Points:
        """Return the ends of rays. Those that meet the floor end there, and become misses."""
        if self.tilt[0, 0] == self.tilt[1, 1] == 1.0:
            return self.origin + lengths * np.exp(1j * (self.yaw + angles))
        x, y, z = self.tilt @ np.array([np.cos(angles), np.sin(angles)])
        if self.height > _FLOOR:
            floor = (z < _DOWNWARD) & (self.height + lengths * z < _FLOOR)
            lengths = np.where(floor, self.height / np.maximum(-z, -_DOWNWARD), lengths)
            results[floor & (results == HIT)] = MISS
        return self.origin + lengths * (x + 1j * y) * np.exp(1j * self.yaw)


def classify(
    values: Vector, range_min: float, range_max: float, invalid_is_free: bool
) -> tuple[Vector, NDArray[np.int_]]:
    """Return each ray's length and result. Exactly range_max is an old driver's "no return"."""
    results = np.full(len(values), MISS if invalid_is_free else UNKNOWN)
    hit = (values >= range_min) & (values > 0.0) & (values < range_max)
    results[(values >= range_max) & (values <= range_max * (1.0 + _FLOAT32))] = MISS
    results[values == math.inf], results[hit] = MISS, HIT
    lengths = np.where(hit, values, min(range_max, 1e9))
    close = values == -math.inf
    results[close], lengths[close] = TOO_CLOSE, max(range_min, 0.01)
    return lengths, results


def arc_rays(value: float, fov: float, shortest: float, longest: float, mount: Mount) -> Rays:
    """Return rays across a range sensor's cone: the object is somewhere on the arc."""
    count = math.ceil(fov / _ARC_STEP) + 1
    lengths, results = classify(np.full(count, value), shortest, longest, False)
    ends = mount.cast(np.linspace(-0.5 * fov, 0.5 * fov, count), lengths, results)
    return Rays("range", ends, results, _ARC_STEP, np.zeros(count), height=mount.height)


def cloud_rays(xyz: Matrix, origin: Vector, min_height: float, max_height: float) -> Rays:
    """Return a ray for each bearing with a point: to the nearest one in the slice of heights.

    Where the slice is empty, the way is free as far as the floor was seen.
    """
    x, y, z = xyz[:, 0] - float(origin[0]), xyz[:, 1] - float(origin[1]), xyz[:, 2]
    with np.errstate(all="ignore"):
        ranges = np.sqrt(x * x + y * y)
        usable = (ranges > 0.0) & (ranges < _CLOUD_RANGE) & (np.abs(z) < _CLOUD_RANGE)
    if not usable.all():
        x, y, z, ranges = x[usable], y[usable], z[usable], ranges[usable]
    step = math.tau / _CLOUD_BEARINGS
    sectors = np.minimum(((np.arctan2(y, x) + math.pi) / step).astype(np.intp), _CLOUD_BEARINGS - 1)
    nearest = np.full(_CLOUD_BEARINGS, np.inf, x.dtype)
    farthest = np.zeros(_CLOUD_BEARINGS, x.dtype)
    below, solid = z < min_height, np.flatnonzero((z >= min_height) & (z <= max_height))
    _gather(np.maximum, farthest, sectors[below], ranges[below])
    _gather(np.minimum, nearest, sectors[solid], ranges[solid])
    ends = farthest * np.exp(1j * ((np.arange(_CLOUD_BEARINGS) + 0.5) * step - math.pi))
    face = solid[ranges[solid] <= nearest[sectors[solid]] + _ONE_FACE]
    first = face[ranges[face] == nearest[sectors[face]]]
    ends[sectors[first]] = x[first] + 1j * y[first]

    vanishing, hit = np.zeros(_CLOUD_BEARINGS, x.dtype), np.isfinite(nearest)
    height = float(origin[2]) if len(origin) > 2 else 0.0
    if len(origin) > 2 and len(face):
        # A point leaves the view where its slope from the sensor passes the cloud's steepest.
        slopes, rise = (z - height) / ranges, z[face] - height
        steepest = min(slopes.min(), -_LEAST_SLOPE), max(slopes.max(), _LEAST_SLOPE)
        vanishing[hit] = np.inf
        leaves = rise / np.where(rise < 0.0, *steepest)
        _gather(np.minimum, vanishing, sectors[face], leaves.astype(x.dtype))
    known = hit | (farthest > 0.0)
    ends, results = complex(*origin[:2]) + ends[known], np.where(hit[known], HIT, MISS)
    return Rays("cloud", ends, results, step, vanishing[known].astype(float), height=height)


def _gather(join: np.ufunc, into: Vector, sectors: NDArray[np.intp], values: Vector) -> None:
    for first in range(0, len(values), _SLICE):
        join.at(into, sectors[first : first + _SLICE], values[first : first + _SLICE])

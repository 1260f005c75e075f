"""The space that one scan saw through, less what a wrong bearing could make of it."""

import math

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.tracking.segments import RANGE, Outline

CLEAR = 0.07  # [m] off a surface that is beyond a lidar's noise
_SECTORS = 1024
_SECTOR = math.tau / _SECTORS  # [rad]
_PROBES = np.exp(1j * _SECTOR * (np.arange(_SECTORS) + 0.5))
_LEVELS = 9  # of widening: by 0, 1, 2, 4 ... 128 sectors to each side. Beyond, nothing is free
LOST_RAYS = 4.5  # so short a gap between two returns may be a surface that sent no echo
_RIM = 0.85  # of a lidar's range, beyond which returns come and go


class FreeSpace:
    """The free range at each bearing, and its least value within wider and wider angles."""

    def __init__(self, scan: Scan, outline: Outline | None) -> None:
        self.origin = scan.origin
        # An unknown bearing lies infinitely far behind a surface, so its free range is zero.
        free = np.clip(1.0 - scan.depth_behind(scan.origin + _PROBES), 0.0, _RIM * scan.reach)
        free = np.minimum(free, 2.0 * RANGE)
        self._pitch = _SECTOR if outline is None else outline.pitch
        if outline is not None:
            _draw(outline, free)
        levels = [free]
        for shift in (1, *(2**k for k in range(_LEVELS - 2))):
            wide = np.concatenate((levels[-1][-shift:], levels[-1], levels[-1][:shift]))
            levels.append(np.minimum(np.minimum(wide[: -2 * shift], wide[2 * shift :]), levels[-1]))
        self._ranges = np.array([*levels, 0.0 * free])

    def depth(self, points: Points) -> Vector:
        """Return how far [m] each point lies behind the surface: negative in free space."""
        rays = points - self.origin
        return np.asarray(np.abs(rays) - self._ranges[0, _sectors(np.angle(rays))])

    def depths(self, points: Points, swing: float, shift: float) -> tuple[Vector, Vector]:
        """Return that depth, and its largest value for a point that may be misplaced.

        Its bearing may be wrong by `swing` [rad], and its place by `shift` [m].
        """
        rays = points - self.origin
        ranges, sectors = np.abs(rays), _sectors(np.angle(rays))
        doubt = (swing + self._pitch + shift / (ranges + 1e-3)) / _SECTOR
        levels = np.minimum(np.ceil(np.log2(doubt)).astype(int) + 1, _LEVELS)
        return ranges - self._ranges[0, sectors], ranges + shift - self._ranges[levels, sectors]


def _draw(outline: Outline, free: Vector) -> None:
    """Put in the outline's ranges, and the nearer of two for each sector that lies between."""
    ranges, sectors = outline.ranges, np.floor(outline.bearings / _SECTOR).astype(int)
    close = np.diff(outline.bearings) < LOST_RAYS * outline.pitch
    counts = np.diff(sectors) * close
    between = np.arange(counts.sum()) + np.repeat(sectors[:-1] - np.cumsum(counts) + counts, counts)
    free[between % _SECTORS] = np.repeat(np.minimum(ranges[1:], ranges[:-1]), counts)
    order = np.argsort(-ranges)  # the last to be written stays
    free[sectors[order] % _SECTORS] = ranges[order]


def _sectors(angles: Vector) -> np.ndarray:
    return np.floor(angles / _SECTOR).astype(int) % _SECTORS

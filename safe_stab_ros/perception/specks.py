"""Tell dust from a chair leg: both are one ray wide, but only the leg is there again."""

from collections import deque

import numpy as np

from safe_stab_ros.model.arrays import Points
from safe_stab_ros.model.coverage import Mask
from safe_stab_ros.model.rays import MISS, UNKNOWN, Rays

_STANDS_OUT = 0.1  # [m] by which both neighbours reach further than a lone ray
_SAME_PLACE = 0.08  # [m] between two sightings, for noise and odometry; the ray's width is added
_SCANS = 3  # in which an earlier sighting counts, since a lidar loses rays
_CONCERN = 6.0  # [m] beyond which a speck disturbs no robot
_MOST_PAIRS = 200_000  # of lone rays and sightings; with more it is rain or a fence, and all count


class Specks:
    """Holds a lone return back until a second scan shows something there."""

    def __init__(self) -> None:
        self._sightings: deque[Points] = deque(maxlen=_SCANS)

    def find(self, origin: complex, rays: Rays) -> Mask:
        """Return which rays, in the state's frame, are specks. In the first scan none is."""
        specks = np.zeros(len(rays.ends), dtype=bool)
        known = np.flatnonzero(rays.results != UNKNOWN)
        ranges, solid = np.abs(rays.ends[known] - origin), rays.results[known] > MISS
        ring = np.concatenate((ranges[-1:], ranges, ranges[:1])) - _STANDS_OUT
        lone = np.flatnonzero(
            solid & (ranges < np.minimum(np.minimum(ring[:-2], ring[2:]), _CONCERN))
        )
        if len(lone) and self._sightings:
            earlier = np.concatenate(self._sightings)
            if len(lone) * len(earlier) <= _MOST_PAIRS:
                apart = np.abs(rays.ends[known[lone], None] - earlier).min(axis=1, initial=np.inf)
                specks[known[lone]] = apart > _SAME_PLACE + 2.0 * rays.spacing * ranges[lone]
        self._sightings.append(rays.ends[known[solid & (ranges < _CONCERN + _STANDS_OUT)]])
        return specks

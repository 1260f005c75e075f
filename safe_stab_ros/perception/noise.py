"""How noisy a lidar's ranges are, judged by the roughness of the nearest surfaces."""

import math

import numpy as np

from safe_stab_ros.model.arrays import Points

_SAMPLE = 80  # of the nearest returns: they are the ones that matter, and the closest together
_FEWEST = 12
_ONE_SURFACE = 0.15  # [m] at most between neighbours
# The median of |r[i-1] - 2 r[i] + r[i+1]| for white noise of standard deviation 1.
_MEDIAN_BEND = 0.6745 * math.sqrt(6.0)
_CURVATURE = 0.002  # [m] that a thin post's own shape explains
_WORST = 0.03  # [m]; more is foliage or a fence, not noise
_MEMORY = 0.8  # of the last estimate that stays with each scan


class Noise:
    """`sigma` is the standard deviation [m]."""

    def __init__(self) -> None:
        self.sigma, self._started = 0.0, False

    def update(self, rays: Points) -> None:
        """Take the vectors from the sensor to its returns, in the order of their bearings."""
        ranges, close = np.abs(rays), np.abs(rays[1:] - rays[:-1]) < _ONE_SURFACE
        middles = np.flatnonzero(close[1:] & close[:-1]) + 1
        if len(middles) < _FEWEST:
            return
        if len(middles) > _SAMPLE:
            middles = middles[ranges[middles].argpartition(_SAMPLE)[:_SAMPLE]]
        bends = np.sort(np.abs(ranges[middles - 1] - 2.0 * ranges[middles] + ranges[middles + 1]))
        sigma = min(float(bends[len(bends) // 2]) / _MEDIAN_BEND, _WORST)
        sigma = sigma if sigma > _CURVATURE else 0.0
        self.sigma = sigma + _MEMORY * self._started * (self.sigma - sigma)
        self._started = True

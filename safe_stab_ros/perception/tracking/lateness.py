"""Learn by how much a sensor's scans are out of step with the poses that come with them.

Many drivers stamp a scan when it arrives. While the turn rate changes, such a scan is placed at
a wrong bearing, and all that stands still seems to swing.
"""

import numpy as np

from safe_stab_ros.model.arrays import Points
from safe_stab_ros.perception.tracking.free_space import CLEAR, FreeSpace

_CANDIDATES = np.array([0.0, 1.0, 2.0, -1.0])  # scan periods by which the scans may be late
_ALWAYS = 0.7  # scan periods that are allowed for in any case
_TELLING = 0.02  # [rad] of change in the turn between two scans, which can tell those apart
_FADING = 0.95  # of the votes, at each new one
_SAMPLES = 120  # returns that vote
_BENEFIT = 0.1  # of one scan's votes, that punctual scans have in hand


class Lateness:
    """Each change of the turn rate votes for the lateness that makes two scans agree."""

    def __init__(self) -> None:
        self._votes = np.zeros(len(_CANDIDATES))

    @property
    def periods(self) -> float:
        """How many scan periods of lateness to allow for."""
        votes = self._votes + _BENEFIT * (_CANDIDATES == 0.0)
        return _ALWAYS + abs(float(_CANDIDATES[votes.argmax()]))

    def vote(self, points: Points, origin: complex, earlier: FreeSpace, change: float) -> None:
        """Take the returns of a sensor whose turn per scan has grown by `change` [rad]."""
        if abs(change) > _TELLING:
            rays = points[:: 1 + len(points) // _SAMPLES] - origin
            places = origin + rays * np.exp(-1j * change * _CANDIDATES)[:, None]
            agree = np.abs(earlier.depth(places)) < CLEAR
            self._votes = _FADING * self._votes + agree.mean(axis=1)

"""Learn by how much a sensor's scans are out of step with the poses that come with them.

Many drivers stamp a scan when it arrives. While the robot turns, such a scan is placed at a
wrong bearing, and all that stands still seems to swing.
"""

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, wrap
from safe_stab_ros.perception.tracking.free_space import CLEAR, FreeSpace

_CANDIDATES = np.array([0.0, 0.5, 1.0, 1.5, 2.0, 2.5, -0.5, -1.0])  # scan periods of lateness
_PERIODS = np.arange(-1.0, 4.0)  # back in time, at which the turn since then is known
_TELLING = 0.03  # [rad] between the candidates' errors, from which two scans can tell them apart
_FADING = 0.97  # of the votes, at each new one
_SAMPLES = 100  # returns that vote, at most
_BENEFIT = 0.2  # of one scan's votes, that punctual scans have in hand


class Lateness:
    """Each change of the turn rate votes for the lateness that makes two scans agree."""

    def __init__(self) -> None:
        self._votes = np.zeros(len(_CANDIDATES))
        self._facing: float | None = None
        self._turns = np.zeros(len(_PERIODS))  # [rad]
        self.errors = np.zeros(len(_CANDIDATES))  # [rad] of the present scan, by each candidate

    @property
    def step(self) -> float:
        """The turn [rad] since the last scan."""
        return float(self._turns[2])

    @property
    def error(self) -> float:
        """The angle [rad] by which the present scan is most likely misplaced."""
        return float(self.errors[(self._votes + _BENEFIT * (_CANDIDATES == 0.0)).argmax()])

    def turn_to(self, facing: float) -> None:
        """Take the direction [rad] in which a new scan is said to face."""
        step = 0.0 if self._facing is None else float(wrap(facing - self._facing))
        self._facing, self._turns = facing, np.append((-step, 0.0), self._turns[1:-1] + step)
        self.errors = np.interp(_CANDIDATES, _PERIODS, self._turns)

    def vote(self, rays: Points, origin: complex, earlier: FreeSpace, left: Vector) -> None:
        """Compare the present scan's rays, less its `error`, with an earlier scan.

        They must end on walls: people move as if to agree with some candidate. `left` is the
        error [rad] that each candidate finds left in the earlier scan.
        """
        swings = left - self.errors + self.error
        if np.ptp(swings) > _TELLING and len(rays):
            places = origin + rays[:: 1 + len(rays) // _SAMPLES] * np.exp(1j * swings)[:, None]
            agree = np.abs(earlier.depth(places)) < CLEAR
            self._votes = _FADING * self._votes + agree.sum(axis=1) / _SAMPLES

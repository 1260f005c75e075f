"""What the picture of a replay needs: the ticks as columns, and the ground that was seen."""

import cmath
import math
from array import array

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Points
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.recordings.replay import Tick

CELL = 0.02  # [m] one return is kept in each square of this size, at first
MOST_RETURNS = 200_000  # beyond this the squares are doubled
SHOWN_RANGE = 6.0  # [m] returns from further off only shrink the picture


class Trace:
    def __init__(self, inputs: int) -> None:
        self._inputs, self._numbers = inputs, array("d")
        self.statuses: list[str] = []
        self.causes: list[str] = []
        self._returns: list[Points] = [np.zeros(0, dtype=complex)]
        self._unthinned, self._cell = 0, CELL
        self._seen: list[Scan] = []

    def add(self, tick: Tick) -> None:
        asked = tick.asked or [math.nan] * self._inputs
        self._numbers.extend((tick.time, *tick.pose, *tick.place, tick.h, *asked, *tick.sent))
        self.statuses.append(tick.status)
        self.causes.append(tick.cause)
        for scan in tick.scans:
            if scan.pose is not None and not any(scan is seen for seen in self._seen):
                x, y, yaw = scan.pose
                near = scan.returns[np.abs(scan.returns) < SHOWN_RANGE]
                self._returns.append(complex(x, y) + cmath.rect(1.0, yaw) * near)
                self._unthinned += len(near) + 1
        self._seen = list(tick.scans)
        if self._unthinned > MOST_RETURNS:
            self.returns()

    def columns(self) -> list[Matrix]:
        """Return the times, poses, causes' places, h, asked and sent commands, a row a tick."""
        table = np.array(self._numbers).reshape(len(self.statuses), -1)
        return np.hsplit(table, [1, 4, 6, 7, 7 + self._inputs])

    def returns(self) -> Points:
        """Return what the sensors saw, in the state's frame."""
        points = np.concatenate(self._returns)
        while True:
            points = points[np.unique(np.round(points / self._cell), return_index=True)[1]]
            if len(points) <= MOST_RETURNS:
                self._returns, self._unthinned = [points], 0
                return points
            self._cell *= 2.0

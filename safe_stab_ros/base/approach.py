"""The rows of a body: each gap may close no faster than the base can stop in it."""

import math
from typing import Any

import numpy as np

from safe_stab_ros.base.contacts import Contacts
from safe_stab_ros.base.drive import BRAKING_SHARE, Drive, stopping_speed
from safe_stab_ros.base.room import STANDOFF
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.qp.rows import SAFE, Rows

# The barrier is the smallest h. The others may fall this many times faster until they are the
# smallest, or the next returns along a wall would all but stop a corner that slides on it.
_CATCH_UP = 8.0


class Approach:
    """Makes the rows of one tick. `twist` maps an input to (vx, vy, omega), held for `hold` [s]."""

    def __init__(self, twist: Matrix, drive: Drive, alpha: float, hold: float) -> None:
        self._twist, self._drive, self._alpha, self._hold = twist, drive, alpha, hold

    def barrier_rows(self, contacts: Contacts, margin: float) -> Rows:
        """Return h' >= -alpha h for h = gap - margin [m], a row for each contact."""
        h = np.maximum(contacts.gaps - contacts.doubts - margin - STANDOFF, 0.0)
        smallest = h.min(initial=math.inf)
        speeds = self._alpha * (smallest + _CATCH_UP * (h - smallest))
        return self.rows(contacts.closing_rates(), h, most=speeds)

    def rows(
        self, closing_rates: Matrix, h: Vector, least: float = 0.0, most: Any = math.inf
    ) -> Rows:
        """Let each gap close no faster than the base can stop in h, within `least` and `most`.

        `closing_rates` acts on the twist, or on its first two terms. Zero meets these rows.
        """
        normals = closing_rates @ self._twist[: closing_rates.shape[1]]
        room = np.maximum(h, 0.0)
        lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals)) + 1e-12
        braking = BRAKING_SHARE * (np.abs(normals) @ self._drive.acceleration) / lengths
        bounds = np.minimum(most, stopping_speed(room, braking + 1e-12, self._hold))
        return Rows.ranked(normals, np.maximum(bounds, least), SAFE)

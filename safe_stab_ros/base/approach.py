"""The rows of a body: each gap may close no faster than the base can stop in it."""

import math
from typing import Any

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.contacts import Contacts
from safe_stab_ros.base.drive import BRAKING_SHARE, stopping_speed
from safe_stab_ros.base.room import STANDOFF
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.qp.rows import SAFE, VIOLATED, Rows

# The barrier is the smallest h. The others may fall this many times faster until they are the
# smallest, or the next returns along a wall would all but stop a corner that slides on it.
_CATCH_UP = 8.0
_EXIT_SPEEDS = 0.01, 0.1  # [m/s] out of the margin: enough to end, too little to startle
_EXIT_SLACK = 0.02  # [m/s] granted to a base that cannot move the way out, so that it may turn


class Approach:
    """Makes the rows of one tick, for a body at `yaw` whose command is held for `period` [s]."""

    def __init__(self, chassis: Chassis, yaw: float, alpha: float, period: float) -> None:
        self._chassis, self._alpha, self._period = chassis, alpha, period
        self._twist = chassis.twist(yaw)

    def barrier_rows(self, contacts: Contacts, margin: float) -> Rows:
        """Return h' >= -alpha h for h = gap - margin [m], a row for each contact."""
        h = np.maximum(contacts.gaps - margin - STANDOFF, 0.0)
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
        braking = BRAKING_SHARE * (np.abs(normals) @ self._chassis.drive.acceleration) / lengths
        bounds = np.minimum(most, stopping_speed(room, braking + 1e-12, self._period))
        return Rows.ranked(normals, np.maximum(bounds, least), SAFE)

    def exit_row(self, way_out: complex, depth: float) -> Rows:
        """Ask for a slow motion out of the margin, as far as the base can move that way."""
        normal = -np.array([way_out.real, way_out.imag]) @ self._twist[:2]
        reach, (slowest, fastest) = min(float(np.linalg.norm(normal)), 1.0), _EXIT_SPEEDS
        speed = min(self._alpha * (depth + STANDOFF) + slowest, fastest)
        bound = _EXIT_SLACK * (1.0 - reach) ** 2 - speed * reach**2
        return Rows.ranked(normal[None], np.array([bound]), VIOLATED)

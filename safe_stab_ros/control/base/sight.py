"""Keep a base able to stop on ground that its lidar has covered."""

import cmath

import numpy as np

from safe_stab_ros.control.base.guard import Guard
from safe_stab_ros.control.perception.blind_zone import CELL
from safe_stab_ros.control.perception.surroundings import View
from safe_stab_ros.control.projection import Rows
from safe_stab_ros.model.arrays import as_pairs, dot, unit
from safe_stab_ros.model.robot import Robot

_CONTACT = 0.1  # [m] beyond the margin: this near to an obstacle, a robot may back away unseeing
_RETREAT = 0.2  # [m] that it may go on once it is clear
_RETREAT_SPEED = 0.3  # [m/s]
_COMPASS = np.array([1.0, 1j, -1.0, -1j])


class Sight:
    """Treats unseen ground, and the end of the lidar's range, as walls for the turning circle."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._contact_place = complex("inf")

    def rows(self, guard: Guard, view: View, may_retreat: bool) -> Rows:
        """Return the rows for one tick."""
        robot, scan, contacts = self._robot, view.scan, guard.contacts
        to_body = cmath.rect(1.0, -contacts.yaw)
        room = min(scan.reach, 1e9) - abs(scan.origin - contacts.position) - robot.clearance
        rows = guard.approach_rows(as_pairs(_COMPASS), np.full(4, room))
        if not len(view.unseen):
            return rows
        touching = contacts.directions[contacts.gaps < robot.margin + _CONTACT]
        if (dot(touching, cmath.rect(1.0, scan.facing) * to_body) > 0.5).any():
            self._contact_place = contacts.position
        retreating = may_retreat and abs(contacts.position - self._contact_place) <= _RETREAT
        if abs(contacts.position - self._contact_place) > _RETREAT:
            self._contact_place = complex("inf")
        places = (view.unseen - contacts.position) * to_body
        h = np.abs(places) - robot.outer_radius - 0.75 * CELL  # a cell reaches beyond its centre
        least = _RETREAT_SPEED if retreating else 0.0
        return rows + guard.approach_rows(as_pairs(unit(places)), h, least)

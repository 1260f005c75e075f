"""Keep a base able to stop on ground that its sensors have covered."""

import cmath
import math

import numpy as np

from safe_stab_ros.base.approach import Approach
from safe_stab_ros.base.contacts import Contacts
from safe_stab_ros.model.arrays import as_pairs, cross, dot, unit
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.perception.ground import CELL
from safe_stab_ros.perception.sensor import Reading
from safe_stab_ros.perception.surroundings import View
from safe_stab_ros.qp.rows import Rows

UNSEEN = "unseen ground"
_CONTACT = 0.1  # [m] beyond the margin: this near to an obstacle, a robot may back away unseeing
_AHEAD = 0.5  # the cosine of the bearing within which such an obstacle is in the way
_RETREAT = 0.2  # [m] that it may go on once it is clear
_RETREAT_SPEED = 0.3  # [m/s]
_CELL_REACH = 0.75 * CELL  # [m] from a cell's centre to its corner, rounded up
_SHORTEST_SPARE = 0.01  # [m] outside a sensor's shortest range, for its noise
_FRINGE_SPARE = 0.005  # [m], for the space between the fringe's points
_COMPASS = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])


class Sight:
    """Treats unseen ground, and both ends of the sensors' range, as walls."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self._no_shapes = robot, Obstacles()
        self._contact_place = complex(math.inf)
        self._parked = True  # it has been in contact ever since it started

    def restrict(
        self, approach: Approach, contacts: Contacts, view: View, wish: complex | None
    ) -> tuple[Rows, Contacts | None]:
        """Return the rows for one tick, and the ground that the body must not swing into.

        A robot that touches something ahead may back away slowly all the same, if the body-frame
        velocity `wish` says so. With no driver, only one that was parked so may.
        """
        robot, position, yaw = self._robot, contacts.position, contacts.yaw
        to_body = cmath.rect(1.0, -yaw)
        reach = max(min(r.scan.reach, 1e9) - abs(r.scan.origin - position) for r in view.readings)
        rows = approach.rows(_COMPASS, np.full(4, reach - robot.clearance))
        for reading in view.readings:
            shortest = reading.scan.shortest
            if shortest and abs(reading.mount) + shortest > robot.inner_radius + robot.margin:
                rows += _in_range(approach, reading, position, to_body)
        least = _RETREAT_SPEED if self._retreats(contacts, view, wish) else 0.0
        if not len(view.unseen):
            return rows, None
        places, backward = (view.unseen - position) * to_body, -cmath.rect(1.0, view.facing)
        # This holds the whole turning circle, so that the robot can turn wherever it stops.
        h = np.abs(places) - robot.outer_radius - _CELL_REACH
        rows += approach.rows(as_pairs(unit(places)), h, least)
        points = view.fringe
        if least:  # straight back, with no swing
            sideways = np.abs(cross(backward, (points - position) * to_body))
            points = points[sideways > np.abs(cross(backward, robot.corners)).max()]
        if not np.abs(points - position).min(initial=math.inf) < 2.0 * robot.outer_radius:
            return rows, None
        fringe = Contacts(robot, self._no_shapes, points, position, yaw, math.inf)
        return rows + approach.rows(fringe.closing_rates(), fringe.gaps - _FRINGE_SPARE), fringe

    def _retreats(self, contacts: Contacts, view: View, wish: complex | None) -> bool:
        position, facing = contacts.position, cmath.rect(1.0, view.facing)
        touching = contacts.directions[contacts.gaps < self._robot.margin + _CONTACT]
        renewable = wish is not None or not cmath.isfinite(self._contact_place)
        if (dot(touching, facing) > _AHEAD).any() and renewable:
            self._contact_place = position
        elif abs(position - self._contact_place) > _RETREAT + _CONTACT * (wish is None):
            self._contact_place, self._parked = complex(math.inf), False
        asked = self._parked if wish is None else bool(dot(wish, facing) < 0.0)
        return asked and cmath.isfinite(self._contact_place)


def _in_range(approach: Approach, reading: Reading, position: complex, to_body: complex) -> Rows:
    """A return that came within the shortest range could no longer be measured, so none may."""
    rays = (reading.scan.returns - position) * to_body - reading.mount
    rates = np.column_stack((as_pairs(unit(rays)), cross(reading.mount, unit(rays))))
    return approach.rows(rates, np.abs(rays) - reading.scan.shortest - _SHORTEST_SPARE)

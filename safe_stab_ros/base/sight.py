"""Keep a base able to stop on ground that its sensors have covered."""

import cmath
import math

import numpy as np

from safe_stab_ros.base.approach import Approach
from safe_stab_ros.base.contacts import Contacts
from safe_stab_ros.model.arrays import as_pairs, cross, dot, unit
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.perception.ground import CELL_REACH
from safe_stab_ros.perception.sensor import Reading
from safe_stab_ros.perception.surroundings import View
from safe_stab_ros.qp.rows import Rows

UNSEEN = "unseen ground"
_CONTACT = 0.1  # [m] beyond the margin: this near to an obstacle, a robot may back away unseeing
_AHEAD = 0.5  # the cosine of the bearing within which such an obstacle is in the way
_RETREAT = 0.2  # [m] that it may go on once it is clear
_PARKING_SPOT = 0.25  # [m] from its start, within which a robot with no driver may do so
_RETREAT_SPEED = 0.3  # [m/s]
_SHORTEST_SPARE = 0.01  # [m] outside a sensor's shortest range, for its noise
_FRINGE_SPARE = 0.005  # [m], for the space between the fringe's points
_COMPASS = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])


class Sight:
    """Treats unseen ground, and both ends of the sensors' range, as walls."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self._no_shapes = robot, Obstacles()
        self._contact_place = complex(math.inf)
        self._start: complex | None = None
        self._parked = False  # it started in front of something, and has not left that spot
        self.may_retreat = False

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
        self.may_retreat = self._retreats(contacts, view, wish)
        least = _RETREAT_SPEED if self.may_retreat else 0.0
        if not len(view.unseen):
            return rows, None
        places, backward = (view.unseen - position) * to_body, -cmath.rect(1.0, view.facing)
        # This holds the whole turning circle, so that the robot can turn wherever it stops.
        h = np.abs(places) - robot.outer_radius - CELL_REACH
        rows += approach.rows(as_pairs(unit(places)), h, least)
        points = view.fringe
        if least:  # straight back, with no swing
            sideways = np.abs(cross(backward, (points - position) * to_body))
            width = np.abs(cross(backward, robot.corners)).max() + 2.0 * _FRINGE_SPARE
            points = points[sideways > width]
        if not np.abs(points - position).min(initial=math.inf) < 2.0 * robot.outer_radius:
            return rows, None
        fringe = Contacts(robot, self._no_shapes, points, position, yaw, math.inf)
        return rows + approach.rows(fringe.closing_rates(), fringe.gaps - _FRINGE_SPARE), fringe

    def _retreats(self, contacts: Contacts, view: View, wish: complex | None) -> bool:
        robot, position, facing = self._robot, contacts.position, cmath.rect(1.0, view.facing)
        ahead = contacts.gaps[dot(contacts.directions, facing) > _AHEAD].min(initial=math.inf)
        if self._start is None:
            self._start, self._parked = position, ahead < robot.margin + robot.outer_radius
        self._parked &= abs(position - self._start) < _PARKING_SPOT
        if ahead < robot.margin + _CONTACT:
            self._contact_place = position
        elif abs(position - self._contact_place) > _RETREAT and not self._parked:
            self._contact_place = complex(math.inf)
        asked = self._parked if wish is None else dot(wish, facing) < 0.0
        return bool(asked) and cmath.isfinite(self._contact_place)


def _in_range(approach: Approach, reading: Reading, position: complex, to_body: complex) -> Rows:
    """A return that came within the shortest range could no longer be measured, so none may."""
    rays = (reading.scan.returns - position) * to_body - reading.mount
    rates = np.column_stack((as_pairs(unit(rays)), cross(reading.mount, unit(rays))))
    return approach.rows(rates, np.abs(rays) - reading.scan.shortest - _SHORTEST_SPARE)

"""Keep a base able to stop on ground that its lidar has covered."""

import cmath
import math

import numpy as np

from safe_stab_ros.base.approach import Approach
from safe_stab_ros.base.contacts import Contacts
from safe_stab_ros.model.arrays import as_pairs, cross, dot, unit
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.perception.blind_zone import CELL
from safe_stab_ros.perception.surroundings import View
from safe_stab_ros.qp.rows import Rows

UNSEEN = "unseen ground"
_CONTACT = 0.1  # [m] beyond the margin: this near to an obstacle, a robot may back away unseeing
_RETREAT = 0.2  # [m] that it may go on once it is clear
_RETREAT_SPEED = 0.3  # [m/s]
_TURNING = np.array([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]])
_COMPASS = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])


class Sight:
    """Treats unseen ground, and both ends of the lidar's range, as walls."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self._no_shapes = robot, Obstacles()
        self._contact_place = complex(math.inf)

    def restrict(
        self, approach: Approach, contacts: Contacts, view: View, wish: complex
    ) -> tuple[Rows, Contacts | None]:
        """Return the rows for one tick, and the ground that the body must not swing into.

        A robot that touches something ahead may back away slowly all the same, if `wish`, the
        body-frame velocity that is asked of it, says so.
        """
        robot, scan, fringe = self._robot, view.scan, None
        position, yaw = contacts.position, contacts.yaw
        to_body = cmath.rect(1.0, -yaw)
        room = min(scan.reach, 1e9) - abs(scan.origin - position) - robot.clearance
        rows = approach.rows(_COMPASS, np.full(4, room))
        sensor, origin = view.mount, position + view.mount / to_body
        if abs(sensor) + scan.shortest > robot.inner_radius + robot.margin and scan.shortest:
            # A return that came within the shortest range would vanish, so none may.
            rays = (scan.returns - origin) * to_body
            rates = np.column_stack((as_pairs(unit(rays)), cross(sensor, unit(rays))))
            rows += approach.rows(rates, np.abs(rays) - scan.shortest - 0.01)
        if not len(view.unseen):
            return rows, fringe
        least = _RETREAT_SPEED if self._retreats(contacts, view, wish) else 0.0
        places = (view.unseen - position) * to_body
        # This holds the whole turning circle, so that the robot can turn wherever it stops.
        h = np.abs(places) - robot.outer_radius - 0.75 * CELL
        rows += approach.rows(as_pairs(unit(places)), h, least)
        nearest = np.abs(view.fringe - position).min(initial=math.inf)
        if least and nearest < robot.outer_radius:  # straight back, with no swing
            return rows + approach.rows(_TURNING, np.zeros(2)), None
        if not least and nearest < 2.0 * robot.outer_radius:
            fringe = Contacts(robot, self._no_shapes, view.fringe, position, yaw, math.inf)
            rows += approach.rows(fringe.closing_rates(), fringe.gaps - 0.005)
        return rows, fringe

    def _retreats(self, contacts: Contacts, view: View, wish: complex) -> bool:
        position, facing = contacts.position, cmath.rect(1.0, view.scan.facing - contacts.yaw)
        touching = contacts.directions[contacts.gaps < self._robot.margin + _CONTACT]
        if (dot(touching, facing) > 0.5).any():
            self._contact_place = position
        elif abs(position - self._contact_place) > _RETREAT:
            self._contact_place = complex(math.inf)
        return cmath.isfinite(self._contact_place) and bool(dot(wish, facing) < 0.0)

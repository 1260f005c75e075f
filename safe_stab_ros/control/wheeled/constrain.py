"""Stage 3: measure the gaps round the body, and turn them into rows."""

from typing import NamedTuple

import numpy as np

from safe_stab_ros.base.approach import Approach
from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.contacts import Contacts
from safe_stab_ros.base.room import Room
from safe_stab_ros.base.sight import Sight
from safe_stab_ros.control.barrier_rows import BarrierRows
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Chains, Prediction
from safe_stab_ros.model.arrays import NO_POINTS
from safe_stab_ros.navigation.steering import Steering
from safe_stab_ros.perception.surroundings import View
from safe_stab_ros.qp.rows import Rows

_SPARE_REACH = 0.01  # [m], so that no row appears only when it binds already


class Constraints(NamedTuple):
    rows: Rows  # all of them
    gaps: Rows  # those of `room.contacts`, one each
    sight: Rows | None  # those of unseen ground
    room: Room
    h: float  # the smallest barrier
    barrier: str
    way_out: complex | None  # of the margin, in the body frame, if the body is in it


class Constrain:
    """Remembers the margin in force, and where the body last touched something."""

    def __init__(
        self, settings: Settings, chassis: Chassis, chains: Chains, steering: Steering
    ) -> None:
        self._settings, self._chassis, self._chains = settings, chassis, chains
        self._steering = steering
        self._margin, self._sight = settings.robot.margin, Sight(settings.robot)

    def __call__(self, request: Request, view: View | None, prediction: Prediction) -> Constraints:
        settings, robot, x = self._settings, self._settings.robot, prediction.x
        returns = NO_POINTS if view is None else view.obstacles
        pose, reach = (prediction.position, prediction.yaw), self._reach(request, prediction)
        contacts = Contacts(robot, settings.obstacles, returns, *pose, reach)
        gap, name = contacts.nearest()
        h = gap - robot.margin
        # Inside its margin a body could not even turn away, so it may use half of what is left.
        if h >= 0.0:
            self._margin = robot.margin
        elif gap < self._margin:
            self._margin = max(0.5 * gap, 0.0)

        approach = Approach(self._chassis, prediction.yaw, settings.alpha, request.period)
        rows = gaps = approach.barrier_rows(contacts, self._margin)
        sight = fringe = way_out = None
        wish = complex(-self._steering.backing_out)
        if request.nominal is not None:
            wish = complex(*self._chassis.twist(prediction.yaw)[:2] @ request.nominal)
        if h < 0.0:
            wish = way_out = contacts.way_out(robot.margin)
            rows += approach.exit_row(way_out, -h)
        if view is not None:
            sight, fringe = self._sight.restrict(approach, contacts, view, wish)
            rows += sight
        if self._chains:
            matrix = settings.dynamics.input_matrix(x)
            own = BarrierRows(self._chains, x, np.zeros(len(x)), matrix, settings.alpha)
            rows += own.rows
            h, name = min((h, name), (own.h, own.name))
        room = Room(robot, contacts, self._margin, fringe)
        return Constraints(rows, gaps, sight, room, h, name, way_out)

    def _reach(self, request: Request, prediction: Prediction) -> float:
        """Return the distance [m] beyond which nothing can be reached before the base stops."""
        chassis, settings = self._chassis, self._settings
        speed = max(chassis.top_speed, float(np.linalg.norm(prediction.velocity[~chassis.turning])))
        reach = max(speed / settings.alpha, chassis.stopping_distance(speed, request.period))
        return max(reach + _SPARE_REACH, 0.0 if settings.escape else self._steering.look_ahead)

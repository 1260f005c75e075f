"""Stage 3: measure the gaps round the body, and turn them into rows."""

from typing import NamedTuple

import numpy as np

from safe_stab_ros.base.approach import Approach
from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.contacts import Contacts
from safe_stab_ros.base.moving_contacts import MovingContacts
from safe_stab_ros.base.room import Room
from safe_stab_ros.base.sight import Sight
from safe_stab_ros.control.barrier_rows import BarrierRows
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Chains, Prediction
from safe_stab_ros.model.arrays import NO_POINTS
from safe_stab_ros.perception.lidar_barriers import LIDAR
from safe_stab_ros.perception.surroundings import View
from safe_stab_ros.qp.rows import Rows

_SPARE_REACH = 0.01  # [m], so that no row appears only when it binds already
_SCATTER = 3.0  # standard deviations by which noise moves the nearest of many returns


class Constraints(NamedTuple):
    rows: Rows  # all of them
    gaps: Rows  # those of `room.contacts`, one each
    sight: Rows | None  # those of unseen ground
    room: Room
    h: float  # the smallest barrier
    barrier: str
    doubt: float  # [m] by which noise may make a gap seem smaller than it is
    moving: MovingContacts | None = None
    soonest: Room | None = None  # at the pose of `Prediction.soonest`


class Constrain:
    """Remembers the margin in force, and where the body last touched something.

    Obstacles are kept as far as they matter, and at least `look_ahead` [m].
    """

    def __init__(
        self, settings: Settings, chassis: Chassis, chains: Chains, look_ahead: float
    ) -> None:
        self._settings, self._chassis, self._chains = settings, chassis, chains
        self._look_ahead, self._inside = look_ahead, False
        self._margin, self._sight = settings.robot.margin, Sight(settings.robot)

    def __call__(self, request: Request, view: View | None, prediction: Prediction) -> Constraints:
        settings, robot, x = self._settings, self._settings.robot, prediction.x
        assert prediction.drive is not None
        contacts = self._contacts(view, prediction)
        early = None if prediction.soonest is None else self._contacts(view, prediction.soonest)
        gap, name = contacts.nearest()
        doubt = 0.0 if view is None else _SCATTER * view.noise
        if early is not None and gap < robot.margin:  # that may be an error of the prediction
            gap = max(gap, min(early.nearest()[0], robot.margin))
        h = self._judge(gap, doubt if name == LIDAR else 0.0)

        twist = self._chassis.twist(prediction.yaw)
        approach = Approach(twist, prediction.drive, settings.alpha, prediction.hold)
        rows = gaps = approach.barrier_rows(contacts, self._margin)
        if self._inside:  # what is left of the margin is for turning, not for driving nearer
            nearest = contacts.closing_rates()[[contacts.gaps.argmin()], :2]
            rows += approach.rows(nearest, np.zeros(1))
        sight = fringe = None
        if view is not None:
            wish = None if request.nominal is None else complex(*twist[:2] @ request.nominal)
            sight, fringe = self._sight.restrict(approach, contacts, view, wish)
            rows += sight
        moving = self._moving(view, prediction, driven=request.nominal is not None)
        if moving is not None:
            rows += moving.rows
        if self._chains:
            matrix, time = settings.dynamics.input_matrix(x), request.time + prediction.delay
            own = BarrierRows(self._chains, x, np.zeros(len(x)), matrix, settings.alpha, time)
            rows += own.rows
            h, name = min((h, name), (own.h, own.name))
        room = Room(robot, contacts, self._margin, fringe, self._sight.may_retreat)
        soonest = None if early is None else Room(robot, early, self._margin)
        return Constraints(rows, gaps, sight, room, h, name, doubt, moving, soonest)

    def _contacts(self, view: View | None, now: Prediction) -> Contacts:
        robot, obstacles = self._settings.robot, self._settings.obstacles
        returns, drift = (NO_POINTS, None) if view is None else (view.obstacles, view.drift)
        return Contacts(robot, obstacles, returns, now.position, now.yaw, self._reach(now), drift)

    def _moving(self, view: View | None, now: Prediction, driven: bool) -> MovingContacts | None:
        if view is None or not len(view.movers.ids):
            return None
        assert now.drive is not None
        movers = view.movers.after(now.delay)
        return MovingContacts(
            self._chassis, now.drive, movers, now.position, now.yaw, now.velocity, now.hold, driven
        )

    def _judge(self, gap: float, doubt: float) -> float:
        """Return h, and set the margin in force. What noise can explain is not yet unsafe."""
        margin = self._settings.robot.margin
        h = gap - margin
        self._inside = h < (0.0 if self._inside else -doubt)
        # Inside its margin a body could not even turn away, so it may use half of what is left.
        if h >= 0.0:
            self._margin = margin
        elif self._inside and gap + doubt < self._margin:
            self._margin = min(max(0.5 * gap, doubt), margin)  # with less, noise would lead it in
        return h if self._inside else max(h, 0.0)

    def _reach(self, prediction: Prediction) -> float:
        """Return the distance [m] beyond which nothing can be reached before the base stops."""
        assert prediction.drive is not None
        chassis = self._chassis
        speed = max(chassis.top_speed, float(np.linalg.norm(prediction.velocity[~chassis.turning])))
        stopping = chassis.stopping_distance(prediction.drive, speed, prediction.hold)
        return max(max(speed / self._settings.alpha, stopping) + _SPARE_REACH, self._look_ahead)

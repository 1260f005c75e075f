"""Notice that a differential drive with corners is wedged, and lead it out by a manoeuvre."""

import cmath
import math

from safe_stab_ros.base.room import Room
from safe_stab_ros.model.arrays import NO_POINTS, dot, wrap
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.navigation.manoeuvre import Manoeuvre, Pose, Space, find_manoeuvre
from safe_stab_ros.perception.ground import CELL_REACH
from safe_stab_ros.perception.surroundings import View

_PATIENCE = 0.7  # [s] without progress, beyond the base's own delay
_PROGRESS = 0.05  # [m] toward the aim; a turn toward it counts by the travel of the rim
_STIR = 0.01  # [m] that any point of the body must move within the patience, or a leg is over
_CLOSE_ENOUGH = 0.004  # [m] of any point of the body from the end of a leg
_SWEEPS = 300  # a second that the search may make: a fifth of the time
_AFTER_FAILURE = 4.0  # [s] before the next search, in which the navigator may find another way
_NEW_AIM = 1.0  # [rad] by which the aim may swing before a manoeuvre is for the wrong one
_FAR = 4.0  # outer radii by which it must have moved too: it swings as the body moves
_BACK = 1.0  # [m], more than a blind retreat is ever allowed


class Unwedging:
    """Watches the steering, and takes over from it when it gets nowhere."""

    def __init__(self, obstacles: Obstacles) -> None:
        self._obstacles = obstacles
        self._search: Manoeuvre | None = None
        self._legs: list[Pose] = []
        self._anchor, self._aim = Pose(complex(math.inf), 0.0), 0j  # of the last progress
        self._waited = self._yaw = 0.0  # [s] since then; the yaw, unwrapped

    @property
    def busy(self) -> bool:
        return self._search is not None or bool(self._legs)

    def __call__(
        self, aim: complex, view: View | None, room: Room, free: bool, delay: float, period: float
    ) -> tuple[float, float] | None:
        """Return what is left of the present leg: a run [m] and a turn [rad]. None is no manoeuvre.

        `free` tells that the steering could turn to its aim. The base responds after `delay` [s].
        """
        self._yaw += float(wrap(room.yaw - self._yaw))
        pose, radius = Pose(room.position, self._yaw), room.robot.outer_radius
        self._waited += period
        if self.busy and abs(aim - pose.position) > radius:
            swing = cmath.phase((aim - pose.position) * (self._aim - pose.position).conjugate())
            if abs(swing) > _NEW_AIM and abs(aim - self._aim) > _FAR * radius:
                self.rest()
        if not self.busy:
            gain = _way(self._anchor, self._aim, radius) - _way(pose, self._aim, radius)
            if not gain < _PROGRESS or (free and _apart(pose, self._anchor, radius) > _STIR):
                self._anchor, self._aim, self._waited = pose, aim, min(self._waited, 0.0)
            if self._waited < _PATIENCE + delay:
                return None
            self._aim, self._search = aim, find_manoeuvre(self._space(pose, view, room), aim)
        if self._search is not None:
            self._continue_search(pose, room, period)
        return self._follow(pose, radius, delay) if self._search is None else (0.0, 0.0)

    def rest(self) -> None:
        """Drop any manoeuvre."""
        self._search, self._legs, self._waited = None, [], 0.0

    def _space(self, pose: Pose, view: View | None, room: Room) -> Space:
        seen = (NO_POINTS,) * 3 if view is None else (view.obstacles, view.fringe, view.unseen)
        return Space(room.robot, pose, self._obstacles, *seen, CELL_REACH)

    def _continue_search(self, pose: Pose, room: Room, period: float) -> None:
        assert self._search is not None
        try:
            for _ in range(math.ceil(_SWEEPS * period)):
                next(self._search)
        except StopIteration as end:
            self._search, self._legs, self._anchor, self._waited = None, end.value or [], pose, 0.0
            if not self._legs and room.may_retreat and room.fringe is not None:
                # From further back the sensors see the ground that the tail must swing over.
                self._legs = [pose._replace(position=pose.position - cmath.rect(_BACK, pose.yaw))]
            elif not self._legs:
                self._waited = -_AFTER_FAILURE

    def _follow(self, pose: Pose, radius: float, delay: float) -> tuple[float, float] | None:
        if _apart(pose, self._anchor, radius) > _STIR:
            self._anchor, self._waited = pose, min(self._waited, 0.0)
        while self._legs:
            end = self._legs[0]
            run = float(dot(end.position - pose.position, cmath.rect(1.0, end.yaw)))
            turn = end.yaw - pose.yaw
            left = max(abs(run), radius * abs(turn))
            if left > _CLOSE_ENOUGH and self._waited < _PATIENCE + delay:
                return run, turn
            # A leg that was stopped far from its end spoils the rest.
            self._legs, self._waited = self._legs[1:] if left < _PROGRESS else [], 0.0
        return None


def _way(pose: Pose, aim: complex, radius: float) -> float:
    """Return how far [m] the body's rim must move to turn to the aim and drive there."""
    distance, direction = cmath.polar(aim - pose.position)
    return distance + radius * abs(math.remainder(direction - pose.yaw, math.tau))


def _apart(a: Pose, b: Pose, radius: float) -> float:
    return abs(a.position - b.position) + radius * abs(a.yaw - b.yaw)

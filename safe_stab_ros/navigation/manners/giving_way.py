"""End a stand-off where only one fits: one of the two steps aside, and waits.

Robots that cannot talk must differ somehow. The one with more room round it gives way first.
Between equals the compass decides: each sees the other in the opposite direction, if their frames
agree. If that fails, a random patience decides, as on a shared wire.
"""

import cmath
import math
import random
from collections import deque
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, cross, dot, unit
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.navigation.manners.swerving import Clearance
from safe_stab_ros.perception.tracking.movers import Movers

_HEADWAY = 0.3  # [m] along the way that end a stand-off
_FACING = 1.3  # [m] of gap within which someone ahead holds the robot up
_DAWDLING = 0.3  # of the robot's top speed, below which they are not clearing the way
_PATIENCE = 0.6  # [s] in a stand-off, at least
_NOTICE = 1.2  # [s] beyond a turn, until a retreat has been noticed. Together they are a round
_NORTH = cmath.rect(1.0, 1.1)  # who faces it waits a round longer. Few corridors lie across it
_DRAWN = 2.0  # rounds, at most, that are drawn at random instead
_AGAIN = 15.0  # [s] after a retreat, within which a stand-off shows that the compass has failed
_RIGHT_OF_WAY = 2.0  # rounds more for the one in the tighter place
_TIGHTER = 0.05  # [m] of clearance that make it so
_IN_THE_OPEN = (
    2.0  # rounds more where there is room to pass, so that the crowd will sort itself out
)
_PAUSE = 0.6, 3.5  # [s] for which the way must have been clear, drawn from this range
_LONGEST_WAIT = 6.0  # [s] for someone who does not take the way that is offered
_LONGEST_RETREAT = 25.0  # [m] of trail that are remembered
_CRUMB = 0.25  # [m] between its points
_BERTH = 0.25  # [m] between the refuge and the other's way
_UNDER_WAY = 0.1  # [m] of retreat, until which the robot may think better of it
_THERE = 0.2  # [m] from the refuge
_WATCHED = 1.0, 3.0  # [m] from the passage: who is in it, and who may be heading for it
_REVIEW = 0.5  # [s] between looks for a refuge
_NEARBY = 2.0  # [m] within which one is looked for
_SPOTS: Points = (np.linspace(0.5, _NEARBY, 7)[:, None] * 1j ** (np.arange(24) / 6.0)).ravel()
_ON_THE_WAY = np.linspace(0.2, 1.0, 9)


@dataclass
class _Retreat:
    start: complex  # where the robot stood
    passage: complex  # where the other stood
    radius: float  # [m] the other's
    lane: Points  # the way that it will presumably take: the robot's trail, backward
    pause: float  # [s]
    refuge: complex | None = None
    target: complex = 0j  # the refuge, or a place further back from which to look for one
    unreviewed: float = math.inf  # [s]
    waited: float = 0.0  # [s] since it found a refuge, or else without a move
    clear_for: float = 0.0  # [s]


class GivingWay:
    """`speed` [m/s] is the robot's top speed, and `turn_time` [s] what it needs to turn round."""

    def __init__(self, robot: Robot, speed: float, turn_time: float) -> None:
        self._robot, self._speed, self._turn_time = robot, speed, turn_time
        self._trail: deque[complex] = deque(maxlen=round(_LONGEST_RETREAT / _CRUMB))
        self._anchor, self._held, self._rounds = complex(math.inf), 0.0, 0.0
        self._retreat: _Retreat | None = None
        self._since_retreat = math.inf  # [s]
        self.waits_facing: complex | None = None  # the passage, once the robot is out of the way

    @property
    def busy(self) -> bool:
        """Whether someone holds the robot up, or it is giving way."""
        return self._held > 0.0 or self._retreat is not None

    def cancel(self) -> None:
        self._retreat, self.waits_facing, self._held = None, None, 0.0

    def __call__(
        self, position: complex, aim: complex, movers: Movers, clearance: Clearance, seconds: float
    ) -> complex | None:
        """Return the place to step aside to, or None to go on toward `aim`."""
        if self._retreat is None:
            if self._trail and abs(position - self._trail[-1]) > _FACING:
                self._trail.clear()  # the robot was moved
            if not self._trail or abs(position - self._trail[-1]) > _CRUMB:
                self._trail.append(position)
            self._retreat = self._stand_off(position, aim, movers, clearance, seconds)
        if self._retreat is not None and self._is_over(self._retreat, position, movers, seconds):
            self.cancel()
        retreat = self._retreat
        self._since_retreat = self._since_retreat + seconds if retreat is None else 0.0
        if retreat is None:
            return None
        retreat.unreviewed += seconds
        if retreat.refuge is None and retreat.unreviewed > _REVIEW:
            retreat.refuge, retreat.unreviewed = self._refuge(retreat, position, clearance), 0.0
            behind = int(np.abs(retreat.lane - position).argmin()) + round(1.0 / _CRUMB)
            further = complex(retreat.lane[min(behind, len(retreat.lane) - 1)])
            retreat.target = further if retreat.refuge is None else retreat.refuge
        if retreat.refuge is not None and abs(position - retreat.refuge) < _THERE:
            self.waits_facing = retreat.passage
        return retreat.target

    def _stand_off(
        self, position: complex, aim: complex, movers: Movers, clearance: Clearance, seconds: float
    ) -> _Retreat | None:
        """Count the time for which the robot is held up, and begin a retreat after enough."""
        ahead = complex(unit(np.array(aim - position)))
        if not dot(position - self._anchor, ahead) < _HEADWAY or math.isinf(self._anchor.real):
            self._anchor, self._held = position, 0.0
        offsets = movers.centres - position
        gaps = np.abs(offsets) - movers.radii - self._robot.outer_radius
        holding = (gaps < _FACING) & (dot(unit(offsets), ahead) > 0.3)
        holding &= np.abs(cross(ahead, offsets)) < movers.radii + self._robot.clearance + _BERTH
        holding &= np.abs(movers.velocities) < _DAWDLING * self._speed
        if not holding.any():
            self._held = max(self._held - seconds, 0.0)
            return None
        other = int(np.where(holding, gaps, math.inf).argmin())
        place = complex(movers.centres[other])
        # Seeded by what only this robot sees, so that a run repeats and two robots differ.
        chance = random.Random(hash((position, place)))
        if not self._held:
            by_compass = float(dot(place - position, _NORTH) > 0.0)
            self._rounds = (
                chance.uniform(0.0, _DRAWN) if self._since_retreat < _AGAIN else by_compass
            )
        self._held += seconds
        radius = float(movers.radii[other])
        rounds = self._rounds + self._grace(position, place, radius, clearance)
        if self._held < _PATIENCE + rounds * (_NOTICE + self._turn_time):
            return None
        return _Retreat(
            position, place, radius, self._lane(place, position), chance.uniform(*_PAUSE)
        )

    def _grace(
        self, position: complex, place: complex, radius: float, clearance: Clearance
    ) -> float:
        """Return for how many more rounds the robot stands its ground before someone at `place`."""
        need = self._robot.half_width + self._robot.margin
        ahead = complex(unit(np.array(place - position)))
        beside = place + ahead * (need + radius) * np.array([1j, -1j])
        onward = beside + ahead * (self._robot.outer_radius + radius)
        past: Points = np.concatenate(
            (np.linspace(position, beside, 12)[1:], np.linspace(beside, onward, 6))
        )
        if (clearance(past).min(axis=0) > need).any():
            return _IN_THE_OPEN
        own, others = clearance(np.array([position, place]))
        return _RIGHT_OF_WAY * bool(own < others - _TIGHTER)

    def _lane(self, place: complex, position: complex) -> Points:
        """Return the way from `place` back along the trail, without its loops, and on beyond it."""
        lane, trail = [place], np.array(self._trail)
        while len(trail):
            oldest = int((np.abs(trail - lane[-1]) < 2.0 * _CRUMB).argmax()) if lane[1:] else 0
            if lane[1:] and abs(trail[oldest] - lane[-1]) < 2.0 * _CRUMB:
                trail = trail[: oldest + 1]
            lane.append(complex(trail[-1]))
            trail = trail[:-1]
        onward = unit(np.array(lane[-1] - lane[max(len(lane) - 5, 0)]))
        first = np.linspace(place, lane[1], 6)[:-1]
        return np.concatenate((first, lane[1:], lane[-1] + onward * _CRUMB * np.arange(1, 9)))

    def _refuge(self, retreat: _Retreat, position: complex, clearance: Clearance) -> complex | None:
        """Return the nearest place in plain reach that is out of the other's way."""
        robot, spots = self._robot, position + _SPOTS
        aside: Vector = np.abs(spots[:, None] - retreat.lane).min(axis=1)
        toward = unit(np.array(retreat.passage - position))
        usable = aside > robot.clearance + retreat.radius + _BERTH
        spots = spots[usable & (dot(unit(_SPOTS), toward) < 0.2)]
        room = clearance(position + (spots[:, None] - position) * _ON_THE_WAY)
        need = min(robot.half_width + robot.margin, clearance(np.array([position]))[0])
        spots = spots[
            (room.min(axis=1, initial=math.inf) >= need) & (room[:, -1] > robot.clearance)
        ]
        costs = np.abs(spots - position) + 0.5 * (cross(toward, spots - position) > 0.0)
        return complex(spots[costs.argmin()]) if len(spots) else None

    def _is_over(
        self, retreat: _Retreat, position: complex, movers: Movers, seconds: float
    ) -> bool:
        """Tell whether the passage has been clear for a while, or the robot has waited enough."""
        if abs(position - self._anchor) > _HEADWAY and retreat.refuge is None:
            self._anchor, retreat.waited = position, 0.0
        retreat.waited += seconds
        offsets = retreat.passage - movers.centres
        if abs(position - retreat.start) < _UNDER_WAY and len(offsets):
            other = int(np.abs(offsets).argmin())
            receding = dot(movers.velocities[other], unit(movers.centres - position)[other])
            if abs(offsets[other]) < _WATCHED[0] and receding > _DAWDLING * self._speed:
                return True  # the other has been quicker to give way
        coming = dot(movers.velocities, unit(offsets)) > 0.5 * np.abs(movers.velocities)
        in_use = np.abs(offsets) < np.where(coming, _WATCHED[1], _WATCHED[0])
        if in_use.any():
            retreat.clear_for = 0.0
        elif self.waits_facing is not None:
            retreat.clear_for += seconds
        longest = _LONGEST_WAIT + self._turn_time + _NEARBY / self._speed + retreat.pause
        return retreat.clear_for > retreat.pause or retreat.waited > longest

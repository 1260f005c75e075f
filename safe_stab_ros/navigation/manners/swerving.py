"""Try many manoeuvres against where things will be, and take the cheapest."""

import cmath
import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, dot, wrap
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.navigation.manners.risk import Risk
from safe_stab_ros.navigation.manners.rollouts import (
    LANE_GAIN,
    STEPS,
    TIMES,
    Ability,
    Manoeuvres,
    Rollouts,
    Start,
    Way,
    roll_out,
)
from safe_stab_ros.perception.tracking.movers import Movers

Clearance = Callable[[Points], Vector]  # from places to what stands still [m]

_SPEEDS = 1.0, 0.7, 0.35  # of the top speed
_DURATIONS = 0.9, 2.1  # [s]
_SWERVES = 0.0, 0.25, 0.5, 0.75, 1.05, 1.45, 2.0  # [rad] to each side of the way
_WAITS = 0.0, 0.9  # [rad] likewise, to face while standing
_LANES = 0.15, 0.3, 0.45, 0.65, 0.9  # [m] to each side, held to the end
_NUDGES = 0.0, -0.07, 0.07  # [rad] from the last choice
_BACKWARD = 0.0, -0.7, 0.7  # [rad] from the yaw
_BACKING = 0.5  # [m/s] at most
_ASTRAY = 0.6  # [rad] off the way, beyond which turning back takes time of its own
_MOST_MOVERS = 12  # the nearest in time
_RELEVANT = 1.2  # [m] from anywhere that the robot can be, beyond which a mover is ignored
# The costs, in seconds of delay:
_HARMLESS = 0.05  # of a usual way that needs no second thought
_FICKLE = 0.15, 0.1  # for each radian of change from the last choice, and for all of the speed
_LEFTWARD = 0.05  # for a swerve to the left, so that equals agree
_BLIND_BACKING = 1.5  # for backing with no view behind
_BLOCKED = 0.5  # for running up against something that stands
_TIGHT = 0.6  # for each second spent brushing past it
_ROOMY = 0.15  # [m] beyond the turning circle, at which nothing is tight
_PARKED = 0.3  # of its risk that counts once the robot has arrived


def _fan() -> Vector:
    """Return rows of a lane, a heading off the way, a share of the top speed and a duration."""

    def both(values: tuple[float, ...]) -> list[float]:
        return sorted({side * value + 0.0 for value in values for side in (-1.0, 1.0)})

    # A slow swerve goes less far, so it needs fewer headings.
    choices = [*product(both(_SWERVES), _SPEEDS[:1]), *product(both(_SWERVES[::2]), _SPEEDS[1:])]
    choices += product(both(_WAITS), [0.0])
    swerves = [(math.inf, *choice, duration) for choice, duration in product(choices, _DURATIONS)]
    lanes = [
        (abs(d), LANE_GAIN * d, share, math.inf) for d, share in product(both(_LANES), _SPEEDS)
    ]
    return np.array([(math.inf, 0.0, 1.0, 0.0), *swerves, *lanes])


_FAN = _fan()


class Swerve(NamedTuple):
    heading: float  # [rad]
    speed: float  # [m/s]


class Swerving:
    """Remembers its last choice."""

    def __init__(self, robot: Robot, ability: Ability) -> None:
        self.ability, self._risk, self._robot = ability, Risk(robot), robot
        self._last: Swerve | None = None
        self.room = robot.clearance + _ROOMY  # [m] of clearance beyond which more is no better

    def _relevant(self, start: Start, movers: Movers) -> Movers:
        """Return those that the robot could meet."""
        paths = movers.centres[:, None] + movers.velocities[:, None] * TIMES - start.position
        gaps = np.abs(paths) - movers.radii[:, None] - self._robot.outer_radius
        reach = self.ability.speed * TIMES
        near = np.flatnonzero((gaps - reach).min(axis=1, initial=math.inf) < _RELEVANT)
        urgency = (gaps[near] + 0.5 * TIMES).min(axis=1, initial=math.inf)
        return movers.only(near[urgency.argsort()[:_MOST_MOVERS]])

    def choose(
        self, start: Start, way: Way, movers: Movers, clearance: Clearance, all_round: bool
    ) -> Swerve | None:
        """Return what to do now, or None if the usual way is best."""
        movers = self._relevant(start, movers)
        if not len(movers.ids):
            self._last = None
            return None
        ability, bearing = self.ability, cmath.phase(way.points[0] - start.position)
        manoeuvres = self._manoeuvres(start, bearing)
        rollouts, costs = self._obstruct(
            start, roll_out(ability, start, way, manoeuvres), clearance
        )
        left = way.left(rollouts.positions[:, 3::4]) / ability.speed
        if not ability.sideways:  # it will have to turn back
            astray = np.abs(np.angle(rollouts.facings[:, 3::4] * cmath.rect(1.0, -bearing)))
            left += np.maximum(astray - _ASTRAY, 0.0) / ability.turn_rate
        counts = np.ones(rollouts.positions.shape)
        if way.ends:
            arrived = np.abs(rollouts.positions - way.points[-1]) < self._robot.outer_radius
            counts[np.logical_or.accumulate(arrived, axis=1)] = _PARKED
        contacts, rudeness = self._risk(rollouts, movers, counts, cmath.rect(1.0, bearing))
        if contacts[0] + rudeness[0] < _HARMLESS:
            self._last = None
            return None
        costs += contacts + rudeness + 0.5 * (left.mean(axis=1) + left[:, -1])
        last = self._last or Swerve(bearing, ability.speed)
        costs += _FICKLE[0] * np.abs(wrap(manoeuvres.headings - last.heading))
        costs += _FICKLE[1] * np.abs(manoeuvres.speeds - last.speed) / ability.speed
        costs += _LEFTWARD * (wrap(manoeuvres.headings - bearing) > 0.01)
        if not all_round:
            backing = dot(rollouts.velocities[:, 4], rollouts.facings[:, 4]) < 0.0
            costs += _BLIND_BACKING * (backing | (manoeuvres.speeds < 0.0))
        best = int(costs.argmin())
        chosen = Swerve(float(manoeuvres.headings[best]), float(manoeuvres.speeds[best]))
        self._last = chosen if best else None
        return self._last

    def _manoeuvres(self, start: Start, bearing: float) -> Manoeuvres:
        """Return the usual way first, the fan, and some that keep the yaw or the last choice."""
        ability, top = self.ability, self.ability.speed
        own = bearing + math.pi if ability.sideways else start.yaw
        more = [(own, share * top) for share in (*_SPEEDS, 0.0)]
        if ability.reverse and not ability.sideways:
            more += [(own + angle, -min(ability.reverse, _BACKING)) for angle in _BACKWARD]
        if self._last is not None:
            more += [(self._last.heading + angle, self._last.speed) for angle in _NUDGES]
        rows = [(math.inf, *choice, duration) for choice in more for duration in _DURATIONS]
        fan = _FAN * (1.0, 1.0, top, 1.0) + (0.0, bearing, 0.0, 0.0)
        return Manoeuvres(bearing, *np.concatenate((fan, rows)).T)

    def _obstruct(
        self, start: Start, rollouts: Rollouts, clearance: Clearance
    ) -> tuple[Rollouts, Vector]:
        """End each rollout where the barriers would. Return them, and the cost of tight places."""
        room = clearance(np.append(rollouts.positions, start.position))
        need = min(self._robot.half_width + self._robot.margin, room[-1] - 0.01)
        room = room[:-1].reshape(rollouts.positions.shape)
        blocked = np.logical_or.accumulate(room < need, axis=1)
        tightness = np.clip((self.room - room) / (self.room - need), 0.0, 1.0)
        costs = _TIGHT * (tightness**2 * ~blocked) @ STEPS + _BLOCKED * blocked.mean(axis=1)
        if blocked.any():
            free = np.maximum(np.count_nonzero(~blocked, axis=1) - 1, 0)
            moment = np.arange(len(free))[:, None], np.minimum(np.arange(len(TIMES)), free[:, None])
            positions = np.where(blocked[:, :1], start.position, rollouts.positions[moment])
            rollouts = Rollouts(positions, rollouts.facings[moment], rollouts.velocities * ~blocked)
        return rollouts, costs

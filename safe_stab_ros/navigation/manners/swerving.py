"""Try many manoeuvres against where things will be, and take the cheapest."""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, dot, wrap
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.navigation.manners.risk import Risk
from safe_stab_ros.navigation.manners.rollouts import (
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

_OFFSETS = np.array([0.15, 0.3, 0.5, 0.75, 1.05, 1.45, 2.0])  # [rad] to each side of the way
_SPEEDS = 1.0, 0.7, 0.35  # of the top speed
_DURATIONS = 0.9, 2.1  # [s]
_BACKING = 0.5  # [m/s] at most
_MOST_MOVERS = 14  # the nearest in time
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
        """Return the usual way first, then a fan of swerves, and some near the last choice."""
        ability, top = self.ability, self.ability.speed
        fan = bearing + np.concatenate(([0.0], -_OFFSETS, _OFFSETS))
        fan = np.append(fan, bearing + math.pi if ability.sideways else start.yaw)
        groups = [(fan, share * top) for share in _SPEEDS]
        groups.append((fan[[0, -1]] if ability.sideways else fan[[0, 4, 6, 11, 13, -1]], 0.0))
        if ability.reverse and not ability.sideways:
            groups.append((start.yaw + np.array([0.0, -0.7, 0.7]), -min(ability.reverse, _BACKING)))
        if self._last is not None:
            groups.append((self._last.heading + np.array([0.0, -0.07, 0.07]), self._last.speed))
        headings = np.concatenate([angles for angles, _ in groups])
        speeds = np.repeat([speed for _, speed in groups], [len(angles) for angles, _ in groups])
        return Manoeuvres(
            np.append(bearing, np.tile(headings, len(_DURATIONS))),
            np.append(top, np.tile(speeds, len(_DURATIONS))),
            np.append(0.0, np.repeat(_DURATIONS, len(speeds))),
        )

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

"""Review the way to the goal against what moves, some twenty times a second."""

import cmath
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, as_pairs
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.navigation.manners.giving_way import GivingWay
from safe_stab_ros.navigation.manners.rollouts import TIMES, Ability, Start, Way
from safe_stab_ros.navigation.manners.swerving import Swerve, Swerving
from safe_stab_ros.perception.thinning import one_per_cell
from safe_stab_ros.perception.tracking.movers import Movers

_REVIEW = 0.05  # [s]
_CELL = 0.06  # [m] between the returns that manoeuvres are measured against
_LEAST_RANGE = 3.0  # [m] within which they are, for a refuge


class Advice(NamedTuple):
    """What to do in place of steering for the aim. Both are None if nothing is in the way."""

    point: complex | None = None  # steer for this
    swerve: Swerve | None = None  # or hold this


class _Ground:
    """The distance to what stands still, up to `most` [m]. It costs nothing until it is asked."""

    def __init__(
        self,
        shapes: Obstacles,
        returns: Callable[[], Points],
        centre: complex,
        reach: float,
        most: float,
    ) -> None:
        self._shapes, self._returns, self._most = shapes, returns, most
        self._centre, self._reach = centre, reach
        self._tree: Any = None

    def __call__(self, places: Points) -> Vector:
        from scipy.spatial import cKDTree

        if self._tree is None:
            returns = self._returns()
            returns = returns[np.abs(returns - self._centre) < self._reach]
            self._tree = cKDTree(
                as_pairs(returns[one_per_cell(returns, _CELL)]), balanced_tree=False
            )
        flat = places.ravel()
        if not len(flat):
            return np.zeros(places.shape)
        seen = self._tree.query(as_pairs(flat), distance_upper_bound=self._most)[0]
        nearest = np.minimum(np.minimum(seen, self._most), self._shapes.distance(flat, self._most))
        return np.asarray(nearest.reshape(places.shape))


class Manners:
    """`shapes` are the known obstacles."""

    def __init__(self, robot: Robot, shapes: Obstacles, ability: Ability) -> None:
        self._shapes, self._swerving = shapes, Swerving(robot, ability)
        self._giving_way = GivingWay(robot, ability.speed, math.pi / ability.turn_rate)
        self._advice, self._age, self._spreads = Advice(), math.inf, np.zeros(0)

    @property
    def busy(self) -> bool:
        """Whether the robot's lack of headway is owed to something that moves."""
        return self._advice != Advice() or self._giving_way.busy

    def rest(self) -> None:
        """Note that the robot has no way to follow."""
        self._giving_way.cancel()
        self._advice, self._age = Advice(), math.inf

    def __call__(
        self,
        ability: Ability,
        start: Start,
        way: Callable[[], Way],
        movers: Movers,
        still: Callable[[], Points],
        all_round: bool,
        period: float,
    ) -> Advice:
        """Advise for the next `period` [s]. `still` are the returns of what does not move."""
        # The spreads change when the tracker has worked. If ticks are short, wait for the next.
        taken = period < 0.5 * _REVIEW and not np.array_equal(movers.spreads, self._spreads)
        self._spreads = movers.spreads
        if self._age > _REVIEW + (0.5 if taken else -0.5) * period:
            self._swerving.ability, position = ability, start.position
            reach = max(ability.speed * TIMES[-1], _LEAST_RANGE) + self._swerving.room
            ground = _Ground(self._shapes, still, position, reach, self._swerving.room)
            self._advice = self._review(start, way(), movers, ground, all_round, period)
            self._age = 0.0
        self._age += period
        return self._advice

    def _review(
        self,
        start: Start,
        way: Way,
        movers: Movers,
        ground: _Ground,
        all_round: bool,
        period: float,
    ) -> Advice:
        position, seconds = start.position, self._age if self._age < math.inf else period
        refuge = self._giving_way(position, complex(way.points[0]), movers, ground, seconds)
        if refuge is not None:
            waiting = self._giving_way.waits_facing is not None
            way = Way(np.array([position if waiting else refuge]), ends=True)
        swerve = self._swerving.choose(start, way, movers, ground, all_round)
        passage = self._giving_way.waits_facing
        if swerve is None and passage is not None:
            swerve = Swerve(cmath.phase(passage - position), 0.0)
        return Advice(refuge, swerve)

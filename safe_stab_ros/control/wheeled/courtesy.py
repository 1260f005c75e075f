"""The part of stage 4 that asks the manners whether the usual aim will do."""

import math

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.drive import Drive
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Prediction
from safe_stab_ros.control.task import Task
from safe_stab_ros.model.arrays import wrap
from safe_stab_ros.navigation.manners.manners import Manners
from safe_stab_ros.navigation.manners.rollouts import TIMES, Ability, Start, Way, swerve_speeds
from safe_stab_ros.navigation.manners.swerving import Swerve
from safe_stab_ros.navigation.navigator import Navigator
from safe_stab_ros.perception.surroundings import View
from safe_stab_ros.perception.tracking.movers import NO_MOVERS, Movers

# Taken for a base with no limits, or none that it could use among people.
_MOST_SPEED, _MOST_TURN_RATE = 3.0, 6.0  # [m/s], [rad/s]
_MOST_ACCELERATION, _MOST_TURN_ACCELERATION = 10.0, 30.0  # [m/s^2], [rad/s^2]
_LEAST = 1e-3  # of each of those, for a base that cannot move that way
_JUMP = 1.0  # [m] by which the goal and the base may move in a tick, and a retreat still go on
_BESIDE = 0.5  # [m] from a gap, within which a mover may have made it seem too narrow
_RECONSIDER = 1.5  # [s] between searches for a shorter way, while something moves
_SIGHT = 300  # [cells] within which a goal may be driven to directly


class Courtesy:
    """Describes the base and its way to the manners."""

    def __init__(self, settings: Settings, chassis: Chassis) -> None:
        self._limits, self._chassis = settings.limits, chassis
        ability = self._ability(Drive(chassis.declared.acceleration))
        self._manners = Manners(settings.robot, settings.obstacles, ability)
        self._goal = self._position = complex(math.nan)
        self._navigator: Navigator | None = None
        self._met = False  # something has moved on the way to this goal
        self._unsearched = 0.0  # [s] since the navigator was last asked to reconsider

    def __call__(
        self, aim: complex, task: Task, view: View, now: Prediction, period: float
    ) -> tuple[complex, Swerve | None]:
        """Return the point to steer for in the next `period` [s], and what to hold instead."""
        assert now.drive is not None and task.goal is not None
        navigator, goal = task.navigator, complex(*task.goal.state[:2])
        self._follow(goal, navigator, now.position)
        self._met |= bool(len(view.movers.ids))
        # A detour may have been laid round someone who has left since.
        direct = navigator is None or (self._met and _in_plain_sight(navigator, now.position))
        aim = goal if direct and navigator is not None else aim
        forward, left, turn_rate = self._chassis.twist(now.yaw) @ now.velocity
        start = Start(now.position, now.yaw, complex(forward, left), float(turn_rate))
        ability = self._ability(now.drive)

        def way() -> Way:
            if navigator is None or direct:
                return Way(np.array([aim]), ends=True)
            return Way(*navigator.onward(ability.speed * TIMES[-1]))

        movers = view.movers.after(now.delay)
        advice = self._manners(ability, start, way, movers, view.still, view.all_round, period)
        if navigator is not None:
            self._unsettle(navigator, NO_MOVERS if direct else movers, period)
        point, swerve = advice
        if swerve is not None and not ability.sideways:
            speed = swerve_speeds(swerve.speed, wrap(swerve.heading - now.yaw))
            swerve = swerve._replace(speed=float(speed))
        return aim if point is None else point, swerve

    def _follow(self, goal: complex, navigator: Navigator | None, position: complex) -> None:
        """Start afresh for a new task, or after a jump of the pose."""
        moved = abs(goal - self._goal) + abs(position - self._position)
        if navigator is not self._navigator or not moved < _JUMP:
            self._manners.rest()
            self._met = False
        self._goal, self._navigator, self._position = goal, navigator, position

    def _unsettle(self, navigator: Navigator, movers: Movers, period: float) -> None:
        """Keep the navigator from taking for good what someone who moves may have caused."""
        if self._manners.busy:
            navigator.excuse()
        plugs = navigator.map.plugs
        plugs[:] = [p for p in plugs if (np.abs(movers.centres - p) > movers.radii + _BESIDE).all()]
        self._unsearched += period
        if len(movers.ids) and self._unsearched > _RECONSIDER:
            self._unsearched = 0.0
            navigator.reconsider()

    def _ability(self, drive: Drive) -> Ability:
        chassis, limits, rates = self._chassis, self._limits, drive.acceleration
        speed = float(limits.upper[~chassis.turning].max()) or chassis.top_speed
        return Ability(
            speed=min(max(speed, _LEAST), _MOST_SPEED),
            reverse=-float(limits.lower[0]),
            acceleration=min(float(rates[~chassis.turning].min()), _MOST_ACCELERATION),
            turn_rate=min(max(chassis.top_turn_rate, _LEAST), _MOST_TURN_RATE),
            turn_acceleration=min(float(rates[-1]), _MOST_TURN_ACCELERATION),
            sideways=chassis.sideways,
        )


def _in_plain_sight(navigator: Navigator, position: complex) -> bool:
    """Tell whether a single goal can be reached in a straight line, with room to turn."""
    goal, ground = complex(navigator.waypoints[-1]), navigator.map
    cells = abs(goal - position) / ground.cell
    if len(navigator.waypoints) > 1 or not cells < _SIGHT:
        return False
    line = position + (goal - position) * np.linspace(0.0, 1.0, int(0.5 * cells) + 2)
    return bool(ground.clearance(line).min() > ground.turning + ground.cell)

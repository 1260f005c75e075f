"""The part of stage 4 that asks the manners whether the usual aim will do."""

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.drive import Drive
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Prediction
from safe_stab_ros.model.arrays import wrap
from safe_stab_ros.navigation.manners.manners import Advice, Manners
from safe_stab_ros.navigation.manners.rollouts import TIMES, Ability, Start, Way, swerve_speeds
from safe_stab_ros.navigation.manners.swerving import Swerve
from safe_stab_ros.navigation.navigator import Navigator
from safe_stab_ros.perception.surroundings import View

# Taken for a base with no limits, or none that it could use among people.
_MOST_SPEED, _MOST_TURN_RATE = 3.0, 6.0  # [m/s], [rad/s]
_MOST_ACCELERATION, _MOST_TURN_ACCELERATION = 10.0, 30.0  # [m/s^2], [rad/s^2]
_LEAST = 1e-3  # of each of those, for a base that cannot move that way


class Courtesy:
    """Describes the base and its way to the manners."""

    def __init__(self, settings: Settings, chassis: Chassis) -> None:
        self._limits, self._chassis = settings.limits, chassis
        ability = self._ability(Drive(chassis.declared.acceleration))
        self._manners = Manners(settings.robot, settings.obstacles, ability)

    def __call__(
        self, aim: complex, navigator: Navigator | None, view: View, now: Prediction, period: float
    ) -> Advice:
        """Return what to do in place of steering for `aim` in the next `period` [s]."""
        assert now.drive is not None
        forward, left, turn_rate = self._chassis.twist(now.yaw) @ now.velocity
        start = Start(now.position, now.yaw, complex(forward, left), float(turn_rate))
        ability = self._ability(now.drive)

        def way() -> Way:
            if navigator is None:
                return Way(np.array([aim]), ends=True)
            return Way(*navigator.onward(ability.speed * TIMES[-1]))

        movers = view.movers.after(now.delay)
        advice = self._manners(ability, start, way, movers, view.still, view.all_round, period)
        if navigator is not None and self._manners.busy:
            navigator.excuse()
        if advice.swerve is not None and not ability.sideways:
            heading, speed = advice.swerve
            speed = float(swerve_speeds(speed, wrap(heading - now.yaw)))
            return Advice(advice.point, Swerve(heading, speed))
        return advice

    def rest(self) -> None:
        """Note that the base has no way to follow."""
        self._manners.rest()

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

"""Place the pose that V pulls a base toward.

No smooth law steers a differential drive to a point, so V is centred on a pose just ahead: on
the bearing of the aim, and no further than the base can stop in.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

from safe_stab_ros.control.base.drive import stopping_speed
from safe_stab_ros.model.arrays import wrap

_PIVOT = 0.7  # [rad] of bearing beyond which a differential drive turns on the spot
_CREEP = 0.4  # [m/s] while there is no room to turn
_SHUNT_PATIENCE = 0.5  # [s] without headway before the other gear is tried


@dataclass(frozen=True)
class Axis:
    """Translation or rotation, in metres or radians."""

    gain: float  # [1/s] from V's offset to the law's speed
    top_speed: float
    braking: float

    def lead(self, distance: float, period: float, share: float = 1.0) -> float:
        """Return the offset at which the law asks for `share` of the speed that stops in time."""
        stopping = float(stopping_speed(abs(distance), self.braking, 2.0 * period))
        offset = min(abs(distance), stopping / self.gain, self.top_speed / self.gain)
        return math.copysign(share * offset, distance)


class Steering:
    """A `sideways` base can move in any direction. `delay` [s] is how long it takes to react."""

    def __init__(self, travel: Axis, turn: Axis | None, sideways: bool, delay: float) -> None:
        self._travel, self._turn = travel, turn
        self._sideways, self._delay = sideways, delay
        self._gear = 0.0  # +1 or -1 while shunting
        self._shunt_start, self._shunt_time = 0j, 0.0

    def toward(
        self,
        position: complex,
        yaw: float,
        aim: complex,
        period: float,
        can_turn: Callable[[float], bool],
        look_ahead: bool,
    ) -> tuple[complex, float]:
        """Return the offset of V's centre from the pose: a shift [m] and a turn [rad].

        A sideways base turns the way that it goes only if it has to `look_ahead`.
        """
        distance, direction = cmath.polar(aim - position)
        bearing = float(wrap(direction - yaw))
        turn = self._free_turn(bearing, can_turn)
        if self._sideways:
            shift = cmath.rect(self._travel.lead(distance, period), direction)
            if not look_ahead or self._turn is None:
                return shift, 0.0
            if turn is None:  # end on, whichever end is nearer
                turn = float(wrap(2.0 * bearing)) / 2.0
            return shift, self._turn.lead(turn, period, min(1.0, (2.0 * distance) ** 2))
        assert self._turn is not None
        if turn is None:
            ahead, turn = self._shunt(position, bearing, distance, period)
        else:
            self._gear = 0.0
            ahead = self._travel.lead(distance, period, max(0.0, 1.0 - (turn / _PIVOT) ** 2))
        return cmath.rect(ahead, yaw), self._turn.lead(turn, period)

    def face(self, angle: float, period: float, can_turn: Callable[[float], bool]) -> float:
        """Return the turn [rad] of V's centre that takes the base round by `angle`."""
        assert self._turn is not None
        turn = self._free_turn(angle, can_turn)
        return self._turn.lead(angle if turn is None else turn, period)

    def _free_turn(self, angle: float, can_turn: Callable[[float], bool]) -> float | None:
        """Return the angle, or the long way round to it, or None if the corners allow neither."""
        if abs(angle) < 0.05 or can_turn(angle):
            return angle
        long_way = angle - math.copysign(math.tau, angle)
        return long_way if abs(angle) > 0.5 * math.pi and can_turn(long_way) else None

    def _shunt(
        self, position: complex, bearing: float, distance: float, period: float
    ) -> tuple[float, float]:
        """Drive and turn at once, as a car does, and change gear whenever that jams."""
        behind = abs(bearing) > 0.5 * math.pi
        self._shunt_time += period
        if not self._gear or abs(position - self._shunt_start) > 0.01:
            self._gear = self._gear or (-1.0 if behind else 1.0)
            self._shunt_start, self._shunt_time = position, 0.0
        elif self._shunt_time > _SHUNT_PATIENCE + self._delay:
            self._gear, self._shunt_time = -self._gear, 0.0
        ahead = min(self._travel.lead(distance, period), _CREEP / self._travel.gain)
        backing_there = behind and self._gear < 0.0
        return self._gear * ahead, float(wrap(bearing + math.pi)) if backing_there else bearing

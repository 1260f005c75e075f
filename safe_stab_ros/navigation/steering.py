"""Place the pose that V pulls a base toward.

No smooth law steers a differential drive to a point, so V is centred on a pose just ahead: on
the bearing of the aim, and no further than the base can stop in.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.contacts import Contacts
from safe_stab_ros.base.drive import Drive, stopping_speed
from safe_stab_ros.base.room import Room
from safe_stab_ros.model.arrays import as_pairs, dot, wrap
from safe_stab_ros.model.limits import Limits
from safe_stab_ros.qp.projection import project
from safe_stab_ros.qp.rows import SAFE, Rows

_PIVOT = 0.7  # [rad] of bearing beyond which a differential drive turns on the spot
_CREEP = 0.4  # [m/s] while there is no room to turn
_SMOOTHING = 0.06  # [s] over which a hop of the aim is spread
_BERTH = 0.03  # [m] beyond the margin at which an obstacle is skirted
_ONE_SIDE = 0.7  # the cosine within which obstacles press from one side, and can be skirted
_LEAST_SKIRT, _SKIRT_AHEAD = 0.002, 0.1  # [m] of slide that counts, and of aim along it at least
_LOOK_AHEAD, _LOOK_RADII = 1.0, 3.0  # [m], or so many outer radii, within which it is skirted
_ALIGNED = 0.05  # [rad] of bearing that need no room to turn
_FACING_RANGE = 0.5  # [m] from the aim, within which a holonomic base stops turning to it
_PAUSE, _NUDGE = 1.5, 0.2  # [s] and [m]: a base may take this, and half a turn, to get going
_SLOWEST_TURN, _SLOWEST = 0.1, 0.01  # [rad/s, m/s] that this is reckoned with
_HEADWAY = 0.01  # [m] that count as progress while shunting
_SHUNT_PATIENCE = 0.5  # [s] without headway before the other gear is tried


@dataclass(frozen=True)
class _Axis:
    """Translation or rotation, in metres or radians."""

    gain: float  # [1/s] from V's offset to the law's speed
    top_speed: float
    braking: float
    lag: float  # [s]

    def lead(self, distance: float, period: float, share: float = 1.0) -> float:
        """Return the offset at which the law asks for `share` of the speed that stops in time."""
        stopping = float(stopping_speed(abs(distance), self.braking, period + self.lag))
        offset = min(abs(distance), stopping / self.gain, self.top_speed / self.gain)
        return math.copysign(share * offset, distance)


class Arrival:
    """The base closes in to half the tolerance, and rests until it is pushed out of all of it."""

    def __init__(self, tolerance: float, yaw_tolerance: float) -> None:
        self._tolerance, self._yaw_tolerance = tolerance, yaw_tolerance
        self.in_place = self.done = False

    def update(self, distance: float, yaw_error: float, standing: bool) -> None:
        """Take this tick's errors. A base that is `standing` can get no closer."""
        self.in_place = distance <= self._tolerance * (1.0 if self.in_place or standing else 0.5)
        aligned = abs(yaw_error) <= self._yaw_tolerance * (1.0 if self.done else 0.5)
        self.done = self.in_place and aligned


class Steering:
    """The gains [1/s] are the law's speed for a unit of V's offset."""

    def __init__(self, chassis: Chassis, limits: Limits, gain: float, turn_gain: float) -> None:
        self._chassis = chassis
        forward = float(limits.upper[~chassis.turning].max()) or chassis.top_speed
        self._gains, self._forward = (gain, turn_gain), forward
        self.prepare(Drive(chassis.declared.acceleration), 0.0)
        half_turn = (
            math.pi / max(min(chassis.top_turn_rate, turn_gain), _SLOWEST_TURN) * chassis.turns
        )
        # [s] that the base may stay in one place without being wedged
        self.patience = _PAUSE + half_turn + _NUDGE / max(min(forward, gain), _SLOWEST)
        self._creep = min(_CREEP, forward) / gain  # V's offset at that speed
        self._gear = 0.0  # +1 or -1 while shunting
        self._shunt_start, self._shunt_time = 0j, 0.0
        self._aim = complex(math.nan)
        self.look_ahead = max(_LOOK_AHEAD, _LOOK_RADII * chassis.robot.outer_radius)
        self.cornered = False  # unseen ground keeps the base from turning
        self.free = True  # nothing does

    def prepare(self, drive: Drive, lag: float) -> None:
        """Take the base's acceleration in force, and the time [s] until it follows the law."""
        chassis, (gain, turn_gain) = self._chassis, self._gains
        braking, turn_braking = chassis.braking(drive)
        self._travel = _Axis(gain, self._forward, braking, lag)
        self._turn = _Axis(turn_gain, chassis.top_turn_rate, turn_braking, lag)
        self.delay = chassis.robot.latency + lag + math.sqrt(2.0 * _HEADWAY / braking)

    def skirt(self, aim: complex, contacts: Contacts) -> complex:
        """Move the aim to where the barriers would send a round robot that can go sideways.

        A differential drive that only faced its goal would stop at the first obstacle.
        """
        robot, to_body = self._chassis.robot, cmath.rect(1.0, -contacts.yaw)
        distance, bearing = cmath.polar((aim - contacts.position) * to_body)
        wanted = cmath.rect(min(distance, self.look_ahead), bearing)
        distances, directions = contacts.from_centre()
        # Leave room to turn, but not at the cost of a gap or a goal that needs only the width.
        for radius in (robot.outer_radius, robot.half_width)[distance < self.look_ahead :]:
            gaps = np.maximum(distances - radius - robot.margin - _BERTH, 0.0)
            rows = Rows.ranked(as_pairs(directions), gaps, SAFE)
            step = complex(*project(np.array([wanted.real, wanted.imag]), rows)[0])
            pressing = directions[dot(directions, step) > gaps - 1e-9]
            if not len(pressing) or distance < 3.0 * _BERTH:
                break
            if dot(pressing, pressing[0]).min() > _ONE_SIDE and abs(step) > _LEAST_SKIRT:
                ahead = cmath.rect(max(abs(step), _SKIRT_AHEAD), cmath.phase(step))
                return contacts.position + ahead / to_body
        return aim

    def drive(self, aim: complex, room: Room, period: float) -> tuple[complex, float]:
        """Return V's offset from a differential drive's pose: a shift [m] and a turn [rad]."""
        position, yaw = room.position, room.yaw
        distance, direction = self._sight_line(position, aim, period)
        bearing = float(wrap(direction - yaw))
        turn = _free_turn(bearing, room)
        self.cornered = room.fringe is not None and (turn is None or room.turns_blindly(turn))
        self.free = turn is not None and not self.cornered
        if turn is None:
            ahead, turn = self._shunt(position, bearing, distance, period)
        else:
            self._gear = 0.0
            ahead = self._travel.lead(distance, period, max(0.0, 1.0 - (turn / _PIVOT) ** 2))
            if self.cornered:  # first get onto ground that the lidar has seen
                ahead, turn = max(ahead, self._creep), turn if abs(turn) < _PIVOT else 0.0
        return cmath.rect(ahead, yaw), self._turn.lead(turn, period)

    def strafe(
        self, aim: complex, room: Room, period: float, angle: float | None
    ) -> tuple[complex, float]:
        """The same for a holonomic base, which turns by `angle`, or to face the way it goes."""
        distance, direction = self._sight_line(room.position, aim, period)
        shift = cmath.rect(self._travel.lead(distance, period), direction)
        if not self._chassis.turns:
            return shift, 0.0
        if angle is not None:
            return shift, self._turn.lead(angle, period) if room.can_turn(angle) else 0.0
        bearing = float(wrap(direction - room.yaw))
        turn = _free_turn(bearing, room)
        if turn is None:  # square to the way, whichever side is nearest
            turn = float(wrap(4.0 * bearing)) / 4.0
        elif room.turns_blindly(turn):
            shift = cmath.rect(self._creep, room.yaw)
        return shift, self._turn.lead(turn, period, min(1.0, (distance / _FACING_RANGE) ** 2))

    def hold(
        self, heading: float, speed: float, room: Room, period: float, look_ahead: bool
    ) -> tuple[complex, float]:
        """Return V's offset at which the law asks for a heading [rad] and a speed [m/s]."""
        sideways = self._chassis.sideways
        shift = cmath.rect(speed / self._travel.gain, heading if sideways else room.yaw)
        turn = float(wrap(heading - room.yaw)) if look_ahead or not sideways else 0.0
        self.cornered = False
        return shift, self._turn.lead(turn, period) if self._chassis.turns else 0.0

    def face(self, angle: float, room: Room, period: float) -> tuple[complex, float]:
        """Return V's offset that takes the base round by `angle`."""
        turn = _free_turn(angle, room)
        turn = angle if turn is None else turn
        shift = cmath.rect(self._creep, room.yaw) if room.turns_blindly(turn) else 0j
        return shift, self._turn.lead(turn, period)

    def move(self, run: float, turn: float, room: Room, period: float) -> tuple[complex, float]:
        """Return V's offset for a slow run [m] straight ahead, and a turn [rad]."""
        ahead = self._travel.lead(run, period)
        ahead = math.copysign(min(abs(ahead), self._creep), ahead)
        return cmath.rect(ahead, room.yaw), self._turn.lead(turn, period)

    def _sight_line(self, position: complex, aim: complex, period: float) -> tuple[float, float]:
        """Return the distance and direction of the aim. Its hops along a path are smoothed."""
        distance, direction = cmath.polar(aim - position)
        hop = float(wrap(cmath.phase(self._aim - position) - direction))
        if self._aim != aim and abs(hop) < _PIVOT:
            direction += hop * math.exp(-period / _SMOOTHING)
            aim = position + cmath.rect(distance, direction)
        self._aim = aim
        return distance, direction

    def _shunt(
        self, position: complex, bearing: float, distance: float, period: float
    ) -> tuple[float, float]:
        """Drive and turn at once, as a car does, and change gear whenever that jams."""
        behind = abs(bearing) > 0.5 * math.pi
        self._shunt_time += period
        if not self._gear or abs(position - self._shunt_start) > _HEADWAY:
            self._gear = self._gear or (-1.0 if behind else 1.0)
            self._shunt_start, self._shunt_time = position, 0.0
        elif self._shunt_time > _SHUNT_PATIENCE + self.delay:
            self._gear, self._shunt_time = -self._gear, 0.0
        ahead = min(self._travel.lead(distance, period), self._creep)
        backing_there = behind and self._gear < 0.0
        return self._gear * ahead, float(wrap(bearing + math.pi)) if backing_there else bearing


def _free_turn(angle: float, room: Room) -> float | None:
    """Return the angle, or the long way round to it, or None if the corners allow neither."""
    if abs(angle) < _ALIGNED or room.can_turn(angle):
        return angle
    long_way = angle - math.copysign(math.tau, angle)
    return long_way if abs(angle) > 0.5 * math.pi and room.can_turn(long_way) else None

"""Where the base would go in the next seconds, for each of many manoeuvres."""

import cmath
from typing import Any, NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, wrap

# [s] from now. They lie closer together at first, where a prediction is worth more.
TIMES = np.cumsum(np.repeat((0.1, 0.15, 0.2, 0.3), (3, 5, 5, 3)))
STEPS = np.diff(TIMES, prepend=0.0)
_TURN_GAIN = 4.0  # [1/s] from a heading's error to the turn rate
LANE_GAIN = 1.2  # [rad/m] from the distance to a lane to the heading that joins it
_BRAKING_GAIN = 2.0  # [1/s] from the distance left to the speed, at most
_SWERVE = 1.0, 1.8  # [rad] of heading error from which a swerve slows, and at which it stands
_PIVOT = 0.8  # [rad] of heading error at which a base on its usual way stands to turn
_SHORT_CUT = 0.92  # the cosine of the angle at which a base rejoins its way
_REACHED = 0.4  # [m] from a point of the way, at which the next one is steered for


class Ability(NamedTuple):
    """What the base can do."""

    speed: float  # [m/s] forward
    reverse: float  # [m/s] backward, as a positive number
    acceleration: float  # [m/s^2]
    turn_rate: float  # [rad/s]
    turn_acceleration: float  # [rad/s^2]
    sideways: bool

    def turn_rates(self, errors: Vector) -> Vector:
        """Return the turn rates that close some heading errors [rad] without overshoot."""
        size = np.abs(errors)
        rates = np.minimum(_TURN_GAIN * size, np.sqrt(1.2 * self.turn_acceleration * size))
        return np.copysign(np.minimum(rates, self.turn_rate), errors)


class Start(NamedTuple):
    """The base when the command begins to act."""

    position: complex
    yaw: float
    velocity: complex  # [m/s] in the body frame
    turn_rate: float


class Way:
    """The points that the base would follow if nothing moved, from its aim on.

    If the way `ends`, the base is to stop at the last.
    """

    def __init__(self, points: Points, ends: bool) -> None:
        self.points, self.ends = points, ends
        self.arcs = np.append(0.0, np.cumsum(np.abs(np.diff(points))))  # [m]

    def locate(self, positions: Points) -> tuple[np.ndarray, Vector]:
        """Return the point at which each position best joins the way, and the distance to it."""
        distances = np.abs(positions[..., None] - self.points)
        best = (distances - _SHORT_CUT * self.arcs).argmin(axis=-1)
        return best, np.abs(positions - self.points[best])

    def pursue(self, positions: Points, ability: Ability) -> tuple[Vector, Any]:
        """Return the heading [rad] and the speed [m/s] that follow the way from each position."""
        offsets = self.points[-1] - positions
        speeds: Any = ability.speed
        if self.ends:
            left = np.maximum(np.abs(offsets) - 0.25 * _REACHED, 0.0)
            speeds = np.minimum(speeds, left * min(ability.acceleration, _BRAKING_GAIN))
        if len(self.points) > 1:
            best, distances = self.locate(positions)
            best = np.minimum(best + (distances < _REACHED), len(self.points) - 1)
            offsets = self.points[best] - positions
        return np.arctan2(offsets.imag, offsets.real), speeds

    def left(self, positions: Points) -> Vector:
        """Return how far [m] it is from each position to the way's end."""
        best, distances = self.locate(positions)
        return np.asarray(distances + self.arcs[-1] - self.arcs[best])


class Manoeuvres(NamedTuple):
    """Each holds a heading and a speed for a time, and then follows the way.

    One that has come `lanes` to the side of the direction `bearing` straightens out.
    """

    bearing: float  # [rad]
    lanes: Vector  # [m], infinite to keep the heading

    headings: Vector  # [rad] of the body, or of the velocity if the base can go sideways
    speeds: Vector  # [m/s], negative for backward
    durations: Vector  # [s]


class Rollouts(NamedTuple):
    """Manoeuvres x TIMES, in the state's frame."""

    positions: Points
    facings: Points  # unit vectors
    velocities: Points


def swerve_speeds(speeds: Any, errors: Any) -> Any:
    """Return the speeds of a differential drive that is off its heading by `errors` [rad]."""
    share = (_SWERVE[1] - np.abs(errors)) / (_SWERVE[1] - _SWERVE[0])
    return speeds * np.minimum(np.maximum(share, 0.0), 1.0)


def roll_out(ability: Ability, start: Start, way: Way, manoeuvres: Manoeuvres) -> Rollouts:
    """Follow each manoeuvre within the base's accelerations, heedless of obstacles."""
    count, facing = len(manoeuvres.speeds), cmath.rect(1.0, start.yaw)
    position, yaw = np.full(count, start.position), np.full(count, start.yaw)
    speed, rate = np.full(count, start.velocity.real), np.full(count, start.turn_rate)
    velocity, facings = np.full(count, start.velocity * facing), np.full(count, facing)
    angles = wrap(manoeuvres.headings - manoeuvres.bearing)
    sides, angles = np.copysign(1.0, angles), np.abs(angles)
    to_way = cmath.rect(1.0, -manoeuvres.bearing)
    result = Rollouts(*np.empty((3, len(TIMES), count), dtype=complex))
    for k, step in enumerate(STEPS.tolist()):
        if k % 2 == 0:  # to steer half as often saves a third of the time
            holding = manoeuvres.durations > TIMES[k]
            toward, cruise = way.pursue(position, ability)
            spare = manoeuvres.lanes - sides * ((position - start.position) * to_way).imag
            held = manoeuvres.bearing + sides * np.minimum(angles, LANE_GAIN * spare)
            headings = np.where(holding, held, toward)
            speeds = np.where(holding, manoeuvres.speeds, cruise)
            if not ability.sideways:
                error = wrap(headings - yaw)
                headings, pivot = yaw + error, np.maximum(1.0 - (error / _PIVOT) ** 2, 0.0)
                speeds = np.where(holding, swerve_speeds(speeds, error), speeds * pivot)
        most, before = ability.acceleration * step, velocity
        if ability.sideways:
            change = speeds * np.exp(1j * headings) - before
            velocity = before + change * (most / np.maximum(np.abs(change), most))
        else:
            speed, yaw = _ramp(speed, speeds, most), yaw + 0.5 * step * rate
            rate = _ramp(rate, ability.turn_rates(headings - yaw), ability.turn_acceleration * step)
            yaw += 0.5 * step * rate
            facings = np.exp(1j * yaw)
            velocity = speed * facings
        position = position + 0.5 * step * (before + velocity)
        result.positions[k], result.facings[k], result.velocities[k] = position, facings, velocity
    return Rollouts._make(part.T for part in result)


def _ramp(values: Vector, wanted: Vector, most: float) -> Vector:
    return np.minimum(np.maximum(wanted, values - most), values + most)

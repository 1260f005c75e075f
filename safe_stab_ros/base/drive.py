"""How a base moves: late by its latency, and no more abruptly than its acceleration."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Points, Vector

Span = tuple[Vector, float]  # a command, and for how many seconds it acts

_STEP = 0.05  # [m] that any point of the body moves between two poses of a motion, at most
_MOST_STEPS = 500
INSTANT = 1e9  # the acceleration of a base that declares none
BRAKING_SHARE = 0.8  # of the acceleration that the rows count on; the rest is in reserve


class Motion(NamedTuple):
    """S + 1 poses, joined by S arcs."""

    positions: Points
    yaws: Vector
    shifts: Points  # body-frame velocity times duration of each arc [m]
    turns: Vector  # [rad]


def trace(position: complex, yaw: float, moves: Matrix) -> Motion:
    """Chain arcs, each a row (forward [m], left [m], turn [rad]), from a pose."""
    shifts, turns = moves[:, 0] + 1j * moves[:, 1], moves[:, 2]
    yaws = yaw + np.append(0.0, np.cumsum(turns))
    chords = shifts * np.sinc(turns / math.tau) * np.exp(1j * (yaws[:-1] + 0.5 * turns))
    return Motion(position + np.append(0.0, np.cumsum(chords)), yaws, shifts, turns)


def steps_for(travel: float) -> int:
    """Return how many arcs a motion needs if a point of the body moves by `travel` [m]."""
    return math.ceil(min(max(travel / _STEP, 1.0), _MOST_STEPS))


def stopping_speed(distance: Any, acceleration: Any, period: float) -> Any:
    """Return the v that stops in `distance`: v period + v^2 / (2 acceleration) = distance."""
    return 2.0 * distance / (period + np.sqrt(period**2 + 2.0 * distance / acceleration))


@dataclass(frozen=True)
class Drive:
    """Each input ramps toward its command by itself."""

    acceleration: Vector

    def ramp(self, start: Vector, u: Vector, seconds: float) -> Vector:
        """Return the inputs after `seconds` under the command u."""
        most = self.acceleration * seconds
        return np.minimum(np.maximum(u, start - most), start + most)

    def travel(self, start: Vector, u: Any, seconds: Any) -> Any:
        """Return the integral of the inputs over `seconds`: a ramp to u, then u."""
        change = u - start
        ramping = np.minimum(seconds, np.abs(change) / self.acceleration)
        lag = change * ramping - 0.5 * np.sign(change) * self.acceleration * ramping**2
        return u * seconds - lag

    def coast(self, start: Vector, spans: list[Span]) -> tuple[Matrix, Vector]:
        """Return the inputs' integral over each pending command, and the inputs at the end."""
        velocities = [start]
        for u, seconds in spans:
            velocities.append(self.ramp(velocities[-1], u, seconds))
        commands, durations = zip(*spans, strict=True)
        moves = self.travel(np.array(velocities[:-1]), np.array(commands), np.c_[list(durations)])
        return moves, velocities[-1]

    def hold_and_stop(self, start: Vector, u: Vector, period: float, arms: Vector) -> Matrix:
        """Return the inputs' integrals, in short steps, if u acts for a period and then zero.

        `arms` is how far [m] the body can move for a unit of each input.
        """
        end = self.ramp(start, u, period)
        moves = self._steps(start, u, period, np.maximum(np.abs(start), np.abs(end)) @ arms)
        braking = float((np.abs(end) / self.acceleration).max())
        if braking < 1e-6:
            return moves
        return np.concatenate((moves, self._steps(end, 0.0 * u, braking, np.abs(end) @ arms)))

    def _steps(self, start: Vector, u: Vector, seconds: float, speed: Any) -> Matrix:
        """Cut a motion into arcs: evenly, and wherever an input passes zero or ends its ramp."""
        count = steps_for(seconds * speed)
        ramps = np.abs(u - start) / self.acceleration
        kinks = np.concatenate((ramps, 0.5 * ramps, np.abs(start) / self.acceleration))
        kinks = kinks[(kinks > 1e-6) & (kinks < seconds)]
        times = np.sort(np.concatenate((np.arange(count + 1.0) * (seconds / count), kinks)))
        integrals = self.travel(start, u, times[:, None])
        return np.asarray(integrals[1:] - integrals[:-1])

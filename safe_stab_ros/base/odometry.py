"""Hold the odometry's twist against its own poses, and against the base's limits."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Vector, wrap

_WINDOW = 0.2  # [s] over which the two are compared, so that jitter in the times averages out
_REPEAT = 0.25  # [s] for which an unchanged message is the old one, not a standstill
_LONGEST_GAP = 1.0  # [s] between poses that still give a speed
_ABSURD = 1.5  # times the limit: no slope or push makes a base faster
_SPIKE = 0.3  # of the limit, away from both the last twist and the poses
_FOLLOWED = 0.1  # of a change in the twist that the poses must show, for it to be real
_AGREES = 0.3, 0.08  # they may differ by this much of the speed, and this much of the limit
_JITTER = 0.05  # of the speed, by which the poses may be faster without being believed
_LASTING = 0.4  # [s] of contradiction, after which it is reported
_TYPICAL = 2.0  # [m/s, rad/s] taken as the limit of an input that has none


class Speed(NamedTuple):
    """What one message says of the base's inputs."""

    value: Vector | None  # None if it says nothing new
    trusted: bool  # it is a twist that the poses bear out; else it is only a floor for the speed
    clean: Vector | None  # the measurement to learn from


class _Step(NamedTuple):
    seconds: float
    moved: Vector  # the inputs' integral, by the poses
    claimed: Vector  # the same, by the twists


class Odometry:
    """`top` is each input's largest size."""

    def __init__(self, top: Vector) -> None:
        self._bounded, self._top = np.isfinite(top), np.where(np.isfinite(top), top, _TYPICAL)
        self.forget()

    def forget(self) -> None:
        self._last: tuple[float, complex, float] | None = None
        self._twist: Vector | None = None
        self._steps: deque[_Step] = deque()
        self._contradicted = 0.0
        self.notices: tuple[str, ...] = ()

    def read(
        self, time: float, position: complex, yaw: float, twist: Vector | None, to_input: Matrix
    ) -> Speed:
        """Take a message. `to_input` maps a body-frame (vx, vy, omega) to the inputs."""
        last, before = self._last, self._twist
        seconds = math.inf if last is None else time - last[0]
        if seconds < _REPEAT and self._repeats(position, yaw, twist):
            return Speed(None, False, None)
        self._last, self._twist, self.notices = (time, position, yaw), twist, ()
        if last is None or not 0.0 < seconds <= _LONGEST_GAP:
            self._steps.clear()
            sound = twist is not None and not self._absurd(twist).any()
            return Speed(twist, False, twist) if sound else Speed(None, False, None)

        turn = float(wrap(yaw - last[2]))
        shift = (position - last[1]) * cmath.rect(1.0, -yaw + 0.5 * turn)
        moved = to_input @ (shift.real, shift.imag, turn)
        stepped = moved / seconds
        if twist is not None and self._is_spike(twist, before, stepped):
            self.notices = (
                f"the odometry's twist ({', '.join(f'{value:.3g}' for value in twist)}) does not "
                "fit its poses, so it is ignored",
            )
            twist = None
        if (np.abs(stepped) > 2.0 * _ABSURD * self._top).any() and twist is not None:
            return Speed(twist, False, twist)  # the pose jumped, or a message came early
        claimed = moved if twist is None else seconds * twist
        if twist is not None and before is not None and not self._is_spike(before, twist, stepped):
            claimed = 0.5 * seconds * (twist + before)
        posed, told = self._means(_Step(seconds, moved, claimed))
        stepped = np.clip(stepped, -_ABSURD * self._top, _ABSURD * self._top)
        if twist is None:
            return Speed(posed, False, stepped)
        return self._compare(twist, posed, told, stepped, seconds)

    def _repeats(self, position: complex, yaw: float, twist: Vector | None) -> bool:
        """Tell whether this is the last message again, from a base that was moving."""
        if self._last is None or self._last[1:] != (position, yaw):
            return False
        same = twist is None or self._twist is None or np.array_equal(twist, self._twist)
        return same and any(step.moved.any() for step in self._steps)

    def _compare(
        self, twist: Vector, posed: Vector, told: Vector, stepped: Vector, seconds: float
    ) -> Speed:
        allowed = _AGREES[0] * np.maximum(np.abs(posed), np.abs(told)) + _AGREES[1] * self._top
        if (np.abs(posed - told) <= allowed).all():
            self._contradicted = 0.0
            shortfall = np.maximum(np.abs(posed) - (1.0 + _JITTER) * np.abs(told), 0.0)
            return Speed(twist + np.sign(posed) * shortfall * (posed * twist > 0.0), True, twist)
        self._contradicted += seconds
        # A twist of zero is odometry that has none, and a fixed pose is a test or a jack.
        if self._contradicted > _LASTING and twist.any() and posed.any():
            self.notices = (
                "the odometry's twist contradicts its poses, so the poses are believed; the twist "
                "must be in the body's frame",
            )
        faster = (twist * posed >= 0.0) & (np.abs(twist) > np.abs(posed))
        return Speed(np.where(faster, twist, posed), False, stepped)

    def _means(self, step: _Step) -> tuple[Vector, Vector]:
        """Return the mean speeds over the window: by the poses, and by the twists."""
        steps = self._steps
        steps.append(step)
        span = sum(step.seconds for step in steps)
        while span - steps[0].seconds >= _WINDOW - 1e-9:
            span -= steps.popleft().seconds
        posed, told = np.sum([step[1:] for step in steps], axis=0) / span
        most = np.where(self._bounded, _ABSURD * self._top, math.inf)
        return np.minimum(np.maximum(posed, -most), most), told

    def _absurd(self, twist: Vector) -> np.ndarray:
        return np.abs(twist) > np.where(self._bounded, _ABSURD, 10.0 * _ABSURD) * self._top

    def _is_spike(self, twist: Vector, other: Vector | None, stepped: Vector) -> bool:
        """Tell whether a twist is far from the poses, and absurd or far from its neighbour."""
        apart = np.abs(twist - stepped) > _SPIKE * np.maximum(self._top, np.abs(stepped))
        if not apart.any():
            return False
        other = twist if other is None else other
        change = twist - other
        # A quick base changes its twist at once, and its poses then show about half of the change.
        followed = (stepped - other) * change > _FOLLOWED * change**2
        alone = (np.abs(change) > _SPIKE * self._top) & ~followed
        return bool((apart & (self._absurd(twist) | alone)).any())

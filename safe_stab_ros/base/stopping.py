"""Check that a base can follow a command for a period, and still stop afterwards."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.contacts import floor, lowest_between
from safe_stab_ros.base.drive import Drive, Motion, steps_for, trace
from safe_stab_ros.base.moving_contacts import MovingContacts
from safe_stab_ros.base.room import Room
from safe_stab_ros.model.arrays import Matrix, Vector, as_pairs
from safe_stab_ros.model.barriers import Barrier

_LEAP = 0.005  # [m] by which an instant base would get ahead in one hold, before it is checked too


@dataclass(frozen=True)
class Stopping:
    """A base at the pose of `room`, whose inputs are at `velocity`."""

    chassis: Chassis
    drive: Drive
    room: Room
    barriers: Sequence[Barrier]
    velocity: Vector
    hold: float  # [s] until the next command can act
    moving: MovingContacts | None = None
    sooner: "Stopping | None" = None  # the same base, if it responds earlier than is thought

    def allows(self, u: Vector) -> bool:
        """Tell whether the body stays clear if u is held and then zero, however quick the base."""
        arms, drive = self.chassis.arms, self.drive
        if self.moving is not None and not self.moving.allow(u):
            return False
        if self.sooner is not None and not self.sooner.allows(u):
            return False
        if not self._clear(drive.hold_and_stop(self.velocity, u, self.hold, arms)):
            return False
        lag = np.abs(u * self.hold - drive.travel(self.velocity, u, self.hold))
        if lag @ arms < _LEAP or not u.any():
            return True
        steps = steps_for(self.hold * float(np.abs(u) @ arms))
        return self._clear(np.tile(u * self.hold / steps, (steps, 1)))

    def safest(
        self, u: Vector, previous: Vector, period: float, doubt: float
    ) -> tuple[Vector, bool]:
        """Return u if it is allowed. Otherwise brake, as little and as gently as will do.

        A full stop is what the last tick checked, so it is safe unless the world has changed by
        more than the sensors' `doubt` [m]: the flag says so.
        """
        if self.allows(u):
            return u, True
        zero = np.zeros(len(u))
        gentle = _toward_zero(self.drive.ramp(previous, zero, period), u)
        tried = [u]
        for candidate in self._brakings(u, gentle):
            if not any(np.array_equal(candidate, other) for other in tried):
                if self.allows(candidate):
                    return candidate, True
                tried.append(candidate)
        if doubt:
            lenient = replace(self, room=replace(self.room, doubt=doubt), sooner=None)
            for candidate in (gentle, zero):
                if lenient.allows(candidate):
                    return candidate, True
        return zero, False

    def _brakings(self, u: Vector, gentle: Vector) -> Iterator[Vector]:
        """Brake the travel, the turn or both: within the base's acceleration, and then at once."""
        zero = np.zeros(len(u))
        driven, braked = (self.drive.ramp(self.velocity, to, self.hold) for to in (u, zero))
        for travel, turn in product(
            (_toward_zero(0.5 * (driven + braked), u), gentle), (u, gentle)
        ):
            yield np.where(self.chassis.turning, turn, travel)
        yield np.where(self.chassis.turning, u, zero)
        yield zero

    def _clear(self, moves: Matrix) -> bool:
        room, chassis = self.room, self.chassis
        motion = trace(room.position, room.yaw, moves @ chassis.twist(room.yaw).T)
        return room.allows(motion) and all(
            _barrier_allows(barrier, motion, chassis.turns) for barrier in self.barriers
        )


def _toward_zero(values: Vector, u: Vector) -> Vector:
    """Return the values, cut to lie between zero and u: braking never asks for more than u."""
    return np.minimum(np.maximum(values, np.minimum(u, 0.0)), np.maximum(u, 0.0))


def _barrier_allows(barrier: Barrier, motion: Motion, has_yaw: bool) -> bool:
    """Check a user's barrier of the state along a motion."""
    size = 3 if has_yaw else 2
    states = np.column_stack((as_pairs(motion.positions), motion.yaws))[:, :size]
    values, gradients = map(np.array, zip(*map(barrier.evaluate, states), strict=True))
    slopes = []
    for end in (slice(0, -1), slice(1, None)):
        shifts = motion.shifts * np.exp(1j * motion.yaws[end])
        moves = np.column_stack((as_pairs(shifts), motion.turns))[:, :size]
        slopes.append(np.einsum("skn,sn->sk", gradients[end], moves))
    lowest = lowest_between((values[:-1], values[1:]), slopes)
    return bool((lowest >= floor(values[0], 0.0)).all())

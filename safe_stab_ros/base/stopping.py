"""Check that a base can follow a command for a period, and still stop afterwards."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.contacts import floor, lowest_between
from safe_stab_ros.base.drive import Motion, trace
from safe_stab_ros.base.room import Room
from safe_stab_ros.model.arrays import Vector, as_pairs
from safe_stab_ros.model.barriers import Barrier


def stoppable(
    chassis: Chassis,
    room: Room,
    barriers: Sequence[Barrier],
    u: Vector,
    velocity: Vector,
    period: float,
) -> tuple[Vector, bool]:
    """Return u if the base, now at `velocity`, can follow it for a period and then stop.

    Otherwise brake the translation, the rotation or both, as little as will do. Zero is
    what the last tick checked, so it is safe unless the world has changed: the flag says so.
    """
    twist, zero = chassis.twist(room.yaw), np.zeros(len(u))

    def allowed(candidate: Vector) -> bool:
        moves = chassis.drive.hold_and_stop(velocity, candidate, period, chassis.arms)
        motion = trace(room.position, room.yaw, moves @ twist.T)
        return room.allows(motion) and all(
            _barrier_allows(barrier, motion, chassis.turns) for barrier in barriers
        )

    if allowed(u):
        return u, True
    driven, braked = (chassis.drive.ramp(velocity, to, period) for to in (u, zero))
    half = np.clip(0.5 * (driven + braked), np.minimum(u, 0.0), np.maximum(u, 0.0))
    tried = [u]
    for travel, turn in product((half, zero), (u, zero)):
        candidate = np.where(chassis.turning, turn, travel)
        if not any(np.array_equal(candidate, other) for other in tried):
            if allowed(candidate):
                return candidate, True
            tried.append(candidate)
    return zero, False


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

"""Keep a body safe: the rows for one tick, and the check that it can still stop afterwards."""

import cmath
import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.contacts import Contacts, floor, lowest_between
from safe_stab_ros.base.drive import BRAKING_SHARE, Motion, steps_for, stopping_speed, trace
from safe_stab_ros.model.arrays import Matrix, Vector, as_pairs
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.qp.projection import SAFE, VIOLATED, Rows, project

_STANDOFF = 0.002  # [m] beyond the margin at which the rows let the body come to rest
_CATCH_UP = 8.0  # times alpha
_EXIT_SPEED = 0.1  # [m/s] at most, out of the margin


class Guard:
    """One tick, at the pose of `contacts`. `margin` [m] is the one in force."""

    def __init__(
        self, chassis: Chassis, contacts: Contacts, margin: float, alpha: float, period: float
    ) -> None:
        self._chassis, self.contacts = chassis, contacts
        self._margin, self._alpha, self._period = margin, alpha, period
        self._twist = chassis.twist(contacts.yaw)
        self.fringe: Contacts | None = None  # unseen ground that the body could swing into
        # The barrier is the smallest h. The others may fall faster until they are the smallest,
        # or the next returns along a wall would all but stop a corner that slides on it.
        h = np.maximum(contacts.gaps - margin - _STANDOFF, 0.0)
        smallest = h.min(initial=math.inf)
        speeds = alpha * (smallest + _CATCH_UP * (h - smallest))
        self.rows = self.approach_rows(contacts.closing_rates(), h, most=speeds)

    def approach_rows(
        self, closing_rates: Matrix, h: Vector, least: float = 0.0, most: Any = math.inf
    ) -> Rows:
        """Let each gap close no faster than the base can stop in h, within `least` and `most`.

        `closing_rates` acts on the twist, or on its first two terms. Zero meets these rows.
        """
        normals = closing_rates @ self._twist[: closing_rates.shape[1]]
        room = np.maximum(h, 0.0)
        lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals)) + 1e-12
        braking = BRAKING_SHARE * (np.abs(normals) @ self._chassis.drive.acceleration) / lengths
        bounds = np.minimum(most, stopping_speed(room, braking + 1e-12, self._period))
        return Rows.ranked(normals, np.maximum(bounds, least), SAFE)

    def exit_row(self, way_out: complex, depth: float) -> Rows:
        """Ask for a slow motion out of the margin, as far as the base can move that way."""
        normal = -np.array([way_out.real, way_out.imag]) @ self._twist[:2]
        reach = min(float(np.linalg.norm(normal)), 1.0)
        speed = min(self._alpha * (depth + _STANDOFF) + 0.01, _EXIT_SPEED)
        bound = 0.02 * (1.0 - reach) ** 2 - speed * reach**2
        return Rows.ranked(normal[None], np.array([bound]), VIOLATED)

    def deflection(self, speed: float) -> float:
        """Return the angle [rad] by which the rows would turn a body that can move sideways."""
        rows = Rows(as_pairs(self.contacts.directions), self.rows.bounds, self.rows.ranks)
        velocity = complex(*project(np.array([speed, 0.0]), rows)[0]) / speed
        return cmath.phase(velocity) * min(1.0, 3.0 * abs(velocity))

    def can_turn(self, angle: float) -> bool:
        """Tell whether the body can turn on the spot by `angle` [rad] and touch nothing known."""
        return self._clears(self.contacts, angle, self._margin + _STANDOFF)

    def turns_blindly(self, angle: float) -> bool:
        """Tell whether a turn on the spot would swing the body into unseen ground."""
        return self.fringe is not None and not self._clears(self.fringe, angle, _STANDOFF)

    def _clears(self, contacts: Contacts, angle: float, margin: float) -> bool:
        robot = self._chassis.robot
        sweep = robot.outer_radius - robot.inner_radius
        if contacts.gaps.min(initial=math.inf) > margin + sweep or not sweep:
            return True
        steps = steps_for(0.5 * abs(angle) * robot.outer_radius)
        moves = np.tile((0.0, 0.0, angle / steps), (steps, 1))
        return contacts.allow(trace(contacts.position, contacts.yaw, moves), margin)

    def stoppable(
        self, u: Vector, velocity: Vector, barriers: Sequence[Barrier]
    ) -> tuple[Vector, bool]:
        """Return u if the base, now at `velocity`, can follow it for a period and then stop.

        Otherwise brake the translation, the rotation or both, as little as will do. Zero is
        what the last tick checked, so it is safe unless the world has changed: the flag says so.
        """
        chassis, contacts, zero = self._chassis, self.contacts, np.zeros(len(u))

        def allowed(candidate: Vector) -> bool:
            moves = chassis.drive.hold_and_stop(velocity, candidate, self._period, chassis.arms)
            motion = trace(contacts.position, contacts.yaw, moves @ self._twist.T)
            return (
                contacts.allow(motion, self._margin)
                and (self.fringe is None or self.fringe.allow(motion, 0.0))
                and all(_barrier_allows(barrier, motion, chassis.turns) for barrier in barriers)
            )

        if allowed(u):
            return u, True
        driven, braked = (chassis.drive.ramp(velocity, to, self._period) for to in (u, zero))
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

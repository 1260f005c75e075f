"""Keep a body safe: the rows for one tick, and the check that it can still stop afterwards."""

import cmath
import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from safe_stab_ros.control.base.contacts import Contacts, floor, lowest_between
from safe_stab_ros.control.base.drive import (
    BRAKING_SHARE,
    Drive,
    Motion,
    steps_for,
    stopping_speed,
    trace,
)
from safe_stab_ros.control.projection import SAFE, VIOLATED, Rows, project
from safe_stab_ros.model.arrays import Matrix, Points, Vector, as_pairs, unit
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.robot import Robot

_STANDOFF = 0.002  # [m] beyond the margin at which the rows let the body come to rest
_EXIT_SPEED = 0.1  # [m/s] at most, out of the margin


class Guard:
    """One tick at the pose where the command will arrive, with the base at `velocity` there.

    `twist` maps an input to the body-frame (vx, vy, omega). `margin` [m] is the one in force.
    """

    def __init__(
        self,
        robot: Robot,
        drive: Drive,
        twist: Matrix,
        contacts: Contacts,
        barriers: Sequence[Barrier],
        position: complex,
        yaw: float,
        velocity: Vector,
        margin: float,
        alpha: float,
        period: float,
    ) -> None:
        self._robot, self._drive, self._twist = robot, drive, twist
        self._contacts, self._barriers = contacts, barriers
        self._position, self._yaw, self._velocity = position, yaw, velocity
        self._margin, self._alpha, self._period = margin, alpha, period
        self._arms = np.hypot(twist[0], twist[1]) + np.abs(twist[2]) * robot.outer_radius
        self.rows = self._approach_rows(contacts.closing_rates() @ twist, contacts.gaps - margin)

    def _approach_rows(self, normals: Matrix, h: Vector) -> Rows:
        """Each gap may close at alpha h, and no faster than the base can stop. Zero meets them."""
        room = np.maximum(h - _STANDOFF, 0.0)
        lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals)) + 1e-12
        braking = BRAKING_SHARE * (np.abs(normals) @ self._drive.acceleration) / lengths + 1e-12
        bounds = np.minimum(self._alpha * room, stopping_speed(room, braking, self._period))
        return Rows.ranked(normals, bounds + 1e-12, SAFE)

    def unseen_rows(self, unseen: Points, padding: float, creep: float) -> Rows:
        """Keep the turning circle off unseen ground, but for a speed of `creep` [m/s]."""
        places = (unseen - self._position) * cmath.rect(1.0, -self._yaw)
        h = np.abs(places) - self._robot.outer_radius - padding
        rows = self._approach_rows(as_pairs(unit(places)) @ self._twist[:2], h)
        return Rows(rows.normals, np.maximum(rows.bounds, creep), rows.ranks)

    def exit_row(self, way_out: complex, depth: float) -> Rows:
        """Ask for a slow motion out of the margin, as far as the base can move that way."""
        normal = -np.array([way_out.real, way_out.imag]) @ self._twist[:2]
        reach = min(float(np.linalg.norm(normal)), 1.0)
        speed = min(self._alpha * (depth + _STANDOFF) + 0.01, _EXIT_SPEED)
        bound = 0.02 * (1.0 - reach) ** 2 - speed * reach**2
        return Rows.ranked(normal[None], np.array([bound]), VIOLATED)

    def slide(self, speed: float) -> float:
        """Return the angle [rad] by which a body that could move sideways would be deflected."""
        directions = as_pairs(self._contacts.directions)
        rows = Rows(directions, self.rows.bounds, self.rows.ranks)
        velocity = complex(*project(np.array([speed, 0.0]), rows)[0]) / speed
        return cmath.phase(velocity) * min(1.0, 3.0 * abs(velocity))

    def can_turn(self, angle: float) -> bool:
        """Tell whether the body can turn on the spot by `angle` [rad]."""
        robot = self._robot
        sweep = robot.outer_radius - robot.inner_radius
        if self._contacts.gaps.min(initial=math.inf) > self._margin + sweep or not sweep:
            return True
        steps = steps_for(0.5 * abs(angle) * robot.outer_radius)
        moves = np.tile((0.0, 0.0, angle / steps), (steps, 1))
        return self._contacts.allow(
            trace(self._position, self._yaw, moves), self._margin + _STANDOFF
        )

    def stoppable(self, u: Vector) -> tuple[Vector, bool]:
        """Return u if the base can follow it for a period and then stop, all with h >= 0.

        Otherwise brake the translation, the rotation or both, as little as will do. Zero is
        what the last tick checked, so it is safe unless the world has changed: the flag says so.
        """
        if self._allows(u):
            return u, True
        eased = 0.5 * sum(self._drive.ramp(self._velocity, to, self._period) for to in (u, 0.0 * u))
        half = np.clip(eased, np.minimum(u, 0.0), np.maximum(u, 0.0))
        turning = self._twist[2] != 0.0
        tried = [u]
        for travel, turn in product((half, 0.0 * u), (u, 0.0 * u)):
            candidate = np.where(turning, turn, travel)
            if not any(np.array_equal(candidate, other) for other in tried):
                if self._allows(candidate):
                    return candidate, True
                tried.append(candidate)
        return 0.0 * u, False

    def _allows(self, u: Vector) -> bool:
        moves = self._drive.hold_and_stop(self._velocity, u, self._period, self._arms)
        motion = trace(self._position, self._yaw, moves @ self._twist.T)
        return self._contacts.allow(motion, self._margin) and all(
            self._barrier_allows(barrier, motion) for barrier in self._barriers
        )

    def _barrier_allows(self, barrier: Barrier, motion: Motion) -> bool:
        """Check a user's barrier of the state along a motion."""
        size = 3 if self._twist[2].any() else 2
        states = np.column_stack((as_pairs(motion.positions), motion.yaws))[:, :size]
        values, gradients = map(np.array, zip(*map(barrier.evaluate, states), strict=True))
        slopes = []
        for end in (slice(0, -1), slice(1, None)):
            shifts = motion.shifts * np.exp(1j * motion.yaws[end])
            moves = np.column_stack((as_pairs(shifts), motion.turns))[:, :size]
            slopes.append(np.einsum("skn,sn->sk", gradients[end], moves))
        lowest = lowest_between(values[:-1], slopes[0], values[1:], slopes[1])
        return bool((lowest >= floor(values[0], 0.0)).all())

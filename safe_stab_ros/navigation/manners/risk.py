"""What it costs to come near the things that move. All costs are in seconds of delay."""

import numpy as np

from safe_stab_ros.model.arrays import Vector, cross, dot, unit
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.navigation.manners.rollouts import STEPS, TIMES, Rollouts
from safe_stab_ros.perception.tracking.movers import Movers

_CONTACT = 20.0  # [s] that a sure contact costs
_PATIENCE = 1.2  # [s] in which that falls by a factor e: what is far off can still be avoided
_FAULT = 1.0  # [s/m] by which it grows with the robot's own speed toward the other
_LINGERING = 0.5  # [1/s] and with the time that the contact lasts
_BERTH = 0.06  # [m] beyond the margin that count as a contact
_BLUR = 0.04  # [m] the standard deviation of a predicted gap, at first
_STRAY = 0.04, 0.08  # [m/s, 1] its growth: for all, and for each m/s of the other's speed
_UNSURE = 0.2  # of the spread of the other's velocity, added to that growth
_WRONG_SIDE = 0.6  # [s] for passing on the left of someone who comes toward the robot
_CUTTING_IN = 0.6  # [s] for passing just ahead of someone
_NOTICED = 0.7  # [m] of gap in which these two fall by a factor e
_WALKING = 0.5  # [m/s] from which they count in full


class Risk:
    """Measures gaps from the box round the body, which is far quicker than from its outline."""

    def __init__(self, robot: Robot) -> None:
        corners = robot.corners
        low = complex(corners.real.min(), corners.imag.min())
        high = complex(corners.real.max(), corners.imag.max())
        self._middle, self._half = 0.5 * (low + high), 0.5 * (high - low)
        self._skin = robot.radius + robot.margin + _BERTH

    def __call__(
        self, rollouts: Rollouts, movers: Movers, counts: Vector, ahead: complex
    ) -> tuple[Vector, Vector]:
        """Return each rollout's cost of contacts, and its cost of bad manners.

        `counts` weighs each rollout's moments. `ahead` is the direction of the robot's way.
        """
        speeds = np.abs(movers.velocities)
        paths = movers.centres[:, None] + movers.velocities[:, None] * TIMES
        middles = rollouts.positions + self._middle * rollouts.facings
        # Movers x rollouts x times. Single precision halves the time, and is kept near zero.
        origin, single = middles[0, 0], np.complex64
        apart = (paths - origin).astype(single)[:, None] - (middles - origin).astype(single)
        local = apart * rollouts.facings.conj().astype(single)
        x = np.maximum(np.abs(local.real) - np.float32(self._half.real), 0.0)
        y = np.maximum(np.abs(local.imag) - np.float32(self._half.imag), 0.0)
        outside = np.sqrt(x * x + y * y)
        gaps = outside - (movers.radii + self._skin).astype(np.float32)[:, None, None]

        growth = _STRAY[0] + _STRAY[1] * speeds + _UNSURE * movers.spreads
        blur = _BLUR + growth[:, None] * (TIMES + movers.unseen_for[:, None])
        # The logistic function of 1.7 z is within 0.01 of the normal distribution.
        z = np.minimum(gaps * (1.7 / blur).astype(np.float32)[:, None], 30.0)
        chances = (counts * np.exp(-TIMES / _PATIENCE)).astype(np.float32) / (1.0 + np.exp(z))
        toward = np.maximum(dot(apart, rollouts.velocities.astype(single)), 0.0)
        chances *= 1.0 + _FAULT * toward / (np.abs(apart) + 1e-3)
        contacts = chances.max(axis=2) + _LINGERING * (chances @ STEPS.astype(np.float32))

        closest = gaps.argmin(axis=2)[..., None]
        apart = np.take_along_axis(apart, closest, axis=2)[..., 0]
        gaps = np.take_along_axis(gaps, closest, axis=2)[..., 0]
        heed = np.exp(-np.maximum(gaps, 0.0) / _NOTICED) * (closest[..., 0] > 0)
        heed *= np.minimum(speeds / _WALKING, 1.0)[:, None]
        courses, bearings = unit(movers.velocities)[:, None], unit(apart)
        oncoming, crossing = np.maximum(-dot(courses, ahead), 0.0), cross(ahead, courses) ** 2
        rude = _WRONG_SIDE * oncoming**2 * np.maximum(cross(bearings, ahead), 0.0)
        rude += _CUTTING_IN * crossing * np.maximum(-dot(bearings, courses), 0.0)
        return _CONTACT * contacts.sum(axis=0), (heed * rude).sum(axis=0)

"""What it costs to come near the things that move. All costs are in seconds of delay."""

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, cross, dot, unit
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.navigation.manners.rollouts import STEPS, TIMES, Rollouts
from safe_stab_ros.perception.tracking.movers import Movers

_CONTACT = 20.0  # [s] that a sure contact costs
_PATIENCE = 1.2  # [s] in which that falls by a factor e: what is far off can still be avoided
_FAULT = 1.0  # [s/m] by which it grows with the robot's own speed toward the other
_LINGERING = 0.5  # [1/s] and with the time that the contact lasts
_BERTH = 0.06  # [m] beyond the margin that count as a contact
_BLUR = 0.04  # [m] the standard deviation of a predicted gap, at first
_STRAY = 0.035, 0.06  # [m/s, 1] its growth: for all, and for each m/s of the other's speed
_UNSURE = 0.15  # of the spread of the other's velocity, added to that growth
_WRONG_SIDE = 0.6  # [s] for passing on the left of someone who comes toward the robot
_CUTTING_IN = 0.6  # [s] for passing just ahead of someone
_NOTICED = 0.7  # [m] of gap in which these two fall by a factor e
_WALKING = 0.5  # [m/s] from which they count in full
_WORKSPACE = 1 << 21  # [bytes]


class Risk:
    """Measures gaps from the box round the body, which is far quicker than from its outline."""

    def __init__(self, robot: Robot) -> None:
        corners = robot.corners
        low = complex(corners.real.min(), corners.imag.min())
        high = complex(corners.real.max(), corners.imag.max())
        self._middle, self._half = 0.5 * (low + high), 0.5 * (high - low)
        self._skin = robot.radius + robot.margin + _BERTH
        # Once glibc has freed a block this large, it keeps the pages of smaller ones. To fetch
        # them anew for every call would double its time.
        np.empty(_WORKSPACE, dtype=np.uint8)

    def __call__(
        self, rollouts: Rollouts, movers: Movers, counts: Vector, ahead: complex
    ) -> tuple[Vector, Vector]:
        """Return each rollout's cost of contacts, and its cost of bad manners.

        `counts` weighs each rollout's moments. `ahead` is the direction of the robot's way.
        """
        # Movers x times x rollouts. Real numbers of single precision take a quarter of the time.
        origin = rollouts.positions[0, 0]
        paths = (movers.centres[:, None] + movers.velocities[:, None] * TIMES - origin)[..., None]
        middles = rollouts.positions + self._middle * rollouts.facings - origin
        x, y = map(np.subtract, _parts(paths), _parts(middles.T))
        cos, sin = _parts(rollouts.facings.T)
        along = np.maximum(np.abs(x * cos + y * sin) - self._half.real, 0.0)
        across = np.maximum(np.abs(y * cos - x * sin) - self._half.imag, 0.0)
        gaps = np.sqrt(along**2 + across**2) - _single(movers.radii + self._skin)[:, None, None]

        growth = _STRAY[0] + _STRAY[1] * np.abs(movers.velocities) + _UNSURE * movers.spreads
        blur = _BLUR + growth[:, None] * (TIMES + movers.unseen_for[:, None])
        # The logistic function of 1.7 z is within 0.01 of the normal distribution.
        z = np.minimum(gaps * _single(1.7 / blur)[..., None], 30.0)
        chances = _single((counts * np.exp(-TIMES / _PATIENCE)).T) / (1.0 + np.exp(z))
        vx, vy = _parts(rollouts.velocities.T)
        chances *= 1.0 + _FAULT * np.maximum(x * vx + y * vy, 0.0) / np.sqrt(x * x + y * y + 1e-6)
        contacts = chances.max(axis=1) + _LINGERING * (_single(STEPS) @ chances)

        moments = gaps.argmin(axis=1)
        closest = np.arange(len(gaps))[:, None], moments, np.arange(gaps.shape[2])
        heed = np.exp(-np.maximum(gaps[closest], 0.0) / _NOTICED) * (moments > 0)
        bearings = unit((x[closest] + 1j * y[closest]).astype(complex))
        rude = _rudeness(bearings, movers.velocities[:, None], ahead)
        return _CONTACT * contacts.sum(axis=0), (heed * rude).sum(axis=0)


def _rudeness(bearings: Points, velocities: Points, ahead: complex) -> Vector:
    """Return the cost of passing movers that lie in these directions when they are nearest."""
    courses = unit(velocities)
    oncoming, crossing = np.maximum(-dot(courses, ahead), 0.0), cross(ahead, courses) ** 2
    rude = _WRONG_SIDE * oncoming**2 * np.maximum(cross(bearings, ahead), 0.0)
    rude += _CUTTING_IN * crossing * np.maximum(-dot(bearings, courses), 0.0)
    return np.asarray(rude * np.minimum(np.abs(velocities) / _WALKING, 1.0))


def _single(values: Vector) -> np.ndarray:
    return np.ascontiguousarray(values, dtype=np.float32)


def _parts(points: Points) -> tuple[np.ndarray, np.ndarray]:
    return _single(points.real), _single(points.imag)

"""The barriers of things that move: the body must come to rest before it drives into one.

A base cannot outrun everyone, so these barriers never demand a motion. Zero meets every row.
"""

import cmath
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.drive import BRAKING_SHARE, Drive, trace
from safe_stab_ros.model.arrays import Vector, cross, dot
from safe_stab_ros.perception.tracking.movers import Movers
from safe_stab_ros.qp.rows import SAFE, Rows

MOVING = "moving obstacle"

_DOUBT = 0.4  # of the spread of a track's velocity, at which its disc grows with time
_CREEP = 1e-3  # [m/s] toward something that counts as rest
_STEP = 0.05  # [m] that two bodies may close by between two samples
_MOST_SAMPLES = 120
_APPROACH = np.linspace(0.0, 1.0, 9)


class MovingContacts:
    """The movers that a body could meet before it has stopped.

    The body is at `position` and `yaw`, and its inputs are at `velocity`, at the moment for which
    `movers` are predicted. A command is held for `period` [s].
    """

    def __init__(
        self,
        chassis: Chassis,
        drive: Drive,
        movers: Movers,
        position: complex,
        yaw: float,
        velocity: Vector,
        period: float,
    ) -> None:
        self._chassis, self._drive, self._velocity, self._period = chassis, drive, velocity, period
        self._twist, to_body = chassis.twist(yaw), cmath.rect(1.0, -yaw)
        fastest = np.abs(velocity) + drive.acceleration * period
        self._horizon = period + float((fastest / drive.acceleration).max())  # [s] to rest
        own = min(
            float(fastest @ chassis.arms), chassis.top_speed + np.abs(velocity) @ chassis.arms
        )
        speeds = np.abs(movers.velocities)
        gaps = np.abs(movers.centres - position) - movers.radii - chassis.robot.clearance
        near = movers.only(
            (speeds > 0.0) & (gaps < (own + speeds + movers.spreads) * self._horizon)
        )
        self._places, self._centres = near.centres, (near.centres - position) * to_body
        self._velocities, self._growth = near.velocities * to_body, _DOUBT * near.spreads
        self._radii = near.radii + chassis.robot.margin
        self._allowed: dict[bytes, bool] = {}

    @cached_property
    def rows(self) -> Rows:
        """Return a row for each mover, across the direction d in which it will come nearest.

        The body closes along d at s, and the mover at w = -d.v. With a deceleration a, both
        together must leave the present gap h along d by the time that the body is at rest:

            s (T + s / 2a) + w (T + s / a) <= h,  or  s <= sqrt((aT)^2 + w^2 + 2ah) - aT - w.

        For w = 0 this is the row of a return. Where the bound is negative, it is zero.
        """
        if not len(self._centres):
            return Rows.ranked(np.zeros((0, len(self._velocity))), np.zeros(0), SAFE)
        relative = self._velocities - complex(*self._twist[:2] @ self._velocity)
        times = self._horizon * _APPROACH
        places = self._centres[:, None] + relative[:, None] * times
        gaps, directions = self._chassis.robot.distance(places.ravel())
        gaps = gaps.reshape(places.shape) - self._radii[:, None]
        moments = np.maximum(gaps, 0.0).argmin(axis=1)  # the nearest, or the first in contact
        which = np.arange(len(places)), moments
        d = directions.reshape(places.shape)[which]
        h = gaps[which] - times[moments] * dot(d, relative)
        normals = np.column_stack((d.real, d.imag, cross(places[which], d))) @ self._twist
        lengths = np.linalg.norm(normals, axis=1) + 1e-12
        a = BRAKING_SHARE * (np.abs(normals) @ self._drive.acceleration) / lengths
        w, lag = -dot(d, self._velocities), a * self._period
        bounds = np.sqrt(np.maximum(lag**2 + w**2 + 2.0 * a * h, 0.0)) - lag - w
        return Rows.ranked(normals, np.maximum(bounds, 0.0), SAFE)

    def allow(self, u: Vector) -> bool:
        """Tell whether the body, under u for a period and then braking, drives into no mover."""
        key = u.tobytes()
        if key not in self._allowed:
            self._allowed[key] = not (len(self._centres) and self._struck(u).any())
        return self._allowed[key]

    def hindering(self, u: Vector) -> complex | None:
        """Return the place of the nearest mover that forbids u, if one does."""
        if not len(self._centres):
            return None
        forbids = (self.rows.normals @ u > self.rows.bounds) | self._struck(u)
        nearest = np.where(forbids, np.abs(self._centres), np.inf).argmin()
        return complex(self._places[nearest]) if forbids.any() else None

    def _struck(self, u: Vector) -> NDArray[np.bool_]:
        """Tell which movers come within the margin while the body's nearest point nears them.

        Nothing is safer than a stop, so for u = 0 only a contact that is really expected counts.
        """
        chassis, start, period = self._chassis, self._velocity, self._period
        drive, end = self._drive, self._drive.ramp(start, u, period)
        seconds = period + float((np.abs(end) / drive.acceleration).max())
        closing = np.maximum(np.abs(start), np.abs(end)) @ chassis.arms
        closing += np.abs(self._velocities).max()
        count = int(min(closing * seconds / _STEP, _MOST_SAMPLES)) + 2
        times = np.linspace(0.0, seconds, count + 1)
        held = np.minimum(times, period)[:, None]
        inputs = drive.travel(start, u, held) + drive.travel(end, 0.0 * u, times[:, None] - held)
        motion = trace(0j, 0.0, np.diff(inputs, axis=0) @ self._twist.T)
        centres = self._centres[:, None] + self._velocities[:, None] * times[1:]
        places = (centres - motion.positions[1:]) * np.exp(-1j * motion.yaws[1:])
        radii = self._radii[:, None] + self._growth[:, None] * times[1:]
        if not u.any():
            radii = self._radii[:, None] - chassis.robot.margin
        if (np.abs(places) > radii + chassis.robot.outer_radius).all():
            return np.zeros(len(places), dtype=bool)
        gaps, d = (part.reshape(places.shape) for part in chassis.robot.distance(places.ravel()))
        toward = dot(d, motion.shifts) + motion.turns * cross(places, d)
        return np.asarray(((gaps < radii) & (toward > _CREEP * times[1])).any(axis=1))

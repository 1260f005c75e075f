"""The barriers of things that move: the body must come to rest before it drives into one.

A base cannot outrun everyone, so these barriers never demand a motion. Zero meets every row.
"""

import cmath
from functools import cached_property

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.drive import BRAKING_SHARE, Drive, Motion, trace
from safe_stab_ros.model.arrays import Points, Vector, cross, dot
from safe_stab_ros.model.coverage import Mask
from safe_stab_ros.perception.tracking.movers import Movers
from safe_stab_ros.qp.rows import SAFE, Rows

MOVING = "moving obstacle"

_DOUBT = 0.4  # of the spread of a track's velocity, at which its disc grows with time
_CREEP = 1e-3  # [m/s] toward something that counts as rest
_STEP = 0.05  # [m] that two bodies may close by between two samples
_MOST_SAMPLES = 120
_FORESIGHT = 2.0  # [s] for which a driven base looks whether someone will walk into it
_BERTH = 0.15  # [m] beyond the margin at which it then waits, since they seldom walk straight
_WALKING = 0.5  # [m/s] from which someone in view has a path to keep out of
_APPROACH = np.linspace(0.0, 1.0, 9)


class MovingContacts:
    """The movers that a body could meet before it has stopped.

    The body is at `position` and `yaw`, and its inputs are at `velocity`, at the moment for which
    `movers` are predicted. A command is held for `period` [s]. A `driven` base has no manners to
    steer it, so it also stops short of a mover's path.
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
        driven: bool = False,
    ) -> None:
        self._chassis, self._drive, self._velocity, self._period = chassis, drive, velocity, period
        self._twist, to_body = chassis.twist(yaw), cmath.rect(1.0, -yaw)
        fastest = np.abs(velocity) + drive.acceleration * period
        self._horizon = period + float((fastest / drive.acceleration).max())  # [s] to rest
        own = min(
            float(fastest @ chassis.arms), chassis.top_speed + np.abs(velocity) @ chassis.arms
        )
        speeds = np.abs(movers.velocities)
        ahead, offsets = max(self._horizon, _FORESIGHT * driven), movers.centres - position
        soonest = np.clip(-dot(offsets, movers.velocities) / (speeds**2 + 1e-12), 0.0, ahead)
        gaps = np.abs(offsets + soonest * movers.velocities) - movers.radii
        reach = chassis.robot.clearance + _BERTH + own * ahead + _DOUBT * movers.spreads * ahead
        near = movers.only((speeds > 0.0) & (gaps < reach))
        self._places, self._centres = near.centres, (near.centres - position) * to_body
        self._velocities, self._spreads = near.velocities * to_body, near.spreads
        self._radii = near.radii + chassis.robot.margin
        self._walking = driven & (near.unseen_for == 0.0) & (np.abs(near.velocities) > _WALKING)
        self._forbidden: dict[bytes, Mask] = {}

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
        return not (len(self._centres) and self._forbid(u).any())

    def hindering(self, u: Vector) -> complex | None:
        """Return the place of the nearest mover that forbids u, if one does."""
        if not len(self._centres):
            return None
        forbids = (self.rows.normals @ u > self.rows.bounds) | self._forbid(u)
        nearest = np.where(forbids, np.abs(self._centres), np.inf).argmin()
        return complex(self._places[nearest]) if forbids.any() else None

    def _forbid(self, u: Vector) -> Mask:
        key = u.tobytes()
        if key not in self._forbidden:
            self._forbidden[key] = self._struck(u)
            if self._walking.any() and u.any():
                self._forbidden[key] |= self._obstructed(u)
        return self._forbidden[key]

    def _struck(self, u: Vector) -> Mask:
        """Tell which movers come within the margin while the body's nearest point nears them.

        Nothing is safer than a stop, so for u = 0 only a contact counts that no error of the
        track would explain.
        """
        drive, robot = self._drive, self._chassis.robot
        end = drive.ramp(self._velocity, u, self._period)
        seconds = self._period + float((np.abs(end) / drive.acceleration).max())
        times, motion, places = self._sweep(u, self._period, seconds, _STEP)
        radii = self._radii[:, None] + _DOUBT * self._spreads[:, None] * times
        if not u.any():
            error = self._spreads[:, None] * (times + robot.latency)
            radii = self._radii[:, None] - robot.margin - error
        if (np.abs(places) > radii + robot.outer_radius).all():
            return np.zeros(len(places), dtype=bool)
        gaps, d = (part.reshape(places.shape) for part in robot.distance(places.ravel()))
        toward = dot(d, motion.shifts) + motion.turns * cross(places, d)
        return np.asarray(((gaps < radii) & (toward > _CREEP * times[0])).any(axis=1))

    def _obstructed(self, u: Vector) -> Mask:
        """Tell into whose path u leads, at the last moment at which a stop keeps out of it."""
        obstructed = self._walking & (self._least_gaps(u, _FORESIGHT) < _BERTH)
        if obstructed.any():
            later = self._least_gaps(u, self._period)
            obstructed &= (later < _BERTH) & (later < self._gaps_if_stopped)
            obstructed &= self._gaps_if_stopped > -self._chassis.robot.margin
        return obstructed

    @cached_property
    def _gaps_if_stopped(self) -> Vector:
        return self._least_gaps(0.0 * self._velocity, self._period)

    def _least_gaps(self, u: Vector, held: float) -> Vector:
        """Return how near [m] each mover comes to the margin, within the foresight."""
        places = self._sweep(u, held, _FORESIGHT, _BERTH)[2]
        gaps = self._chassis.robot.distance(places.ravel())[0].reshape(places.shape)
        return np.asarray(gaps.min(axis=1) - self._radii)

    def _sweep(
        self, u: Vector, held: float, seconds: float, step: float
    ) -> tuple[Vector, Motion, Points]:
        """Hold u for a time and then zero, for `seconds` in all, closing by `step` [m] at most.

        Return the times, the body's motion, and the movers in its frame: movers x times.
        """
        drive, start = self._drive, self._velocity
        end = drive.ramp(start, u, held)
        closing = np.maximum(np.abs(start), np.abs(end)) @ self._chassis.arms
        closing += np.abs(self._velocities).max()
        count = int(min(closing * seconds / step, _MOST_SAMPLES)) + 2
        times = np.arange(count + 1.0) * (seconds / count)
        driving = np.minimum(times, held)[:, None]
        inputs = drive.travel(start, u, driving)
        inputs += drive.travel(end, 0.0 * u, times[:, None] - driving)
        motion = trace(0j, 0.0, np.diff(inputs, axis=0) @ self._twist.T)
        centres = self._centres[:, None] + self._velocities[:, None] * times[1:]
        return times[1:], motion, (centres - motion.positions[1:]) * np.exp(-1j * motion.yaws[1:])

"""Stage 2: the pose and the speed that the base will have when this command reaches it."""

from typing import Any

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.drive import Drive, trace
from safe_stab_ros.base.odometry import Odometry
from safe_stab_ros.base.response import Response, ResponseEstimator
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.stages import Prediction
from safe_stab_ros.model.arrays import Vector

_FLATTERED = 0.6  # of the declared acceleration, below which the user is told
_BELIED = 0.45  # of the declared acceleration, below which the file says nothing of this base
_MOTOR_LAG = 0.15  # [s]; a hard start hides it, since it runs at full torque, but braking has it
_SAME_LATENCY = 0.03  # [s] of doubt that the margin covers
_LATE = 0.04  # [s] beyond the declared latency, from which the user is told


class Predict:
    """Remembers the commands under way, the base's speed, and how it has responded so far.

    The pose is predicted by the likeliest figures, and the base brakes by the slower ones.
    """

    def __init__(self, chassis: Chassis) -> None:
        self._chassis = chassis
        self.response = ResponseEstimator(chassis.declared, chassis.top, chassis.turns)
        self._odometry, self._velocity = Odometry(chassis.top), np.zeros(len(chassis.top))
        self._time = self._sent = 0.0
        self._previous: Vector | None = None  # the last command that this controller gave

    def __call__(self, request: Request) -> Prediction:
        chassis, response, x, now = self._chassis, self.response, request.x, request.clock
        position, yaw = complex(x[0], x[1]), float(x[2]) if chassis.turns else request.heading
        twist = chassis.twist(yaw)
        self._follow(now)
        speed = self._odometry.read(now, position, yaw, request.velocity, twist.T)
        if speed.value is not None:
            believed = (
                speed.trusted | (np.abs(speed.value) > np.abs(self._velocity)) | (not response.log)
            )
            self._velocity = np.where(believed, speed.value, self._velocity)
        if speed.clean is not None:
            response.measure(now, speed.clean)
        if not response.log:
            response.command(now - response.log.keep, self._velocity)

        latency, period = response.likely.latency, request.period
        hold = period + response.in_force.latency - latency + self._hidden_lag()
        likely = self._after(latency, hold, x, yaw)
        if latency - response.earliest < _SAME_LATENCY:
            return likely
        return likely._replace(soonest=self._after(response.earliest, period, x, yaw))

    def _hidden_lag(self) -> float:
        """Return the time [s] to allow for a base that belies its file."""
        force, declared = self.response.in_force.acceleration, self.response.declared.acceleration
        belied = (force < _BELIED * declared)[~self._chassis.turning].any()
        return _MOTOR_LAG if belied else 0.0

    def _after(self, latency: float, hold: float, x: Vector, yaw: float) -> Prediction:
        """Return the moment at which a base with this latency [s] begins to follow."""
        response, velocity = self.response, self._velocity
        if latency:
            spans = response.log.spans(self._time - latency, self._time)
            moves, velocity = Drive(response.likely.acceleration).coast(velocity, spans)
            motion = trace(complex(x[0], x[1]), yaw, moves @ self._chassis.twist(yaw).T)
            yaw = float(motion.yaws[-1])
            x = self._chassis.state(complex(motion.positions[-1]), yaw)
        previous = response.log.last if self._previous is None else self._previous
        drive = Drive(response.in_force.acceleration)
        return Prediction(x, yaw, velocity, hold, previous, drive, latency)

    def _follow(self, now: float) -> None:
        """Move the speed on to `now`, as the commands would."""
        likely, log = self.response.likely, self.response.log
        if log and now > self._time:
            drive, start = Drive(likely.acceleration), max(self._time, now - log.keep)
            for u, seconds in log.spans(start - likely.latency, now - likely.latency):
                self._velocity = drive.ramp(self._velocity, u, seconds)
        self._time = now

    def send(self, u: Vector, clock: float, period: float) -> None:
        self._follow(clock)
        self._sent, self._previous = clock, u.copy()  # the caller gets u, and may change it
        self.response.command(clock, u)

    def sent_instead(self, u: Vector | None) -> None:
        if u is None:
            self.response.interrupt()
        else:
            self.response.command(self._sent, u)

    def forget(self) -> None:
        self._odometry.forget()

    def resume(self, previous: Any) -> None:
        if isinstance(previous, Predict):
            self.response.resume(previous.response)
            self._velocity, self._previous = previous._velocity, previous._previous
            self._time, self._sent = previous._time, previous._sent

    @property
    def notices(self) -> tuple[str, ...]:
        declared, force = self.response.declared, self.response.in_force
        slower = (force.acceleration < _FLATTERED * declared.acceleration).any()
        if not (slower or force.latency > declared.latency + _LATE):
            return self._odometry.notices
        return (*self._odometry.notices, _advice(force))


def _advice(figures: Response) -> str:
    rates = ", ".join(repr(float(f"{min(rate, 100.0):.2g}")) for rate in figures.acceleration)
    return (
        "the base responds more slowly than declared, so it brakes by the measured figures; set "
        f"robot.acceleration to [{rates}] and robot.latency to {float(figures.latency)!r}"
    )

"""Stage 2: the pose and the speed that the base will have when this command reaches it."""

from typing import Any

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.delay_line import DelayLine
from safe_stab_ros.base.drive import trace
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.stages import Prediction
from safe_stab_ros.model.arrays import Vector


class Predict:
    """Remembers the base's speed, and the commands of the last `robot.latency` seconds."""

    def __init__(self, chassis: Chassis) -> None:
        self._chassis, self._line = chassis, DelayLine(chassis.robot.latency)

    def __call__(self, request: Request) -> Prediction:
        chassis, drive, x = self._chassis, self._chassis.drive, request.x
        yaw = float(x[2]) if chassis.turns else request.heading
        if request.velocity is not None:
            drive.measure(request.velocity)
        if not self._line.latency:
            return Prediction(x, yaw, drive.velocity)
        moves, velocity = drive.coast(list(self._line.pending(drive.velocity)))
        motion = trace(complex(x[0], x[1]), yaw, moves @ chassis.twist(yaw).T)
        yaw = float(motion.yaws[-1])
        return Prediction(chassis.state(complex(motion.positions[-1]), yaw), yaw, velocity)

    def send(self, u: Vector, period: float) -> None:
        self._chassis.drive.follow(self._line.send(u, period))

    def resume(self, previous: Any) -> None:
        if isinstance(previous, Predict):
            self._line.resume(previous._line)
            self._chassis.drive.velocity = previous._chassis.drive.velocity

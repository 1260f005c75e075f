"""What is fixed about a base: how its inputs move its body, and how fast."""

import math

import numpy as np

from safe_stab_ros.base.drive import BRAKING_SHARE, INSTANT, Drive
from safe_stab_ros.base.response import Response
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.dynamics import Dynamics, SingleIntegrator, WheeledBase
from safe_stab_ros.model.limits import Limits
from safe_stab_ros.model.robot import Robot


class Chassis:
    """A wheeled base, or a planar single integrator whose body does not turn."""

    def __init__(self, dynamics: Dynamics, robot: Robot, limits: Limits) -> None:
        self._dynamics, self.robot = dynamics, robot
        self.turns = isinstance(dynamics, WheeledBase)
        if not self.turns and not (isinstance(dynamics, SingleIntegrator) and dynamics.n == 2):
            raise ValueError("a mobile base is a unicycle, holonomic, or a planar integrator")
        if dynamics.disturbance is not None:
            raise ValueError("model.disturbance is not for a mobile base; use robot.margin")
        if robot.acceleration is not None and robot.acceleration.shape != (dynamics.m,):
            raise ValueError(f"robot.acceleration needs {dynamics.m} numbers, one for each input")
        if (limits.lower > 0.0).any() or (limits.upper < 0.0).any():
            raise ValueError("the limits must include zero, or the base could not stop")
        rates = np.full(dynamics.m, INSTANT) if robot.acceleration is None else robot.acceleration
        self.declared = Response(rates, robot.latency)
        twist = self.twist(0.0)
        self.sideways = bool(twist[1].any())
        self.turning = twist[2] != 0.0  # which inputs turn the body; the others move it
        # How far [m] a point of the body can move for a unit of each input.
        self.arms = np.where(self.turning, robot.outer_radius, 1.0)
        self.top = np.maximum(limits.upper, -limits.lower)  # of each input
        self.top_speed = float(np.linalg.norm(self.top[~self.turning]))  # [m/s]
        self.top_turn_rate = float(self.top[self.turning].sum())  # [rad/s]

    def twist(self, yaw: float) -> Matrix:
        """Return the map from an input to the body-frame (vx, vy, omega)."""
        if isinstance(self._dynamics, WheeledBase):
            return self._dynamics.twist
        cos, sin = math.cos(yaw), math.sin(yaw)
        return np.array([[cos, sin], [-sin, cos], [0.0, 0.0]])

    def state(self, position: complex, yaw: float) -> Vector:
        """Return the model's state at a pose."""
        return np.array([position.real, position.imag, yaw])[: self._dynamics.n]

    def ramps(self, drive: Drive) -> bool:
        """Tell whether the base is known to need time to change its speed."""
        return bool((drive.acceleration < INSTANT).any())

    def braking(self, drive: Drive) -> tuple[float, float]:
        """Return the deceleration to plan with: of the travel [m/s^2] and the turn [rad/s^2]."""
        rates = (BRAKING_SHARE * drive.acceleration).tolist()
        return (min(rates[:-1]), rates[-1]) if self.turns else (min(rates), math.inf)

    def stopping_distance(self, drive: Drive, speed: float, delay: float) -> float:
        """Return how far [m] the base goes from `speed` if it brakes after `delay` [s]."""
        return speed * (delay + speed / (2.0 * self.braking(drive)[0]))

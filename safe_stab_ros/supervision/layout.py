"""How a model's state stands in a pose, and its input in a twist."""

import math
from collections.abc import Sequence

import numpy as np

from safe_stab_ros.model.dynamics import Dynamics, Linear, WheeledBase

Twist = tuple[float, float, float, float]  # body frame: vx, vy, vz [m/s], omega [rad/s]


def _turned(x: float, y: float, angle: float) -> tuple[float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


class Layout:
    """The meaning of a model's numbers, as far as poses and twists can carry them.

    | model | state | input |
    |---|---|---|
    | a wheeled base | x, y, yaw | its body-frame twist |
    | a point, in up to 3 dimensions | x, y, z | along the axes of the state's frame |
    | a planar double integrator | x, y, vx, vy | no twist |
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self.n, self.m = dynamics.n, dynamics.m
        self.is_base = isinstance(dynamics, WheeledBase)
        # Three states of an expression could as well be x, y, yaw, so only a linear model has z.
        is_point = self.n <= 2 or (self.n == self.m == 3 and isinstance(dynamics, Linear))
        self._has_velocity = (
            isinstance(dynamics, Linear)
            and np.array_equal(dynamics.a[:2], np.eye(4)[2:])
            and not dynamics.b[:2].any()
        )
        self._fits_pose = self.is_base or is_point
        self._fits_twist = self.is_base or (is_point and self.m == self.n)

    def misfits(self, state_type: str, command_type: str) -> list[str]:
        """Return the names of those two parameters that must be `array` for this model."""
        state = self._fits_pose or (state_type == "odom" and self._has_velocity)
        fits = {
            "state_type": state or state_type == "array",
            "command_type": self._fits_twist or command_type == "array",
        }
        return [name for name, fit in fits.items() if not fit]

    def state(
        self, x: float, y: float, z: float, yaw: float, twist: Sequence[float]
    ) -> list[float]:
        """Return the state of a body at this pose, moving with this twist."""
        if self._has_velocity:
            return [x, y, *_turned(twist[0], twist[1], yaw)]
        return [x, y, yaw if self.is_base else z][: self.n]

    def pose(self, state: Sequence[float]) -> tuple[float, float, float, float]:
        """Return x, y, z and yaw. A model with no yaw faces along x."""
        x, y, third = (*state, 0.0, 0.0, 0.0)[:3]
        if self.is_base:
            return x, y, 0.0, third
        return x, y, third if self._fits_pose else 0.0, 0.0

    def twist(self, u: Sequence[float], heading: float) -> Twist:
        """Return the input as the twist of a body whose yaw is `heading`."""
        if self.is_base:
            return u[0], u[1] if self.m == 3 else 0.0, 0.0, u[-1]
        x, y, z = (*u, 0.0, 0.0)[:3]
        return (*_turned(x, y, -heading), z, 0.0) if heading else (x, y, z, 0.0)

    def input(self, twist: Sequence[float], heading: float) -> list[float]:
        """Return the input that a twist stands for. What the model cannot do is left out."""
        vx, vy, vz, omega = twist
        if self.is_base:
            return [vx, vy, omega] if self.m == 3 else [vx, omega]
        return [*_turned(vx, vy, heading), vz][: self.m]

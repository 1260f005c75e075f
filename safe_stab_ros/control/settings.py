"""What is fixed about a controller."""

import math
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.control.laws import Law
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.dynamics import Dynamics
from safe_stab_ros.model.limits import Limits
from safe_stab_ros.model.lyapunov import Lyapunov, Quadratic
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.robot import Robot

_POSITIVE = ("rate", "alpha", "scan_fov", "scan_assumed_free", "tolerance", "yaw_tolerance")


@dataclass(eq=False, repr=False)
class Settings:
    """The arguments of `Controller`, checked against each other."""

    dynamics: Dynamics
    lyapunov: Lyapunov
    barriers: tuple[Barrier, ...]
    law: Law
    rate: float
    alpha: float
    decay: float
    limits: Limits
    nominal_gain: Vector | None
    obstacles: Obstacles
    robot: Robot
    scan_pose: Vector
    scan_fov: float
    scan_assumed_free: float
    escape: bool
    tolerance: float
    yaw_tolerance: float
    steer: bool
    tracking: bool

    def __post_init__(self) -> None:
        n, m = self.dynamics.n, self.dynamics.m
        for name in _POSITIVE:
            if not 0.0 < getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be positive and finite, got {getattr(self, name)}")
        if not 0.0 <= self.decay < math.inf:
            raise ValueError(f"decay must be finite and not negative, got {self.decay}")
        if len(self.limits.lower) != m:
            raise ValueError(f"the limits must have {m} bounds each, one for each input")
        if isinstance(self.lyapunov, Quadratic) and len(self.lyapunov.p) != n:
            raise ValueError(f"P must be {n} x {n}, one row and column for each state")
        if self.nominal_gain is not None and self.nominal_gain.shape != (m, n):
            raise ValueError(f"the nominal gain must be {m} x {n}, inputs by states")
        if self.escape and (n < 2 or not self.lyapunov.follows_goal):
            raise ValueError("escape needs a position (two states or more) and a quadratic V")

    @property
    def timed(self) -> bool:
        """Whether the model, V or a barrier depends on the time."""
        return any(part.timed for part in (self.dynamics, self.lyapunov, *self.barriers))

    def resting_input(self, x: Vector, time: float = 0.0) -> Vector:
        """Return the input, within the limits, that comes nearest to holding x still."""
        with np.errstate(all="ignore"):
            u = self.dynamics.at(time).holding_input(x)
        return self.limits.clip(np.where(np.isfinite(u), u, 0.0))

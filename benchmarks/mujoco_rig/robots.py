"""Four differential-drive robots: what each really is, and what its parameter file claims."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Base:
    """Two driven wheels under a hull. The origin is the middle of the axle, x forward [m]."""

    front: float
    back: float
    half_width: float
    round: bool  # a cylinder of radius `half_width`, and not a box
    mass: float  # [kg]
    wheel: float  # [m] radius
    track: float  # [m] between the wheels
    torque: float  # [N m] the most that one motor gives
    lag: float  # [s] time constant with which a wheel's set speed follows the command
    delay: float  # [s] until a command reaches the motors
    counts: int  # encoder counts in one turn of a wheel
    mismatch: float = 0.0007  # odometry takes the left wheel to be larger by this share
    glitches: float = 0.0  # [1/s] odometry messages whose twist is absurd


@dataclass(frozen=True)
class Lidar:
    """A planar lidar, `ahead` of the axle [m]."""

    ahead: float
    fov: float  # [rad]
    rays: int
    period: float  # [s] of one scan
    range_min: float  # [m]
    range_max: float
    noise: float  # [m] standard deviation at 1 m; it grows with the root of the range
    spins: bool = False  # clockwise, one ray after another, and not all at once
    dropouts: float = 0.0  # the share of rays that read NaN, in runs of a few
    specks: float = 0.0  # [1/s] false returns, each of one ray and within a metre
    posts: tuple[tuple[float, float], ...] = ()  # the robot's own, which cut the lidar's plane


@dataclass(frozen=True)
class Robot:
    """`declared` holds its changes to the shipped `jackal` and `teleop_filter`."""

    base: Base
    lidar: Lidar
    declared: dict[str, Any]

    def declaring(self, changes: dict[str, Any]) -> Robot:
        return replace(self, declared=self.declared | changes)

    def with_base(self, **changes: Any) -> Robot:
        return replace(self, base=replace(self.base, **changes))


def _limits(speed: float, reverse: float, turn: float) -> dict[str, Any]:
    return {"limits.min": [-reverse, -turn], "limits.max": [speed, turn]}


def _disc(radius: float) -> dict[str, Any]:
    return {"robot.footprint": None, "robot.radius": radius}


# The hull and the lidar's place are those of the shipped files, which it runs unchanged.
ROVER = Robot(
    Base(0.229, 0.229, 0.208, False, 15.0, 0.08, 0.36, 3.0, lag=0.07, delay=0.04, counts=8192),
    Lidar(0.055, 1.5 * math.pi, 540, 0.04, 0.06, 20.0, noise=0.008),
    {},
)

# 0.8 x 0.5 m, with the axle behind the middle, so that its nose swings wide.
CART = Robot(
    Base(0.5, 0.3, 0.25, False, 70.0, 0.1, 0.44, 6.0, lag=0.2, delay=0.08, counts=4096),
    Lidar(0.3, math.tau, 720, 0.1, 0.1, 15.0, noise=0.01),
    {
        "robot.footprint": "[[0.5, 0.25], [-0.3, 0.25], [-0.3, -0.25], [0.5, -0.25]]",
        "robot.margin": 0.04,
        "robot.acceleration": [0.8, 1.0],
        "robot.latency": 0.2,
        **_limits(0.8, 0.3, 0.6),
        "scan.pose": [0.3, 0.0, 0.0],
        "scan.fov": math.tau,
        "rate": 20.0,
    },
)

# It reaches about 6 m/s^2, and its timid file says 0.7.
SPRINTER = Robot(
    Base(0.2, 0.2, 0.2, True, 6.0, 0.06, 0.32, 1.2, lag=0.02, delay=0.01, counts=8192),
    Lidar(0.0, math.tau, 720, 0.05, 0.1, 20.0, noise=0.008),
    {
        **_disc(0.2),
        "robot.margin": 0.04,
        "robot.acceleration": [0.7, 1.5],
        "robot.latency": 0.2,
        **_limits(1.5, 1.5, 3.0),
        "scan.pose": [0.0, 0.0, 0.0],
        "scan.fov": math.tau,
        "rate": 25.0,
    },
)

# Its three posts stand 15 mm inside its rim, so noise often puts their returns outside it.
_POSTS = tuple((0.145 * math.cos(angle), 0.145 * math.sin(angle)) for angle in (0.9, 3.1, -1.2))
PUCK = Robot(
    Base(0.16, 0.16, 0.16, True, 2.5, 0.033, 0.26, 0.12, lag=0.1, delay=0.07, counts=1440),
    Lidar(-0.02, math.tau, 400, 0.18, 0.1, 6.0, 0.012, True, 0.2, 1.0, _POSTS),
    {
        **_disc(0.16),
        "robot.margin": 0.05,
        "robot.acceleration": [1.0, 4.0],
        "robot.latency": 0.12,
        **_limits(0.4, 0.2, 1.8),
        "scan.pose": [-0.02, 0.0, 0.0],
        "scan.fov": math.tau,
        "rate": 20.0,
    },
)

# What a data sheet says of any base.
FLATTERING = {"robot.acceleration": [15.0, 20.0], "robot.latency": 0.0}

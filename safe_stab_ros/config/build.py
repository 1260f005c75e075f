"""Builds the controller from resolved parameters."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from safe_stab_ros.config.errors import ConfigError, blaming
from safe_stab_ros.config.notation import (
    expression_barriers,
    expression_lyapunov,
    expression_model,
    mechanical_model,
)
from safe_stab_ros.config.values import polygon_vertices
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.laws import Law
from safe_stab_ros.control.mobile import controller_class
from safe_stab_ros.model.dynamics import Dynamics, Holonomic, Linear, SingleIntegrator, Unicycle
from safe_stab_ros.model.limits import Limits
from safe_stab_ros.model.lyapunov import Lyapunov, Quadratic
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.polygon import Polygon
from safe_stab_ros.model.robot import Robot

Values = Mapping[str, Any]


def build_controller(config: Values) -> Controller:
    """Return a new controller, which has seen no state yet."""
    dynamics, robot = build_dynamics(config), build_robot(config)
    gain = config["nominal.gain"] if config["nominal.source"] == "gain" else None
    return controller_class(dynamics, robot)(
        dynamics,
        build_lyapunov(config),
        expression_barriers(config),
        Law(config["controller"], config["epsilon"], config["slack_penalty"]),
        goal=config["goal"],
        rate=config["rate"],
        alpha=config["cbf.alpha"],
        decay=config["clf.decay"],
        limits=_limits(config, dynamics.m),
        nominal_gain=None if gain is None else np.reshape(gain, (dynamics.m, dynamics.n)),
        obstacles=_obstacles(config),
        robot=robot,
        scan_pose=tuple(config["scan.pose"]),
        scan_fov=config["scan.fov"],
        scan_assumed_free=config["scan.assumed_free"],
        escape=config["escape"],
        tolerance=config["goal_tolerance"],
        yaw_tolerance=config["goal_yaw_tolerance"],
        steer=config["nominal.steer"],
        tracking=config["tracking.enabled"],
    )


def build_dynamics(values: Values) -> Dynamics:
    model, bounds = _undisturbed(values), values["model.disturbance"]
    return model.disturbed(bounds) if bounds else model


def _undisturbed(values: Values) -> Dynamics:
    model, n = values["model.type"], len(values["model.states"])
    if model == "linear":
        return Linear(np.reshape(values["model.a"], (n, n)), np.reshape(values["model.b"], (n, -1)))
    if model == "single_integrator":
        return SingleIntegrator(n)
    if model == "expression":
        return expression_model(values)
    if model == "mechanical":
        return mechanical_model(values)
    return Unicycle() if model == "unicycle" else Holonomic()


def build_lyapunov(values: Values) -> Lyapunov:
    if values["clf.expression"]:
        return expression_lyapunov(values)
    n = len(values["model.states"])
    with blaming("clf.p"):
        return Quadratic(np.reshape(values["clf.p"], (n, n)))


def build_robot(values: Values) -> Robot:
    return Robot(
        _polygon(values["robot.footprint"], "robot.footprint"),
        values["robot.radius"],
        values["robot.margin"],
        values["robot.acceleration"],
        values["robot.latency"],
    )


def _limits(values: Values, inputs: int) -> Limits | None:
    if not (values["limits.min"] or values["limits.max"]):
        return None
    lower = values["limits.min"] or [-np.inf] * inputs
    upper = values["limits.max"] or [np.inf] * inputs
    for number, (low, high) in enumerate(zip(lower, upper), start=1):
        if low > high or low == np.inf or high == -np.inf:
            raise ConfigError(
                f"limits.min ({low:g}) must be below limits.max ({high:g}) for input {number}"
            )
    return Limits(lower, upper)


def _obstacles(values: Values) -> Obstacles:
    texts = enumerate(values["obstacles.polygons"], start=1)
    polygons = [_polygon(text, f"polygon {number} of obstacles.polygons") for number, text in texts]
    return Obstacles(
        np.reshape(values["obstacles.circles"], (-1, 3)),
        tuple(polygon for polygon in polygons if polygon is not None),
        _polygon(values["keep_in.polygon"], "keep_in.polygon"),
        values["keep_in.circle"],
    )


@lru_cache(maxsize=1024)  # the test for crossing edges is slow, and live changes repeat it
def _polygon(text: str | None, subject: str) -> Polygon | None:
    with blaming(subject):
        return None if text is None else Polygon(polygon_vertices(text))

"""The arguments of one tick, checked."""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from safe_stab_ros.control.settings import Settings
from safe_stab_ros.model.arrays import Vector, as_points, as_vector
from safe_stab_ros.model.scan import Scan


class Request(NamedTuple):
    """What the caller knows and wants."""

    x: Vector
    nominal: Vector | None
    scan: Scan | None
    period: float  # [s] for which the command will be held
    heading: float  # [rad] the body's yaw, if the state has none
    velocity: Vector | None  # the measured input


def read_request(
    settings: Settings,
    state: ArrayLike,
    nominal: ArrayLike | None,
    points: ArrayLike | None,
    scan: Scan | None,
    period: float | None,
    heading: float,
    velocity: ArrayLike | None,
) -> Request:
    """Return the request, or raise a ValueError that names the wrong argument."""
    n, m = settings.dynamics.n, settings.dynamics.m
    x = as_vector(state, n, "the state")
    wish = None if nominal is None else as_vector(nominal, m, "the nominal input")
    speed = None if velocity is None else as_vector(velocity, m, "the velocity")
    if not math.isfinite(heading + (period or 0.0)):
        raise ValueError("the heading and the period must be finite")
    if points is not None:
        if scan is not None:
            raise ValueError("pass the lidar's data as points or as a scan, not as both")
        origin, facing = complex(*settings.scan_pose[:2]), float(settings.scan_pose[2])
        scan = Scan(as_points(points, "the points"), origin, facing, settings.scan_fov)
    if scan is not None and n < 2 and not scan.blind:
        raise ValueError("a lidar needs a position, but the model has only one state")
    return Request(x, wish, scan, max(period or 0.0, 1.0 / settings.rate), heading, speed)

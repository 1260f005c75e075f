"""The arguments of one tick, checked."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from safe_stab_ros.control.clock import Clock
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.model.arrays import Vector, as_points, as_vector
from safe_stab_ros.model.scan import Scan


class Request(NamedTuple):
    """What the caller knows and wants."""

    x: Vector
    nominal: Vector | None
    scans: tuple[Scan, ...]
    period: float  # [s] for which the command will be held
    heading: float  # [rad] the body's yaw, if the state has none
    velocity: Vector | None  # the measured input
    time: float  # [s] the t of the model and the barriers
    clock: float  # [s] that never go back


def read_request(
    settings: Settings,
    clock: Clock,
    state: ArrayLike,
    nominal: ArrayLike | None,
    points: ArrayLike | None,
    scan: Scan | Sequence[Scan] | None,
    period: float | None,
    heading: float,
    velocity: ArrayLike | None,
    time: float | None,
) -> Request:
    """Begin a tick on the clock. A ValueError names the argument that is wrong."""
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
    scans = () if scan is None else tuple(scan) if isinstance(scan, list | tuple) else (scan,)
    checked = tuple(each for each in scans if isinstance(each, Scan))
    if len(checked) != len(scans):
        raise ValueError("scan must be a Scan or a list of them; pass coordinates as points")
    if n < 2 and not all(each.blind for each in checked):
        raise ValueError("a lidar needs a position, but the model has only one state")
    hold = max(period or 0.0, 1.0 / settings.rate)
    clock.tick(time, hold)
    return Request(x, wish, checked, hold, heading, speed, clock.t, clock.steady)

"""Turn the law's commands into ones that a base can follow without a jerk."""

import math

from safe_stab_ros.base.drive import Drive
from safe_stab_ros.model.arrays import Vector

SMOOTHING = 0.08  # [s]: long beside a scan's noise, short beside the steering's 0.2 s


def smoothed(drive: Drive, previous: Vector, u: Vector, period: float) -> Vector:
    """Return the next command on the way from `previous` to u, within the acceleration."""
    return drive.ramp(previous, u + (previous - u) * math.exp(-period / SMOOTHING), period)

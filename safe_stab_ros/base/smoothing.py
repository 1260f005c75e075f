"""Turn the law's commands into ones that a base can follow without a jerk."""

import math

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.drive import Drive
from safe_stab_ros.model.arrays import Vector

SMOOTHING = 0.08  # [s]: long beside a scan's noise, short beside the steering's 0.2 s
# Times a measured acceleration that commands may ask for. If they never asked for more, a figure
# that was measured too low would stay for good.
_PROBING = 1.8


def ramp(chassis: Chassis, drive: Drive, previous: Vector, u: Vector, period: float) -> Vector:
    """Return the next command on the way from `previous` to u, within the acceleration."""
    rates = np.minimum(chassis.declared.acceleration, _PROBING * drive.acceleration)
    return Drive(rates).ramp(previous, u, period)


def smoothed(chassis: Chassis, drive: Drive, previous: Vector, u: Vector, period: float) -> Vector:
    """The same, with the corners of the ramp rounded off."""
    eased = u + (previous - u) * math.exp(-period / SMOOTHING)
    return ramp(chassis, drive, previous, eased, period)

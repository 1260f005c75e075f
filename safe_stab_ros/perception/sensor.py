"""One sensor's readings, cleaned and placed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.coverage import Mask
from safe_stab_ros.model.rays import UNKNOWN
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.memory import Memory
from safe_stab_ros.perception.noise import Noise
from safe_stab_ros.perception.own_body import OwnBody
from safe_stab_ros.perception.specks import Specks
from safe_stab_ros.perception.trail import Trail


class Reading(NamedTuple):
    """A scan in the state's frame, without the robot's own body and without specks."""

    scan: Scan
    sensor: str  # a name that stays the same
    mount: complex  # the sensor, in the body frame
    facing: float  # [rad] the middle of its view, in the body frame
    time: float  # [s] of its middle ray, on the controller's clock
    noise: float  # [m] the standard deviation of its ranges
    moving: Mask  # which of `scan.returns` move; they are not remembered
    mobile: Mask  # which move or have lately moved; they go on no map


class Sensor:
    """All that is remembered of one sensor."""

    def __init__(self, name: str) -> None:
        self._name, self._noise, self._specks = name, Noise(), Specks()
        self.body, self.memory = OwnBody(), Memory()

    def read(self, scan: Scan, robot: Robot, trail: Trail) -> Reading:
        """Take a new scan. Bare points are taken as they are."""
        rays, mount, facing = scan.rays, scan.origin, scan.facing
        if rays is None or rays.kind != "range":
            self._noise.update(scan.returns - mount)
        if rays is not None and rays.kind != "range" and robot.outer_radius:
            scan = _without(
                scan, self.body.find(robot, mount, rays, self._noise.sigma, trail.odometer)
            )
        scan, time = trail.place(scan)
        if scan.rays is not None and scan.rays.kind == "laser":
            scan = _without(scan, self._specks.find(scan.origin, scan.rays))
        still = np.zeros(len(scan.returns), dtype=bool)
        scan = replace(scan, pose=None)
        return Reading(scan, self._name, mount, facing, time, self._noise.sigma, still, still)


def _without(scan: Scan, dropped: Mask) -> Scan:
    """Return the scan with some rays unknown: they tell nothing of what lies behind."""
    if scan.rays is None or not dropped.any():
        return scan
    return scan.with_rays(scan.rays._replace(results=np.where(dropped, UNKNOWN, scan.rays.results)))

"""The lidar's obstacles for one tick."""

import copy
import importlib
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Points, unit
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.blind_zone import BlindZone

_NOTHING: Points = np.zeros(0, dtype=complex)


class View(NamedTuple):
    """Everything but `mount` is in the state's frame."""

    scan: Scan
    mount: complex  # the sensor, in the body frame
    obstacles: Points  # every return, with those remembered in the blind sector
    unseen: Points  # ground in the blind sector that the lidar has never covered
    fringe: Points  # the same, close round the body, where its turning circle was not seen


class Surroundings:
    """Turns scans into views. The arguments are those of `BlindZone`."""

    def __init__(self, robot: Robot, reach: float, assumed_free: float) -> None:
        self._robot, self._settings = robot, (robot, reach, assumed_free)
        self._blind_zone: BlindZone | None = None
        self._source: Scan | None = None
        self._view: View | None = None

    def resume(self, previous: "Surroundings") -> None:
        """Take over another's memory."""
        if previous._blind_zone is not None:
            self._blind_zone = copy.copy(previous._blind_zone)
            self._blind_zone.fit(*self._settings)

    def view(self, scan: Scan, position: complex, yaw: float) -> View:
        """Return the view from the robot's pose. A scan that comes again stays where it was."""
        if self._view is None:
            # The first plan will need it, and must not stall a robot that is moving by then.
            importlib.import_module("scipy.spatial")
        if self._view is None or scan is not self._source:
            placed = scan.in_frame(position, yaw)
            obstacles, unseen, fringe = placed.returns, _NOTHING, _NOTHING
            if self._blind_zone is not None or not scan.all_round:
                self._blind_zone = self._blind_zone or BlindZone(*self._settings)
                hidden, unseen, fringe = self._blind_zone.update(placed, position, yaw)
                obstacles = np.concatenate((obstacles, hidden))
            self._source, self._view = scan, View(placed, scan.origin, obstacles, unseen, fringe)
        too_close = self._view.scan.too_close
        if not len(too_close):
            return self._view
        # What is too close to measure may be touching, so it is put just inside the body.
        touching = position + unit(too_close - position) * max(
            0.99 * self._robot.inner_radius, 1e-3
        )
        return self._view._replace(obstacles=np.concatenate((self._view.obstacles, touching)))

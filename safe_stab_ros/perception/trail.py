"""Where the robot has just been, so that each ray can be placed where it was taken."""

from collections import deque
from dataclasses import replace

import numpy as np

from safe_stab_ros.model.arrays import Vector, wrap
from safe_stab_ros.model.scan import Scan

_SPAN = 2.5  # [s] kept: the longest sweep, and its way here
_MOST_POSES = 256
_STEP = 0.01  # [m] that count as travel; less is jitter
_LEVER = 0.5  # [m] a radian of yaw counts for, as it moves a near return that far
_LATER = 1e-3  # [m/s] by which the later of two equal poses wins, as at a standstill


class Trail:
    """The last poses, and an odometer [m] that counts turns too."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, complex, float]] = deque(maxlen=_MOST_POSES)
        self._counted: tuple[complex, float] | None = None
        self.travelled = self.odometer = 0.0  # without the turns, and with them

    def add(self, time: float, position: complex, yaw: float) -> None:
        """Note the pose at a time [s]. Its yaw is unwrapped."""
        poses = self._poses
        if poses:
            yaw = poses[-1][2] + wrap(yaw - poses[-1][2])
        while poses and poses[-1][0] >= time:
            poses.pop()
        poses.append((time, position, yaw))
        while time - poses[0][0] > _SPAN:
            poses.popleft()
        place, facing = self._counted = self._counted or (position, yaw)
        step, swing = abs(position - place), _LEVER * abs(yaw - facing)
        if step + swing > _STEP:
            self._counted = position, yaw
            self.travelled, self.odometer = self.travelled + step, self.odometer + step + swing

    def place(self, scan: Scan) -> tuple[Scan, float]:
        """Return a scan in the state's frame, and the time [s] of its middle ray."""
        now, position, yaw = self._poses[-1]
        rays = scan.rays
        sweep = 0.0 if rays is None else rays.time_increment * max(len(rays.ends) - 1, 0)
        if scan.pose is None and not sweep:
            return scan.in_frame(position, yaw), now
        times, positions, yaws = map(np.array, zip(*self._poses))
        start = now - sweep
        if scan.pose is not None:
            first, heading = complex(*scan.pose[:2]), yaw + wrap(scan.pose[2] - yaw)
            past = np.flatnonzero(times <= start + 1e-9)
            if len(past):
                misfit = np.abs(positions[past] - first) + _LEVER * np.abs(yaws[past] - heading)
                start = float(times[past[(misfit - _LATER * times[past]).argmin()]])
            else:  # the trail is shorter than the sweep, which began at the scan's own pose
                times, positions = np.append(start, times), np.append(first, positions)
                yaws = np.append(heading, yaws)
        if rays is None or not sweep:
            return scan.in_frame(position, yaw), start
        # Move each ray into the body frame of the first one.
        moments: Vector = start + rays.time_increment * np.arange(len(rays.ends))
        places, turns = np.interp(moments, times, positions), np.interp(moments, times, yaws)
        shifts = (places - places[0]) * np.exp(-1j * turns[0])
        spins, middle = np.exp(1j * (turns - turns[0])), len(moments) // 2
        straight = replace(
            scan.with_rays(rays._replace(ends=shifts + spins * rays.ends)),
            origin=complex(shifts[middle] + spins[middle] * scan.origin),
            facing=scan.facing + float(turns[middle] - turns[0]),
        )
        return straight.in_frame(complex(places[0]), float(turns[0])), start + 0.5 * sweep

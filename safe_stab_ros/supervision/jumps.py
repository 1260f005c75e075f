"""Tells a base's motion from a pose that is garbage, and from a frame that has restarted."""

import math
from typing import NamedTuple

import numpy as np

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import wrap
from safe_stab_ros.supervision.frames import Pose

# A step is explained if it is at most NOISE + OVERSPEED * speed * (its duration + JITTER).
NOISE = (0.1, 0.2)  # [m, rad] that a filter's correction may move the pose
OVERSPEED = 1.5  # a base overshoots its limits, and its wheels slip
JITTER = 0.1  # [s] that a stamp may be off
COAST = 1.0  # [s] for which a base may roll on once its state has timed out
RETURN = 1.0  # [s] within which a pose that comes back shows that the jump was a glitch
SETTLED = 3  # poses that make a track worth trusting
AT_ORIGIN = 1e-3  # [m] where a driver that has restarted begins


class _Track(NamedTuple):
    time: float
    pose: Pose
    rates: Pose = (0.0, 0.0, 0.0)  # the pose's, over the last step
    poses: int = 1  # how many it has had


class Jump(NamedTuple):
    """A step that the limits cannot explain, confirmed by the pose after it."""

    description: str
    breaks_trust: bool  # the track that it leaves was the one that goals were given in
    is_return: bool  # it undoes the jump before it


class Jumps:
    """Follows a base's poses. A lone outlier is refused; two that agree are a jump."""

    def __init__(self, controller: Controller) -> None:
        self.set_limits(controller)
        self.forget()

    def forget(self) -> None:
        """Believe the next pose, wherever it is."""
        self._track: _Track | None = None
        self._outlier: _Track | None = None
        self._left: _Track | None = None  # the track before the last jump

    def set_limits(self, controller: Controller) -> None:
        fastest = np.maximum(-controller.limits.lower, controller.limits.upper).tolist()
        turns = controller.dynamics.n == 3  # else it is a point, whose heading is not commanded
        self._turn_rate = fastest.pop() if turns else math.inf
        self._speed = math.hypot(*fastest)

    def take(self, time: float, pose: Pose, timeout: float) -> Jump | None:
        """Follow a pose, and return the jump that it confirms. Raise a ValueError for an outlier.

        After `timeout` [s] without a pose, the base was told to stop.
        """
        track, outlier, left = self._track, self._outlier, self._left
        self._outlier = None
        if track is None or self._explains(track, time, pose, timeout):
            self._track = _extended(track, time, pose)
            return None
        step = (
            f"by {math.dist(pose[:2], track.pose[:2]):.3g} m and "
            f"{abs(wrap(pose[2] - track.pose[2])):.2f} rad"
        )
        if outlier is None or not self._explains(outlier, time, pose, timeout):
            self._outlier = _Track(time, pose)
            raise ValueError(f"its pose steps {step}, which the limits cannot explain")
        self._track, self._left = _extended(outlier, time, pose), track
        if left and time - left.time <= RETURN and self._explains(left, time, pose, timeout):
            self._track, self._left = self._track._replace(poses=left.poses), None
            return Jump(f"jumped back {step}", breaks_trust=False, is_return=True)
        return Jump(f"jumped {step}", breaks_trust=track.poses >= SETTLED, is_return=False)

    def reckon(self, seconds: float) -> Pose:
        """Return the pose `seconds` after the last good one, at the same rates."""
        assert self._track is not None
        x, y, yaw = (at + rate * seconds for at, rate in zip(self._track.pose, self._track.rates))
        return x, y, wrap(yaw)

    def _explains(self, track: _Track, time: float, pose: Pose, timeout: float) -> bool:
        gap, distance = time - track.time, math.dist(pose[:2], track.pose[:2])
        if gap > timeout and math.hypot(*pose[:2]) < AT_ORIGIN and distance > NOISE[0]:
            return False  # however fast the base, this is a driver that has come back
        span = OVERSPEED * (min(max(gap, 0.0), timeout + COAST) + JITTER)
        # Another source may drive the base faster than this node's limits.
        speed = max(self._speed, math.hypot(*track.rates[:2]))
        turn_rate = max(self._turn_rate, abs(track.rates[2]))
        turn = abs(wrap(pose[2] - track.pose[2]))
        return distance <= NOISE[0] + speed * span and turn <= NOISE[1] + turn_rate * span


def _extended(track: _Track | None, time: float, pose: Pose) -> _Track:
    if track is None:
        return _Track(time, pose)
    # The rates are smoothed over JITTER, so that a small step in no time is no great speed.
    gap = max(time - track.time, 0.0)
    step = pose[0] - track.pose[0], pose[1] - track.pose[1], wrap(pose[2] - track.pose[2])
    vx, vy, omega = ((JITTER * old + new) / (JITTER + gap) for old, new in zip(track.rates, step))
    return _Track(time, pose, (vx, vy, omega), track.poses + 1)

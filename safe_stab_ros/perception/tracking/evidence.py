"""Tell what has moved by the space that the lidar saw through.

A surface that only comes into view, or is seen from a new place, never stands where a ray has
passed. One that does has moved there, unless odometry has misplaced the scans.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Points, wrap
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.tracking.free_space import FreeSpace
from safe_stab_ros.perception.tracking.segments import Mask, Outline, Segments

_SPACING = 0.15  # [s] between the scans that are kept
_AGES = 0.15, 0.45, 1.0  # [s] of those that are compared: for quick things, and for slow
_OLDEST = 2.0  # [s]
_CLEAR = 0.07  # [m] off a surface that is beyond a lidar's noise
_SLIP = 0.06  # of the sensor's travel and of its turn, by which odometry may be wrong
_LATE = 0.7  # of the time between two scans, by which a scan and its pose may be out of step
_SHARE = 0.2  # of a segment's points that must be in free space, and two at least
_MISPLACED = 0.15  # of the walls' points in free space, at which the odometry is not believed
_WALL_POINTS = 20  # that are needed to tell


class Evidence(NamedTuple):
    """For each segment."""

    arrived: Mask  # it stands where the lidar saw through
    settled: Mask  # the lidar has seen it there all along


class _Look(NamedTuple):
    time: float  # [s]
    space: FreeSpace
    facing: float  # [rad]
    step: float  # [rad] by which the sensor turned since its last scan

    def doubt(self, other: "_Look") -> tuple[float, float]:
        """Return by how much the two may be misplaced: an angle [rad] and a distance [m]."""
        swing = _SLIP * abs(wrap(self.facing - other.facing)) + _LATE * max(self.step, other.step)
        return swing, _SLIP * abs(self.space.origin - other.space.origin)


class Hindsight:
    """One sensor's scans of the last second."""

    def __init__(self) -> None:
        self._kept: deque[_Look] = deque(maxlen=round(_AGES[-1] / _SPACING) + 2)
        self._now: _Look | None = None
        self._earlier: list[_Look] = []  # those to compare it with, newest first

    def look(self, scan: Scan, time: float, outline: Outline | None) -> None:
        """Make a scan the present one. It has no outline if it has no returns."""
        last, kept = self._now, self._kept
        if last is not None and (not kept or last.time - kept[-1].time > _SPACING - 1e-3):
            kept.append(last)
        step = 0.0 if last is None else abs(wrap(scan.facing - last.facing))
        self._now = _Look(time, FreeSpace(scan, outline), scan.facing, step)
        looks = [look for look in kept if time - look.time < _OLDEST]
        ages = np.array([time - look.time for look in looks])
        picks = {int(np.abs(ages - age).argmin()) for age in _AGES if looks}
        self._earlier = [looks[k] for k in sorted(picks, reverse=True)]

    def weigh(self, outline: Outline, segments: Segments) -> Evidence:
        """Compare the present scan's segments with the earlier scans."""
        assert self._now is not None
        starts, counts = segments.starts, segments.counts
        on_wall = np.repeat(segments.wall, counts)
        arrived, settled = np.zeros((2, len(starts)), dtype=bool)
        for index, earlier in enumerate(self._earlier):
            depths, at_most = earlier.space.depths(outline.points, *earlier.doubt(self._now))
            free, looked = at_most < -_CLEAR, np.count_nonzero(on_wall & (depths < _CLEAR))
            if looked > _WALL_POINTS and np.count_nonzero(free & on_wall) > _MISPLACED * looked:
                del self._earlier[index:]  # walls do not move, so the pose has slipped since
                break
            arrived |= np.add.reduceat(free, starts, dtype=int) >= np.maximum(_SHARE * counts, 2)
            settled = np.add.reduceat(np.abs(depths) < _CLEAR, starts, dtype=int) > 0.5 * counts
        return Evidence(arrived, settled & ~arrived)

    def departed(self, surfaces: Points, velocities: Points) -> Mask:
        """Tell which surfaces were seen where their velocities put them, in space now free.

        What walks away from the sensor steps into its own shadow, so it never `arrived`.
        """
        now, departed = self._now, np.zeros(len(surfaces), dtype=bool)
        assert now is not None
        for earlier in self._earlier:
            places = surfaces - (now.time - earlier.time) * velocities
            were_there = np.abs(earlier.space.depths(places, 0.0, 0.0)[0]) < _CLEAR
            departed |= were_there & (now.space.depths(places, *now.doubt(earlier))[1] < -_CLEAR)
        return departed

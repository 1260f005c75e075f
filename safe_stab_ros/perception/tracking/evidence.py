"""Tell what has moved by the space that the lidar saw through.

A surface that only comes into view, or is seen from a new place, never stands where a ray has
passed. One that does has moved there, unless odometry has misplaced the scans.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, wrap
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.tracking.free_space import CLEAR, FreeSpace
from safe_stab_ros.perception.tracking.lateness import Lateness
from safe_stab_ros.perception.tracking.segments import Mask, Outline, Segments

_SPACING = 0.15  # [s] between the scans that are kept
_AGES = 0.15, 0.45, 1.0  # [s] of those that are compared: for quick things, and for slow
_OLDEST = 2.0  # [s]
_SLIP = 0.06  # of the sensor's travel and of its turn, by which odometry may be wrong
_GRIP = 3.0  # [m/s^2] beyond which wheels may spin or skid, unknown to odometry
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
    velocity: complex = 0j  # [m/s] that follows the odometry's within the grip
    skid: float = 0.0  # [m] by which the two have differed, all told

    def doubt(self, other: "_Look", late: float) -> tuple[float, float]:
        """Return by how much the two may be misplaced: an angle [rad] and a distance [m].

        A scan and its pose may be out of step by `late` scan periods.
        """
        swing = _SLIP * abs(wrap(self.facing - other.facing))
        swing += late * max(abs(self.step), abs(other.step))
        shift = _SLIP * abs(self.space.origin - other.space.origin) + abs(self.skid - other.skid)
        return swing, shift

    def following(self, earlier: "_Look") -> "_Look":
        """Return this look, with the skid of the way from an earlier one."""
        seconds = self.time - earlier.time
        change = (self.space.origin - earlier.space.origin) / seconds - earlier.velocity
        excess = max(abs(change) - _GRIP * seconds, 0.0)
        velocity = earlier.velocity + change * (1.0 - excess / (abs(change) + 1e-9))
        return self._replace(velocity=velocity, skid=earlier.skid + excess * seconds)


class Hindsight:
    """One sensor's scans of the last second."""

    def __init__(self) -> None:
        self._kept: deque[_Look] = deque(maxlen=round(_AGES[-1] / _SPACING) + 2)
        self._now: _Look | None = None
        self._earlier: list[_Look] = []  # those to compare it with, newest first
        self._lateness = Lateness()

    def look(self, scan: Scan, time: float, outline: Outline | None) -> None:
        """Make a scan the present one. It has no outline if it has no returns."""
        last, kept = self._now, self._kept
        if last is not None and (not kept or last.time - kept[-1].time > _SPACING - 1e-3):
            kept.append(last)
        step = 0.0 if last is None else float(wrap(scan.facing - last.facing))
        self._now = _Look(time, FreeSpace(scan, outline), scan.facing, step)
        looks = [look for look in kept if time - look.time < _OLDEST]
        for look in reversed(kept):  # a speed needs some time to be measured in
            if time - look.time > _SPACING - 1e-3:
                self._now = self._now.following(look)
                break
        ages = np.array([time - look.time for look in looks])
        picks = {int(np.abs(ages - age).argmin()) for age in _AGES if looks}
        self._earlier = [looks[k] for k in sorted(picks, reverse=True)]
        if outline is not None:
            for look in self._earlier[:1]:
                self._lateness.vote(outline.points, scan.origin, look.space, step - look.step)

    def vacant(self, centres: Points, radii: Vector) -> Mask:
        """Tell which discs the present scan sees through."""
        assert self._now is not None
        return self._now.space.depth(centres) < -radii

    def weigh(self, outline: Outline, segments: Segments) -> Evidence:
        """Compare the present scan's segments with the earlier scans."""
        assert self._now is not None
        starts, counts = segments.starts, segments.counts
        on_wall = np.repeat(segments.wall, counts)
        arrived, settled = np.zeros((2, len(starts)), dtype=bool)
        late = self._lateness.periods
        for index, earlier in enumerate(self._earlier):
            depths, at_most = earlier.space.depths(outline.points, *earlier.doubt(self._now, late))
            free, looked = at_most < -CLEAR, np.count_nonzero(on_wall & (depths < CLEAR))
            if looked > _WALL_POINTS and np.count_nonzero(free & on_wall) > _MISPLACED * looked:
                del self._earlier[index:]  # walls do not move, so the pose has slipped since
                break
            arrived |= np.add.reduceat(free, starts, dtype=int) >= np.maximum(_SHARE * counts, 2)
            settled = np.add.reduceat(np.abs(depths) < CLEAR, starts, dtype=int) > 0.5 * counts
        return Evidence(arrived, settled & ~arrived)

    def departed(self, surfaces: Points, velocities: Points) -> Mask:
        """Tell which surfaces were seen where their velocities put them, in space now free.

        What walks away from the sensor steps into its own shadow, so it never `arrived`.
        """
        now, departed = self._now, np.zeros(len(surfaces), dtype=bool)
        assert now is not None
        for earlier in self._earlier:
            places = surfaces - (now.time - earlier.time) * velocities
            were_there = np.abs(earlier.space.depth(places)) < CLEAR
            doubt = now.doubt(earlier, self._lateness.periods)
            departed |= were_there & (now.space.depths(places, *doubt)[1] < -CLEAR)
        return departed

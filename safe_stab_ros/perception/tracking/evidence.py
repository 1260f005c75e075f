"""Tell what has moved by the space that the lidar saw through.

A surface that only comes into view, or is seen from a new place, never stands where a ray has
passed. One that does has moved there, unless odometry has misplaced the scans.
"""

import cmath
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, wrap
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.tracking.free_space import CLEAR, LOST_RAYS, FreeSpace
from safe_stab_ros.perception.tracking.lateness import Lateness
from safe_stab_ros.perception.tracking.segments import Mask, Outline, Segments

_SPACING = 0.15  # [s] between the scans that are kept
_AGES = 0.15, 0.45, 1.0  # [s] of those that are compared: for quick things, and for slow
_OLDEST = 2.0  # [s]
_SLIP = 0.06  # of the sensor's travel and of its turn, by which odometry may be wrong
_LATE = 0.7  # of the time between two scans, by which a scan and its pose may be out of step
_JITTER = 0.3  # of what was put down to a steady lateness, since that seldom is steady
_GRIP = 3.0  # [m/s^2] beyond which wheels may spin or skid, unknown to odometry
_SHARE = 0.2  # of a segment's points that must be in free space, and two at least
_APART = 0.3  # [m] between two places of one thing, at which it cannot fill both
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
    left: Vector  # [rad] of error that would be left in it, by each guess of its lateness
    velocity: complex = 0j  # [m/s] that follows the odometry's within the grip
    skid: float = 0.0  # [m] by which the two have differed, all told

    def doubt(self, other: "_Look") -> tuple[float, float]:
        """Return by how much the two may be misplaced: an angle [rad] and a distance [m]."""
        swing = _SLIP * abs(wrap(self.facing - other.facing))
        swing += _LATE * max(abs(self.step), abs(other.step))
        swing += _JITTER * abs(self.left[0] - other.left[0])  # the first guess is no lateness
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

    def straighten(self, scan: Scan) -> Scan:
        """Return a new scan, turned back by as much as its lateness has misplaced it."""
        lateness, origin = self._lateness, scan.origin
        lateness.turn_to(scan.facing)
        error = lateness.error
        if not error:
            return scan
        return replace(scan, pose=None).in_frame(origin * (1.0 - cmath.rect(1.0, -error)), -error)

    def look(self, scan: Scan, time: float, outline: Outline | None) -> None:
        """Make that scan the present one. It has no outline if it has no returns."""
        last, kept = self._now, self._kept
        if last is not None and (not kept or last.time - kept[-1].time > _SPACING - 1e-3):
            kept.append(last)
        step, left = self._lateness.step, self._lateness.errors - self._lateness.error
        self._now = _Look(time, FreeSpace(scan, outline), scan.facing, step, left)
        looks = [look for look in kept if time - look.time < _OLDEST]
        for look in reversed(kept):  # a speed needs some time to be measured in
            if time - look.time > _SPACING - 1e-3:
                self._now = self._now.following(look)
                break
        ages = np.array([time - look.time for look in looks])
        picks = {int(np.abs(ages - age).argmin()) for age in _AGES if looks}
        self._earlier = [looks[k] for k in sorted(picks, reverse=True)]

    def vacant(self, centres: Points, radii: Vector) -> Mask:
        """Tell which discs the present scan sees well into."""
        assert self._now is not None
        return self._now.space.depth(centres) < 0.5 * radii - CLEAR

    def weigh(self, outline: Outline, segments: Segments) -> Evidence:
        """Compare the present scan's segments with the earlier scans."""
        assert self._now is not None
        starts, counts = segments.starts, segments.counts
        on_wall = np.repeat(segments.wall, counts)
        arrived, settled, known = np.zeros((3, len(starts)), dtype=bool)
        origin, long = self._now.space.origin, np.repeat(segments.part, counts)
        for look in self._earlier[:1]:
            self._lateness.vote(outline.points[long] - origin, origin, look.space, look.left)
        for index, earlier in enumerate(self._earlier):
            depths, at_most = earlier.space.depths(outline.points, *earlier.doubt(self._now))
            free, looked = at_most < -CLEAR, np.count_nonzero(on_wall & (depths < CLEAR))
            if looked > _WALL_POINTS and np.count_nonzero(free & on_wall) > _MISPLACED * looked:
                del self._earlier[index:]  # walls do not move, so the pose has slipped since
                break
            arrived |= np.add.reduceat(free, starts, dtype=int) >= np.maximum(_SHARE * counts, 2)
            settled = np.add.reduceat(np.abs(depths) < CLEAR, starts, dtype=int) > 0.5 * counts
            known |= settled
        # Something thin may have sent no echo in one scan, and have been there in another.
        return Evidence(arrived & ~(known & (counts < LOST_RAYS)), settled & ~arrived)

    def departed(self, surfaces: Points, velocities: Points) -> Mask:
        """Tell which surfaces were seen where their velocities put them, in space now free.

        What walks away from the sensor steps into its own shadow, so it never `arrived`.
        A surface that was already here is only a neighbour of what was there.
        """
        now, (departed, were_here) = self._now, np.zeros((2, len(surfaces)), dtype=bool)
        assert now is not None
        for earlier in self._earlier:
            places = surfaces - (now.time - earlier.time) * velocities
            were_there = np.abs(earlier.space.depth(places)) < CLEAR
            departed |= were_there & (now.space.depths(places, *now.doubt(earlier))[1] < -CLEAR)
            here = np.abs(earlier.space.depth(surfaces)) < CLEAR
            were_here |= here & (np.abs(surfaces - places) > _APART)
        return np.asarray(departed & ~were_here)

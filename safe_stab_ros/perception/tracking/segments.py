"""Cut a scan's outline into segments, each the visible side of one object."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Points, Vector, cross, unit
from safe_stab_ros.model.scan import Scan

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

RANGE = 8.0  # [m] within which things are tracked: 3 s away, at two walkers' closing speed
_FINEST = 0.004  # [rad] between the rays that are used. A cloud has many points at one bearing
_COARSEST = 0.04  # [rad] taken for the pitch of a scan with few returns
_GAP = 0.09  # [m] between two returns that parts them, if the rays are dense
_GAP_RAYS = 3.0  # and so many rays' spacing more, for surfaces that slant and rays that are lost
_NOTCH = 0.055  # [m] of dent in the outline that parts two bodies: four times a lidar's noise
_NOTCH_SPAN = 0.13  # [m] to each side over which a dent is measured
_WIDEST = 1.2  # [m] of one segment. A longer surface is cut into equal parts
_WALL = 2.5  # [m] of unbroken outline that no person or cart has


class Outline(NamedTuple):
    """The nearest return at each bearing, counterclockwise."""

    points: Points  # in the state's frame
    ranges: Vector  # [m]
    bearings: Vector  # [rad] in the state's frame, rising
    pitch: float  # [rad] between rays
    places: Indices  # for each of the scan's returns, its bearing's index here


class Segments(NamedTuple):
    """Runs of an outline's points. Each ends where the next starts."""

    starts: Indices
    counts: Indices
    right: Vector  # [rad] the bearings of its edges
    left: Vector
    right_cut: Mask  # the object may go on beyond that edge: it is hidden there, or cut off
    left_cut: Mask
    nearest: Vector  # [m] its least range
    length: Vector  # [m] from its first point to its last
    part: Mask  # of a longer surface
    wall: Mask


def outline_of(scan: Scan) -> Outline:
    """Order a scan's returns, of which it must have some, by bearing."""
    rays = scan.returns - scan.origin
    ranges, angles = np.abs(rays), np.angle(rays * cmath.rect(1.0, -scan.facing))
    sectors = np.floor(angles / _FINEST)
    order = np.argsort(sectors + ranges / (2.0 * ranges.max() + 1.0))
    first = np.append(True, np.diff(sectors[order]) > 0.0)
    kept, places = order[first], np.empty(len(rays), dtype=np.intp)
    places[order] = np.cumsum(first) - 1
    angles, steps = angles[kept], np.diff(angles[kept])
    steps = steps[steps < _COARSEST]
    pitch = max(np.sort(steps)[len(steps) // 2], _FINEST) if len(steps) else _COARSEST
    if scan.all_round:  # begin at the widest gap, so that the seam cuts no object in two
        points = scan.returns[kept]
        seam = int(np.abs(points - np.append(points[-1], points[:-1])).argmax())
        angles = np.append(angles[seam:], angles[:seam] + math.tau)
        kept, places = np.append(kept[seam:], kept[:seam]), (places - seam) % len(kept)
    return Outline(scan.returns[kept], ranges[kept], angles + scan.facing, float(pitch), places)


def segments_of(outline: Outline, scan: Scan) -> Segments:
    """Part the outline at its gaps and its dents, and cut what is still long."""
    points, ranges, bearings, pitch, _ = outline
    steps = np.abs(np.diff(points))
    spacing = pitch * np.minimum(ranges[1:], ranges[:-1])
    begins = np.append(True, steps > _GAP + _GAP_RAYS * spacing)
    run, first, last = _runs(begins)
    wall = (np.abs(points[last] - points[first]) > _WALL)[run]
    joined = ~begins
    begins[_notches(outline, first[run], last[run])] = True

    run, first, last = _runs(begins)
    along = np.abs(points - points[first][run])
    length = np.maximum.reduceat(along, first)
    parts = np.ceil(length / _WIDEST + 1e-9)
    share = np.maximum.accumulate(run + along / (length[run] + 1e-6)) - run
    begins[1:] |= np.diff(np.floor(share * parts[run])) != 0.0
    part = (parts > 1.0)[run]

    _, first, last = _runs(begins)
    # Between two segments on neighbouring rays, the farther one may go on behind the nearer.
    adjacent = bearings[first[1:]] - bearings[last[:-1]] < (_GAP_RAYS + 0.5) * pitch
    rising, touching = ranges[first[1:]] > ranges[last[:-1]], joined[first[1:]]
    rim = math.inf if scan.all_round else 0.5 * scan.fov - _GAP_RAYS * pitch
    right_cut = np.append(scan.facing - bearings[0] > rim, touching | (adjacent & rising))
    left_cut = np.append(touching | (adjacent & ~rising), bearings[-1] - scan.facing > rim)
    return Segments(
        starts=first,
        counts=last - first + 1,
        right=bearings[first] - 0.5 * pitch,
        left=bearings[last] + 0.5 * pitch,
        right_cut=right_cut,
        left_cut=left_cut,
        nearest=np.minimum.reduceat(ranges, first),
        length=np.abs(points[last] - points[first]),
        part=part[first],
        wall=wall[first],
    )


def _runs(begins: Mask) -> tuple[Indices, Indices, Indices]:
    """Return each point's run, and each run's first and last point."""
    first = np.flatnonzero(begins)
    return np.cumsum(begins) - 1, first, np.append(first[1:], len(begins)) - 1


def _notches(outline: Outline, first: Indices, last: Indices) -> Indices:
    """Return the deepest point of each dent, given the ends of each point's run."""
    points, index = outline.points, np.arange(len(outline.points))
    span = np.ceil(_NOTCH_SPAN / (outline.pitch * outline.ranges + 1e-4)).astype(np.intp)
    before, after = np.maximum(index - span, first), np.minimum(index + span, last)
    depths = cross(points - points[before], unit(points[after] - points[before]))
    dented = np.flatnonzero(depths > _NOTCH)
    if not len(dented):
        return dented
    begins = np.append(True, np.diff(dented) > span[dented[1:]])
    dent, starts, _ = _runs(begins)
    return dented[depths[dented] == np.maximum.reduceat(depths[dented], starts)[dent]]

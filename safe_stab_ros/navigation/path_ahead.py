"""The next stretch of a route, eased away from obstacles, and the point on it to aim at."""

import numpy as np

from safe_stab_ros.model.arrays import Points, unit
from safe_stab_ros.navigation.clearance_map import ClearanceMap
from safe_stab_ros.navigation.route import Route

LENGTH = 30  # [cells]
_SIGHT_SAMPLES = np.linspace(0.0, 1.0, 17)
_EASINGS = np.linspace(-2.4, 2.4, 9), np.linspace(-0.45, 0.45, 7)  # [cells]: coarse, then fine
_EASING_PRICE = 0.3  # clearance that a shift must gain, for each metre of it
_TIGHTER = 0.01  # [m] than the robot's own spot, at which a point counts as tight
_TIGHTER_THAN_GOAL = 0.2  # [cells], likewise
_SHORTCUT = 0.2  # of the path's spare clearance that a line of sight may give up
_GAINING = 0.15  # clearance for each metre that a line from a tight spot must gain
_SIGHT_SLACK = 0.05  # [cells], for the map's thinning
_CORNER_CUT = 1.5  # [cells] by which the robot may leave a user's plan to round a corner


class PathAhead:
    """Points a cell apart, from the arc length `start` of the route on."""

    def __init__(self, clearance_map: ClearanceMap, route: Route, start: float) -> None:
        self._map = clearance_map
        self.arcs = route.steps(start, start + LENGTH * clearance_map.cell, clearance_map.cell)
        self._to_the_end = self.arcs[-1] >= route.length
        self.points = route.at(self.arcs)
        self.clearances = clearance_map.clearance(self.points)
        if self.clearances.min() < clearance_map.comfort and len(self.points) > 2:
            for offsets in _EASINGS:
                self._ease(offsets)
            self.clearances = clearance_map.clearance(self.points)
            # Where easing tore the path apart, an obstacle may lie in the tear.
            middles = clearance_map.clearance(0.5 * (self.points[1:] + self.points[:-1]))
            self.clearances[1:] = np.minimum(self.clearances[1:], middles)

    def _ease(self, offsets: np.ndarray) -> None:
        """Shift each point sideways by the offset [cells] that gains the most clearance."""
        clearance_map, points, last = self._map, self.points, len(self.points) - 1
        index = np.arange(last + 1)
        sideways = 1j * unit(points[np.minimum(index + 2, last)] - points[np.maximum(index - 2, 0)])
        options = points[:, None] + sideways[:, None] * (clearance_map.cell * offsets)
        price = _EASING_PRICE * clearance_map.cell * np.abs(offsets)
        gains = clearance_map.clearance(options) - price
        shifted = options[index, gains.argmax(axis=1)]
        if self._to_the_end:
            shifted[-1] = points[-1]
        shifted[1:-1] = 0.5 * shifted[1:-1] + 0.25 * (shifted[:-2] + shifted[2:])
        self.points = shifted

    def first_below(self, clearance: float) -> int | None:
        """Return the first point that is tighter than `clearance`, the robot's own spot aside."""
        tight = self.clearances < clearance
        tight &= np.logical_or.accumulate(~tight) | (
            self.clearances < self.clearances[0] - _TIGHTER
        )
        if self._to_the_end:  # and aside from the approach to a goal that lies by an obstacle
            tight &= self.clearances < self.clearances[-1] - _TIGHTER_THAN_GOAL * self._map.cell
        return int(tight.argmax()) if tight.any() else None

    def aim(
        self, position: complex, arc: float, end: int | None, faithful: bool
    ) -> tuple[int, bool]:
        """Return the farthest point before `end` that is in clear sight, and whether any is.

        A line of sight is clear if it has nearly as much room as the path itself. If
        `faithful`, it must also stay close to the path.
        """
        clearance_map, last = self._map, len(self.points) - 1
        last = last if end is None else max(end - 1, 0)
        first = min(int(self.arcs.searchsorted(arc)), last)
        candidates = np.arange(last, min(first + 1, last) - 1, -2)
        chords = self.points[candidates] - position
        room = clearance_map.clearance(position + chords[:, None] * _SIGHT_SAMPLES)
        path_room = np.minimum.accumulate(self.clearances[first:])[candidates - first]
        wanted = path_room - _SHORTCUT * np.maximum(path_room - clearance_map.need, 0.0)
        # A robot that starts close to an obstacle only has to gain room as it goes.
        gaining = room[0, 0] + _GAINING * np.abs(chords)[:, None] * _SIGHT_SAMPLES
        least = np.minimum(wanted[:, None], gaining) - _SIGHT_SLACK * clearance_map.cell
        clear = (room >= least).all(axis=1)
        if faithful:
            clear &= self._cut(position, chords, first, candidates)
        if clear.any():
            return int(candidates[clear.argmax()]), True
        return min(first + 2, last), False

    def _cut(
        self, position: complex, chords: Points, first: int, candidates: np.ndarray
    ) -> np.ndarray:
        """Tell which chords pass near every path point that they skip."""
        skipped = self.points[first:] - position
        along = (skipped * chords.conj()[:, None]).real / (np.abs(chords)[:, None] ** 2 + 1e-300)
        gaps = np.abs(skipped - np.clip(along, 0.0, 1.0) * chords[:, None])
        widest = np.maximum.accumulate(gaps, axis=1)[np.arange(len(chords)), candidates - first]
        return np.asarray(widest <= np.maximum(_CORNER_CUT * self._map.cell, gaps[:, 0] + 1e-9))

"""A polyline, measured by arc length."""

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector


class Route:
    """A path through `points` [m]. Repeated points are dropped."""

    def __init__(self, points: Points) -> None:
        self.points = points[np.append(True, np.abs(np.diff(points)) > 1e-9)]
        self.arcs = np.append(0.0, np.cumsum(np.abs(np.diff(self.points))))
        self.length = float(self.arcs[-1])

    def at(self, arcs: Vector) -> Points:
        """Return the points at some arc lengths, in rising order."""
        span = self._span(arcs[0], arcs[-1])
        return np.asarray(np.interp(arcs, self.arcs[span], self.points[span]), dtype=complex)

    def point(self, arc: float) -> complex:
        """Return the point at one arc length."""
        return complex(self.at(np.array([arc]))[0])

    def steps(self, start: float, end: float, spacing: float) -> Vector:
        """Return evenly spaced arc lengths from `start` to `end`, both cut to the route."""
        start, end = min(start, self.length), min(end, self.length)
        return np.linspace(start, end, max(2, int((end - start) / spacing) + 2))

    def after(self, arc: float) -> Points:
        """Return the rest of the route."""
        return np.append(self.point(arc), self.points[self.arcs > arc])

    def locate(self, position: complex, start: float, end: float, bias: float) -> float:
        """Return the arc length between `start` and `end` that is nearest to `position`.

        Each metre of arc counts as `bias` metres of distance, which settles the choice where
        the route passes one place twice.
        """
        span = self._span(start, end)
        points, arcs = self.points[span], self.arcs[span]
        if len(points) < 2:
            return float(arcs[0])
        lengths = np.diff(arcs)
        directions = np.diff(points) / np.maximum(lengths, 1e-300)
        along = np.clip(((position - points[:-1]) * directions.conj()).real, 0.0, lengths)
        along = np.clip(arcs[:-1] + along, start, end) - arcs[:-1]
        distances = np.abs(points[:-1] + along * directions - position)
        candidates = arcs[:-1] + along
        return float(candidates[(distances + bias * candidates).argmin()])

    def _span(self, start: float, end: float) -> slice:
        first = max(int(self.arcs.searchsorted(start, "right")) - 1, 0)
        return slice(first, int(self.arcs.searchsorted(end)) + 1)

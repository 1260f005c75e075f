"""The distance to each edge of a polygon, as one formula that can be differentiated."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from safe_stab_ros.analysis.enclosure.evaluation import Evaluator
from safe_stab_ros.model.arrays import Matrix, as_points, cross
from safe_stab_ros.model.barriers import PolygonBarrier
from safe_stab_ros.model.expression.functions import Abs


class RampSquared(sympy.Function):
    """max(x, 0)^2."""

    def fdiff(self, argindex: int = 1) -> Any:
        return self.args[0] + Abs(self.args[0])


class Select(sympy.Function):
    """The second argument where the first is true, and the third elsewhere."""

    def _eval_derivative(self, symbol: Any) -> Any:
        switch, *branches = self.args
        slopes = [branch.diff(symbol) for branch in branches]
        return slopes[0] if slopes[0] == slopes[1] else Select(switch, *slopes)


class Edges:
    """h = distance to an edge - clearance.

    The distance has a kink on the edge. There `on_edge` selects the signed distance to the
    edge's line, which is the same on the safe side.
    """

    def __init__(self, barrier: PolygonBarrier, position: Any, parameter: Callable[[Any], Any]):
        self._barrier = barrier
        starts, corners = barrier.polygon.vertices, barrier.polygon.corners
        ends = np.roll(starts, -1, axis=0)
        anticlockwise = cross(corners - corners[0], np.roll(corners, -1) - corners).sum() > 0.0
        if anticlockwise == barrier.keep_in:  # run so that the safe side is on the right
            starts, ends = ends, starts
        x0, y0, x1, y1 = map(parameter, (*starts.T, *ends.T))
        x, y, dx, dy = position[0] - x0, position[1] - y0, x1 - x0, y1 - y0
        # Names for the constants keep the derivatives short.
        length, cos, sin = sympy.symbols("length cos sin", cls=sympy.Dummy)
        self.aliases = {length: sympy.sqrt(dx**2 + dy**2), cos: dx / length, sin: dy / length}
        along, self._across, self._length = x * cos + y * sin, x * sin - y * cos, length
        self._past_ends = (-along, along - length)
        self._squared = self._across**2 + sum(map(RampSquared, self._past_ends))
        self._gap = 1e-9 * np.abs(starts).max()  # [m] far more than rounding
        self.on_edge = sympy.Dummy()
        distance = Select(self.on_edge, self._across, sympy.sqrt(self._squared))
        self.h = distance - sympy.Rational(barrier.clearance)

    def points_on_edge(self, value: Evaluator) -> NDArray[np.bool_]:
        """Tell which points are next to an edge."""
        beside = np.maximum(*map(value, self._past_ends)) < 0.0
        return np.asarray(beside & (np.abs(value(self._across)) < 1e-4 * value(self._length)))

    def boxes_on_edge(self, value: Evaluator) -> NDArray[np.bool_]:
        """Tell which boxes one edge alone cuts in two: all that lies behind it is unsafe."""
        near, across = self._near(value), value(self._across)
        beside = np.maximum(*(value(past).hi for past in self._past_ends)) < 0.0
        alone = near.sum(axis=1, keepdims=True) == 1
        return np.asarray(near & alone & beside & (across.hi > self._gap))

    def wrong_side(self, states: Matrix) -> NDArray[np.bool_]:
        """Tell which states are inside an obstacle, or outside a keep-in region."""
        distance = self._barrier.polygon.distance(as_points(states[:, :2], "the positions"))[0]
        return np.asarray((distance if self._barrier.keep_in else -distance) > self._gap)

    def boxes_on_wrong_side(self, value: Evaluator, centres: Matrix) -> NDArray[np.bool_]:
        """A box that is clear of every edge lies on the same side as its centre."""
        return np.asarray(~self._near(value).any(axis=1) & self.wrong_side(centres))

    def _near(self, value: Evaluator) -> NDArray[np.bool_]:
        return np.asarray(~(value(self._squared).lo > self._gap**2))

"""Values that remember their second-order dependence on one cylinder (Taylor models).

Their error falls with the cube of the cylinder's width, and that of an Affine only with its
square. They hold n^2 numbers each, so they suit a few large sets, and Affine many small ones.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from safe_stab_ros.analysis.enclosure.affine import ROUNDING, Affine
from safe_stab_ros.analysis.enclosure.evaluation import OnBoxes
from safe_stab_ros.analysis.enclosure.interval import TINY, Interval

_SHARES = np.linspace(0.0, 1.0, 65)  # where a function's argument is cut into pieces
_NODES = np.array([-0.866, 0.0, 0.866])  # Chebyshev's, through which a parabola is laid


class Taylor:
    """x = centre + slopes . t + t' curves t + r, with |r| <= error.

    The first `ball` coordinates of t lie in [-1, 1], and the others in a ball of radius 1. A
    constant has no `ball`, and 0 for its slopes and curves. `size` bounds the sum of the
    coefficients' sizes, and of all terms that were rounded to make them.
    """

    def __init__(
        self, centre: float, slopes: Any, curves: Any, error: float, size: float, ball: int | None
    ) -> None:
        self.centre, self.slopes, self.curves, self.size, self.ball = (
            centre,
            slopes,
            curves,
            size,
            ball,
        )
        self.error = error + ROUNDING * (error + size) + TINY
        self.known = -math.inf, math.inf  # a range that was found in another way

    @classmethod
    def of(cls, value: Any, column: int = 0) -> "Taylor":
        """Return a Taylor as it is, a number or Interval as a constant, or an Affine's column."""
        if isinstance(value, Taylor):
            return value
        value = Affine.of(value).column(column)
        centre, error = value.centre.item(), value.error.item()
        if not value.slopes.any():
            return cls(centre, 0.0, 0.0, error, abs(centre), None)
        slopes = value.slopes.ravel()
        size = abs(centre) + float(np.abs(slopes).sum())
        ball = len(slopes) if value.ball is None else value.ball
        return cls(centre, slopes, np.zeros((len(slopes), len(slopes))), error, size, ball)

    @cached_property
    def spread(self) -> float:
        """A bound on |slopes . t|."""
        if self.ball is None:
            return 0.0
        return float(np.abs(self.slopes[: self.ball]).sum()) + _length(self.slopes[self.ball :])

    @cached_property
    def bend(self) -> tuple[float, float]:
        """The middle and the radius of a range for t' curves t."""
        if self.ball is None or not self.curves.any():
            return 0.0, 0.0
        middle, radius = self.bend_with_box()
        return middle, radius + _length(self.curves[self.ball :, self.ball :].ravel())

    def bend_with_box(self) -> tuple[float, float]:
        """The same for the terms that hold a coordinate of the box. A square lies in [0, 1]."""
        k = self.ball
        box, mixed = self.curves[:k, :k], self.curves[:k, k:]
        radius = np.abs(box).sum() - 0.5 * np.abs(box.diagonal()).sum()
        radius += 2.0 * np.sqrt(np.square(mixed).sum(axis=1) + TINY).sum()
        return 0.5 * float(box.trace()), float(radius)

    @property
    def bounds(self) -> Interval:
        """The plain interval."""
        middle, radius = self.bend
        reach = (self.spread + radius + self.error) * (1.0 + ROUNDING) + ROUNDING * self.size
        own = Interval.around(self.centre + middle, reach)
        return Interval(np.maximum(own.lo, self.known[0]), np.minimum(own.hi, self.known[1]))

    def __add__(self, other: Any) -> "Taylor":
        other = Taylor.of(other)
        return Taylor(
            self.centre + other.centre,
            self.slopes + other.slopes,
            self.curves + other.curves,
            self.error + other.error,
            self.size + other.size,
            other.ball if self.ball is None else self.ball,
        )

    def __mul__(self, other: Any) -> "Taylor":
        """Each curved part is its middle, which is kept, and the rest, which joins the error."""
        other = Taylor.of(other)
        (middle, radius), (other_middle, other_radius) = self.bend, other.bend
        level, other_level = self.centre + middle, other.centre + other_middle
        curves = other_level * self.curves + level * other.curves
        if self.ball is not None and other.ball is not None:
            product = np.outer(self.slopes, other.slopes)
            curves = curves + 0.5 * (product + product.T)
        swing, other_swing = self._swing(level), other._swing(other_level)
        most, other_most = (
            abs(level) + swing + radius,
            abs(other_level) + other_swing + other_radius,
        )
        error = swing * other_radius + radius * (other_swing + other_radius)
        return Taylor(
            self.centre * other.centre - middle * other_middle,
            other_level * self.slopes + level * other.slopes,
            curves,
            error + most * other.error + (other_most + other.error) * self.error,
            (self.size + abs(middle)) * (other.size + abs(other_middle)),
            other.ball if self.ball is None else self.ball,
        )

    def _swing(self, level: float) -> float:
        """Return a bound on |slopes . t|, which the known range may lower."""
        farthest = np.maximum(self.known[1] - level, level - self.known[0]) + ROUNDING * self.size
        return float(np.fmin(self.spread, farthest + self.bend[1] + self.error))

    def square(self) -> "Taylor":
        """Return x^2."""
        return self * self

    def apply(
        self, value: Callable[[Interval], Interval], slope: Callable[[Interval], Interval]
    ) -> "Taylor":
        """Return F(x), given enclosures of F and F': a parabola in x, and a rest as in Affine."""
        bounds = self.bounds
        image, centre, half = value(bounds), bounds.middle, bounds.radius
        left, middle, right = value(Interval.of(centre + half * _NODES)).middle
        first = (right - left) / (2.0 * half * _NODES[2])
        second = (right - 2.0 * middle + left) / (2.0 * (half * _NODES[2]) ** 2)
        second = second if half > 1e-5 * abs(centre) + 1e-9 else 0.0  # else it is only rounding
        pieces = bounds.cut(_SHARES)
        point = Interval.of(pieces.middle)
        away, slopes = point - centre, slope(pieces) - (pieces - centre) * (2.0 * second) - first
        rest = value(point) - away * first - away.square() * second + slopes * (pieces - point)
        rest = Interval(rest.lo.min(), rest.hi.max())
        if self.ball is None or not rest.radius < image.radius:
            return Taylor.of(image)
        shifted = self + -centre
        shifted.known = -float(half), float(half)
        return shifted.square() * second + shifted * first + rest


class OnCylinder(OnBoxes):
    """In Taylor values. `coarse` is an evaluator on the same cylinder, with plain ranges to lend.

    Of a symbol that has a number for each row of a barrier, it takes the given column.
    """

    def __init__(self, coarse: OnBoxes, values: dict[Any, Any], column: int = 0) -> None:
        super().__init__(values)
        self._coarse, self._column, self.aliases = coarse, column, coarse.aliases

    def _compute(self, node: Any) -> Any:
        coarse = self._coarse(node)
        if not isinstance(coarse, Affine):  # the switch of a Select
            return bool(np.ravel(coarse)[self._column if np.size(coarse) > 1 else 0])
        if node.is_Atom or not node.free_symbols or node.func.__name__ == "atan2":
            result = Taylor.of(coarse, self._column)
        else:
            result = super()._compute(node)
        if not math.isfinite(result.error + result.size):
            result = Taylor.of(coarse, self._column)
        pick = (0, self._column if coarse.lo.shape[-1] > 1 else 0)
        result.known = coarse.lo[pick], coarse.hi[pick]
        return result

    def _select(self, switch: Any, first: Any, second: Any) -> Any:
        return first if switch else second


def _length(vector: Any) -> float:
    return math.sqrt(float(vector @ vector) + TINY)

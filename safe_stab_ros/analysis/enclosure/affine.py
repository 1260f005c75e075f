"""Intervals that remember their first-order dependence on the box (affine arithmetic).

Plain intervals overestimate by the box's width; these do so by its square, so far fewer boxes
are needed. Each value also keeps a plain interval, which is the better bound on a wide box.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from safe_stab_ros.analysis.enclosure.interval import TINY, ULP, Interval

# Relative allowance for the rounding of one operation here. Each makes a few roundings, and
# sums one term for each state; this covers a thousand of them.
ROUNDING = 1024 * ULP
_PIECES, _FEW = 16, 100  # a function's argument is cut this finely, if there are few boxes
_ANYTHING = Interval(-np.inf, np.inf)


class Affine:
    """x = centre + sum_i slopes[i] t_i + r, with the box's coordinates |t_i| <= 1 and |r| <= error.

    `centre` has shape (boxes, columns) and `slopes` (n, boxes, columns); an axis of length 1
    broadcasts. `magnitude` bounds the terms that were rounded to make the centre and slopes.
    With `ball`, the coordinates from that index on also have a Euclidean length of at most 1.
    """

    def __init__(
        self,
        centre: Any,
        slopes: Any,
        error: Any,
        bounds: Interval = _ANYTHING,
        magnitude: Any = 0,
        ball: int | None = None,
    ) -> None:
        self.centre, self.slopes, self.ball = centre, slopes, ball
        self.error = error + (ROUNDING * (error + magnitude) + TINY)
        self.spread = np.abs(slopes[:ball]).sum(axis=0)
        if ball is not None:
            self.spread = self.spread + np.sqrt(np.square(slopes[ball:]).sum(axis=0) + TINY)
        self.size = np.abs(centre) + self.spread
        reach = self.spread + self.error
        reach = reach + ROUNDING * (reach + self.size)
        self.lo = np.maximum(bounds.lo, centre - reach)
        self.hi = np.minimum(bounds.hi, centre + reach)

    @classmethod
    def of(cls, value: Any) -> "Affine":
        """Return an Affine as it is, and a number, array or Interval as a constant."""
        if isinstance(value, Affine):
            return value
        bounds = Interval.of(value)
        centre = np.atleast_2d(bounds.middle)
        error = np.maximum(bounds.hi - centre, centre - bounds.lo)
        return cls(centre, np.zeros((1, 1, 1)), error, bounds)

    @classmethod
    def coordinates(cls, lo: Any, hi: Any) -> list["Affine"]:
        """Return the n coordinates of boxes with corners `lo` and `hi`, each (boxes, n)."""
        centre = 0.5 * lo + 0.5 * hi
        half = np.maximum(hi - centre, centre - lo)
        return [
            cls(
                centre[:, [i]],
                axis[:, None, None] * half[:, [i]],
                0.0,
                Interval(lo[:, [i]], hi[:, [i]]),
                half[:, [i]],
            )
            for i, axis in enumerate(np.eye(lo.shape[1]))
        ]

    @classmethod
    def side_by_side(cls, parts: Sequence[tuple["Affine", int]], n: int, boxes: int) -> "Affine":
        """Join values, each with its number of columns. Every axis gets its full length."""
        joined = cls.__new__(cls)
        joined.ball = next((part.ball for part, _ in parts if part.ball is not None), None)
        for name in _FIELDS:
            lead = (n, boxes) if name == "slopes" else (boxes,)
            blocks = [np.broadcast_to(getattr(p, name), (*lead, count)) for p, count in parts]
            setattr(joined, name, np.concatenate([np.zeros((*lead, 0)), *blocks], axis=-1))
        return joined

    def select(self, pick: Callable[[Any], Any]) -> "Affine":
        """Apply one indexing of the last two axes to every part. All must be at full length."""
        picked = Affine.__new__(Affine)
        picked.ball = self.ball
        for name in _FIELDS:
            setattr(picked, name, pick(getattr(self, name)))
        return picked

    def column(self, index: int) -> "Affine":
        """Return one column. A part that has only one is the same for all."""

        def pick(part: Any) -> Any:
            part = np.atleast_2d(part)
            return part[..., index : index + 1] if part.shape[-1] > 1 else part

        return self.select(pick)

    def columns(self) -> list["Affine"]:
        """Return each column by itself."""
        return [self.column(index) for index in range(self.centre.shape[-1])]

    def mapped(self, matrix: Interval) -> "Affine":
        """Return the product of a matrix, or one for each box, with the columns as a vector."""
        middle = matrix.middle

        def times(factor: Any, vectors: Any) -> Any:
            return np.einsum("...ij,...j->...i", factor, vectors)

        return Affine(
            times(middle, self.centre),
            times(middle, self.slopes),
            times(matrix.magnitude, self.error) + times(matrix.radius, self.size),
            (matrix @ self.bounds[..., None])[..., 0],
            times(np.abs(middle), self.size),
            self.ball,
        )

    def dot(self, other: "Affine") -> "Affine":
        """Return the sum over the columns of the products."""
        return (self * other).mapped(Interval.of(np.ones((1, self.centre.shape[-1]))))

    @property
    def bounds(self) -> Interval:
        """The plain interval."""
        return Interval(self.lo, self.hi)

    def __neg__(self) -> "Affine":
        return Affine(-self.centre, -self.slopes, self.error, -self.bounds, ball=self.ball)

    def __add__(self, other: Any) -> "Affine":
        other = Affine.of(other)
        return Affine(
            self.centre + other.centre,
            self.slopes + other.slopes,
            self.error + other.error,
            self.bounds + other.bounds,
            self.size + other.size,
            other.ball if self.ball is None else self.ball,
        )

    def __sub__(self, other: Any) -> "Affine":
        return self + -Affine.of(other)

    def __mul__(self, other: Any) -> "Affine":
        """The terms t_i^2 lie in [0, 1], so half of each joins the centre."""
        other = Affine.of(other)
        ball = other.ball if self.ball is None else self.ball
        squares = (0.5 * self.slopes * other.slopes)[:ball]
        second_order = self.spread * other.spread - np.abs(squares).sum(axis=0)
        return Affine(
            self.centre * other.centre + squares.sum(axis=0),
            self.centre * other.slopes + other.centre * self.slopes,
            second_order + self.size * other.error + (other.size + other.error) * self.error,
            self.bounds * other.bounds,
            self.size * other.size,
            ball,
        )

    def square(self) -> "Affine":
        """Return x^2. The square of the first-order part lies in [0, spread^2]."""
        half = 0.5 * self.spread * self.spread
        return Affine(
            self.centre * self.centre + half,
            2.0 * self.centre * self.slopes,
            half + (2.0 * self.size + self.error) * self.error,
            self.bounds.square(),
            self.size * self.size,
            self.ball,
        )

    def apply(
        self, value: Callable[[Interval], Interval], slope: Callable[[Interval], Interval]
    ) -> "Affine":
        """Return F(x), given enclosures of F and F'.

        F(x) = s x + rest, for the mean slope s. The range of x is cut into pieces, and on a piece X
        around p the rest lies in F(p) - s p + (F'(X) - s) (X - p), by the mean value theorem. Where
        that is no better than F's own range, or F' is unknown, s is 0 and that range is used.
        """
        image, count = value(self.bounds), _PIECES if self.lo.size < _FEW else 2
        pieces = self.bounds.cut(np.linspace(0.0, 1.0, count + 1))
        point, slopes = Interval.of(pieces.middle), slope(pieces)
        tangent = slopes.middle.mean(axis=0)
        rest = value(point) - point * tangent + (slopes - tangent) * (pieces - point)
        rest = Interval(rest.lo.min(axis=0), rest.hi.max(axis=0))
        better = rest.hi - rest.lo < image.hi - image.lo
        rest = Interval(np.where(better, rest.lo, image.lo), np.where(better, rest.hi, image.hi))
        result = self * np.where(better, tangent, 0.0) + rest
        return Affine(result.centre, result.slopes, result.error, image, ball=self.ball)


_FIELDS = ("centre", "slopes", "error", "spread", "size", "lo", "hi")

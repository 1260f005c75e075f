"""Arrays of intervals, rounded outward.

NaN means "unknown or undefined". It spreads through every operation and fails every comparison,
so nothing can be proved from it. Callers silence NumPy's warnings about it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

ULP = 2.0**-52  # |x| * ULP is at least one unit in the last place of x
TINY = 1e-290  # more than any product loses by underflow


@dataclass(frozen=True)
class Interval:
    """lo <= x <= hi, element by element. Operands broadcast, and a plain number is exact."""

    lo: Any
    hi: Any

    __array_ufunc__ = None  # so that `array * interval` comes here

    @classmethod
    def of(cls, value: Any) -> "Interval":
        """Return an interval as it is, and exact numbers as intervals of no width."""
        if isinstance(value, Interval):
            return value
        exact = np.asarray(value, dtype=float)
        return cls(exact, exact)

    @classmethod
    def outward(cls, lo: Any, hi: Any, relative: float = ULP, absolute: float = TINY) -> "Interval":
        """Widen bounds that were rounded to nearest."""
        return cls(lo - (np.abs(lo) * relative + absolute), hi + (np.abs(hi) * relative + absolute))

    @classmethod
    def around(cls, centre: Any, radius: Any) -> "Interval":
        """Return centre - radius to centre + radius."""
        return cls.outward(centre - radius, centre + radius)

    @classmethod
    def joined(cls, parts: Sequence["Interval"], axis: int = 0) -> "Interval":
        """Concatenate along an axis."""
        lo, hi = ([getattr(part, side) for part in parts] for side in ("lo", "hi"))
        return cls(np.concatenate(lo, axis), np.concatenate(hi, axis))

    @property
    def middle(self) -> Any:
        """A number of the interval, near its middle."""
        return 0.5 * (self.lo + self.hi)

    @property
    def radius(self) -> Any:
        """At least the distance from `middle` to either end."""
        middle = self.middle
        return np.maximum(self.hi - middle, middle - self.lo) * (1.0 + 2.0 * ULP)

    @property
    def magnitude(self) -> Any:
        """The largest |x|."""
        return np.maximum(np.abs(self.lo), np.abs(self.hi))

    @property
    def is_finite(self) -> Any:
        """Where both bounds are known and finite."""
        return np.isfinite(self.lo) & np.isfinite(self.hi)

    def where(self, known: Any) -> "Interval":
        """Return the interval where `known`, and NaN elsewhere."""
        return Interval(np.where(known, self.lo, np.nan), np.where(known, self.hi, np.nan))

    def rearranged(self, move: Callable[[Any], Any]) -> "Interval":
        """Apply a function that only moves entries, or adds zeros, to both bounds."""
        return Interval(move(self.lo), move(self.hi))

    def cut(self, shares: Any) -> "Interval":
        """Return the pieces between rising `shares` of the way, from 0 to 1, along a new axis."""
        cuts = self.lo + np.multiply.outer(shares, self.hi - self.lo)
        cuts = np.minimum(np.maximum(cuts, self.lo), self.hi)
        cuts[0], cuts[-1] = self.lo, self.hi
        return Interval(cuts[:-1], cuts[1:])

    def __getitem__(self, index: Any) -> "Interval":
        return Interval(self.lo[index], self.hi[index])

    def __neg__(self) -> "Interval":
        return Interval(-self.hi, -self.lo)

    def __abs__(self) -> "Interval":
        return Interval(np.maximum(np.maximum(self.lo, -self.hi), 0.0), self.magnitude)

    def __add__(self, other: Any) -> "Interval":
        other = Interval.of(other)  # a sum never underflows, so an exact zero stays one
        return Interval.outward(self.lo + other.lo, self.hi + other.hi, absolute=0.0)

    def __sub__(self, other: Any) -> "Interval":
        return self + -Interval.of(other)

    def __mul__(self, other: Any) -> "Interval":
        other = Interval.of(other)
        a, b, c, d = self.lo * other.lo, self.lo * other.hi, self.hi * other.lo, self.hi * other.hi
        product = Interval.outward(
            np.minimum(np.minimum(a, b), np.minimum(c, d)),
            np.maximum(np.maximum(a, b), np.maximum(c, d)),
        )
        # Rounding must not make a sum of squares negative, or its root would be unknown.
        floor = np.where((self.lo >= 0.0) & (other.lo >= 0.0), 0.0, -np.inf)
        return Interval(np.maximum(product.lo, floor), product.hi)

    def __matmul__(self, other: Any) -> "Interval":
        """Multiply stacks of matrices, by their middles and radii.

        A sum of k products, in any order, is off by at most k ULP times the sum of their sizes.
        """
        other = Interval.of(other)
        left, right, spread = self.middle, other.middle, other.radius
        rounding = (left.shape[-1] + 4) * ULP
        radius = np.abs(left) @ (spread + rounding * np.abs(right))
        radius = radius + self.radius @ (np.abs(right) + spread)
        return Interval.around(left @ right, radius * (1.0 + rounding))

    def transposed(self) -> "Interval":
        """Transpose a stack of matrices."""
        return Interval(np.swapaxes(self.lo, -1, -2), np.swapaxes(self.hi, -1, -2))

    def square(self) -> "Interval":
        """Return x^2."""
        size = abs(self)
        result = Interval.outward(size.lo * size.lo, size.hi * size.hi)
        return Interval(np.maximum(result.lo, 0.0), result.hi)

    def reciprocal(self) -> "Interval":
        """Return 1 / x, unknown where x may be 0."""
        return Interval.outward(1.0 / self.hi, 1.0 / self.lo).where(abs(self).lo > 0.0)

"""Quadratic forms in (1, t, ...) that bound a function on a cylinder, from above and below.

An Affine value is a linear form in (1, t), to within its error. The product of two is a quadratic
form, to within terms e |a|, and e |a| <= e (a^2 / s + s) / 2 for any s > 0. Each form is an
interval matrix: at each point, some matrix in it makes the statement true.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.model.arrays import Matrix, Vector

_OUTWARD = 1.0 + 1e-9  # on an error, for the rounding of the weights made from it
_NOTICEABLE = 1e-9  # an error, relative to the value, that is worth a variable of its own


@dataclass(frozen=True)
class Linear:
    """Functions that each lie within `errors` of a row of `rows` times the variables."""

    rows: Matrix
    errors: Vector

    @classmethod
    def of(cls, value: Affine, width: int) -> "Linear":
        """Return the columns of a value on one cylinder, as forms in `width` variables."""
        rows = np.zeros((value.centre.shape[-1], width))
        rows[:, 0], rows[:, 1 : 1 + len(value.slopes)] = value.centre[0], value.slopes[:, 0].T
        return cls(rows, np.broadcast_to(value.error, value.centre.shape)[0] * _OUTWARD)

    @classmethod
    def exactly(cls, rows: Matrix) -> "Linear":
        """Return forms with no error."""
        return cls(rows, np.zeros(len(rows)))

    def __getitem__(self, picked: Any) -> "Linear":
        return Linear(self.rows[picked], self.errors[picked])

    @property
    def sizes(self) -> Vector:
        """A guess of each function's largest size."""
        return np.abs(self.rows[:, 0]) + np.linalg.norm(self.rows[:, 1:], axis=1) + self.errors

    @property
    def is_rough(self) -> bool:
        """Whether any error is more than rounding."""
        return bool((self.errors > _NOTICEABLE * self.sizes.max() + 1e-100).any())

    def lifted(self) -> Interval:
        """Return exact forms. If they are rough, the last variables carry the errors, one each."""
        count, width = self.rows.shape
        if self.is_rough:
            return Interval.of(self.rows + self.errors[:, None] * np.eye(width)[width - count :])
        return Interval.around(self.rows, self.errors[:, None] * np.eye(width)[0])

    def dot(self, other: "Linear") -> "Quadric":
        """Return the sum of the products."""
        width = self.rows.shape[1]
        slack, constant = Interval.of(np.zeros((width, width))), self.errors @ other.errors
        for exact, errors in ((self, other.errors), (other, self.errors)):
            typical = np.maximum(np.abs(exact.rows[:, 0]), 0.6 * exact.sizes) + 1e-100
            weights = 0.5 * errors / typical
            slack = slack + (Interval.of(exact.rows.T) * weights) @ exact.rows
            constant += 0.5 * errors @ typical
        slack = slack + one(width) * (constant * _OUTWARD)
        return Quadric(Interval.of(self.rows.T) @ other.rows, slack)


@dataclass(frozen=True)
class Quadric:
    """A function that lies within the form `slack` of the form `middle`."""

    middle: Interval
    slack: Interval

    @classmethod
    def constant(cls, value: Interval, width: int) -> "Quadric":
        """Return a number that is known to lie in an interval."""
        corner = Interval.of(one(width))
        return cls(corner * value.middle, corner * value.radius)

    @property
    def upper(self) -> Interval:
        """A form that is at least the function."""
        return self.middle + self.slack

    @property
    def lower(self) -> Interval:
        """A form that is at most the function."""
        return self.middle - self.slack

    def __add__(self, other: "Quadric") -> "Quadric":
        return Quadric(self.middle + other.middle, self.slack + other.slack)

    def __mul__(self, factor: float) -> "Quadric":
        return Quadric(self.middle * factor, self.slack * abs(factor))


def one(width: int) -> Matrix:
    """Return the form of the constant 1."""
    form = np.zeros((width, width))
    form[0, 0] = 1.0
    return form

"""Linear and quadratic forms in (1, t, ...) that bound a function on a cylinder.

Each form is an interval matrix: at each point, some matrix in it makes the statement true.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis.enclosure.affine import ROUNDING
from safe_stab_ros.analysis.enclosure.interval import TINY, Interval
from safe_stab_ros.analysis.enclosure.matrices import is_positive_definite, row_sums, symmetric
from safe_stab_ros.analysis.enclosure.taylor import Taylor
from safe_stab_ros.model.arrays import Matrix, Vector

_OUTWARD = 1.0 + 1e-9  # on an error, for the rounding of the weights made from it
_SLIGHT = 0.02  # of the strongest product in a value: a weaker one counts as an error
_NOTICEABLE = 1e-9  # an error, relative to the value, that is worth a variable of its own


@dataclass(frozen=True)
class Quadric:
    """A function that lies within the form `slack` of the form `middle`."""

    middle: Interval
    slack: Interval

    @classmethod
    def of(cls, value: Taylor, width: int) -> "Quadric":
        """Return a Taylor model as a form in `width` variables."""
        form = one(width) * value.centre
        if value.ball is not None:
            t = slice(1, 1 + len(value.slopes))
            form[0, t], form[t, t] = value.slopes, value.curves
        return cls(Interval.of(form), Interval.of(one(width) * value.error))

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

    def __sub__(self, other: "Quadric") -> "Quadric":
        return Quadric(self.middle - other.middle, self.slack + other.slack)


@dataclass(frozen=True)
class Linear:
    """Functions that each lie within `errors` of a row of `rows` times the variables."""

    rows: Matrix
    errors: Vector

    @classmethod
    def of(cls, values: Sequence[Taylor], width: int) -> "Linear":
        """Return Taylor models with their curved parts moved into the errors."""
        rows, errors = np.zeros((len(values), width)), np.zeros(len(values))
        for i, (value, (middle, radius)) in enumerate(zip(values, _bends(values))):
            rows[i, 0], rows[i, 1 : 1 + np.size(value.slopes)] = value.centre + middle, value.slopes
            errors[i] = (value.error + radius + ROUNDING * value.size) * _OUTWARD
        return cls(rows, errors)

    @property
    def sizes(self) -> Vector:
        """A guess of each function's largest size."""
        return np.abs(self.rows[:, 0]) + np.linalg.norm(self.rows[:, 1:], axis=1) + self.errors

    @property
    def rough(self) -> NDArray[np.bool_]:
        """Which errors are more than rounding."""
        return np.asarray(self.errors > _NOTICEABLE * self.sizes.max() + 1e-100)

    @property
    def enclosed(self) -> Interval:
        """The forms, with each error in the range of the constant term."""
        return Interval.around(self.rows, self.errors[:, None] * np.eye(self.rows.shape[1])[0])

    def dot(self, other: "Linear") -> Quadric:
        """Return the sum of the products. An error e times a is at most e (a^2 / s + s) / 2."""
        width = self.rows.shape[1]
        slack, constant = Interval.of(np.zeros((width, width))), self.errors @ other.errors
        for exact, errors in ((self, other.errors), (other, self.errors)):
            typical = np.maximum(np.abs(exact.rows[:, 0]), 0.3 * exact.sizes) + 1e-100
            slack = slack + (Interval.of(exact.rows.T) * (0.5 * errors / typical)) @ exact.rows
            constant += 0.5 * errors @ typical
        slack = slack + one(width) * (constant * _OUTWARD)
        return Quadric(Interval.of(self.rows.T) @ other.rows, slack)


class Lifted:
    """Functions as exact linear `forms`, in which a variable from -1 to 1 carries each rough error.

    Function i gets the variable `first` + i. The `facts` are forms that are >= 0: that variable's
    range, that the function lies between the two sides of its Taylor model, and its `_sectors`.
    With them the semidefinite program itself weighs each error, which matters where V falls slowly.
    """

    def __init__(self, values: Sequence[Taylor], first: int, width: int) -> None:
        self.linear = linear = Linear.of(values, width)
        rough, axes = linear.rough, np.eye(width)[first : first + len(values)]
        rows = linear.rows + (linear.errors * rough)[:, None] * axes
        self.forms = Linear(rows, linear.errors * ~rough).enclosed
        self.noise: list[int] = (first + np.flatnonzero(rough)).tolist()
        self.facts = [in_range(variable, width) for variable in self.noise]
        for i in np.flatnonzero(rough).tolist():
            if values[i].error < 0.7 * linear.errors[i]:
                model, own = Quadric.of(values[i], width), np.outer(np.eye(width)[0], rows[i])
                self.facts += [model.upper - own, -model.lower + own]
                curved = Interval.of(rows[i] * np.eye(width)[0] + linear.errors[i] * axes[i])
                self.facts += _sectors(values[i], curved - values[i].centre * np.eye(width)[0])


def one(width: int) -> Matrix:
    """Return the form of the constant 1."""
    form = np.zeros((width, width))
    form[0, 0] = 1.0
    return form


def in_range(variable: int, width: int) -> Interval:
    """Return the form 1 - x^2."""
    form = one(width)
    form[variable, variable] = -1.0
    return Interval.of(form)


def _sectors(value: Taylor, curved: Interval) -> list[Interval]:
    """Return facts by which the linear form `curved` vanishes where a factor of its products does.

    It is t' C t to within the value's error. With t' C t = A t . B t, its size is at most
    |A t| max |B t| + e, and so its square at most (1 + s) |A t|^2 max |B t|^2 + (1 + 1 / s) e^2.
    """
    n, width, ball = len(value.slopes), len(curved.lo), value.ball
    strengths, axes = np.linalg.eigh(value.curves)
    strengths[np.abs(strengths) < _SLIGHT * np.abs(strengths).max()] = 0.0
    up, down = ((axes * np.sqrt((sign * strengths).clip(0.0))).T for sign in (1.0, -1.0))
    pairs = np.array([up[::-1] + down, up[::-1] - down])  # p^2 - q^2 = (p + q) (p - q)
    lengths = np.linalg.norm(pairs[0], axis=1)
    pairs, lengths = pairs[:, lengths > 0.0], lengths[lengths > 0.0, None]
    if not len(lengths):
        return []
    facts, square = [], curved[:, None] * curved[None]
    for a, b in zip(pairs * lengths, pairs[::-1] / lengths):
        error = value.error + row_sums(symmetric(Interval.of(a.T) @ b) - value.curves).sum()
        most = np.sqrt(np.square(b[:, :ball]).sum(axis=0) + TINY).sum()
        most += np.sqrt(row_sums(Interval.of(b[:, ball:]) @ b[:, ball:].T).max())
        share = min(max(2.0 * error / curved.magnitude.sum(), 1e-3), 1.0)
        a = np.pad(a, ((0, 0), (1, width - 1 - n)))
        bound = (Interval.of(a.T) @ a) * ((1.0 + share) * most**2 * _OUTWARD)
        facts.append(bound + one(width) * ((1.0 + 1.0 / share) * error**2 * _OUTWARD) - square)
    return facts


def _bends(values: Sequence[Taylor]) -> list[tuple[float, float]]:
    """Return each `bend`, tightened by the eigenvalues of its part in the ball."""
    bends = [value.bend for value in values]
    curved = [i for i, value in enumerate(values) if 1e-100 < bends[i][1] < np.inf]
    parts = np.array([values[i].curves[values[i].ball :, values[i].ball :] for i in curved])
    if not parts.size:
        return bends
    sides = np.array([parts, -parts])
    tops = np.linalg.eigvalsh(sides)[..., -1].clip(0.0) + 1e-6 * np.abs(parts).max(axis=(1, 2))
    verified = is_positive_definite(
        Interval.of(-sides) + tops[..., None, None] * np.eye(len(parts[0]))
    )
    for i, (above, below), holds in zip(curved, tops.T, verified.all(axis=0)):
        if holds:
            middle, radius = values[i].bend_with_box()
            bends[i] = middle + 0.5 * (above - below), radius + 0.5 * (above + below)
    return bends

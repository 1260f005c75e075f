"""A piece of the space of states: bounds on a few orthogonal directions, and none on the rest."""

import math
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.enclosure.matrices import inverse_of_orthogonal
from safe_stab_ros.model.arrays import Matrix, Vector

_OUTWARD = 1.0 + 1e-9  # more than the basis is off from orthogonal, and than rounding
_TRIALS = np.geomspace(0.02, 4.0, 32)  # of a multiplier, as shares of the best one for a whole ball


@dataclass(frozen=True)
class Cell:
    """lo <= y_i <= hi for the first len(lo) coordinates of y = basis z."""

    basis: Matrix
    lo: Vector
    hi: Vector

    @classmethod
    def everything(cls, n: int) -> "Cell":
        """Return the cell with no bounds."""
        return cls(np.eye(n), np.zeros(0), np.zeros(0))

    @property
    def distance(self) -> float:
        """A lower bound on |z|."""
        return float(np.linalg.norm(np.clip(0.0, self.lo, self.hi))) / _OUTWARD

    def within(self, radius: float) -> "Cylinder | None":
        """Enclose the part where |z| <= radius; None if there is none."""
        nearest = np.square(np.clip(0.0, self.lo, self.hi))
        spare = (radius * _OUTWARD) ** 2 - nearest.sum()
        if spare <= 0.0:
            return None
        farthest = np.sqrt(spare + nearest)
        lo, hi = np.maximum(self.lo, -farthest), np.minimum(self.hi, farthest)
        rest, sides = np.zeros(len(self.basis) - len(lo)), Interval(lo, hi)
        half = np.append(sides.radius, rest + math.sqrt(spare))
        return Cylinder(self, radius, np.append(sides.middle, rest), half)


@dataclass(frozen=True)
class Cylinder:
    """y = centre + half t, with t in a box for the cell's bounded coordinates, else in a ball.

    It encloses the cell's *part*, which is where |z| <= radius.
    """

    cell: Cell
    radius: float
    centre: Vector
    half: Vector

    @property
    def bounded(self) -> int:
        """The number of coordinates in the box."""
        return len(self.cell.lo)

    def coordinates(self) -> Affine:
        """Enclose z."""
        slopes = np.diag(self.half)[:, None]
        y = Affine(self.centre[None], slopes, np.zeros((1, len(slopes))), ball=self.bounded)
        return y.mapped(inverse_of_orthogonal(self.cell.basis))

    @property
    def nearest(self) -> Vector:
        """The coordinates z of a point of the part."""
        cell = self.cell
        return np.clip(0.0, cell.lo, cell.hi) @ cell.basis[: self.bounded]

    def ranges(self, matrix: Matrix) -> Interval:
        """Enclose each entry of matrix z on the part, of which the box's corners stick far out.

        For any k > 0, c.y is at most k R^2 plus the sum of the largest c_i y_i - k y_i^2. Each of
        those is c_i^2 / (4 k), less k times the squared distance from c_i / (2 k) to y_i's range.
        """
        rows = Interval.of(np.vstack((matrix, -matrix))) @ inverse_of_orthogonal(self.cell.basis)
        radius, free = self.radius * _OUTWARD, np.full(len(self.half) - self.bounded, np.inf)
        lengths = np.linalg.norm(rows.middle, axis=1, keepdims=True) + 1e-100
        k = _TRIALS[:, None, None] * lengths / (2.0 * radius)
        peaks = rows * Interval.of(2.0 * k).reciprocal()
        lo, hi = np.append(self.cell.lo, -free), np.append(self.cell.hi, free)
        apart = np.maximum(np.maximum(lo - peaks.hi, peaks.lo - hi), 0.0) / _OUTWARD
        total = (peaks.square() - Interval.of(apart).square()) @ np.ones((len(lo), 1))
        most = ((total + Interval.of(radius).square()) * k).hi.min(axis=0).reshape(2, 1, -1)
        return Interval(-most[1], most[0])

    def locate(self, t: Matrix) -> Matrix:
        """Return the coordinates z of points t, in floats."""
        return (self.centre + self.half * t) @ self.cell.basis

    def halves(self, axis: int, direction: Vector, through: Vector) -> list[Cell]:
        """Cut the cell near the point t = `through`, across a bounded axis or a new one.

        The new one, if `axis` is the first in the ball, is the ball's part of `direction`. Only the
        directions with no bounds are turned, so the two cells are exactly the old one.
        """
        cell, k = self.cell, self.bounded
        basis, lo, hi, place = cell.basis, cell.lo, cell.hi, through[axis]
        if axis == k:
            turn = np.linalg.qr(direction[k:, None], mode="complete")[0].T
            basis, place = np.vstack((basis[:k], turn @ basis[k:])), turn[0] @ through[k:]
            lo, hi = np.append(lo, -np.inf), np.append(hi, np.inf)
        cut = self.centre[axis] + self.half[axis] * np.clip(place, -0.5, 0.5)
        on_axis = np.arange(len(lo)) == axis
        return [
            Cell(basis, lo, np.where(on_axis, cut, hi)),
            Cell(basis, np.where(on_axis, cut, lo), hi),
        ]

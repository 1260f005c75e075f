"""Facts about stacks of interval matrices, each true of every matrix that they hold."""

from typing import Any

import numpy as np

from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.model.arrays import Matrix

_LONGEST_SERIES = 120  # terms; enough for a norm of about 40


def symmetric(form: Interval) -> Interval:
    """Return the symmetric matrices of the same quadratic forms."""
    return (form + form.transposed()) * 0.5


def row_sums(matrices: Interval) -> Any:
    """Return an upper bound on the sum of the entries' sizes, for each row."""
    ones = np.ones((matrices.lo.shape[-1], 1))
    return (Interval.of(matrices.magnitude) @ ones).hi[..., 0]


def whitening(form: Interval) -> Matrix:
    """Guess S so that S' form S is near the identity. It has NaN if the form is not definite."""
    middle = np.nan_to_num(form.middle, posinf=0.0, neginf=0.0)
    curvatures, axes = np.linalg.eigh(0.5 * middle + 0.5 * np.swapaxes(middle, -1, -2))
    return np.asarray(axes / np.sqrt(curvatures)[..., None, :])


def least_eigenvalue(form: Interval) -> Any:
    """Return a lower bound on x' form x for unit x, by Gershgorin's discs."""
    form, size = symmetric(form), form.lo.shape[-1]
    discs = Interval.of(np.where(np.eye(size, dtype=bool), form.lo, -form.magnitude))
    return (discs @ np.ones((size, 1))).lo.min(axis=(-2, -1))


def is_positive_definite(form: Interval) -> Any:
    """Tell whether x' form x > 0 for every x but 0."""
    scaling = Interval.of(whitening(form))
    return least_eigenvalue(scaling.transposed() @ symmetric(form) @ scaling) > 0.0


def inverse_of_orthogonal(basis: Matrix) -> Interval:
    """Enclose the inverse of a nearly orthogonal Q: Q' (I - R)^-1, with R = I - Q Q'."""
    identity = np.eye(len(basis))
    defect = row_sums(Interval.of(basis) @ basis.T - identity).max()
    return (Interval.of(basis.T) @ Interval.around(identity, 2.0 * defect)).where(defect < 1e-10)


def mean_growth(steps: Interval) -> Interval:
    """Enclose the sum over k >= 1 of M^k / (k + 1)!, where each factor is any M of `steps`.

    For M = A T, the identity plus this is the mean of exp(A s) over 0 <= s <= T.
    """
    norms = row_sums(steps).max(axis=-1)
    term = total = steps * 0.5
    for k in range(2, _LONGEST_SERIES):
        # From here on each term is at most half of the one before, so the rest is below this one.
        halving, rest = 2.0 * norms <= k, row_sums(term).max(axis=-1)
        if not (np.isfinite(rest) & ~(halving & (rest <= 1e-12 * norms + 1e-200))).any():
            break
        term = term @ steps * Interval.of(k + 1.0).reciprocal()
        total = total + term
    rest = row_sums(term).max(axis=-1)
    return total + Interval.around(0.0, np.where(halving, rest, np.nan)[..., None, None])

"""The nearest point of a polyhedron {u : normals u <= bounds}. Every law ends here."""

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.qp.active_set import ROUNDING, ActiveSet, most_steps
from safe_stab_ros.qp.closed_form import closed_form
from safe_stab_ros.qp.rows import LIMIT, SAFE, VIOLATED, Rows

_VANISHING = 1e-150  # a shorter normal is zero: its square would underflow
_FAR = 1e3  # a target this many times larger than the answer has rounded away three of its digits
_RAISES = 60  # of the slack; a few suffice, and by the last the padding has reached 2 % of it
_PADDING = 1e-12  # of the bounds, added to a slack so that rounding leaves an input to find
_PADDING_GROWTH = 1.5  # at each raise, so that a nearly parallel pair cannot stall the search
_CONFLICTS = 3  # that are settled one by one; any others share one slack, to bound the time


def project(target: Vector, rows: Rows) -> tuple[Vector, bool]:
    """Return the input nearest to `target` that meets the rows, and whether one exists.

    If none does, the rows in conflict give way so that their largest violation is least, and
    the others stay as they are. A barrier that still holds never gives way to one that is
    violated already, and a limit gives way to nothing.
    """
    u, conflict = _nearest(target, rows.normals, rows.bounds)
    if conflict is None:
        return u, True
    hopeless = np.abs(rows.normals).max(axis=1) < _VANISHING
    bounds, ranks = np.where(hopeless, np.maximum(rows.bounds, 0.0), rows.bounds), rows.ranks.copy()
    for rank in (SAFE, VIOLATED):
        present = rows.ranks <= rank
        for conflicts_left in reversed(range(_CONFLICTS)):
            yielding = ranks[present] == rank
            if not yielding.any():
                break
            u, slack, cause = _least_slack(target, rows.normals[present], bounds[present], yielding)
            settled = yielding & (cause > 0.0) if conflicts_left and cause is not None else yielding
            indices = np.flatnonzero(present)[settled]
            bounds[indices] += slack
            ranks[indices] = LIMIT
    return u, False


def _least_slack(
    target: Vector, normals: Matrix, bounds: Vector, yielding: NDArray[np.bool_]
) -> tuple[Vector, float, Vector | None]:
    """Find the least common slack on the `yielding` rows that admits an input.

    A conflict's weights y >= 0 have y' normals = 0, so by Farkas' lemma the slack is at least
    -y' bounds / y' yielding. Raising it to that, conflict by conflict, ends at the least.
    Returns the input, the slack, and the conflict that set it.
    """
    slack, cause = 0.0, None
    for attempt in range(_RAISES):
        u, conflict = _nearest(target, normals, bounds + slack * yielding)
        if conflict is None or not conflict @ yielding > 0.0:
            break
        share = conflict @ yielding
        padding = _PADDING * _PADDING_GROWTH**attempt * float(conflict @ np.abs(bounds) / share)
        slack, cause = max(slack, float(-(conflict @ bounds) / share)) + padding, conflict
    return u, slack, cause


def _nearest(target: Vector, normals: Matrix, bounds: Vector) -> tuple[Vector, Vector | None]:
    """Return the nearest point and None, or the last iterate and the weights of rows in conflict.

    The point meets every row to within the rounding of its own size, or of 1 if it is smaller.
    """
    if not (normals @ target > bounds).any():
        return target, None
    lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals))
    lengths[lengths < _VANISHING] = 1.0
    directions, offsets = normals / lengths[:, None], bounds / lengths
    u, size = target, _size(target)
    while True:
        u, conflict = _take_in(u, directions, offsets.copy(), size)
        if conflict is not None:
            return u, conflict / lengths
        if not size > _FAR * max(_size(u), 1.0):
            return u, None
        size = max(_size(u), 1.0)  # go on from here, where the numbers are small


def _take_in(
    target: Vector, directions: Matrix, offsets: Vector, size: float
) -> tuple[Vector, Vector | None]:
    """Take in the most violated row until none is left. It eases the offsets of rows that touch."""
    excess = directions @ target - offsets
    row = int(excess.argmax())
    if not excess[row] > ROUNDING * size:
        return target, None
    u = closed_form(target, -offsets[row], directions[row])  # if that row alone binds, this is all
    if (directions @ u - offsets).max() <= ROUNDING * size:
        return u, None

    found, conflict = ActiveSet(target.tolist()), np.zeros(len(offsets))
    for _ in range(most_steps(len(target))):
        weights = found.take(row, directions[row].tolist(), float(offsets[row]))
        if weights is not None:
            rows, y = list(weights), np.array(list(weights.values()))
            rounding = ROUNDING * max(size, _size(offsets[rows]))
            if -(y @ offsets[rows]) > rounding * y.sum():
                conflict[rows] = y
                break
            # Only rounding parts them. All give way a little: any one alone may have to give much.
            offsets[rows] += rounding
            found = ActiveSet(target.tolist())
        u = np.array(found.u)
        excess = directions @ u - offsets
        excess[found.active] = 0.0
        row = int(excess.argmax())
        if not excess[row] > ROUNDING * max(size, _size(u)):
            return u, None
    return np.array(found.u), conflict  # with no weights if it cycled: nothing can be vouched for


def _size(vector: Vector) -> float:
    return max(map(abs, vector.tolist()))

"""The nearest point of a polyhedron {u : normals u <= bounds}. Every law ends here."""

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.qp.closed_form import closed_form
from safe_stab_ros.qp.rows import LIMIT, SAFE, VIOLATED, Rows

_ROUNDING = 1e-13  # a row is met if it is violated by less, relative to the size of its terms
_PARALLEL = 1e-10  # the sine of the angle below which a row depends on the active ones
_VANISHING = 1e-150  # a shorter normal is zero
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
    for attempt in range(60):
        u, conflict = _nearest(target, normals, bounds + slack * yielding)
        if conflict is None or not conflict @ yielding > 0.0:
            break
        share = conflict @ yielding
        padding = 1e-12 * 1.5**attempt * float(conflict @ np.abs(bounds) / share)
        slack, cause = max(slack, float(-(conflict @ bounds) / share)) + padding, conflict
    return u, slack, cause


def _nearest(target: Vector, normals: Matrix, bounds: Vector) -> tuple[Vector, Vector | None]:
    """Project by Goldfarb and Idnani's dual method: take in the most violated row, and repeat.

    Returns the point and None, or the last iterate and the weights of rows that conflict.
    """
    if not (normals @ target > bounds).any():
        return target, None
    lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals))
    vanishing = lengths < _VANISHING
    lengths[vanishing] = 1.0
    directions, offsets = normals / lengths[:, None], bounds / lengths
    u, size = target, float(np.abs(target).max())
    active: list[int] = []
    multipliers = np.zeros(0)
    excess = directions @ u - offsets
    row = int(excess.argmax())
    if excess[row] > _ROUNDING * size and not vanishing[row]:  # if it alone binds, this is all
        u = closed_form(target, -offsets[row], directions[row])
        active, multipliers = [row], excess[row : row + 1]
    for _ in range(100 + 20 * len(target)):
        excess = directions @ u - offsets
        excess[active] = 0.0
        row = int(excess.argmax())
        size = max(size, float(np.abs(u).max()))
        if not excess[row] > _ROUNDING * size:
            return u, None
        gained = 0.0
        while True:
            shares, free = _split(directions[row], directions[active])
            # Along -free the row is met after `full`; a multiplier reaches zero after `partial`.
            room = float(free @ free)
            full = (directions[row] @ u - offsets[row]) / room if room > _PARALLEL**2 else np.inf
            falling = np.flatnonzero(shares > _PARALLEL)
            ratios = multipliers[falling] / shares[falling]
            partial = ratios.min() if len(ratios) else np.inf
            step = min(full, partial)
            if step == np.inf:
                conflict = np.zeros(len(bounds))
                conflict[active], conflict[row] = np.where(shares < -_PARALLEL, -shares, 0.0), 1.0
                if -(conflict @ offsets) <= _ROUNDING * size * conflict.sum():
                    offsets[row] = directions[row] @ u  # they touch, and only rounding parts them
                    break
                return u, conflict / lengths
            if full < np.inf:
                u = u - step * free
            multipliers, gained = multipliers - step * shares, gained + step
            if full <= partial:
                active.append(row)
                multipliers = np.append(multipliers, gained)
                break
            dropped = int(falling[ratios.argmin()])
            del active[dropped]
            multipliers = np.delete(multipliers, dropped)
    return u, np.zeros(len(bounds))  # rounding made it cycle: no answer can be vouched for


def _split(direction: Vector, active: Matrix) -> tuple[Vector, Vector]:
    """Write direction = shares' active + free, with `free` at right angles to the active rows."""
    if len(active) > 1:
        shares = np.asarray(np.linalg.lstsq(active.T, direction, rcond=1e-14)[0], dtype=float)
    else:
        shares = active @ direction
    if len(active) == len(direction):
        return shares, np.zeros(len(direction))
    return shares, direction - shares @ active

"""Goldfarb and Idnani's dual method for the nearest point: take in a violated row, and repeat."""

import math
from collections.abc import Sequence

from safe_stab_ros.qp.closed_form import multiplier
from safe_stab_ros.qp.vectors import Floats, vectors

Row = tuple[Floats, float]  # normal . u <= bound
Conflict = dict[int, float]  # weights y > 0 on rows, with y' normals = 0 and y' bounds < 0

ROUNDING = 1e-13  # a row is met if it is violated by less, relative to the size of its terms
_PARALLEL = 1e-10  # the sine of the angle below which a row depends on the active ones
_CANCELLED = 1e-4  # a squared sine below which Gram-Schmidt has lost two digits, and is repeated


def most_steps(size: int) -> int:
    """Return the number of rows taken in, after which rounding has made the method cycle.

    It needs about two for each unknown; this leaves a factor of ten.
    """
    return 100 + 20 * size


class ActiveSet:
    """`u` is the point nearest to the target that meets the `active` rows, and it lies on each."""

    def __init__(self, target: Floats) -> None:
        self.u = target
        self.active: list[int] = []
        self._dot, self._moved, _ = vectors(len(target))
        self._directions: list[Floats] = []
        self._multipliers: list[float] = []
        # Gram-Schmidt: each direction is a free part, plus its parts along the earlier free parts.
        self._basis: list[tuple[Floats, float, list[float]]] = []  # free, |free|^2, parts

    def take(self, row: int, direction: Floats, offset: float) -> Conflict | None:
        """Meet the violated row direction . u <= offset, of length 1, or say what forbids it."""
        multipliers, gained = self._multipliers, 0.0
        while True:
            free, room, parts = split = self._split(direction)
            shares = self._shares(parts)
            # Along -free the row is met after `full`; a multiplier reaches zero after `partial`.
            full = partial = math.inf
            if room > _PARALLEL**2:
                full = multiplier(self._dot(direction, self.u) - offset, room)
            for place, share in enumerate(shares):
                if share > _PARALLEL and multipliers[place] < partial * share:
                    partial, dropped = multipliers[place] / share, place
            step = full if full < partial else partial
            if step == math.inf:
                opposed = zip(self.active, shares)
                return {row: 1.0} | {other: -s for other, s in opposed if s < -_PARALLEL}
            if full < math.inf:
                self.u = self._moved(self.u, -step, free)
            for place, share in enumerate(shares):
                multipliers[place] -= step * share
            gained += step
            if full <= partial:
                self.active.append(row)
                self._directions.append(direction)
                self._basis.append(split)
                multipliers.append(gained)
                return None
            self._drop(dropped)

    def _drop(self, place: int) -> None:
        del self.active[place], self._directions[place], self._multipliers[place]
        del self._basis[place:]
        for direction in self._directions[place:]:
            self._basis.append(self._split(direction))

    def _split(self, direction: Floats) -> tuple[Floats, float, list[float]]:
        """Take from a direction its parts along the basis."""
        dot, moved = self._dot, self._moved
        free, parts = direction, [0.0] * len(self._basis)
        for _ in range(2):
            for place, (axis, square, _) in enumerate(self._basis):
                if part := dot(free, axis) / square:
                    free = moved(free, -part, axis)
                    parts[place] += part
            room = dot(free, free) if len(parts) < len(free) else 0.0
            if room > _CANCELLED or not room:
                break
        return free, room, parts

    def _shares(self, parts: list[float]) -> list[float]:
        """Turn parts along the basis into shares of the active rows, by back substitution."""
        shares = parts[:]
        for later in range(len(shares) - 1, 0, -1) if any(parts) else ():
            for place, part in enumerate(self._basis[later][2]):
                shares[place] -= part * shares[later]
        return shares


def nearest(target: Floats, rows: Sequence[Row]) -> Floats | None:
    """Return the point nearest to the target that meets a few rows. None if it finds none."""
    found = ActiveSet(target)
    dot, _, scaled = vectors(len(target))
    u, active = target, found.active
    for _ in range(most_steps(len(target))):
        before = u
        for row, (normal, bound) in enumerate(rows):
            if dot(normal, u) > bound and row not in active:
                scale = dot(normal, normal) ** -0.5
                if found.take(row, scaled(scale, normal), scale * bound):
                    return None
                u = found.u
        if u is before:
            return u
    return None

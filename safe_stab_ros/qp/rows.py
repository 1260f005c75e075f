"""Linear inequalities on the input."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Matrix, Vector

# How far a row may give way when no input meets them all.
LIMIT, SAFE, VIOLATED = 0, 1, 2  # never; if nothing else helps; first

_ACTIVE = 1e-9  # a row with less room than this holds the input back


@dataclass(frozen=True)
class Rows:
    """The inequalities normals u <= bounds, each with its rank: LIMIT, SAFE or VIOLATED."""

    normals: Matrix
    bounds: Vector
    ranks: NDArray[np.int_]

    @classmethod
    def ranked(cls, normals: Matrix, bounds: Vector, rank: int) -> "Rows":
        """Return rows that all have one rank."""
        return cls(normals, bounds, np.full(len(bounds), rank))

    def cuts(self, wish: Vector, u: Vector) -> bool:
        """Tell whether a row that `wish` violates is active at u."""
        active = self.normals @ u > self.bounds - _ACTIVE
        return bool((self.normals[active] @ wish > self.bounds[active] + _ACTIVE).any())

    def __add__(self, other: "Rows") -> "Rows":
        return Rows(
            np.concatenate((self.normals, other.normals)),
            np.concatenate((self.bounds, other.bounds)),
            np.concatenate((self.ranks, other.ranks)),
        )

"""Bounds on the inputs."""

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.model.arrays import Vector


class Limits:
    """lower <= u <= upper. A bound may be infinite."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower, self.upper = np.array(lower, dtype=float), np.array(upper, dtype=float)
        if self.lower.ndim != 1 or self.lower.shape != self.upper.shape:
            raise ValueError("the limits need one lower and one upper bound for each input")
        if not ((self.lower <= self.upper) & (self.lower < np.inf) & (self.upper > -np.inf)).all():
            raise ValueError("each lower limit must be a number at or below its upper limit")
        # The finite bounds as rows: normals u <= bounds.
        identity = np.eye(len(self.lower))
        bounds = np.concatenate((self.upper, -self.lower))
        finite = np.isfinite(bounds)
        self.normals, self.bounds = np.vstack((identity, -identity))[finite], bounds[finite]

    @classmethod
    def unbounded(cls, inputs: int) -> "Limits":
        """Return limits that allow everything."""
        return cls(np.full(inputs, -np.inf), np.full(inputs, np.inf))

    def clip(self, u: Vector) -> Vector:
        """Return the nearest input inside the limits."""
        return np.minimum(np.maximum(u, self.lower), self.upper) + 0.0  # + 0.0: no "-0.0"

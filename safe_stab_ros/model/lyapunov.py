"""Control Lyapunov functions."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.model.arrays import Vector, as_finite


class Lyapunov(ABC):
    """A function V >= 0 that the controller drives down."""

    follows_goal = True  # False if V has a minimum of its own, and ignores the goal

    @abstractmethod
    def evaluate(self, x: Vector, goal: Vector | None) -> tuple[float, Vector]:
        """Return V(x) and its gradient, of shape (n,)."""


class Quadratic(Lyapunov):
    """V = e' P e / 2 with e = x - goal, for a symmetric positive definite P."""

    def __init__(self, p: ArrayLike) -> None:
        matrix = as_finite(p, "P")
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise ValueError(f"P must be a square matrix, got shape {matrix.shape}")
        if np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
            raise ValueError("P must be symmetric")
        self.p = 0.5 * (matrix + matrix.T)
        lowest = np.linalg.eigvalsh(self.p)[0]
        if not lowest > 0.0:
            raise ValueError(f"P must be positive definite, but has the eigenvalue {lowest:g}")

    def evaluate(self, x: Vector, goal: Vector | None) -> tuple[float, Vector]:
        error = x if goal is None else x - goal
        gradient = self.p @ error
        return 0.5 * float(error @ gradient), gradient

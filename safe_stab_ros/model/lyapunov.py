"""Control Lyapunov functions."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.model.arrays import Vector, as_finite
from safe_stab_ros.model.clock import Clocked

_ASYMMETRY = 1e-9  # of P's largest entry, by which it may differ from its transpose: typed digits
_NOISE = 1e-14  # of the diagonal: a smaller entry is a zero that a Riccati solver has rounded


class Lyapunov(Clocked, ABC):
    """A function V >= 0 that the controller drives down."""

    follows_goal = True  # False if V has a minimum of its own, and ignores the goal

    @abstractmethod
    def evaluate(self, x: Vector, goal: Vector | None) -> tuple[float, Vector]:
        """Return V(x) and its gradient, of shape (n,)."""

    def time_slope(self, x: Vector, goal: Vector | None) -> float:
        """Return dV/dt at a fixed state."""
        return float(self._change(lambda v: v.evaluate(x, goal)[0])) if self.timed else 0.0


class Quadratic(Lyapunov):
    """V = e' P e / 2 with e = x - goal, for a symmetric positive definite P."""

    def __init__(self, p: ArrayLike) -> None:
        matrix = as_finite(p, "P")
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise ValueError(f"P must be a square matrix, got shape {matrix.shape}")
        if np.abs(matrix - matrix.T).max() > _ASYMMETRY * np.abs(matrix).max():
            raise ValueError("P must be symmetric")
        self.p = 0.5 * (matrix + matrix.T)
        lowest = np.linalg.eigvalsh(self.p)[0]
        if not lowest > 0.0:
            raise ValueError(f"P must be positive definite, but has the eigenvalue {lowest:g}")

    def evaluate(self, x: Vector, goal: Vector | None) -> tuple[float, Vector]:
        error = x if goal is None else x - goal
        gradient = self.p @ error
        return 0.5 * float(error @ gradient), gradient

    def formula(self, x: Any, goal: Any, time: Any) -> tuple[Any, Any]:
        """Return V and its gradient at a state of terms, for the compiled tick."""
        error, scales = x - goal, np.sqrt(np.diag(self.p))
        p = np.where(np.abs(self.p) > _NOISE * np.outer(scales, scales), self.p, 0.0)
        return error @ ((np.triu(p) - 0.5 * np.diag(np.diag(p))) @ error), p @ error

"""Barriers that the input reaches only through other states."""

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.dynamics import Dynamics

_HIGHEST_DEGREE = 6


class _Rows(Barrier):
    """Some of a barrier's rows."""

    def __init__(self, barrier: Barrier, rows: NDArray[np.bool_]) -> None:
        self.name, self._barrier, self._rows = barrier.name, barrier, rows

    def evaluate(self, x: Vector) -> tuple[Vector, Matrix]:
        h, gradients = self._barrier.evaluate(x)
        return h[self._rows], gradients[self._rows]


def lift(barrier: Barrier, dynamics: Dynamics, alpha: float) -> list[list[Barrier]]:
    """Return the chain [h, psi_1, ...], lifted until the input appears in the last one's row.

    Rows of different relative degree get a chain each. A barrier that no input ever reaches
    stays as it is: its row then reports `infeasible` as soon as the drift breaks it.
    """
    chain = [barrier]
    for _ in range(min(dynamics.n, _HIGHEST_DEGREE)):
        reached = _reached_by_input(chain[-1], dynamics)
        if reached.all():
            return [chain]
        if reached.any():
            parts = _Rows(barrier, reached), _Rows(barrier, ~reached)
            return [chain for part in parts for chain in lift(part, dynamics, alpha)]
        chain.append(chain[-1].lifted(dynamics, alpha))
    return [[barrier]]


def _reached_by_input(barrier: Barrier, dynamics: Dynamics) -> NDArray[np.bool_]:
    """Tell for each row whether L_g h is non-zero at any of a few scattered states."""
    reached = []
    for probe, scale in enumerate((1.0, 3.0, 0.3, 10.0, 0.03, 100.0) * 3):
        x = scale * np.sin(np.arange(1, dynamics.n + 1) ** 2 * (probe + 1.0) * 1.234)
        x = np.abs(x) if probe % 3 == 2 else x  # some functions need positive arguments
        with np.errstate(all="ignore"):
            h, gradients = barrier.evaluate(x)
            if np.ndim(h) != 1 or np.shape(gradients) != (len(h), dynamics.n):
                raise ValueError(
                    f"{barrier.name} must return values of shape (k,) and gradients of shape "
                    f"(k, {dynamics.n}), got {np.shape(h)} and {np.shape(gradients)}"
                )
            matrix = dynamics.input_matrix(x)
            effect = np.abs(gradients @ matrix)
            reached.append((effect > 1e-9 * (np.abs(gradients) @ np.abs(matrix))).any(axis=1))
        if reached[-1].all():
            break
    return np.asarray(np.any(reached, axis=0))

"""Barriers that the input reaches only through other states."""

import itertools

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.dynamics import Dynamics

Chain = list[Barrier]  # h, psi_1, psi_2, ...

_HIGHEST_DEGREE = 6  # a quadrotor's position has 4, and each lift multiplies a formula's size
_MOST_CHAINS = 64  # of one barrier, which is a disturbance on six of the states that it reads
_PROBE_SIZES = (1.0, 3.0, 0.3, 10.0, 0.03, 100.0) * 3  # states come in any unit
_CANCELLED = 1e-9  # an L_g h below this share of its own terms is zero, but for rounding


class _Rows(Barrier):
    """Some of a barrier's rows."""

    def __init__(self, barrier: Barrier, rows: NDArray[np.bool_]) -> None:
        self.name, self.timed = barrier.name, barrier.timed
        self._barrier, self._rows = barrier, rows

    def evaluate(self, x: Vector) -> tuple[Vector, Matrix]:
        h, gradients = self._barrier.at(self.time).evaluate(x)
        return h[self._rows], gradients[self._rows]

    def reads(self, n: int) -> Vector:
        return self._barrier.reads(n)


def lift(barrier: Barrier, dynamics: Dynamics, alpha: float) -> list[Chain]:
    """Return the chain [h, psi_1, ...], lifted until the input appears in the last one's row.

    Rows of different relative degree get a chain each. A barrier that no input ever reaches
    stays as it is: its row then reports `infeasible` as soon as the drift breaks it.
    """
    done: list[Chain] = []
    chains = [[barrier]]
    for _ in range(min(dynamics.n, _HIGHEST_DEGREE)):
        waiting: list[Chain] = []
        for chain in chains:
            reached = _reached_by_input(chain[-1], dynamics)
            if reached.any() and not reached.all():
                parts = _Rows(barrier, reached), _Rows(barrier, ~reached)
                return [chain for part in parts for chain in lift(part, dynamics, alpha)]
            (done if reached.all() else waiting).append(chain)
        if not waiting:
            return done
        chains = lift_once(waiting, dynamics, alpha)
    return [[barrier]]


def lift_once(chains: list[Chain], dynamics: Dynamics, alpha: float) -> list[Chain]:
    """Add a level to each chain. Under a disturbance it branches, once for each corner of the box.

    h' is linear in the disturbance, so it is least at a corner. If psi >= 0 for each corner, then
    h' >= -alpha h for every disturbance. Unlike their minimum, each of these psi is smooth.
    """
    if dynamics.disturbance is None:
        return [[*chain, chain[-1].lifted(dynamics, alpha)] for chain in chains]
    longer: list[Chain] = []
    for chain in chains:
        felt = dynamics.disturbance * chain[-1].reads(dynamics.n)
        if not felt.any():
            longer.append([*chain, chain[-1].lifted(dynamics, alpha)])
            continue
        if len(longer) + 2 ** int(np.count_nonzero(felt)) > _MOST_CHAINS:
            raise ValueError(
                f"the barrier {chain[0].name} must be lifted, and is disturbed in so many states "
                f"that it would need over {_MOST_CHAINS} rows; bound the disturbance in fewer"
            )
        for corner in itertools.product(*([-size, size] if size else [0.0] for size in felt)):
            level = chain[-1].lifted_under(np.array(corner), dynamics, alpha)
            level.push = np.array(corner)
            longer.append([*chain, level])
    return longer


def _reached_by_input(barrier: Barrier, dynamics: Dynamics) -> NDArray[np.bool_]:
    """Tell for each row whether L_g h is non-zero at any of a few scattered states."""
    reached = []
    for probe, scale in enumerate(_PROBE_SIZES):
        # Sines of squares fall in no pattern, and need no random generator.
        x = scale * np.sin(np.arange(1, dynamics.n + 1) ** 2 * (probe + 1.0) * 1.234)
        x = np.abs(x) if probe % 3 == 2 else x  # some functions need positive arguments
        with np.errstate(all="ignore"):
            h, gradients = barrier.at(probe * scale).evaluate(x)
            if np.ndim(h) != 1 or np.shape(gradients) != (len(h), dynamics.n):
                raise ValueError(
                    f"{barrier.name} must return values of shape (k,) and gradients of shape "
                    f"(k, {dynamics.n}), got {np.shape(h)} and {np.shape(gradients)}"
                )
            matrix = dynamics.at(probe * scale).input_matrix(x)
            effect = np.abs(gradients @ matrix)
            terms = np.abs(gradients) @ np.abs(matrix)
            reached.append((effect > _CANCELLED * terms).any(axis=1))
        if reached[-1].all():
            break
    return np.asarray(np.any(reached, axis=0))

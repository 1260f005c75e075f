"""Small semidefinite programs in floats, by a primal-dual interior-point method.

    maximise    gains . y + sum over k of weight_k log det Z_k
    such that   each Z_k = C_k + sum over i of y_i A_ki is positive definite

The proof does not trust it: it only proposes numbers, which interval arithmetic then checks. The
steps are Mehrotra's, along the direction of Helmberg, Kojima and Monteiro. It is written here to
need no compiled solver, and to stop at the first y that will do.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Matrix, Vector

_MOST_STEPS = 50
_SHORT_OF_EDGE = 0.9  # of the way to the boundary that a step goes
_MARGIN = 1e-7  # that is enough to outweigh the rounding of the check


@dataclass(frozen=True)
class Block:
    """matrices[0] + sum_i y[variables[i]] matrices[1 + i] must be positive definite."""

    variables: NDArray[np.intp]
    matrices: Matrix  # symmetric
    weight: float = 0.0  # of its log det in the objective


@dataclass(frozen=True)
class Iterate:
    """A feasible y, and for each block the dual matrix: where its quadratic form is least."""

    y: Vector
    duals: list[Matrix]
    gap: float  # how far the objective may still rise, if `settled`
    settled: bool  # the dual matrices are feasible
    steps: int


def find_margin(blocks: Sequence[Block], lower: Vector, upper: Vector, start: Vector) -> Iterate:
    """Look for a y between the bounds that makes every block positive definite.

    The least eigenvalue is appended to y. The search ends once it is positive, or cannot become so.
    """
    count = len(start)
    least = min(np.linalg.eigvalsh(_value(block, start))[0] for block in blocks)
    margin = least - 0.5 * (1.0 + abs(least))
    shifted = [
        Block(
            np.append(block.variables, count),
            np.concatenate((block.matrices, -np.eye(block.matrices.shape[-1])[None])),
        )
        for block in blocks
    ]
    bounds = np.append(lower, margin - 1e3), np.append(upper, margin + 1e3)
    for found in ascend(shifted, np.eye(count + 1)[-1], *bounds, np.append(start, margin)):
        if found.y[-1] > _MARGIN or (
            found.settled and found.gap < max(-0.3 * found.y[-1], _MARGIN)
        ):
            break
    return found


def ascend(
    blocks: Sequence[Block], gains: Vector, lower: Vector, upper: Vector, start: Vector
) -> Iterator[Iterate]:
    """Yield ever better feasible points, from a strictly feasible `start` between the bounds."""
    from scipy.linalg import cho_factor, cho_solve

    shapes: dict[Any, list[int]] = {}
    for index, block in enumerate(blocks):
        shapes.setdefault((block.matrices.shape, block.weight), []).append(index)
    groups = [_Group([blocks[i] for i in indices], start) for indices in shapes.values()]
    order = np.argsort(np.concatenate(list(shapes.values())))
    cones: list[Any] = [*groups, _Bounds(lower, upper, start)]
    centring = 1.0 / sum(np.einsum("kii->", group.duals) for group in groups)
    for cone in cones:
        cone.duals = cone.duals * (cone.weight or centring)
    y, left, free = start, 1.0, [cone for cone in cones if not cone.weight]
    for steps in range(_MOST_STEPS):
        duals = [dual for group in groups for dual in group.duals]
        gap = sum(cone.gap(0.0, 0.0) for cone in free)
        yield Iterate(y, [duals[i] for i in order], gap, left < 1e-4, steps)
        try:
            system = np.zeros((len(y), len(y)))
            for cone in cones:
                cone.add_to(system)
            system[np.diag_indices_from(system)] *= 1.0 + 1e-13
            factor = cho_factor(system, overwrite_a=True, check_finite=False)
            target = 0.0
            for correcting in (False, True):
                right = gains + sum(cone.aim(target, correcting) for cone in cones)
                dy = cho_solve(factor, right, check_finite=False)
                reach = np.min([cone.follow(dy) for cone in cones], axis=0)
                primal, dual = np.minimum(_SHORT_OF_EDGE * reach, 1.0)
                hoped = sum(cone.gap(primal, dual) for cone in free) / gap
                target = min(max(hoped**2, 0.02), 1.0) * gap / sum(cone.size for cone in free)
        except np.linalg.LinAlgError:
            return
        if not np.isfinite(primal + dual + dy.sum()):
            return
        y, left = y + primal * dy, left * (1.0 - dual)
        for cone in cones:
            cone.advance(primal, dual)


def _value(block: Block, y: Vector) -> Matrix:
    return np.asarray(block.matrices[0] + np.tensordot(y[block.variables], block.matrices[1:], 1))


class _Cone:
    """What the two kinds of constraint share: values Z, duals X, and a step of each."""

    _values: Matrix
    _step: Matrix
    duals: Matrix
    dual_step: Matrix

    def gap(self, primal: float, dual: float) -> float:
        """Return <X, Z> after steps of these lengths."""
        values, duals = self._values + primal * self._step, self.duals + dual * self.dual_step
        return float(np.vdot(values, duals))

    def advance(self, primal: float, dual: float) -> None:
        """Take steps of these lengths."""
        self._values = self._values + primal * self._step
        self.duals = self.duals + dual * self.dual_step


class _Group(_Cone):
    """Blocks of one shape, stacked. Z is their value, X their dual, and the path X Z = target I."""

    def __init__(self, blocks: Sequence[Block], y: Vector) -> None:
        matrices = np.array([block.matrices for block in blocks])
        self._constant, self._slopes = matrices[:, 0], matrices[:, 1:]
        self._flat = self._slopes.reshape(*self._slopes.shape[:2], -1)
        self._variables, self._count = np.array([block.variables for block in blocks]), len(y)
        self._places = [np.ix_(block.variables, block.variables) for block in blocks]
        self.weight, self.size = blocks[0].weight, len(blocks) * matrices.shape[-1]
        self._values = self._constant + self._along(y)
        self.duals = np.linalg.inv(self._values).astype(float)
        self._step = self.dual_step = self._aim = np.zeros_like(self.duals)

    def add_to(self, system: Matrix) -> None:
        """Add the share of Newton's matrix: trace(A_i X A_j Z^-1)."""
        roots = np.linalg.cholesky(np.array([self._values, self.duals]))
        self._roots = np.linalg.inv(roots)
        self._inverse = _transposed(self._roots[0]) @ self._roots[0]
        scaled = (self._roots[0][:, None] @ self._slopes @ roots[1][:, None]).reshape(
            self._flat.shape
        )
        for place, products in zip(self._places, scaled @ _transposed(scaled)):
            system[place] += products

    def aim(self, target: float, correcting: bool) -> Vector:
        """Return the share of Newton's right side."""
        self._aim = (self.weight or target) * self._inverse
        if correcting and not self.weight:
            self._aim = self._aim - self.dual_step @ self._step @ self._inverse
        shares = self._flat @ self._aim.reshape(len(self._flat), -1, 1)
        return np.bincount(self._variables.ravel(), shares.ravel(), self._count).astype(float)

    def follow(self, dy: Vector) -> Vector:
        """Work out the steps of Z and X, and return how far each can go."""
        self._step = self._along(dy)
        change = self._aim - self.duals - self.duals @ self._step @ self._inverse
        self.dual_step = 0.5 * (change + _transposed(change))
        steps = self._roots @ np.array([self._step, self.dual_step]) @ _transposed(self._roots)
        return np.asarray(-1.0 / np.minimum(np.linalg.eigvalsh(steps).min(axis=(1, 2)), -1e-9))

    def _along(self, y: Vector) -> Matrix:
        return np.asarray(y[self._variables][:, None] @ self._flat).reshape(self._constant.shape)


class _Bounds(_Cone):
    """lower < y < upper, as blocks of size one with the methods of a _Group."""

    weight = 0.0

    def __init__(self, lower: Vector, upper: Vector, y: Vector) -> None:
        self._values, self.size = np.array([y - lower, upper - y]), 2 * len(y)
        self.duals = 1.0 / self._values
        self._step = self.dual_step = self._aim = np.zeros_like(self.duals)

    def add_to(self, system: Matrix) -> None:
        system[np.diag_indices_from(system)] += (self.duals / self._values).sum(axis=0)

    def aim(self, target: float, correcting: bool) -> Vector:
        self._aim = (target - correcting * self.dual_step * self._step) / self._values
        return np.asarray(self._aim[0] - self._aim[1])

    def follow(self, dy: Vector) -> Vector:
        self._step = np.array([dy, -dy])
        self.dual_step = self._aim - self.duals - self.duals * self._step / self._values
        falls = [(self._step / self._values).min(), (self.dual_step / self.duals).min()]
        return np.asarray(-1.0 / np.minimum(falls, -1e-9))


def _transposed(matrices: Matrix) -> Matrix:
    return np.swapaxes(matrices, -1, -2)

"""The controller's projection, for thousands of states at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Matrix


@dataclass(frozen=True)
class Projections:
    """For each problem: inputs = target - sum over the slots of multipliers * normals[active]."""

    inputs: Matrix  # (N, m)
    feasible: NDArray[np.bool_]  # (N,); the other fields mean nothing where it is False
    active: NDArray[np.intp]  # (N, m): the row in each slot, or -1
    multipliers: Matrix  # (N, m)


def project_all(targets: Matrix, normals: Matrix, bounds: Matrix) -> Projections:
    """Project each target (N, m) on normals (N, K, m) . u <= bounds (N, K).

    This is the dual method of Goldfarb and Idnani. The proof does not trust it: it only
    proposes inputs, which interval arithmetic then checks.
    """
    count, m = targets.shape
    inputs, multipliers = targets.copy(), np.zeros((count, m))
    active, feasible = np.full((count, m), -1), np.isfinite(targets.sum(axis=1))
    if not bounds.shape[1]:
        return Projections(inputs, feasible, active, multipliers)
    lengths = np.sqrt(np.einsum("nkm,nkm->nk", normals, normals))
    feasible &= np.isfinite(lengths + bounds).all(axis=1)
    lengths = np.where(lengths > 0.0, lengths, 1.0)
    normals, bounds = normals / lengths[..., None], bounds / lengths
    entering, gathered = np.full(count, -1), np.zeros(count)  # a row on its way in, its multiplier
    live = np.flatnonzero(feasible)
    for _ in range(20 + 10 * m):
        excess = np.einsum("nkm,nm->nk", normals[live], inputs[live]) - bounds[live]
        row = np.where(entering[live] < 0, excess.argmax(axis=1), entering[live])
        violation = excess[np.arange(len(live)), row]
        scale = np.abs(targets[live]).max(axis=1) + np.abs(inputs[live]).max(axis=1)
        going = (violation > 1e-14 * scale) | (entering[live] >= 0)
        live, row, violation = live[going], row[going], violation[going]
        if not live.size:
            break
        held = pick_rows(normals[live], active[live])
        shares = row_coordinates(held, normals[live, row])
        direction = normals[live, row] - np.einsum("ns,nsm->nm", shares, held)
        room = np.einsum("nm,nm->n", direction, direction)
        free = (room > 1e-18) & (active[live] < 0).any(axis=1)
        to_meet = np.where(free, violation / np.where(free, room, 1.0), np.inf)
        ratios = np.where(shares > 1e-12, multipliers[live] / np.maximum(shares, 1e-12), np.inf)
        step = np.minimum(to_meet, ratios.min(axis=1))
        blocked, meets = np.isinf(step), to_meet <= step
        step[blocked] = 0.0
        inputs[live] -= step[:, None] * direction
        multipliers[live] -= step[:, None] * shares
        gathered[live] += step
        slot = np.where(meets, active[live].argmin(axis=1), ratios.argmin(axis=1))
        active[live, slot] = np.where(meets, row, -1)
        multipliers[live, slot] = np.where(meets, gathered[live], 0.0)
        entering[live], gathered[live] = np.where(meets, -1, row), gathered[live] * ~meets
        feasible[live[blocked]] = False
        live = live[~blocked]
    feasible[live] = False
    multipliers /= np.take_along_axis(lengths, active, axis=1)
    return Projections(inputs, feasible, active, multipliers)


def pick_rows(rows: Matrix, active: NDArray[np.intp]) -> Matrix:
    """Return the active rows of (N, K, d) as (N, slots, d), with zeros in the empty slots."""
    if not rows.shape[1]:
        return np.zeros((*active.shape, rows.shape[2]))
    picked = rows[np.arange(len(rows))[:, None], active]
    return np.where((active >= 0)[..., None], picked, 0.0)


def row_coordinates(rows: Matrix, vectors: Matrix) -> Matrix:
    """Return the weights (N, slots) of the rows' combination that is nearest to each vector."""
    return solve_gram(rows, rows @ vectors[..., None])[..., 0]


def solve_gram(rows: Matrix, right: Matrix, damping: float = 1e-14) -> Any:
    """Solve (rows rows') x = right for stacks of rows, some of which may be zero or dependent."""
    gram = np.nan_to_num(rows @ np.swapaxes(rows, 1, 2), posinf=0.0, neginf=0.0)
    diagonal = np.einsum("nss->ns", gram)
    diagonal += np.where(diagonal > 1e-200, damping * diagonal, 1.0)
    return right / gram if gram.shape[1] == 1 else np.linalg.solve(gram, right)

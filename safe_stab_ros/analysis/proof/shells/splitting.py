"""Where to cut a cell that was not proved. These are guesses: any cut is sound."""

import numpy as np

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.program.patch import Patch
from safe_stab_ros.analysis.proof.shells.cell import Cell, Cylinder
from safe_stab_ros.analysis.proof.shells.model import CellModel
from safe_stab_ros.model.arrays import Matrix, Vector


def moments(duals: list[Matrix], n: int) -> tuple[Vector, Matrix]:
    """Return the mean and the covariance of the points t that no one witness can serve.

    Each dual matrix is a weighted sum of (1, t)(1, t)' over points where its inequality is tight.
    """
    total = np.sum([dual[: n + 1, : n + 1] for dual in duals], axis=0)
    mean = total[0, 1:] / total[0, 0]
    return mean, total[1:, 1:] / total[0, 0] - np.outer(mean, mean)


def part_conflict(cylinder: Cylinder, mean: Vector, covariance: Matrix) -> list[Cell]:
    """Cut along the axis on which those points lie farthest apart."""
    k, half = cylinder.bounded, cylinder.half
    spreads, direction = np.diag(covariance)[:k] * half[:k] ** 2, np.zeros(len(half))
    if k < len(half):
        variances, axes = np.linalg.eigh(covariance[k:, k:])
        spreads, direction[k:] = np.append(spreads, variances[-1] * half[k] ** 2), axes[:, -1]
    return cylinder.halves(int(spreads.argmax()), direction, mean)


def narrow_nonlinearity(model: CellModel, rows: list[int]) -> list[Cell]:
    """Cut across the state whose range adds most to the errors of the linear forms."""
    problem, states = model.claim.problem, model.patch.states
    n, symbolic = problem.n, problem.symbolic
    shares = 1.0 - 0.5 * np.eye(n + 1, n)  # each state's range halved in turn, and then none
    parts = np.repeat(states.centre, n + 1, axis=0), states.slopes * shares, states.error * shares
    trials = Patch(problem, Affine(*parts, ball=states.ball))
    g = trials.vector(symbolic.g)
    roughness = (
        trials.vector(symbolic.drift).error
        + (g.spread + g.error).reshape(n + 1, n, -1) @ model.scale
    )
    speeds = model.patch.vector(symbolic.drift).size + g.size[-1].reshape(n, -1) @ model.scale
    families = {
        problem.family_of(row)[0].chain[-1].value: problem.family_of(row)[0]
        for row in rows
        if row < problem.barrier_count
    }
    losses = np.zeros(n + 1)
    for slopes in (symbolic.v_slopes, *(family.chain[-1].slopes for family in families.values())):
        values = [trials.value(slope) for slope in slopes]
        sizes = np.array([value.size.max() for value in values])
        errors = np.array(
            [np.broadcast_to(np.atleast_2d(v.error).max(axis=1), n + 1) for v in values]
        )
        losses += (roughness @ sizes + speeds[0] @ errors) / (speeds[0] @ sizes + 1e-100)
    return _across(
        model.cylinder, states.slopes[:, 0, np.nan_to_num(losses[:n], nan=np.inf).argmin()]
    )


def shrink(model: CellModel) -> list[Cell]:
    """Cut across the widest of the states on which a barrier or a nonlinear formula depends."""
    problem, cylinder = model.claim.problem, model.cylinder
    formulas = [level.value for family in problem.symbolic.families for level in family.chain]
    used = set().union(*(formula.free_symbols for formula in formulas + problem.may_be_undefined))
    matters = np.array([state in used for state in problem.symbolic.states])
    widths = model.patch.states.spread[0] / np.linalg.norm(problem.frame, axis=1)
    return _across(cylinder, model.patch.states.slopes[:, 0, (widths * (matters + 1e-3)).argmax()])


def _across(cylinder: Cylinder, slopes: Vector) -> list[Cell]:
    """Halve the axis along which a linear function of t varies most."""
    k = cylinder.bounded
    axis = int(np.append(np.abs(slopes[:k]), np.linalg.norm(slopes[k:])).argmax())
    return cylinder.halves(axis, slopes, np.zeros(len(slopes)))

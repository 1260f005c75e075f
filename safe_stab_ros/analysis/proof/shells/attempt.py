"""One attempt to prove the claim on one cell of a shell."""

from dataclasses import dataclass

import numpy as np

from safe_stab_ros.analysis.proof.claim import Claim
from safe_stab_ros.analysis.proof.shells import splitting
from safe_stab_ros.analysis.proof.shells.cell import Cell
from safe_stab_ros.analysis.proof.shells.inequalities import Inequalities
from safe_stab_ros.analysis.proof.shells.model import CellModel
from safe_stab_ros.model.arrays import Matrix

_MOST_ROWS = 60  # in one semidefinite program
_SAMPLES = 24  # states that a failed cell offers as possible counterexamples


@dataclass(frozen=True)
class Shell:
    """The states with inner <= V <= outer. They have |z| <= radius."""

    inner: float
    outer: float
    radius: float


@dataclass(frozen=True)
class Outcome:
    """The cell is proved if there are no `halves` to try in its place."""

    work: float
    halves: tuple[Cell, ...] = ()
    is_conflict: bool = False  # no one witness serves the cell, however exact its forms are
    suspects: Matrix | None = None  # coordinates z near which it failed


def attempt(claim: Claim, shell: Shell, cell: Cell) -> Outcome:
    """Guess a certificate and verify it. Rows that are unlikely to bind are only checked after."""
    cylinder, n = cell.within(shell.radius), claim.problem.n
    if cylinder is None:
        return Outcome(0.0)
    model = CellModel(claim, cylinder)
    terms, work = model.terms, 2.0 * model.patch.work() + (0.008 if claim.step is None else 0.02)
    if terms.unsafe[0]:
        return Outcome(work)
    mean, covariance, halves = np.zeros(n), np.eye(n) / n, None
    is_conflict = False
    reach = 1.5 * model.scale @ np.vstack([normal.bounds.magnitude for normal in terms.normals])
    room = terms.bounds.lo[0] / (reach + terms.bounds.size[0] + 1e-100)
    likely = [row for row in np.argsort(room) if terms.bounds.lo[0, row] < reach[row]]
    rows = [int(row) for row in likely[: _MOST_ROWS * 2 // 3]]
    needs = model.needs()
    while needs is not None and len(rows) <= _MOST_ROWS:
        inequalities = Inequalities(model, shell.inner, shell.outer, rows, needs)
        found = inequalities.solve()
        if found is None:
            break
        work += inequalities.work(found.steps)
        if not (found.y[-1] > 0.0 and inequalities.verify(found.y)):
            mean, covariance = splitting.moments(found.duals, n)
            if inequalities.lost_to_errors(found) > -0.5 * found.y[-1]:
                halves, work = splitting.narrow_nonlinearity(model, rows), work + model.patch.work()
            else:
                halves, is_conflict = splitting.part_conflict(cylinder, mean, covariance), True
            break
        unmet = np.flatnonzero(~(terms.excess(inequalities.witness(found.y)).hi[0] < 0.0))
        if set(unmet) <= set(rows):
            return Outcome(work)
        rows = sorted({*rows, *unmet.tolist()})
    variances, axes = np.linalg.eigh(covariance)
    scatter = np.random.default_rng(0).normal(size=(_SAMPLES, n)) * np.sqrt(np.abs(variances))
    suspects = cylinder.locate(np.vstack((mean, mean + scatter @ axes.T)))
    outward = shell.radius / (np.linalg.norm(suspects, axis=1, keepdims=True) + 1e-100)
    suspects = np.vstack((suspects, suspects * outward))
    return Outcome(work, tuple(halves or splitting.shrink(model)), is_conflict, suspects)

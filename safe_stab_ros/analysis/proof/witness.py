"""Proves on a box of states that the program is feasible and that V' < 0.

The command v is the projection of p = -b / epsilon, with b = L_g V, on the rows A v <= c. So for
any allowed *witness* w, (v - p).(w - v) >= 0. Add tau > 0 times that, and mu >= 0 times
c - A v >= 0, to b.v, and maximise over v:

    V' <= L_f V + b.w + mu.(c - A w) + |(1 - tau / epsilon) b - A' mu - tau w|^2 / (4 tau).

With tau = epsilon and mu = 0 this is V' <= L_f V + b.w + epsilon |w|^2 / 4, which is cheap, but
loose where a row binds. With the best w, tau and mu it is exact. All three are guessed in floats,
and any guess is sound: only the interval checks of A w < c and of the bound decide.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.program.projections import (
    Projections,
    pick_rows,
    project_all,
    row_coordinates,
    solve_gram,
)
from safe_stab_ros.analysis.program.terms import BoxTerms
from safe_stab_ros.model.arrays import Matrix, Vector

_LARGEST_TAU = 1000.0  # times epsilon


@dataclass(frozen=True)
class _Guess:
    """The witness is the projection of `targets`. `mu` weighs the rows in `rows`."""

    targets: Matrix
    tau: Vector | None = None
    mu: Any = None
    rows: Any = None

    def __getitem__(self, boxes: NDArray[np.intp]) -> "_Guess":
        if self.tau is None:
            return _Guess(self.targets[boxes])
        return _Guess(self.targets[boxes], self.tau[boxes], self.mu[boxes], self.rows[boxes])


def prove_boxes(terms: BoxTerms, epsilon: float) -> NDArray[np.bool_]:
    """Tell for each box whether every state in it has an allowed input and V' < 0."""
    proved = np.zeros(len(terms.unsafe), dtype=bool)
    pending = np.flatnonzero(terms.defined & ~terms.unsafe)
    # A gentle witness suits a box where b changes sign; near the limit only a strong one will do.
    for strength in (0.0, 0.5, 1.0, None):
        if not pending.size:
            break
        boxes = terms[pending]
        guess = _exact(boxes, epsilon) if strength is None else _plain(boxes, epsilon, strength)
        proved[pending] = _try(boxes, epsilon, guess)
        pending = pending[~proved[pending]]
    return proved


def _centres(terms: BoxTerms) -> tuple[Matrix, Matrix, Matrix]:
    """Return b, A and c at the boxes' centres."""
    normals = np.stack([normal.centre for normal in terms.normals], axis=-1)
    return np.hstack([value.centre for value in terms.b]), normals, terms.bounds.centre


def _plain(terms: BoxTerms, epsilon: float, strength: float) -> _Guess:
    """Aim at -gain b, from a gain that just outweighs the drift up to the best, 2 / epsilon."""
    b = _centres(terms)[0]
    to_outweigh = terms.drift.size + terms.drift.error
    gentle = 2.0 * to_outweigh / sum(value.size**2 + 1e-300 for value in terms.b)
    gentle = np.clip(gentle, 1e-6 / epsilon, 2.0 / epsilon)
    return _Guess(-b * gentle ** (1.0 - strength) * (2.0 / epsilon) ** strength)


def _exact(terms: BoxTerms, epsilon: float) -> _Guess:
    """Make the bound exact at the centre.

    Split b = A' beta + free along the active rows, whose multipliers are lambda. The best choice
    is w = v - free / tau and mu = beta + tau lambda, for the least tau that keeps w allowed and
    mu >= 0.
    """
    b, normals, bounds = _centres(terms)
    command = project_all(-b / epsilon, normals, bounds)
    active = pick_rows(normals, command.active)
    beta = row_coordinates(active, b)
    free = b - np.einsum("ns,nsm->nm", beta, active)
    room = bounds - np.einsum("nkm,nm->nk", normals, command.inputs)
    approach = -np.einsum("nkm,nm->nk", normals, free)
    is_active = (np.arange(bounds.shape[1]) == command.active[..., None]).any(axis=1)
    needs = np.hstack((np.where(is_active, 0.0, approach / room), -beta / command.multipliers))
    tau = np.clip(np.nan_to_num(needs).max(axis=1), epsilon, _LARGEST_TAU * epsilon)[:, None]
    mu = np.maximum(np.nan_to_num(beta + tau * command.multipliers), 0.0)
    return _Guess(-b / epsilon - free / tau, tau, mu, command.active)


def _try(terms: BoxTerms, epsilon: float, guess: _Guess) -> NDArray[np.bool_]:
    """Tell which boxes a witness proves, after tightening the rows by as much as they vary."""
    _, normals, bounds = _centres(terms)
    command = project_all(guess.targets, normals, bounds)
    slopes, tightening = _slopes(terms, normals, command), np.zeros_like(bounds)
    proved, live = np.zeros(len(bounds), dtype=bool), np.arange(len(bounds))
    for spare in (1.25, 1.5, 2.0, None):
        witness = _affine(command.inputs, slopes[:, :, live])
        falls = _rate_bound(terms, epsilon, witness, guess).hi[:, 0] < 0.0
        kept = np.flatnonzero(command.feasible & falls)
        if not kept.size:
            break
        terms, guess, live, inputs = terms[kept], guess[kept], live[kept], command.inputs[kept]
        excess = terms.excess(_affine(inputs, slopes[:, :, live])).hi
        proved[live] = (excess < 0.0).all(axis=1)
        kept = np.flatnonzero(~proved[live])
        if spare is None or not kept.size:
            break
        variation = excess - np.einsum("nkm,nm->nk", normals[live], inputs) + bounds[live]
        tightening[live] = np.maximum(tightening[live], spare * variation)
        terms, guess, live = terms[kept], guess[kept], live[kept]
        command = project_all(guess.targets, normals[live], bounds[live] - tightening[live])
    return proved


def _slopes(terms: BoxTerms, normals: Matrix, command: Projections) -> Matrix:
    """Return slopes (m, n, N, 1) with which an input follows its active rows across the box."""
    drifting = sum(a.slopes * command.inputs[:, [i]] for i, a in enumerate(terms.normals))
    drifting = pick_rows(np.moveaxis(drifting - terms.bounds.slopes, 0, -1), command.active)
    active = pick_rows(normals, command.active)
    return np.asarray(-np.einsum("nsm,nsi->min", active, solve_gram(active, drifting, 1e-3)))[
        ..., None
    ]


def _affine(centres: Matrix, slopes: Matrix) -> list[Affine]:
    return [Affine(centres[:, [i]], slope, 0.0) for i, slope in enumerate(slopes)]


def _rate_bound(terms: BoxTerms, epsilon: float, witness: list[Affine], guess: _Guess) -> Affine:
    """Enclose the bound on V' in this module's heading."""
    bound = terms.drift
    for b, w in zip(terms.b, witness):
        bound = bound + b * w
    if guess.tau is None:
        for w in witness:
            bound = bound + w.square() * (0.25 * epsilon)
        return bound
    share = -(Interval.of(epsilon).reciprocal() * guess.tau) + 1.0
    residual = [b * share - w * guess.tau for b, w in zip(terms.b, witness)]
    for slot in np.flatnonzero(guess.mu.any(axis=0)):
        row, mu = terms.row(guess.rows[:, slot]), guess.mu[:, [slot]]
        bound = bound - row.excess(witness) * mu
        residual = [part - normal * mu for part, normal in zip(residual, row.normals)]
    for part in residual:
        bound = bound + part.square() * Interval.of(4.0 * guess.tau).reciprocal()
    return bound

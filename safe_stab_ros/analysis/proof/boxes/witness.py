"""Proves on a box of states that the program is feasible and that V' < 0.

The command v is the projection of p = -b / epsilon, with b = L_g V, on the rows A v <= c. So for
any allowed *witness* w, (v - p).(w - v) >= 0. Add tau > 0 times that, and mu >= 0 times
c - A v >= 0, to b.v, and maximise over v:

    V' <= L_f V + b.w + mu.(c - A w) + |(1 - tau / epsilon) b - A' mu - tau w|^2 / (4 tau).

With tau = epsilon and mu = 0 this is V' <= L_f V + b.w + epsilon |w|^2 / 4, which is cheap, but
loose where a row binds. With the best w, tau and mu it is exact. All three are guessed in floats,
and any guess is sound: only the interval checks of A w < c and of the bound decide.

For a held command, V's mean rate is at most q0 + q.v + k.v^2. The same step then bounds it by

    q0 + q.w + k.w^2 + mu.(c - A w) + the sum over the inputs of r^2 / (4 (tau - k)),
    r = q - (tau / epsilon) b - A' mu - (tau - 2 k) w.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.functions import FUNCTIONS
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
    pending = np.flatnonzero((terms.fault == 0) & ~terms.unsafe)
    # A gentle witness suits a box where b changes sign; near the limit only a strong one will do.
    for strength in (0.0, 0.5, 1.0, None):
        if not pending.size:
            break
        boxes = terms[pending]
        guess = _exact(boxes, epsilon) if strength is None else _plain(boxes, epsilon, strength)
        proved[pending] = _try(boxes, guess, partial(_falls, epsilon))[0]
        pending = pending[~proved[pending]]
    return proved


def enclose_command(terms: BoxTerms, epsilon: float, limits: Interval) -> Interval:
    """Enclose the command v on each box, as (N, m). `limits` holds the limits less u_nom.

    If no barrier's row can bind, v is p cut to the limits. Otherwise (v - p).(w - v) >= 0 for any
    witness w, so v lies in the ball whose diameter runs from p to w.
    """
    target = Interval.joined([b.bounds for b in terms.b], 1) * -Interval.of(epsilon).reciprocal()
    lower, upper = limits[:, 0], limits[:, 1]
    cut = Interval(np.clip(target.lo, lower.lo, upper.lo), np.clip(target.hi, lower.hi, upper.hi))
    inputs = [Affine.of(cut[:, [j]]) for j in range(len(terms.b))]
    binds = np.flatnonzero(~(terms.excess(inputs).hi[:, : terms.barriers] < 0.0).all(axis=1))
    if binds.size:
        terms, target = terms[binds], target[binds]
        witness = _try(terms, _Guess(target.middle), None)[1]
        gap = Interval.of((witness - target).magnitude).square() @ np.ones((len(terms.b), 1))
        ball = (target + witness + Interval.around(0.0, FUNCTIONS["sqrt"].value(gap).hi)) * 0.5
        cut.lo[binds] = np.fmax(ball.lo, lower.lo[binds])
        cut.hi[binds] = np.fmin(ball.hi, upper.hi[binds])
    return cut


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
    if terms.curvature is None:
        return _Guess(-b * gentle ** (1.0 - strength) * (2.0 / epsilon) ** strength)
    tau = _least_tau(terms, epsilon)
    best = np.maximum(1.0 + (epsilon - 2.0 * terms.curvature) / tau, 0.5) / epsilon
    no_rows = np.zeros((len(b), 0))
    return _Guess(
        -b * np.minimum(gentle, best) ** (1.0 - strength) * best**strength, tau, no_rows, no_rows
    )


def _least_tau(terms: BoxTerms, epsilon: float) -> Matrix:
    """Return a tau (N, 1) that outweighs the curvature of a held command."""
    if terms.curvature is None:
        return np.full((len(terms.unsafe), 1), epsilon)
    return np.maximum(epsilon, 1.5 * terms.curvature.max(axis=1, keepdims=True))


def _exact(terms: BoxTerms, epsilon: float) -> _Guess:
    """Make the bound exact at the centre.

    Split b = A' beta + free along the active rows, whose multipliers are lambda. The best choice
    is w = v - free / tau and mu = beta + tau lambda, for the least tau that keeps w allowed and
    mu >= 0.
    """
    b, normals, bounds = _centres(terms)
    command = project_all(-b / epsilon, normals, bounds)
    active = pick_rows(normals, command.active)
    slope = b  # of V's rate in v, at the command
    if terms.extra is not None and terms.curvature is not None:
        extra = np.hstack([value.centre for value in terms.extra])
        slope = b + extra + 2.0 * terms.curvature * command.inputs
    beta = row_coordinates(active, slope)
    free = slope - np.einsum("ns,nsm->nm", beta, active)
    room = bounds - np.einsum("nkm,nm->nk", normals, command.inputs)
    approach = -np.einsum("nkm,nm->nk", normals, free)
    is_active = (np.arange(bounds.shape[1]) == command.active[..., None]).any(axis=1)
    needs = np.hstack((np.where(is_active, 0.0, approach / room), -beta / command.multipliers))
    tau = np.minimum(np.nan_to_num(needs).max(axis=1, keepdims=True), _LARGEST_TAU * epsilon)
    tau = np.maximum(tau, _least_tau(terms, epsilon))
    mu = np.maximum(np.nan_to_num(beta + tau * command.multipliers), 0.0)
    return _Guess(-b / epsilon - free / tau, tau, mu, command.active)


def _try(
    terms: BoxTerms, guess: _Guess, suits: Callable[[BoxTerms, list[Affine], _Guess], Any] | None
) -> tuple[NDArray[np.bool_], Interval]:
    """Look for an allowed witness that `suits`, by tightening the rows by as much as they vary.

    Returns where one was found, and its range (N, m) there.
    """
    _, normals, bounds = _centres(terms)
    command = project_all(guess.targets, normals, bounds)
    slopes, tightening = _slopes(terms, normals, command), np.zeros_like(bounds)
    proved, live = np.zeros(len(bounds), dtype=bool), np.arange(len(bounds))
    lo, hi = np.zeros((2, *command.inputs.shape))
    for spare in (1.25, 1.5, 2.0, None):
        hopeful = command.feasible
        if suits is not None:
            hopeful = hopeful & suits(terms, _affine(command.inputs, slopes[:, :, live]), guess)
        kept = np.flatnonzero(hopeful)
        if not kept.size:
            break
        terms, guess, live, inputs = terms[kept], guess[kept], live[kept], command.inputs[kept]
        witness = _affine(inputs, slopes[:, :, live])
        lo[live], hi[live] = np.hstack([w.lo for w in witness]), np.hstack([w.hi for w in witness])
        excess = terms.excess(witness).hi
        proved[live] = (excess < 0.0).all(axis=1)
        kept = np.flatnonzero(~proved[live])
        if spare is None or not kept.size:
            break
        variation = excess - np.einsum("nkm,nm->nk", normals[live], inputs) + bounds[live]
        tightening[live] = np.maximum(tightening[live], spare * variation)
        terms, guess, live = terms[kept], guess[kept], live[kept]
        command = project_all(guess.targets, normals[live], bounds[live] - tightening[live])
    return proved, Interval(lo, hi).where(proved[:, None])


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


def _falls(epsilon: float, terms: BoxTerms, witness: list[Affine], guess: _Guess) -> Any:
    """Tell where the bound in this module's heading is negative."""
    bound = terms.drift
    for b, w in zip(terms.b, witness):
        bound = bound + b * w
    if guess.tau is None:
        for w in witness:
            bound = bound + w.square() * (0.25 * epsilon)
        return bound.hi[:, 0] < 0.0
    share = -(Interval.of(epsilon).reciprocal() * guess.tau) + 1.0
    residual = [b * share - w * guess.tau for b, w in zip(terms.b, witness)]
    weights = [Interval.of(guess.tau)] * len(witness)
    if terms.extra is not None and terms.curvature is not None:
        for j, (extra, w) in enumerate(zip(terms.extra, witness)):
            k = terms.curvature[:, [j]]
            bound = bound + extra * w + w.square() * k
            weights[j] = (weights[j] - k).where(guess.tau > k)
            residual[j] = terms.b[j] * share + extra - w * (weights[j] - k)
    for slot in np.flatnonzero(guess.mu.any(axis=0)):
        row, mu = terms.row(guess.rows[:, slot]), guess.mu[:, [slot]]
        bound = bound - row.excess(witness) * mu
        residual = [part - normal * mu for part, normal in zip(residual, row.normals)]
    for part, weight in zip(residual, weights):
        bound = bound + part.square() * (weight * 4.0).reciprocal()
    return bound.hi[:, 0] < 0.0

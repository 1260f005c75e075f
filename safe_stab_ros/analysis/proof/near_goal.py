"""Proves the claim on a cube around the goal, where boxes cannot: V's rate itself vanishes there.

b.v only falls as the gain in v = projection of -gain b grows. So if -gain b is allowed on the
cube for some gain <= 1 / epsilon, then V' <= grad V . f - gain |b|^2. By the mean value theorem
each factor is its value at the goal plus an interval matrix times z, so the right side is a
quadratic form, which must be negative definite. For a held command the gain is 1 / epsilon, so
that v is the command itself, and the form is the mean rate of held/step.py.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from safe_stab_ros.analysis.enclosure.functions import FUNCTIONS
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.enclosure.matrices import least_eigenvalue, whitening
from safe_stab_ros.analysis.program.patch import Patch
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.program.symbolic import exact
from safe_stab_ros.analysis.proof.claim import Claim
from safe_stab_ros.model.arrays import Vector

_HALVINGS = 48  # of the cube
_GAINS = np.append(0.25 ** np.arange(16), 0.0)  # times 1 / epsilon
_LARGEST_OFFSET = 1e-6  # from the goal, that rounding of the goal and the feedforward may explain

# The sum of left' right. Each factor is an interval matrix, which multiplies (z, 1).
Products = list[tuple[Interval, Interval]]


@dataclass(frozen=True)
class Cube:
    """On |z_i| <= radius the claim holds, but that V may not fall within `offset` of the goal.

    The offset, a distance in x, is 0 if the goal is an exact equilibrium. Otherwise it comes
    from the rounding of the goal and of the feedforward. A level must exceed `floor`, which
    bounds V well beyond the offset, so that the state cannot leave the level set from there.
    """

    radius: float
    offset: float
    floor: float


def prove_cube(claim: Claim, largest: float) -> Cube | None:
    """Return the largest proved cube among those of radius `largest` / 2^j."""
    problem, model = claim.problem, claim.problem.symbolic
    radii = largest * 0.5 ** np.arange(_HALVINGS)
    patch = _cubes(problem, radii)
    shares = _GAINS if claim.step is None else np.ones(1)
    cubes = np.repeat(np.arange(_HALVINGS), len(shares))
    gains = Interval.of(claim.epsilon).reciprocal() * np.tile(shares, _HALVINGS)[:, None]
    terms = patch.terms(patch.vector(model.v_slopes).dot(patch.vector(model.drift)))[cubes]
    inputs = [b * -gains for b in terms.b]
    allowed = (terms.excess(inputs).hi < 0.0).all(axis=1) & (terms.fault == 0)
    gradient, drift, b = (
        _factor(patch, part)[cubes] for part in (model.v_slopes, model.drift, model.b)
    )
    pull = b * -gains[..., None]
    products = [(gradient, drift), (b, pull)]
    if claim.step is not None:
        motion = claim.step.follow(patch, lambda: Interval.joined([v.bounds for v in inputs], 1))
        allowed &= motion.fault == 0
        g = patch.vector(model.g).bounds.rearranged(lambda x: x.reshape(-1, problem.n, problem.m))
        mean = (motion.growth + np.eye(problem.n)) @ (drift + g @ pull)
        products = [(gradient, mean), (mean, motion.bend @ mean)]
    offsets = _offsets(problem, products)
    if _vanish_at_goal(problem, [*model.v_slopes, *model.drift]):
        offsets = 0.0 * offsets
    shortest = np.linalg.svd(problem.frame)[1][-1]
    works = allowed & (offsets < np.minimum(1e-3 * radii[cubes] * shortest, _LARGEST_OFFSET))
    if not works.any():
        return None
    best = cubes[works.argmax()]
    offset = float(offsets[works & (cubes == best)].min())
    floor = _cubes(problem, np.array([10.0 * offset / shortest])).height().hi.item()
    return Cube(float(radii[best]), offset, floor)


def _cubes(problem: Problem, radii: Vector) -> Patch:
    corners = np.outer(radii, np.ones(problem.n))
    return Patch.boxes(problem, -corners, corners)


def _factor(cubes: Patch, entries: Any) -> Interval:
    """Return M such that the entries lie in M (z, 1), on each cube."""
    problem = cubes.problem
    at_goal = _cubes(problem, np.zeros(1)).vector(entries).bounds
    column = at_goal[..., None].rearranged(lambda x: np.repeat(x, cubes.size, axis=0))
    return Interval.joined([cubes.jacobian(entries) @ problem.frame, column], axis=-1)


def _vanish_at_goal(problem: Problem, entries: list[Any]) -> bool:
    at_goal = dict(zip(problem.symbolic.states, exact(problem.goal)))
    return all(entry.xreplace(at_goal) == 0 for entry in entries)


def _offsets(problem: Problem, products: Products) -> Vector:
    """Return the distance from the goal beyond which the form is negative, or NaN."""
    n = problem.n
    # With z = S y the middle form is about -|y|^2, so that Gershgorin's discs are tight.
    scaling = np.tile(np.eye(n + 1), (len(products[0][0].lo), 1, 1))
    scaling[:, :n, :n] = whitening(-_form(products, np.eye(n + 1))[:, :n, :n])
    form = _form(products, scaling)
    least = least_eigenvalue(-form[:, :n, :n])
    decay = Interval.of(least).where(least > 0.0).reciprocal()
    # It is at most -|y|^2 / decay + linear |y| + constant, which is negative beyond `reach`.
    linear = _norm(form[:, :n, n:] + form[:, n:, :n].transposed())
    reach = linear * decay + FUNCTIONS["sqrt"].value(_norm(form[:, n:, n:]) * decay)
    return np.asarray((reach * _norm(Interval.of(problem.frame) @ scaling[:, :n, :n])).hi)


def _form(products: Products, scaling: Any) -> Interval:
    first, second = ((left @ scaling).transposed() @ (right @ scaling) for left, right in products)
    return first + second


def _norm(matrices: Interval) -> Interval:
    """Return the sum of the entries' sizes, which is at least the spectral norm."""
    rows, columns = matrices.lo.shape[-2:]
    sizes = Interval.of(matrices.magnitude)
    total = Interval.of(np.ones((1, rows))) @ sizes @ np.ones((columns, 1))
    return Interval.of(total.hi[:, 0, 0])

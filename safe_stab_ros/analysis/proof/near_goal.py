"""Proves V' < 0 on a cube around the goal, where boxes cannot: V' itself vanishes there.

b.v only falls as the gain in v = projection of -gain b grows. So if -gain b is allowed on the
cube for some gain <= 1 / epsilon, then V' <= grad V . f - gain |b|^2. By the mean value theorem
each factor is its value at the goal plus an interval matrix times z, so the right side is a
quadratic form, which must be negative definite.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.functions import FUNCTIONS
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.program.symbolic import exact
from safe_stab_ros.model.arrays import Vector

_HALVINGS = 48  # of the cube
_GAINS = np.append(0.25 ** np.arange(16), 0.0)  # times 1 / epsilon


@dataclass(frozen=True)
class Cube:
    """On |z_i| <= radius the loop is feasible, and V' < 0 beyond `offset` from the goal.

    The offset, a distance in x, is 0 if the goal is an exact equilibrium. Otherwise it comes
    from the rounding of the goal and of the feedforward.
    """

    radius: float
    offset: float


def prove_cube(problem: Problem, epsilon: float, largest: float) -> Cube | None:
    """Return the largest proved cube among those of radius `largest` / 2^j."""
    radii = largest * 0.5 ** np.arange(_HALVINGS)
    corners = np.repeat(radii[:, None], problem.n, axis=1)
    cubes = np.repeat(np.arange(_HALVINGS), len(_GAINS))
    gains = np.tile(_GAINS * Interval.of(epsilon).reciprocal().lo, _HALVINGS)
    terms = problem.enclose(-corners, corners)[cubes]
    excess = terms.excess([b * -gains[:, None] for b in terms.b])
    allowed = (excess.hi < 0.0).all(axis=1) & terms.defined & terms.drift.bounds.is_finite[:, 0]
    model = problem.symbolic
    gradient = model.gradient(model.v)
    factors = [
        _Factor(problem, part, corners) for part in (gradient, model.drift, gradient * model.g)
    ]
    offsets = _offsets(problem, factors, cubes, gains)
    works = allowed & (offsets < 1e-3 * radii[cubes] * np.linalg.svd(problem.frame)[1][-1])
    if not works.any():
        return None
    best = cubes[works.argmax()]
    return Cube(float(radii[best]), float(offsets[works & (cubes == best)].min()))


class _Factor:
    """A vector function, which on each cube lies in `at_goal` + `slopes` z."""

    def __init__(self, problem: Problem, entries: Any, corners: Any) -> None:
        model, origin = problem.symbolic, np.zeros((1, problem.n))
        on_cubes, on_goal = problem.on_boxes(-corners, corners), problem.on_boxes(origin, origin)
        at_goal = dict(zip(model.states, exact(problem.goal)))
        self.vanishes = all(entry.xreplace(at_goal) == 0 for entry in entries)
        self.at_goal = _stack([[on_goal(problem.tidy(entry))] for entry in entries], 1)
        jacobian = [model.gradient(entry) * exact(problem.frame) for entry in entries]
        self.slopes = _stack([[on_cubes(term) for term in row] for row in jacobian], len(corners))
        # The mean value theorem fails across a jump, where the function's enclosure is unknown.
        known = _stack([[on_cubes(entry)] for entry in entries], len(corners)).is_finite
        self.slopes = self.slopes.where(known)


def _stack(rows: list[list[Affine]], size: int) -> Interval:
    """Return a table of enclosures as `size` interval matrices."""

    def side(name: str) -> Any:
        table = [[np.broadcast_to(getattr(x, name)[:, 0], size) for x in row] for row in rows]
        return np.moveaxis(np.array(table), -1, 0)

    return Interval(side("lo"), side("hi"))


def _offsets(problem: Problem, factors: list[_Factor], cubes: Any, gains: Vector) -> Vector:
    """Return the distance from the goal beyond which V' < 0, or NaN if the form is not definite."""
    gain = gains[:, None, None]
    gradient, drift, b = (factor.slopes[cubes] for factor in factors)
    # With z = S y the middle form is about -|y|^2, so that Gershgorin's discs are tight.
    middle = (b.transposed() @ b * gain - gradient.transposed() @ drift).middle
    middle = np.nan_to_num(middle + np.swapaxes(middle, 1, 2), posinf=0.0, neginf=0.0)
    curvatures, axes = np.linalg.eigh(0.5 * middle)
    scaling = Interval.of(axes / np.sqrt(curvatures)[:, None, :])
    gradient, drift, b = gradient @ scaling, drift @ scaling, b @ scaling
    form = b.transposed() @ b * gain - gradient.transposed() @ drift
    form = (form + form.transposed()) * 0.5
    diagonal = np.eye(problem.n, dtype=bool)
    discs = Interval.of(np.where(diagonal, form.lo, -form.magnitude))
    least = (discs @ Interval.of(np.ones((problem.n, 1)))).lo.min(axis=(1, 2))
    decay = Interval.of(least).where(least > 0.0)
    if factors[0].vanishes and factors[1].vanishes:
        return np.asarray(0.0 * decay.lo)
    # V' <= -decay |y|^2 + linear |y| + constant, which is negative beyond `reach`.
    gradient0, drift0, b0 = (factor.at_goal.transposed() for factor in factors)
    linear = _norm(gradient0 @ drift + drift0 @ gradient - b0 @ b * (2.0 * gain))
    constant = _norm(gradient0 @ drift0.transposed())
    reach = linear * decay.reciprocal() + FUNCTIONS["sqrt"].value(constant * decay.reciprocal())
    return np.asarray((reach * _norm(Interval.of(problem.frame) @ scaling)).hi)


def _norm(matrices: Interval) -> Interval:
    """Return the sum of the entries' sizes, which is at least the spectral norm."""
    rows, columns = matrices.lo.shape[-2:]
    sizes = Interval.of(matrices.magnitude)
    return (Interval.of(np.ones((1, rows))) @ sizes @ Interval.of(np.ones((columns, 1))))[:, 0, 0]

"""The claim on one cell of a shell, as matrix inequalities that are linear in a certificate.

The certificate is a witness w = W (1, t) / tau, with tau > 0, and a multiplier >= 0 for each
*fact*: a form that is >= 0 at each safe state of the cell and the shell. A form is positive there
if it is positive definite after multiples of the facts are taken off. These must be positive:

    each row    tau c - A W (1, t)                                          the witness is allowed
    the rate    -(V's rate at v) - (epsilon v + b).(W (1, t) - tau v)       V falls
    each need   tau times a barrier, less what it may lose in a period      no correction

In the second the command v is a variable. The product is >= 0 for the projection v of
-b / epsilon and any allowed w, and the rows c - A v >= 0 are among the facts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.enclosure.interval import Interval
from safe_stab_ros.analysis.enclosure.matrices import is_positive_definite, symmetric
from safe_stab_ros.analysis.proof.shells.forms import Lifted, Quadric, in_range, one
from safe_stab_ros.analysis.proof.shells.model import CellModel
from safe_stab_ros.analysis.semidefinite import Block, Iterate, find_margin
from safe_stab_ros.model.arrays import Matrix, Vector

_FOR_RATE, _FOR_ROW = 12, 4  # of the barriers that cut the cell, how many give a fact
_LARGEST = 1e3  # of a number in a certificate; every form is scaled to about 1


@dataclass(frozen=True)
class _Demand:
    """fixed + tau by_tau - against . W (1, t) must be positive."""

    fixed: Interval
    by_tau: Interval
    against: Interval  # a linear form for each input
    inputs: NDArray[np.intp]  # those whose form is not identically zero
    slack: Interval  # what errors have taken off it


@dataclass(frozen=True)
class _Inequality:
    """forms[0] + sum_i y[variables[i]] forms[1 + i] must be positive definite."""

    variables: NDArray[np.intp]
    forms: Interval
    errors: Matrix  # a guess of how much it loses by the errors of the forms, per unit of tau
    noise: NDArray[np.intp]  # the places of the variables that carry errors

    def holds(self, y: Vector) -> bool:
        count, size = self.forms.lo.shape[:2]
        weights = Interval.of(np.append(1.0, y[self.variables])[None])
        total = weights @ self.forms.rearranged(lambda forms: forms.reshape(count, -1))
        return bool(is_positive_definite(total.rearranged(lambda x: x.reshape(size, size))))


class Inequalities:
    """For the levels `inner` to `outer` and the given rows. y is (tau, W, the multipliers)."""

    def __init__(
        self, model: CellModel, inner: float, outer: float, rows: list[int], needs: list[Quadric]
    ) -> None:
        problem = model.claim.problem
        self._model, self._base = model, 1 + problem.n
        self._seen = [*range(self._base), *model.b.noise]  # the variables of the witness
        self._count = self._shared = 1 + problem.m * len(self._seen)
        self._facts, self._signs = self._facts_of_cell(inner, outer), self._signs_of_barriers()
        self._all: list[_Inequality] = []
        forms = [model.row(row) for row in rows]
        self._demand_decrease(forms)
        for row, (normal, bound) in zip(rows, forms):
            self._demand_allowed(row, normal, bound)
        for need in needs:
            self._demand_positive(need)

    def solve(self) -> Iterate | None:
        """Guess a certificate. Its last number is the least eigenvalue."""
        blocks = [Block(one.variables, one.forms.middle) for one in self._all]
        if not all(np.isfinite(block.matrices).all() for block in blocks):
            return None
        lower, start = np.zeros(self._count), np.full(self._count, 0.1)
        lower[1 : self._shared], start[1 : self._shared], start[0] = -_LARGEST, 0.0, 1.0
        return find_margin(blocks, lower, np.full(self._count, _LARGEST), start)

    def verify(self, y: Vector) -> bool:
        """Check a certificate, with outward rounding."""
        signs = y[0] > 0.0 and (y[self._shared : self._count] >= 0.0).all()
        return bool(signs) and all(inequality.holds(y) for inequality in self._all)

    def witness(self, y: Vector) -> list[Affine]:
        """Enclose the witness of a certificate, input by input."""
        ball, factors = (
            self._model.cylinder.bounded,
            Interval.of(y[0]).reciprocal() * self._model.scale,
        )
        rows, base = y[1 : self._shared].reshape(-1, len(self._seen)), self._base
        noise = np.abs(rows[:, base:]).sum(axis=1)
        return [
            Affine(row[None, :1], row[1:base, None, None], noise[j], ball=ball) * factors[j]
            for j, row in enumerate(rows)
        ]

    def lost_to_errors(self, found: Iterate) -> float:
        """Guess how much higher the least eigenvalue would be if the forms had no errors."""
        lost = 0.0
        for index, (inequality, dual) in enumerate(zip(self._all, found.duals)):
            lost += np.vdot(inequality.errors, dual) * (found.y[0] if index else 1.0)
            ranges = -inequality.forms.lo[1:, inequality.noise, inequality.noise].sum(axis=1)
            lost -= 2.0 * dual[0, 0] * (ranges.clip(None, 0.0) @ found.y[inequality.variables])
        return float(lost)

    def work(self, steps: int) -> float:
        """Estimate the work of `steps` of the solver, in the units of a Budget."""
        shapes = [one.forms.lo.shape for one in self._all]
        products = sum(k * d * d * (k + 4 * d) for k, d, _ in shapes) + self._count**3
        return 2e-3 * len(shapes) + steps * (4e-4 * len(set(shapes)) + 2e-10 * products)

    def _facts_of_cell(self, inner: float, outer: float) -> list[Interval]:
        model, unit = self._model, one(self._model.width)
        height = model.height()
        facts = [-height.lower + unit * outer, height.upper - unit * inner]
        return facts + [in_range(1 + axis, model.width) for axis in range(model.cylinder.bounded)]

    def _signs_of_barriers(self) -> list[tuple[int, Interval]]:
        """Return the barrier functions that may be negative, deepest first, each with its row."""
        model, first = self._model, 0
        near: list[Any] = []
        for family in model.claim.problem.symbolic.families:
            for level in family.chain:
                value = model.patch.value(level.value)
                depths = np.ravel(value.lo / (value.hi - value.lo))
                cutting = np.flatnonzero(depths < 0.0)
                near += [(depths[i], first + i, level.value, int(i)) for i in cutting]
            first += family.count
        near.sort(key=lambda entry: entry[0])
        return [(row, model.quadric(*which).upper) for _, row, *which in near[: 2 * _FOR_RATE]]

    def _demand_decrease(self, rows: list[tuple[Lifted, Quadric]]) -> None:
        model, every = self._model, np.arange(len(self._model.scale))
        inputs, b, (rate, velocity) = Interval.of(model.inputs.rows), model.b.forms, model.rate()
        pull = inputs * model.claim.epsilon + b
        fixed = -(rate.upper + b.transposed() @ inputs)
        facts = [(bound - normal.linear.dot(model.inputs)).upper for normal, bound in rows]
        facts += [form for _, form in self._signs[:_FOR_RATE]]
        demand = _Demand(fixed, pull.transposed() @ inputs, pull, every, rate.slack)
        self._demand(demand, facts, velocity.facts, [*(self._base + every), *velocity.noise])

    def _demand_allowed(self, row: int, normal: Lifted, bound: Quadric) -> None:
        nothing = Interval.of(np.zeros_like(bound.middle.lo))
        inputs = np.flatnonzero([a != 0 for a in self._model.claim.problem.formulas_of(row).normal])
        facts = [form for i, (own, form) in enumerate(self._signs) if i < _FOR_ROW or own == row]
        demand = _Demand(nothing, bound.lower, normal.forms, inputs, bound.slack)
        self._demand(demand, facts, normal.facts, normal.noise)

    def _demand_positive(self, value: Quadric) -> None:
        """That the state is safe is not among the facts: with latency, that is to be shown."""
        nothing, no_inputs = Interval.of(np.zeros_like(value.middle.lo)), np.zeros(0, dtype=int)
        against = nothing[: len(self._model.scale)]
        self._demand(_Demand(nothing, value.lower, against, no_inputs, value.slack), [], [], [])

    def _demand(
        self, demand: _Demand, facts: list[Interval], of_noise: list[Interval], more: list[int]
    ) -> None:
        """Add a demand in the witness's variables and `more`. No form may depend on any other."""
        base, of_noise = len(self._seen), self._model.b.facts + of_noise
        used, facts = np.array(self._seen + more), self._facts + facts + of_noise
        cut, size = np.ix_(used, used), len(used)
        against = (demand.against[:, used] * -self._model.scale[:, None])[demand.inputs]
        places = np.eye(size)[None, :base, :, None]
        by_witness = against.rearranged(
            lambda rows: (places * rows[:, None, None]).reshape(-1, size, size)
        )
        main = Interval.joined([demand.fixed[cut][None], demand.by_tau[cut][None], by_witness])
        given = Interval.joined([fact[cut][None] for fact in facts])
        scale = 1.0 / (main.magnitude.max() + 1e-100)
        scales = 1.0 / (given.magnitude.max(axis=(1, 2), keepdims=True) + 1e-100)
        forms = symmetric(Interval.joined([main * scale, given * -scales]))
        own = self._count + np.arange(len(facts))
        self._count += len(facts)
        witness = 1 + base * demand.inputs[:, None] + np.arange(base)
        variables = np.concatenate(([0], witness.ravel(), own))
        noise = np.flatnonzero(used >= self._base + len(self._model.scale))
        self._all.append(_Inequality(variables, forms, demand.slack.middle[cut] * scale, noise))

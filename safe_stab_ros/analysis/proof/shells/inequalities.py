"""The claim on one cell of a shell, as matrix inequalities that are linear in a certificate.

The certificate is a witness w = W (1, t) / tau, with tau > 0, and a multiplier >= 0 for each
*fact*: a form that is >= 0 at each safe state of the cell and the shell. A form is positive there
if it is positive definite after multiples of the facts are taken off. These must be positive:

    each row    tau c - A W (1, t)                                          the witness is allowed
    the rate    -(V's rate at v) - (epsilon v + b).(W (1, t) - tau v)       V falls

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
from safe_stab_ros.analysis.proof.shells.forms import Linear, Quadric, one
from safe_stab_ros.analysis.proof.shells.model import CellModel
from safe_stab_ros.analysis.semidefinite import Block, Iterate, find_margin
from safe_stab_ros.model.arrays import Matrix, Vector

_MOST_BARRIERS = 8  # functions whose sign is used as a fact
_LARGEST = 1e3  # of a number in a certificate; every form is scaled to about 1


@dataclass(frozen=True)
class _Inequality:
    """forms[0] + sum_i y[variables[i]] forms[1 + i] must be positive definite."""

    variables: NDArray[np.intp]
    forms: Interval
    errors: Matrix  # a guess of how much it loses by the errors of the forms, per unit of tau

    def holds(self, y: Vector) -> bool:
        count, size = self.forms.lo.shape[:2]
        weights = Interval.of(np.append(1.0, y[self.variables])[None])
        total = weights @ self.forms.rearranged(lambda forms: forms.reshape(count, -1))
        return bool(is_positive_definite(total.rearranged(lambda x: x.reshape(size, size))))


class Inequalities:
    """For the levels `inner` to `outer` and the given rows. y is (tau, W, the multipliers)."""

    def __init__(self, model: CellModel, inner: float, outer: float, rows: list[int]) -> None:
        problem = model.claim.problem
        self._model, self._base = model, 1 + problem.n
        self._count = self._shared = 1 + problem.m * self._base
        self._facts = self._facts_of_states(inner, outer)
        self._all: list[_Inequality] = []
        self._noises: list[tuple[int, NDArray[np.intp]]] = []  # by inequality, their multipliers
        forms = [model.row(row) for row in rows]
        self._demand_decrease(forms)
        for normal, bound in forms:
            self._demand_allowed(normal, bound)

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
        return [
            Affine(row[None, :1], row[1:, None, None], 0.0, ball=ball) * factors[j]
            for j, row in enumerate(y[1 : self._shared].reshape(-1, self._base))
        ]

    def lost_to_errors(self, found: Iterate) -> float:
        """Guess how much higher the least eigenvalue would be if the forms had no errors."""
        weights = [1.0] + [found.y[0]] * len(self._all)
        slack = sum(
            w * np.vdot(one.errors, x) for w, one, x in zip(weights, self._all, found.duals)
        )
        return float(
            slack + sum(2.0 * found.duals[k][0, 0] * found.y[i].sum() for k, i in self._noises)
        )

    def work(self, steps: int) -> float:
        """Estimate the work of `steps` of the solver, in the units of a Budget."""
        shapes = [one.forms.lo.shape for one in self._all]
        products = sum(k * d * d * (k + 4 * d) for k, d, _ in shapes) + self._count**3
        return 1e-3 * len(shapes) + steps * (4e-4 * len(set(shapes)) + 2e-10 * products)

    def _facts_of_states(self, inner: float, outer: float) -> list[Interval]:
        model, unit = self._model, one(self._model.width)
        height = model.height()
        facts = [-height.lower + unit * outer, height.upper - unit * inner]
        facts += [self._in_range(1 + axis) for axis in range(model.cylinder.bounded)]
        near: list[Any] = []
        for family in model.claim.problem.symbolic.families:
            for level in family.chain:
                value = model.patch.value(level.value)
                depths = np.ravel(value.lo / (value.hi - value.lo))
                near += [(depths[i], family, level, i) for i in np.flatnonzero(depths < 0.0)]
        near.sort(key=lambda entry: entry[0])
        return facts + [model.level(*entry[1:]).upper for entry in near[:_MOST_BARRIERS]]

    def _in_range(self, variable: int) -> Interval:
        """Return 1 - x^2."""
        form = one(self._model.width)
        form[variable, variable] = -1.0
        return Interval.of(form)

    def _demand_decrease(self, rows: list[tuple[Linear, Quadric]]) -> None:
        model = self._model
        inputs, b, rate = Interval.of(model.inputs.rows), model.b.lifted(), model.rate()
        pull = inputs * model.claim.epsilon + b
        fixed = -(rate.upper + b.transposed() @ inputs)
        facts = [(bound + normal.dot(model.inputs) * -1.0).upper for normal, bound in rows]
        command = self._base + np.arange(len(model.scale))
        self._demand(
            fixed, pull.transposed() @ inputs, pull, model.b.is_rough, rate, facts, command
        )

    def _demand_allowed(self, normal: Linear, bound: Quadric) -> None:
        nothing = Interval.of(np.zeros_like(bound.middle.lo))
        self._demand(
            nothing, bound.lower, normal.lifted(), normal.is_rough, bound, [], np.zeros(0, int)
        )

    def _demand(
        self,
        fixed: Interval,
        by_tau: Interval,
        against: Interval,
        is_rough: bool,
        source: Quadric,
        facts: list[Interval],
        command: NDArray[np.intp],
    ) -> None:
        """Add: fixed + tau by_tau - against . W (1, t) is positive, given these facts too."""
        base, width, m = self._base, self._model.width, len(self._model.scale)
        noise = np.arange(width - m * is_rough, width)
        used = np.concatenate((np.arange(base), command, noise))
        facts = self._facts + facts + [self._in_range(variable) for variable in noise.tolist()]
        against = against[:, used] * -self._model.scale[:, None]
        by_witness = against.rearranged(
            lambda rows: (np.eye(len(used))[None, :base, :, None] * rows[:, None, None]).reshape(
                m * base, len(used), -1
            )
        )
        cut = np.ix_(used, used)
        main = Interval.joined([fixed[cut][None], by_tau[cut][None], by_witness])
        given = Interval.joined([fact[cut][None] for fact in facts])
        size = main.magnitude.max() + 1e-100
        sizes = given.magnitude.max(axis=(1, 2), keepdims=True) + 1e-100
        forms = symmetric(Interval.joined([main * (1.0 / size), given * (-1.0 / sizes)]))
        own = self._count + np.arange(len(facts))
        self._count += len(facts)
        self._noises.append((len(self._all), own[len(own) - len(noise) :]))
        variables = np.concatenate((np.arange(self._shared), own))
        self._all.append(_Inequality(variables, forms, source.slack.middle[cut] / size))

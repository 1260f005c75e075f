"""Vouches that a command is safe to hold, or asks for tighter rows. In any doubt `Hold` decides.

While psi = h' + alpha h stays above zero so does h, so only the last level of a chain is watched.
Each takes the first of these tests that applies to it:

1. It is convex in time, and alpha T <= 1. Then its row is enough.
2. It is a polynomial in time. Then its Taylor series gives a true lower bound.
3. It is sampled along the flow, in the pieces and by the test of `Hold`.
"""

import math
from collections.abc import Sequence
from typing import Any

from safe_stab_ros.control.general.compiled.rows import BarrierRow, Model
from safe_stab_ros.control.general.compiled.samples import write_samples
from safe_stab_ros.control.general.hold import AIM, FLOOR, count_pieces, rows_suffice
from safe_stab_ros.control.general.tightening import extra_rate
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.model.barriers import Circles
from safe_stab_ros.model.tracing.calculus import degrees
from safe_stab_ros.model.tracing.source import Source
from safe_stab_ros.model.tracing.terms import Number, Term, is_zero, lesser

Doubt = tuple[int, float, float]  # the number of a level, its h' now, and its h at the end

_HIGHEST_DEGREE = 8  # in time, which is that of a ball for a linearised quadrotor


class HoldCheck:
    """Sorts the levels by their test, and writes the tests."""

    def __init__(
        self, source: Source, settings: Settings, model: Model, rows: list[BarrierRow]
    ) -> None:
        self._source, self._settings, self._model = source, settings, model
        usual = 1.0 / settings.rate
        straight = rows_suffice(settings.dynamics, settings.alpha, usual)
        self._rows = [row for row in rows if not (straight and _is_convex(row))]
        self._has_convex = len(self._rows) < len(rows)
        self._pieces = count_pieces(settings.dynamics, [row.barrier for row in rows], usual)
        # The input can reach a lower level where the probes of `lift` saw nothing.
        reached = [h for row in self._rows for h in row.levels[:-1] if _is_reached(model, h)]
        tops = [row.levels[-1] for row in self._rows]
        levels = [level for level in dict.fromkeys(tops + reached) if isinstance(level, Term)]
        degree = dict(zip(levels, _degrees_in_time(model, levels)))
        gentle = settings.alpha * usual <= 1.0
        linear = {h for h in levels if degree[h] <= 1 and gentle and h not in reached}
        self._has_linear = bool(linear)
        self._numbers = {h: number for number, h in enumerate(h for h in levels if h not in linear)}
        self._polynomial = [h for h in self._numbers if degree[h] <= _HIGHEST_DEGREE]
        self._sampled = [h for h in self._numbers if degree[h] > _HIGHEST_DEGREE]

    @property
    def can_doubt(self) -> bool:
        return bool(self._numbers)

    def write_tighter_rows(self, least: Term) -> None:
        """Lower the bounds, so that each level rises as fast as the list `least` asks."""
        rates = self._source.variables(len(self._numbers))
        self._source.unpack(rates, "{0}", least)
        for row in self._rows:
            if (number := self._numbers.get(row.levels[-1])) is not None:
                self._source.assign([row.bound], [lesser(row.bound, row.rate - rates[number])])

    def write_long_period(self, seconds: Term) -> None:
        """Return unless the rows that are enough for 1 / rate are so for `seconds` too."""
        source, dynamics, alpha = self._source, self._settings.dynamics, self._settings.alpha
        if self._has_convex:
            source.require("{0}({1}, {2}, {3})", rows_suffice, dynamics, alpha, seconds)
        if self._has_linear:
            source.require("{0} <= 1.0", alpha * seconds)

    def write_doubts(self, u: Any, seconds: Term) -> Term:
        """Return a variable with a `Doubt` for each level that fails. It moves `model.x`."""
        source, model, doubts = self._source, self._model, self._source.variable()
        source.let(doubts, "()")
        along = model.along(model.f + model.g @ u)
        for level in self._polynomial:
            rate, lowest, end = _series(along, level, seconds)
            with source.block("if not {0} >= {1}:", lowest, FLOOR):
                source.let(doubts, "{0} + {1}", doubts, [(self._numbers[level], rate, end)])
        if self._sampled:
            usual = 1.0 / self._settings.rate
            failed, rates, ends = write_samples(
                source, model, u, self._sampled, seconds, usual, self._pieces
            )
            with source.block("if {0}:", failed):
                numbers = [self._numbers[level] for level in self._sampled]
                source.let(doubts, "{0} + {1}", doubts, list(zip(numbers, rates, ends)))
        return doubts

    def write_least_rates(self, least: Term, doubts: Term, seconds: Term) -> None:
        form = "{0}({1}, {2}, {3})"
        self._source.let(least, form, _least_rates, doubts, len(self._numbers), seconds)


def _least_rates(doubts: Sequence[Doubt], count: int, seconds: float) -> list[float] | None:
    """Return the h' that each level needs. None if all end well, so that the doubt lies between."""
    least = [-math.inf] * count
    for number, rate, end in doubts:
        if end < FLOOR:
            least[number] = rate + extra_rate(AIM - end, seconds)
    return least if max(least) > -math.inf else None


def _is_convex(row: BarrierRow) -> bool:
    return type(row.barrier) is Circles and len(row.levels) == 1


def _is_reached(model: Model, level: Number) -> bool:
    return not all(map(is_zero, model.along_inputs(level)))


def _degrees_in_time(model: Model, values: list[Number]) -> list[float]:
    """Return each value's degree along the flow. A state's is one more than its rate's."""
    if model.dynamics.disturbance is not None:
        return [math.inf] * len(values)
    found: list[float] = []
    states = [0.0] * len(model.x)
    while states != found:
        found = states
        known = {model.time: 1.0, **dict(zip(model.x, found))}
        rates = [max(degrees([f, *g], known)) for f, g in zip(model.f, model.g)]
        states = [rate + 1.0 if rate < _HIGHEST_DEGREE else math.inf for rate in rates]
    return degrees(values, known)


def _series(along: Any, level: Term, seconds: Term) -> tuple[Number, Number, Number]:
    """Return h', a bound on h if it is less than now, and h at the end.

    Without its rising terms of order 2 and more, a series is concave: least at one end.
    """
    derivatives = [along(level)]
    while not is_zero(derivatives[-1]) and len(derivatives) <= _HIGHEST_DEGREE:
        derivatives.append(along(derivatives[-1]))
    falling = whole = 0.0
    for order, derivative in reversed(list(enumerate(derivatives, start=1))[1:]):
        coefficient = derivative / math.factorial(order)
        falling = seconds * (falling + lesser(coefficient, 0.0))
        whole = seconds * (whole + coefficient)
    rate = derivatives[0]
    return rate, level + seconds * (rate + falling), level + seconds * (rate + whole)

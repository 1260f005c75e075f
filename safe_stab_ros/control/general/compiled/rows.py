"""The model and its barriers' rows, in terms."""

from typing import Any, NamedTuple

import numpy as np

from safe_stab_ros.control.barrier_rows import CUSHION, NEAR_BOUNDARY
from safe_stab_ros.control.general.hold import FLOOR
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.dynamics import Dynamics
from safe_stab_ros.model.high_order import Chain
from safe_stab_ros.model.tracing.calculus import Along
from safe_stab_ros.model.tracing.source import Source
from safe_stab_ros.model.tracing.terms import Number, Term, array, greater, is_zero


class Model:
    """x' = f + g u at the variables `x` and `time`, and the Lie derivatives along it."""

    def __init__(self, dynamics: Dynamics, x: Any, time: Term) -> None:
        self.dynamics, self.x, self.time = dynamics, x, time
        self.f, self.g = self.at(x, time)
        self.along_drift = self.along(self.f)
        self._along_inputs = [Along(zip(x, column)) for column in self.g.T]
        self._along_states = [Along([(state, 1.0)]) for state in x]

    def at(self, x: Any, time: Number) -> tuple[Any, Any]:
        """Return f and g at another state."""
        return self.dynamics.formula(x, time)  # type: ignore[attr-defined]

    def along(self, velocity: Any) -> Along:
        """Return d/dt, if the state moves with this velocity."""
        return Along([*zip(self.x, velocity), (self.time, 1.0)])

    def along_inputs(self, value: Number) -> Any:
        """Return L_g of a value."""
        return array(along(value) for along in self._along_inputs)

    def gradient(self, value: Number) -> Any:
        return array(along(value) for along in self._along_states)

    def disturbed_slopes(self, value: Number, sizes: Any) -> Number:
        """Return |grad value| . sizes."""
        pairs = zip(self._along_states, sizes)
        return sum(abs(along(value)) * size for along, size in pairs if not is_zero(size))


class BarrierRow(NamedTuple):
    """One h with its lifted levels. The last gives the row normal . u <= bound."""

    barrier: Barrier
    label: str
    levels: list[Number]
    normal: Any
    bound: Term
    rate: Number  # of the last level, with no input


def write_rows(source: Source, model: Model, chains: list[Chain], alpha: float) -> list[BarrierRow]:
    """Return the rows of `BarrierRows`. The function returns if a lifted level is below zero."""
    rows = []
    # The stages settle a tie for the smallest h by the name.
    for barrier, *lifts in sorted(chains, key=lambda chain: chain[0].label(0)):
        for number, h in enumerate(barrier.formula(model.x, model.time)):  # type: ignore[attr-defined]
            levels = [h]
            for lift in lifts:
                psi = model.along_drift(levels[-1]) + alpha * levels[-1]
                pushed = 0.0 if lift.push is None else model.gradient(levels[-1]) @ lift.push
                levels.append(psi + pushed)
            for level in levels[1:-1]:
                source.require("{0} >= 0.0", level)
            psi, rate = levels[-1], model.along_drift(levels[-1])
            if model.dynamics.disturbance is not None:
                rate = rate - model.disturbed_slopes(psi, model.dynamics.disturbance)
            (bound,) = source.stored([rate + alpha * psi])
            with source.block("if not {0} >= {1}:", psi, NEAR_BOUNDARY):
                source.require("{0} >= {1}", psi, FLOOR)
                source.assign([bound], [rate + alpha * greater(psi - CUSHION, 0.0)])
            label = barrier.label(number)
            rows.append(BarrierRow(barrier, label, levels, -model.along_inputs(psi), bound, rate))
    return rows


def write_lowest(source: Source, rows: list[BarrierRow]) -> Any:
    """Return variables that hold the smallest h and its name. It must not be below zero."""
    entries = [(row.levels[0], row.label) for row in rows] or [(np.inf, "")]
    lowest = source.stored(entries[0])
    for h, label in dict.fromkeys(entries[1:]):
        with source.block("if {0} < {1}:", h, lowest[0]):
            source.assign(lowest, (h, label))
    if any(len(row.levels) > 1 for row in rows):  # a NaN shows in the level above it
        source.require("{0} >= 0.0", lowest[0])
    return lowest

"""What a proof hands back: a level, and what keeps it from being higher."""

from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context
from typing import Any

import numpy as np

from safe_stab_ros.analysis.hypotheses import Hypothesis, NotCovered
from safe_stab_ros.analysis.region import Region
from safe_stab_ros.model.arrays import Vector

# By cause: the sentence, and the hypothesis that is false there.
_CAUSES = {
    "equilibrium": ("there is another equilibrium at {}", Hypothesis.DECREASE),
    "rising": ("V does not fall at {}", Hypothesis.DECREASE),
    "infeasible": ("no input meets every barrier and limit at {}", Hypothesis.FEASIBLE),
    "ridge": (
        "V stops growing at a ridge, so a higher level set may not be bounded",
        Hypothesis.BOUNDED,
    ),
    "budget": ("the budget ran out; a larger one may prove more", None),
    "reach": ("the search ends there, having found nothing that limits the level", None),
    "target": ("no more was asked for", None),
    "continuous": ("that is the level proved in continuous time", None),
}
# For the cause `undecided`, by the hypothesis that could not be shown.
_DOUBTS = {
    Hypothesis.DEFINED: "a formula or its slope may be undefined near {} (write abs(x) for "
    "sqrt(x^2); for a polygon, set robot.margin)",
    Hypothesis.SMOOTH_V: "V is not smooth near {}, and the command may chatter along its corner",
    Hypothesis.SMOOTH_BARRIER: "a barrier has a corner on its boundary near {}; write each side "
    "of an abs() as a barrier of its own",
    Hypothesis.EXACT_SLOPE: "the controller takes a lifted barrier's slope by finite differences, "
    "and the level set meets that barrier near {}; write it in cbf.expressions",
    Hypothesis.DECREASE: "the arithmetic cannot show that an input is allowed and V falls near {}",
    Hypothesis.SHORT_STEP: "the motion over one period cannot be enclosed near {}; raise rate",
    Hypothesis.HELD_DECREASE: "V is not shown to fall over one period near {}",
    Hypothesis.NO_CORRECTION: "the command may be corrected between ticks near {}, and the proof "
    "does not follow that correction",
    Hypothesis.LATENCY: "the state must coast for robot.latency, clear of every barrier and "
    "inside the proved set, before the first command arrives",
}


@dataclass(frozen=True)
class Limit:
    """What keeps the level from being higher."""

    cause: str  # a key of _CAUSES, or `undecided`
    value: float  # of V
    state: Vector | None = None
    doubt: Hypothesis | None = None  # if it is undecided

    @property
    def hypothesis(self) -> Hypothesis | None:
        """The hypothesis that fails there, or that could not be shown."""
        return self.doubt or _CAUSES[self.cause][1]

    @property
    def is_counterexample(self) -> bool:
        """Whether the claim is false at `state`."""
        return self.cause in ("equilibrium", "rising", "infeasible")

    def describe(self) -> str:
        """Return it as a sentence."""
        where = "" if self.state is None else f"{show(self.state)}, where V = {self.value:.6g}"
        return (_DOUBTS[self.doubt] if self.doubt else _CAUSES[self.cause][0]).format(where)


@dataclass(frozen=True)
class Proof:
    """Every safe state with V <= level, inside `within` if that is given, converges to the goal."""

    level: float | None
    reason: str | None = None  # why there is no level
    limit: Limit | None = None
    boxes: int = 0  # the boxes and cells that were examined
    offset: float = 0.0  # V is proved to fall beyond this distance from the goal
    within: Region | None = None  # if V is not quadratic: it holds the goal's part of the set
    hypothesis: Hypothesis | None = None  # whose failure is the `reason`

    @classmethod
    def refused(cls, refusal: NotCovered, limit: Limit | None = None) -> "Proof":
        """Return the lack of a proof, with the name of the hypothesis that fails."""
        reason = f"{refusal} (hypothesis: {refusal.hypothesis.label})"
        return cls(None, reason, limit, hypothesis=refusal.hypothesis)


def show(values: Any) -> str:
    """Return a state or an input as text."""
    numbers = np.round(values, 7) + 0.0
    words = (f"{x:.5g}" if abs(x) < 1e3 else f"{round(x, 2):.12g}" for x in numbers)
    return f"({', '.join(words)})"


def round_down(level: float) -> float:
    """Return a number of 7 digits that is strictly below a positive `level`."""
    return float(Context(7, ROUND_FLOOR).create_decimal(level * (1.0 - 1e-12)))

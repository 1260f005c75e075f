"""Every hypothesis of the theorem in docs/paper.md. Each is checked by machine.

One that fails at the goal refuses the level. One that fails farther out ends the level there.
"""

from enum import IntEnum, auto


class Hypothesis(IntEnum):
    """The values start at 1, so that 0 in an array of them means that none has failed."""

    # Of the configuration: program/scope.py and program/symbolic.py.
    LAW = auto()
    FORMULAS = auto()
    TIME_INVARIANT = auto()
    UNDISTURBED = auto()
    LIFTED = auto()
    # At the goal: proof/near_goal.py, proof/obstructions.py and proof/prove.py.
    MINIMUM = auto()
    EQUILIBRIUM = auto()
    CUSHION = auto()
    BOUNDED = auto()
    # At each safe state of the level set: program/patch.py, proof/boxes/ and proof/shells/.
    DEFINED = auto()
    SMOOTH_V = auto()
    SMOOTH_BARRIER = auto()
    EXACT_SLOPE = auto()
    FEASIBLE = auto()
    DECREASE = auto()
    # For the held command: proof/held/.
    SHORT_STEP = auto()
    HELD_DECREASE = auto()
    NO_CORRECTION = auto()
    LATENCY = auto()

    @property
    def label(self) -> str:
        """Its name in reports and in the manual."""
        return self.name.lower()

    @property
    def statement(self) -> str:
        """What must hold."""
        return _STATEMENTS[self.label]


_STATEMENTS = {
    "law": "the command is that of safety_qp, toward a fixed goal, among barriers known in advance",
    "formulas": "the model, V and the barriers are formulas, within the limits on their size",
    "time_invariant": "no formula depends on the time",
    "undisturbed": "the model has no disturbance",
    "lifted": "no input appears in the derivative of a barrier that is lifted",
    "minimum": "V is 0 at the goal and has a minimum there, with a positive definite Hessian",
    "equilibrium": "the nominal input holds the goal, strictly inside every barrier and limit",
    "cushion": "each barrier at the goal exceeds the cushion that the controller's rows aim at",
    "bounded": "the level set lies inside the region that was searched",
    "defined": "f, g, V, each barrier and each of their slopes that the controller computes is "
    "finite, taken by itself",
    "smooth_v": "V has no corner across which an input can steer",
    "smooth_barrier": "where a barrier is 0, it has no jump, and no corner across which an input "
    "can steer",
    "exact_slope": "where a lifted barrier is 0, the controller has its exact slope, not a "
    "finite difference",
    "feasible": "some input meets every row strictly, the cushion included",
    "decrease": "V' < 0 under the law's input",
    "short_step": "the motion over one period can be enclosed, and the formulas are smooth there",
    "held_decrease": "V is lower after the command has been held for one period",
    "no_correction": "the held command keeps every barrier above 0, so it is never corrected",
    "latency": "the prediction across the latency is exact, and the state stays in the proved set "
    "until the first command arrives",
}


class NotCovered(ValueError):
    """A hypothesis fails, so there is no level. The message says how, and what to change."""

    def __init__(self, hypothesis: Hypothesis, message: str) -> None:
        super().__init__(message)
        self.hypothesis = hypothesis

"""The Lyapunov function."""

from safe_stab_ros.config.declared.kinds import matrix, positive
from safe_stab_ros.config.parameter import Kind, Parameter

# fmt: off
PARAMETERS = (
    matrix("clf.p", description="P in V = e'Pe/2 with e = x - goal: n by n, symmetric and "
           "positive definite. Unset, it is the identity, or the Riccati solution at the goal if "
           "the model is underactuated and is not a mobile base."),
    Parameter("clf.expression", Kind.EXPRESSION,
              description="V as an expression in the states' names, in place of clf.p."),
    positive("clf.decay", default=1.0, unit="1/s",
              description="The decrease asked of V: W = decay * V."),
)
# fmt: on

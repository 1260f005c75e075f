"""The Lyapunov function."""

from safe_stab_ros.config.declared.kinds import matrix, positive
from safe_stab_ros.config.parameter import Kind, Parameter

# fmt: off
PARAMETERS = (
    matrix("clf.p", description="P in V = e'Pe/2 with e = x - goal: n by n, symmetric and "
           "positive definite. Unset, it is the Riccati solution at the goal if clf.q or clf.r is "
           "set or the model is underactuated. Otherwise, and for a mobile base, it is the "
           "identity."),
    matrix("clf.q", description="The Riccati equation's weight on the states, for the default V: "
           "a diagonal of n numbers, or n by n. Unset, it is the identity."),
    matrix("clf.r", description="Its weight on the inputs: a diagonal of m numbers, or m by m. "
           "Unset, it is the identity. With clf.r equal to epsilon, safety_qp is the LQR near "
           "the goal."),
    Parameter("clf.expression", Kind.EXPRESSION,
              description="V as an expression in the states' names, in place of clf.p."),
    positive("clf.decay", default=1.0, unit="1/s",
              description="The decrease asked of V: W = decay * V."),
)
# fmt: on

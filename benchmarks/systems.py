"""Seven systems as a user would type them, each a safety filter with limits.

Each is written once, as functions of a state and a namespace of mathematical functions. With
SymPy's they give this package's text and daqp's rows, and with JAX's they give cbfpy's model.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

Formulas = Callable[[Sequence[Any], Any], list[Any]]


def _none(x: Sequence[Any], fn: Any) -> list[Any]:
    return []


@dataclass(frozen=True)
class System:
    name: str
    f: Formulas
    g: Formulas  # a list of rows
    limits: tuple[float, ...]  # |u_i| is at most this
    low: tuple[float, ...]  # the box that states are drawn from
    high: tuple[float, ...]
    alpha: float
    first_order: Formulas = _none  # barriers
    second_order: Formulas = _none
    rate: float = 100.0


def _below(zeros: int, rows: list[list[Any]]) -> list[list[Any]]:
    return [[0.0] * len(rows[0])] * zeros + rows


def _identity(size: int) -> list[list[float]]:
    return [[float(i == j) for j in range(size)] for i in range(size)]


CRUISE = System(
    "cruise control: 2 states, 1 input, 2 barriers",
    f=lambda x, fn: [-(0.1 + 5 * x[0] + 0.25 * x[0] ** 2) / 1650, 20 - x[0]],
    g=lambda x, fn: [[1.0], [0.0]],
    first_order=lambda x, fn: [x[1] - 1.8 * x[0], 27 - x[0]],
    limits=(4.0,),
    low=(15.0, 30.0),
    high=(27.0, 70.0),
    alpha=0.5,
    rate=50.0,
)

PENDULUM = System(
    "pendulum: 2 states, 1 input, 2 second-order barriers",
    f=lambda x, fn: [x[1], 9.81 * fn.sin(x[0]) - 0.1 * x[1]],
    g=lambda x, fn: [[0.0], [1.0]],
    second_order=lambda x, fn: [1 - x[0], 1 + x[0]],
    limits=(25.0,),
    low=(-1.0, -3.0),
    high=(1.0, 3.0),
    alpha=5.0,
    rate=200.0,
)


def _arm_barriers(q: Sequence[Any], fn: Any) -> list[Any]:
    links = list(zip((1.0, 0.8, 0.6), (q[0], q[0] + q[1], q[0] + q[1] + q[2])))
    x = sum(length * fn.cos(angle) for length, angle in links)
    y = sum(length * fn.sin(angle) for length, angle in links)
    joints = [2.5 + sign * q[i] for i in range(3) for sign in (-1, 1)]
    return [(x - 1.2) ** 2 + (y - 0.8) ** 2 - 0.25, *joints]


ARM = System(
    "planar arm: 3 joints, a disc for the tip, 6 joint limits",
    f=lambda x, fn: [0.0] * 3,
    g=lambda x, fn: _identity(3),
    first_order=_arm_barriers,
    limits=(1.5,) * 3,
    low=(-0.8, -2.4, -2.4),
    high=(2.0, 2.4, 2.4),
    alpha=2.0,
)

_BALLS = [(2, 0, 0), (-2, 1, 0.5), (0, 2.5, -1), (0.5, -2, 1.5), (-1, -1, -2)]

POINT_MASS = System(
    "point mass in space: 6 states, 3 inputs, 5 second-order balls",
    f=lambda x, fn: [x[3], x[4], x[5], 0.0, 0.0, 0.0],
    g=lambda x, fn: _below(3, _identity(3)),
    second_order=lambda x, fn: [sum((x[i] - c[i]) ** 2 for i in range(3)) - 1 for c in _BALLS],
    limits=(5.0,) * 3,
    low=(-3.0,) * 3 + (-1.5,) * 3,
    high=(3.0,) * 3 + (1.5,) * 3,
    alpha=2.0,
)


def _quadrotor_drift(x: Sequence[Any], fn: Any) -> list[Any]:
    """The state is position, roll, pitch and yaw, and their rates. The thrust is about hover."""
    p, q, r = x[9], x[10], x[11]
    turn = q * fn.sin(x[3]) + r * fn.cos(x[3])
    angles = [p + turn * fn.tan(x[4]), q * fn.cos(x[3]) - r * fn.sin(x[3]), turn / fn.cos(x[4])]
    ax, ay, az = (9.81 * part for part in _thrust_axis(x, fn))
    return [x[6], x[7], x[8], *angles, ax, ay, az - 9.81, -0.81 * q * r, 0.81 * p * r, 0.0]


def _thrust_axis(x: Sequence[Any], fn: Any) -> list[Any]:
    roll, pitch, yaw = x[3], x[4], x[5]
    lean = fn.cos(roll) * fn.sin(pitch)
    return [
        lean * fn.cos(yaw) + fn.sin(roll) * fn.sin(yaw),
        lean * fn.sin(yaw) - fn.sin(roll) * fn.cos(yaw),
        fn.cos(roll) * fn.cos(pitch),
    ]


QUADROTOR = System(
    "nonlinear quadrotor: 12 states, 4 inputs, floor, ceiling and 4 tilt limits of second order",
    f=_quadrotor_drift,
    g=lambda x, fn: _below(
        6,
        [[part, 0.0, 0.0, 0.0] for part in _thrust_axis(x, fn)]
        + [[0.0, *row] for row in _identity(3)],
    ),
    second_order=lambda x, fn: [x[2], 3 - x[2], 0.5 - x[3], 0.5 + x[3], 0.5 - x[4], 0.5 + x[4]],
    limits=(8.0, 20.0, 20.0, 5.0),
    low=(-2.0, -2.0, 0.0, -0.5, -0.5, -3.0) + (-1.0,) * 6,
    high=(2.0, 2.0, 3.0, 0.5, 0.5, 3.0) + (1.0,) * 6,
    alpha=4.0,
    rate=200.0,
)


def _cart_pole(x: Sequence[Any], fn: Any) -> tuple[list[Any], list[Any]]:
    """Return the accelerations with no force, and for a unit of it: 1 kg, and 0.1 kg at 0.5 m."""
    sin, cos = fn.sin(x[1]), fn.cos(x[1])
    mass = 1.0 + 0.1 * sin**2
    cart = 0.1 * sin * (0.5 * x[3] ** 2 - 9.81 * cos) / mass
    return [cart, 2.0 * (9.81 * sin - cos * cart)], [1.0 / mass, -2.0 * cos / mass]


CART_POLE = System(
    "cart-pole: 4 states, 1 input, 2 second-order barriers",
    f=lambda x, fn: [x[2], x[3], *_cart_pole(x, fn)[0]],
    g=lambda x, fn: _below(2, [[entry] for entry in _cart_pole(x, fn)[1]]),
    second_order=lambda x, fn: [0.4 - x[1], 0.4 + x[1]],
    limits=(15.0,),
    low=(-1.0, -0.4, -1.0, -1.5),
    high=(1.0, 0.4, 1.0, 1.5),
    alpha=5.0,
)

CAR = System(
    "car: 4 states, 2 inputs, 3 second-order discs",
    f=lambda x, fn: [x[3] * fn.cos(x[2]), x[3] * fn.sin(x[2]), 0.0, 0.0],
    g=lambda x, fn: _below(2, _identity(2)),
    second_order=lambda x, fn: [(x[0] - c[0]) ** 2 + (x[1] - c[1]) ** 2 - 1 for c in _BALLS[:3]],
    limits=(2.0, 3.0),
    low=(-3.0, -3.0, -3.0, 0.2),
    high=(3.0, 3.0, 3.0, 2.0),
    alpha=2.0,
)

SYSTEMS = (CRUISE, PENDULUM, ARM, POINT_MASS, CART_POLE, CAR, QUADROTOR)

"""The ways to solve each program: this package, cbfpy, daqp, and cvxpy with OSQP.

Every solver is a function (state, second argument) -> u as a NumPy array, and builds its own rows.
The second argument is the lidar's points for a `Program`, and the nominal input for a `System`. It
returns NaN if it gives up. A library is imported only when its solver is made, so that start-up can
be measured.
"""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# The settings that cbfpy recommends. They must be made before NumPy and JAX load.
os.environ.update(OPENBLAS_NUM_THREADS="1", JAX_ENABLE_X64="1", JAX_PLATFORMS="cpu")
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"

import numpy as np
from systems import System

Solver = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Program:
    """For x' = growth x + u: the input nearest to -x / epsilon that keeps out of some discs."""

    name: str
    growth: float
    epsilon: float
    radius: float
    rays: int  # discs at the lidar's points; if 0, one disc at CENTRE
    limit: float | None


CENTRE = np.array([[0.0, 4.0]])
PAPER = Program("the paper's example", growth=1.0, epsilon=0.01, radius=2.0, rays=0, limit=None)
LIDAR = Program(
    "a round robot, 720 points", growth=0.0, epsilon=0.5, radius=0.3, rays=720, limit=1.0
)


def ours(program: Program) -> Solver:
    from safe_stab_ros import load_controller

    if not program.rays:
        controller = load_controller("paper_example")
        return lambda x, _: controller(x).u
    assert program.limit is not None
    robot = {
        "model.type": "single_integrator",
        "model.a": None,
        "model.b": None,
        "obstacles.circles": [],
        "scan.enabled": True,
        "robot.radius": program.radius,
        "epsilon": program.epsilon,
        "limits.min": [-program.limit] * 2,
        "limits.max": [program.limit] * 2,
    }
    controller = load_controller("paper_example", robot)
    return lambda x, points: controller(x, points=points).u


def cbfpy(program: Program) -> Solver:
    import jax
    import jax.numpy as jnp
    from cbfpy import CBF, CBFConfig

    class Problem(CBFConfig):
        def f(self, z, *_):
            return program.growth * z

        def g(self, z, *_):
            return jnp.eye(2)

        def h_1(self, z, centres):
            return jnp.sum((z - centres) ** 2, axis=1) - program.radius**2

    limit = None if program.limit is None else np.full(2, program.limit)
    config = Problem(
        n=2,
        m=2,
        u_min=None if limit is None else -limit,
        u_max=limit,
        backend="elastiqp",
        solver_tol=1e-6,
        init_args=(np.full((program.rays or 1, 2), 5.0),),
    )
    cbf = CBF.from_config(config)
    if not program.rays:
        fixed = jax.jit(lambda x: cbf.safety_filter(x, -x / program.epsilon, CENTRE))
        return lambda x, _: np.asarray(fixed(x))
    call = jax.jit(lambda x, points: cbf.safety_filter(x, -x / program.epsilon, x + points))
    return lambda x, points: np.asarray(call(x, points))


def _rows(program: Program, x: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return q and c of the rows q.u <= c, where q points from the robot to a disc's centre."""
    q = points if program.rays else CENTRE - x
    c = 0.5 * (np.einsum("ij,ij->i", q, q) - program.radius**2)
    return q, c - q @ (program.growth * x) if program.growth else c


def daqp(program: Program) -> Solver:
    from daqp import solve

    identity = np.eye(2)
    box = np.full(2 if program.limit else 0, program.limit or 0.0)  # these bounds go first
    lower = np.concatenate((-box, np.full(program.rays or 1, -1e30)))

    def call(x: np.ndarray, points: np.ndarray) -> np.ndarray:
        q, c = _rows(program, x, points)
        upper = np.concatenate((box, c)) if program.limit else c
        return solve(identity, x / program.epsilon, q, upper, lower)[0]

    return call


def cvxpy_osqp(program: Program) -> Solver:
    import cvxpy as cp

    warnings.filterwarnings("ignore", "Solution may be inaccurate")  # those are counted instead
    count = program.rays or 1
    u, pull, q, c = cp.Variable(2), cp.Parameter(2), cp.Parameter((count, 2)), cp.Parameter(count)
    box = [] if program.limit is None else [u <= program.limit, u >= -program.limit]
    problem = cp.Problem(cp.Minimize(0.5 * cp.sum_squares(u) + pull @ u), [q @ u <= c, *box])

    def call(x: np.ndarray, points: np.ndarray) -> np.ndarray:
        pull.value, (q.value, c.value) = x / program.epsilon, _rows(program, x, points)
        problem.solve(solver=cp.OSQP, warm_start=True, polishing=False)
        return u.value if problem.status == cp.OPTIMAL else np.full(2, np.nan)

    return call


def _in_symbols(system: System) -> tuple[Any, ...]:
    """Return the states, f, g, and the barriers of first and of second order."""
    import sympy

    x = sympy.symbols(f"x:{len(system.low)}")
    f, g = sympy.Matrix(system.f(x, sympy)), sympy.Matrix(system.g(x, sympy))
    return x, f, g, system.first_order(x, sympy), system.second_order(x, sympy)


def our_controller(system: System) -> Any:
    from safe_stab_ros.config import build_controller, resolve

    x, f, g, first, second = _in_symbols(system)
    parameters = {
        "model.type": "expression",
        "model.states": list(map(str, x)),
        "model.f": list(map(str, f)),
        "model.g": list(map(str, g)),
        "cbf.expressions": list(map(str, first + second)),
        "cbf.alpha": system.alpha,
        "limits.min": [-limit for limit in system.limits],
        "limits.max": system.limits,
        "controller": "safety_filter",
        "nominal.source": "topic",
        "rate": system.rate,
    }
    return build_controller(resolve(parameters))


def our_filter(system: System) -> Solver:
    controller = our_controller(system)
    return lambda x, nominal: controller(x, nominal=nominal).u


def cbfpy_filter(system: System) -> Solver:
    import jax
    import jax.numpy as jnp
    from cbfpy import CBF, CBFConfig

    class Problem(CBFConfig):
        def f(self, z, *_):
            return jnp.array(system.f(z, jnp))

        def g(self, z, *_):
            return jnp.array(system.g(z, jnp))

        def h_1(self, z, *_):
            return jnp.array(system.first_order(z, jnp))

        def h_2(self, z, *_):
            return jnp.array(system.second_order(z, jnp))

        def alpha(self, h, *_):
            return system.alpha * h

        alpha_2 = alpha

    limits = np.array(system.limits)
    config = Problem(
        len(system.low), len(limits), -limits, limits, backend="elastiqp", solver_tol=1e-6
    )
    call = jax.jit(CBF.from_config(config).safety_filter)
    return lambda x, nominal: np.asarray(call(x, nominal))


def filter_rows(system: System) -> Callable[[np.ndarray], tuple[np.ndarray, ...]]:
    """Return x -> (A, c, levels) with A u <= c, as straight-line code from SymPy."""
    import sympy

    x, f, g, first, second = _in_symbols(system)
    lifted = [(sympy.Matrix([h]).jacobian(x) * f)[0] + system.alpha * h for h in second]
    levels = sympy.Matrix(first + lifted)
    slopes = levels.jacobian(x)
    parts = [list(-slopes * g), list(slopes * f + system.alpha * levels), [*levels, *second]]
    flat = sympy.lambdify(x, [entry for part in parts for entry in part], "math", cse=True)
    count, end = len(levels), len(parts[0])

    def rows(state: np.ndarray) -> tuple[np.ndarray, ...]:
        values = np.array(flat(*state.tolist()), dtype=float)
        return values[:end].reshape(count, -1), values[end : end + count], values[end + count :]

    return rows


def daqp_filter(system: System) -> Solver:
    from daqp import solve

    rows, limits = filter_rows(system), np.array(system.limits)
    identity, failed = np.eye(len(limits)), np.full(len(limits), np.nan)
    lower = np.concatenate((-limits, np.full(len(rows(np.array(system.low))[1]), -1e30)))

    def call(x: np.ndarray, nominal: np.ndarray) -> np.ndarray:
        normals, bounds, _ = rows(x)
        u, _, flag, _ = solve(identity, -nominal, normals, np.concatenate((limits, bounds)), lower)
        return u if flag == 1 else failed

    return call


SOLVERS = {"safe_stab_ros": ours, "cbfpy": cbfpy, "daqp": daqp, "cvxpy + OSQP": cvxpy_osqp}
FILTERS = {"safe_stab_ros": our_filter, "cbfpy": cbfpy_filter, "daqp": daqp_filter}

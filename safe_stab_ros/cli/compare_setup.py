"""What the paper chose by hand for its figure, derived for any configuration."""

import math

import numpy as np

from safe_stab_ros.analysis.linearisation import Linearisation
from safe_stab_ros.control.barrier_rows import BarrierRows
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.dynamics import WheeledBase
from safe_stab_ros.qp.projection import project
from safe_stab_ros.qp.rows import LIMIT, Rows
from safe_stab_ros.sim.judge import Judge
from safe_stab_ros.sim.simulation import Simulation

STARTS = 10  # as in the paper's figure
RING = 1.5  # the starts lie this many times farther from the goal than the obstacles reach
SHRINK = 0.9  # an unsafe start moves toward a safe one by this factor, until it is safe
SHRINKS = 60  # times at most, which leaves 0.2 % of the way
DIGITS = 12  # to which a start is rounded, so that one on an axis is exactly on it
RAYS, STEPS, HALVINGS = 180, 60, 20  # of the search for the nearest unsafe state


def ring_of_starts(simulation: Simulation, centre: Vector) -> Matrix:
    """Return ten safe states around `centre`; the first is straight behind the nearest obstacle.

    That is (0, 9) in the paper's example. With no known obstacle, the ring passes through the
    simulation's own start. States beyond the position are those of that start.
    """
    if len(centre) == 1:
        return _line_of_starts(simulation, centre)
    obstacles, origin = simulation.controller.obstacles, complex(*centre[:2])
    shapes = [(complex(x, y) - origin, radius) for x, y, radius in obstacles.circles]
    for polygon in obstacles.polygons:
        middle = polygon.corners.mean()
        shapes.append((middle - origin, np.abs(polygon.corners - middle).max()))
    first = complex(*simulation.state[:2]) - origin or 1j
    scale = np.ones(2)
    if not shapes and simulation.controller.dynamics.m == 1 and first.real and first.imag:
        scale = np.array([first.real, first.imag])  # a phase plane: each axis has its own unit
        first = 1.0 + 1.0j
    if shapes:
        nearest = min(shapes, key=lambda shape: abs(shape[0]) - shape[1])[0] or first
        first = nearest / abs(nearest) * RING * max(abs(offset) + size for offset, size in shapes)

    # V's minimum may itself be unsafe, as is a cruising speed behind a slower car.
    refuge = (centre if simulation.controller.clearance(centre) >= 0.0 else simulation.state)[:2]
    starts = np.tile(simulation.state, (STARTS, 1))
    for start, offset in zip(starts, first * np.exp(1j * math.tau * np.arange(STARTS) / STARTS)):
        way = centre[:2] + scale * [offset.real, offset.imag] - refuge
        for share in SHRINK ** np.arange(SHRINKS):
            start[:2] = np.round(refuge + share * way, DIGITS) + 0.0
            if _is_safe(simulation, start):
                break
    return starts


def _line_of_starts(simulation: Simulation, centre: Vector) -> Matrix:
    """Return the safe ones of ten states either side of `centre`, as far out as the start."""
    reach = np.abs(simulation.state - centre).max() or 1.0
    starts = np.round(centre + reach * np.linspace(-1.0, 1.0, STARTS)[:, None], DIGITS)
    return np.array([x for x in starts if _is_safe(simulation, x)] or [simulation.state])


def _is_safe(simulation: Simulation, state: Vector) -> bool:
    """Tell whether the state clears the world and every barrier's levels, and can keep them."""
    controller = simulation.controller
    levels = [barrier for chain in controller.chains for barrier in chain]
    judge = Judge(controller.dynamics, simulation.world, controller.robot, levels, state)
    if not (judge.h > 0.0 and controller.clearance(state) > 0.0):
        return False
    rows = BarrierRows.of(controller.chains, controller.dynamics, controller.alpha, state, 0.0).rows
    limits = Rows.ranked(controller.limits.normals, controller.limits.bounds, LIMIT)
    return project(np.zeros(controller.dynamics.m), rows + limits)[1]


def nominal_gain(controller: Controller) -> Matrix | None:
    """Return a K for which u = -K e stabilises the goal's linearisation, or None if none does.

    With an input for every state it gives e' = -decay e, which is the paper's u = -2x.
    Otherwise it is the LQR gain for unit weights.
    """
    if isinstance(controller.dynamics, WheeledBase):  # its inputs turn with it
        return None
    local = Linearisation.of(controller)
    if not local.is_finite:
        return None
    n, m = local.b.shape
    if np.linalg.matrix_rank(local.b) == n:
        return np.asarray(np.linalg.pinv(local.b) @ (local.a + controller.decay * np.eye(n)))
    from scipy.linalg import solve_continuous_are

    try:
        return np.asarray(local.b.T @ solve_continuous_are(local.a, local.b, np.eye(n), np.eye(m)))
    except np.linalg.LinAlgError:
        return None


def clear_level(controller: Controller, centre: Vector, reach: float) -> float | None:
    """Estimate the largest level of V that holds no unsafe state: the paper's Γ₂ in its example.

    It searches along rays from `centre`, as far as `reach`. None means that all were safe.
    """
    levels = []
    for angle in np.linspace(0.0, math.tau, RAYS, endpoint=False):
        step = reach / STEPS * np.array([math.cos(angle), math.sin(angle)])
        marks = range(1, STEPS + 1)
        unsafe = next((k for k in marks if controller.clearance(centre + k * step) < 0.0), None)
        if unsafe is None:
            continue
        low, high = unsafe - 1.0, float(unsafe)
        for _ in range(HALVINGS):
            middle = (low + high) / 2.0
            is_safe = controller.clearance(centre + middle * step) >= 0.0
            low, high = (middle, high) if is_safe else (low, middle)
        levels.append(controller.value(centre + low * step))
    return min(levels, default=None)

"""The proof on seeded random problems, against dense sampling of an independent solver."""

import itertools

import numpy as np
import pytest

from safe_stab_ros.analysis.summary import survey
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.laws import Law
from safe_stab_ros.model.dynamics import Linear
from safe_stab_ros.model.limits import Limits
from safe_stab_ros.model.lyapunov import Quadratic
from safe_stab_ros.model.obstacles import Obstacles


def random_controller(seed):
    """A planar linear system with circles; some have limits, a fence or a nominal gain."""
    random = np.random.default_rng(seed)
    dynamics = Linear(random.normal(0, 0.6, (2, 2)), np.eye(2) + random.normal(0, 0.2, (2, 2)))
    root = np.eye(2) + random.normal(0, 0.25, (2, 2))
    goal = random.uniform(-1, 1, 2)
    count = random.integers(1, 5)
    angles, radii = random.uniform(0, 2 * np.pi, count), random.uniform(0.3, 2.0, count)
    distances = radii + random.uniform(0.5, 4.0, count)
    centres = goal + distances[:, None] * np.column_stack((np.cos(angles), np.sin(angles)))
    rest, room = dynamics.holding_input(goal), random.uniform(2, 12, (2, 2))
    return Controller(
        dynamics,
        Quadratic(root @ root.T),
        law=Law(epsilon=10 ** random.uniform(-2.5, -1.0)),
        goal=goal,
        alpha=10 ** random.uniform(-0.3, 0.7),
        limits=Limits(rest - room[0], rest + room[1]) if seed % 2 else None,
        nominal_gain=random.normal(0, 0.3, (2, 2)) if seed % 3 == 0 else None,
        obstacles=Obstacles(
            np.column_stack((centres, radii)),
            keep_in_circle=(0.0, 0.0, random.uniform(5, 9)) if seed % 4 == 0 else None,
        ),
    )


def rates(controller, x):
    """Return V, h and V' (infinite if infeasible), by trying every set of active rows."""
    a, b, p = controller.dynamics.a, controller.dynamics.b, controller.lyapunov.p
    error, drift, known = x - controller.goal, x @ a.T, controller.obstacles
    target = np.linalg.solve(b, -a @ controller.goal) - error @ p @ b / controller.law.epsilon
    if controller.nominal_gain is not None:
        target = target - error @ controller.nominal_gain.T
    discs = [(circle, 1.0) for circle in known.circles]
    discs += [] if known.keep_in_circle is None else [(known.keep_in_circle, -1.0)]
    rows, lowest = [], np.inf
    for circle, sign in discs:
        h = sign * (((x - circle[:2]) ** 2).sum(1) - circle[2] ** 2)
        slope = 2 * sign * (x - circle[:2])
        rows.append((-slope @ b, (slope * drift).sum(1) + controller.alpha * h))
        lowest = np.minimum(lowest, h)
    for normal, bound in zip(controller.limits.normals, controller.limits.bounds):
        rows.append((normal + 0 * x, bound + 0 * lowest))
    candidates = [target]
    candidates += [
        target - n * (((n * target).sum(1) - c) / (n * n).sum(1))[:, None] for n, c in rows
    ]
    for (n, c), (k, d) in itertools.combinations(rows, 2):
        corner = np.column_stack((c * k[:, 1] - d * n[:, 1], d * n[:, 0] - c * k[:, 0]))
        candidates.append(corner / (n[:, 0] * k[:, 1] - n[:, 1] * k[:, 0])[:, None])
    best, rate = np.full(len(x), np.inf), np.full(len(x), np.inf)
    for u in candidates:
        allowed = np.all([(n * u).sum(1) <= c + 1e-9 for n, c in rows], axis=0)
        cost = np.where(allowed, ((u - target) ** 2).sum(1), np.inf)
        rate = np.where(cost < best, (error @ p * (drift + u @ b.T)).sum(1), rate)
        best = np.minimum(best, cost)
    return 0.5 * (error @ p * error).sum(1), lowest, rate


def samples(controller, level, count):
    """Return states with V up to `level`, more of them near it, and the circles' rims."""
    random = np.random.default_rng(0)
    turns = np.exp(2j * np.pi * random.uniform(size=count))
    z = turns * np.sqrt(2 * level) * random.uniform(size=count) ** 0.25
    frame = np.linalg.cholesky(np.linalg.inv(controller.lyapunov.p))
    inside = controller.goal + np.column_stack((z.real, z.imag)) @ frame.T
    rim = np.column_stack((turns.real, turns.imag))[: count // 20] * (1 + 1e-12)
    return np.vstack([inside, *(c[:2] + c[2] * rim for c in controller.obstacles.circles)])


@pytest.mark.parametrize("seed", range(1, 5))
@np.errstate(all="ignore")
def test_the_level_is_sound_and_within_2_percent(seed):
    controller = random_controller(seed)
    found = survey(controller)
    v, h, rate = rates(controller, samples(controller, 1.02 * found.level, 30_000))
    assert (rate[(h >= 0) & (v <= found.level)] < 0).all()
    if found.proof.limit.cause == "reach":  # all of a fenced safe set
        assert controller.obstacles.keep_in_circle is not None
        return
    # A lone equilibrium is too small a target for sampling, so check the one that is named.
    v, h, rate = rates(controller, found.proof.limit.state[None])
    assert h[0] >= -1e-7
    assert rate[0] >= -1e-6
    assert found.level < v[0] <= 1.02 * found.level

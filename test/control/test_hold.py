"""Safety between ticks, judged on a fine grid of times by SciPy's matrix exponential."""

import numpy as np
import pytest
from scipy.linalg import expm

from safe_stab_ros import (
    Controller,
    Law,
    Linear,
    Obstacles,
    Polygon,
    Quadratic,
    SingleIntegrator,
    load_controller,
)

SPINNING = Linear([[0.0, -3.0], [3.0, 0.0]], np.eye(2))
DOUBLE_INTEGRATOR = Linear(np.eye(4, k=2), np.eye(4)[:, 2:])
THIN_WALL = Polygon([[2.0, -3.0], [2.01, -3.0], [2.01, 3.0], [2.0, 3.0]])
L_SHAPE = Polygon([[-3, -3], [3, -3], [3, 1], [1, 1], [1, 3], [-3, 3]])
WORLDS = {
    "circles": Obstacles([[2.0, 0.0, 1.0], [-1.0, 2.0, 0.3]]),
    "keep-in circle": Obstacles(keep_in_circle=[0.0, 0.0, 2.0]),
    "thin wall": Obstacles(polygons=(THIN_WALL,)),
    "keep-in polygon": Obstacles(keep_in_polygon=L_SHAPE),
}


def held_flows(dynamics, period):
    """Return the maps from (x, u) to the state at 40 moments of a period."""
    block = np.zeros((dynamics.n + dynamics.m,) * 2)
    block[: dynamics.n] = np.hstack((dynamics.a, dynamics.b))
    return np.array([expm(block * t)[: dynamics.n] for t in np.linspace(0.0, period, 41)[1:]])


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize(("rate", "alpha"), [(20.0, 2.0), (4.0, 10.0)])
@pytest.mark.parametrize("dynamics", [SingleIntegrator(2), SPINNING], ids=["straight", "spinning"])
def test_a_reckless_nominal_command_never_leaves_the_safe_set(dynamics, rate, alpha, world):
    rng, obstacles = np.random.default_rng(0), WORLDS[world]
    controller = Controller(
        dynamics, Quadratic(np.eye(2)), law=Law("safety_filter"),
        obstacles=obstacles, rate=rate, alpha=alpha,
    )  # fmt: skip
    flows, x = held_flows(dynamics, 1.0 / rate), np.zeros(2)
    for tick in range(80):
        if tick % 10 == 0:
            aim = rng.normal(size=2) * 3.0
        command = controller(x, nominal=4.0 * (aim - x))
        states = flows @ np.append(x, command.u)
        assert command.status == "ok"
        assert obstacles.distance(states[:, 0] + 1j * states[:, 1]).min() >= -1e-12
        x = states[-1]


def test_the_command_is_the_laws_exactly_where_holding_it_is_safe():
    rng = np.random.default_rng(1)
    obstacles = Obstacles([[1.0, 1.0, 0.5]], keep_in_circle=[0.0, 0.0, 3.0])
    controller = Controller(
        SPINNING, Quadratic(np.diag([1.0, 4.0])), law=Law(epsilon=0.1),
        goal=[-1.0, 0.0], obstacles=obstacles, rate=10.0,
    )  # fmt: skip
    flows, kept, corrected = held_flows(SPINNING, 0.1), 0, 0
    for x in rng.uniform(-3.0, 3.0, size=(400, 2)):
        if controller.clearance(x) < 0.0:
            continue
        law, u = controller.feedback(x), controller(x).u
        lowest = min(map(controller.clearance, flows @ np.append(x, law)))
        assert min(map(controller.clearance, flows @ np.append(x, u))) >= 0.0
        if lowest > 0.01:
            assert u == pytest.approx(law, rel=1e-12)
        kept, corrected = kept + (lowest > 0.01), corrected + (lowest < 0.0)
    assert kept > 50 and corrected > 10


@pytest.mark.parametrize("world", WORLDS)
def test_a_double_integrator_brakes_for_every_kind_of_barrier(world):
    obstacles = WORLDS[world]
    controller = Controller(
        DOUBLE_INTEGRATOR, Quadratic(np.eye(4)), law=Law("safety_filter"),
        obstacles=obstacles, rate=20.0, alpha=2.0,
    )  # fmt: skip
    flows, x, lowest = held_flows(DOUBLE_INTEGRATOR, 0.05), np.zeros(4), np.inf
    for _ in range(100):
        command = controller(x, nominal=4.0 * (np.array([5.0, 0.3]) - x[:2]) - 2.0 * x[2:])
        states = flows @ np.append(x, command.u)
        assert command.status == "ok"
        x, lowest = (
            states[-1],
            min(lowest, obstacles.distance(states[:, 0] + 1j * states[:, 1]).min()),
        )
    assert 0.0 <= lowest < 0.5


def test_a_start_that_is_too_fast_is_unsafe_and_brakes():
    controller = Controller(DOUBLE_INTEGRATOR, Quadratic(np.eye(4)), obstacles=WORLDS["circles"])
    command = controller([0.0, 0.0, 9.0, 0.0])
    assert command.status == "unsafe" and command.h > 0.0
    x = np.array([0.0, 0.0, 9.0, 0.0])
    for _ in range(100):  # with no limits, it gets clear
        x = DOUBLE_INTEGRATOR.flow(x, controller(x).u, 0.01)
        assert controller.clearance(x) >= 0.0


def test_resting_against_an_obstacle_stays_ok_in_spite_of_rounding():
    controller = load_controller("paper_example", {"cbf.alpha": 20.0})
    x = np.array([0.0, 9.0])
    for _ in range(1000):
        command = controller(x)
        assert command.status == "ok"
        x = controller.dynamics.flow(x, command.u, 0.005)
    assert x == pytest.approx([0.0, 6.0])

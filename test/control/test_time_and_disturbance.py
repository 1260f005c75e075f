"""Barriers hold when things move and when the model is off, by the test's own integrator."""

import numpy as np
import pytest

from safe_stab_ros import Barrier, Controller, Quadratic, SingleIntegrator, load_controller
from safe_stab_ros.config import build_controller, resolve
from safe_stab_ros.control.disturbance import worst_disturbance

MASS = {"model.type": "linear", "model.a": np.eye(4, k=2), "model.b": np.eye(4)[:, 2:]}
SPRING = {"model.type": "expression", "model.f": ["x2", "sin(x1 + t)"], "model.g": [0, 1]}


def filter_of(parameters, compiled):
    common = {"controller": "safety_filter", "rate": 25.0, "cbf.alpha": 3.0}
    controller = build_controller(resolve({**common, **parameters}))
    assert controller._compiled is not None or parameters.get("robot.latency")
    controller._compiled = controller._compiled if compiled else None
    return controller


def drive(controller, slope, x, nominal, h, push=lambda x, t: 0.0, delay=0, ticks=100):
    """Return the least h on a fine grid, by the midpoint rule. The time is the controller's own."""
    x, dt, lowest = np.array(x, dtype=float), 0.04 / 8, np.inf
    pending = [controller.dynamics.holding_input(x)] * delay
    for tick in range(ticks):
        command = controller(x, nominal=nominal(x))
        pending.append(command.u)
        u = pending.pop(0)
        for t in (8 * tick + np.arange(8)) * dt:
            d = push(x, t)
            x = x + dt * (slope(x + 0.5 * dt * (slope(x, u, t) + d), u, t + 0.5 * dt) + d)
            lowest = min(lowest, h(x, t + dt))
    return lowest


def spring(x, u, t):
    return np.array([x[1], np.sin(x[0] + t) + u[0]])


def mass(x, u, t):
    return np.append(x[2:], u)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("delay", [0, 3])
def test_a_moving_wall_is_kept_off(compiled, delay):
    wall = {"cbf.expressions": ["1.5 + sin(2*t) - x1"], "robot.latency": 0.04 * delay}
    controller = filter_of(SPRING | wall, compiled)

    def h(x, t):
        return 1.5 + np.sin(2 * t) - x[0]

    assert -1e-5 < drive(controller, spring, [0, 0], lambda x: [9.0], h, delay=delay) < 0.05


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize("bounds", [[0.0, 1.0], [0.3, 0.5]])
def test_a_lifted_wall_holds_under_the_worst_disturbance_and_only_just(compiled, delay, bounds):
    wall = SPRING | {"cbf.expressions": ["1 - x1"], "robot.latency": 0.04 * delay}
    lowest = [
        drive(
            filter_of(wall | known, compiled), spring, [0, 0], lambda x: [9.0],
            lambda x, t: 1.0 - x[0], lambda x, t: np.array(bounds), delay,
        )
        for known in ({"model.disturbance": bounds}, {})
    ]  # fmt: skip
    assert 0.0 <= lowest[0] < 0.05 and lowest[1] < -0.01


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("shape", ["ball", "circle", "keep-in"])
def test_a_curved_barrier_holds_under_the_worst_and_under_a_flickering_disturbance(compiled, shape):
    barrier, sign, centre, radius = {
        "ball": ({"cbf.expressions": ["(x1 - 2)^2 + x2^2 - 1"]}, 1.0, 2.0, 1.0),
        "circle": ({"obstacles.circles": [2.0, 0.0, 1.0]}, 1.0, 2.0, 1.0),
        "keep-in": ({"keep_in.circle": [0.0, 0.0, 1.5]}, -1.0, 0.0, 1.5),
    }[shape]
    bounds, rng = np.array([0.2, 0.2, 0.5, 0.5]), np.random.default_rng(0)
    controller = filter_of(MASS | barrier | {"model.disturbance": bounds}, compiled)

    def worst(x, t):
        return -sign * bounds * np.tile(np.sign(x[:2] - [centre, 0.0]), 2)

    for push in (worst, lambda x, t: bounds * rng.choice([-1, 1], 4)):
        lowest = drive(
            controller, mass, [0, 0.1, 0, 0], lambda x: 6 * ([2.0, 0.3] - x[:2]) - 3 * x[2:],
            lambda x, t: sign * (np.hypot(x[0] - centre, x[1]) - radius), push, ticks=50,
        )  # fmt: skip
        assert 0.0 <= lowest < (0.03 if push is worst else 0.4)


def test_the_worst_disturbance_pushes_at_the_nearer_wall():
    controller = load_controller("pendulum", {"model.disturbance": [0.0, 2.0]})
    assert worst_disturbance(controller, [0.4, 0.0]).tolist() == [0.0, 2.0]
    assert worst_disturbance(controller, [-0.4, 0.0]).tolist() == [0.0, -2.0]


def test_a_goal_is_held_against_a_drift_that_changes():
    model = {"model.type": "expression", "model.f": ["cos(3*t)"], "model.g": ["2 + sin(t)"]}
    for compiled in (True, False):
        controller = filter_of(model | {"controller": "safety_qp", "goal": [1.0]}, compiled)
        assert controller([1.0], time=2.0).u == pytest.approx([-np.cos(6.0) / (2 + np.sin(2.0))])
        assert controller.stop([1.0]) == pytest.approx([-np.cos(6.12) / (2 + np.sin(2.04))])


def test_a_goal_may_be_covered_for_now():
    controller = load_controller("paper_example", {"cbf.expressions": ["x1 - 1 + t"]})
    assert controller([2.0, 0.0]).status == "ok"


def test_a_python_barrier_can_read_the_time():
    class Piston(Barrier):
        timed = True

        def evaluate(self, x):
            return np.array([x[0] - self.time]), np.array([[1.0]])

    controller = Controller(SingleIntegrator(1), Quadratic([[1.0]]), [Piston()])
    assert controller([5.5], time=5.0).u == pytest.approx([1.0 - 0.5])

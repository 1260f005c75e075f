import math
import re

import numpy as np
import pytest

from safe_stab_ros import load_controller
from safe_stab_ros.analysis.sampling import held_loop_fault, min_rate


def example(**overrides):
    return load_controller("paper_example", overrides)


def growth(controller, ticks=1500):
    """How much a small error grows when the real controller drives its own model."""
    dynamics, period = controller.dynamics, 1.0 / controller.rate
    x = controller.goal + 1e-6
    waiting = [controller.feedforward] * round(controller.robot.latency * controller.rate)
    for _ in range(ticks):
        waiting.append(controller(x).u)
        x = dynamics.flow(x, waiting.pop(0), period)
        if np.abs(x - controller.goal).max() > 1e-4:
            break
    return np.abs(x - controller.goal).max() / 1e-6


def test_the_example_needs_50_hertz():
    assert min_rate(example()) == pytest.approx(1.0 / math.log(101 / 99), rel=1e-9)


@pytest.mark.parametrize(
    ("overrides", "rate"),
    [
        ({"controller": "clf_min_norm"}, 1.0 / math.log(5.0)),
        ({"controller": "clf_cbf_qp"}, None),
        ({"controller": "stability_qp"}, None),
        ({"epsilon": 2.0}, None),
        (
            {"controller": "safety_filter", "nominal.source": "gain", "nominal.gain": [2, 0, 0, 2]},
            1.0 / math.log(3.0),
        ),
    ],
)
def test_other_laws(overrides, rate):
    assert min_rate(example(**overrides)) == (rate and pytest.approx(rate, rel=1e-6))


@pytest.mark.parametrize("name", ["paper_example", "pendulum", "double_integrator"])
def test_min_rate_separates_growth_from_decay(name):
    free = {"epsilon": 0.01, "obstacles.circles": [], "cbf.expressions": []}
    needed = min_rate(load_controller(name, free))
    assert growth(load_controller(name, {**free, "rate": 1.02 * needed}), 400) < 1.0
    assert growth(load_controller(name, {**free, "rate": 0.98 * needed}), 400) > 10.0


def test_declared_latency_does_not_change_the_rate():
    assert held_loop_fault(example(**{"rate": 52.0, "robot.latency": 3 / 52})) is None
    assert growth(example(**{"rate": 52.0, "robot.latency": 3 / 52})) < 1.0


@pytest.mark.parametrize(
    "overrides", [{"rate": 30.0}, {"epsilon": 1e-5}, {"epsilon": 2.0}, {"rate": 0.5}]
)
def test_every_suggested_pair_works(overrides):
    pairs = re.findall(r"epsilon (\S+) with rate ([\d.]+)", held_loop_fault(example(**overrides)))
    assert pairs
    for epsilon, rate in pairs:
        fixed = example(epsilon=float(epsilon), rate=float(rate))
        assert held_loop_fault(fixed) is None
        assert growth(fixed) < 1.0


def test_an_undamped_oscillation_is_a_fault():
    assert held_loop_fault(example(**{"model.a": [0, 0, 0, 0], "rate": 50.0}))


@pytest.mark.parametrize("law", ["safety_qp", "clf_cbf_qp", "cbf_min_norm", "stability_qp"])
def test_the_shipped_rate_is_no_fault(law):
    assert held_loop_fault(example(controller=law)) is None


def test_a_wheeled_base_has_no_unstable_pair():
    controller = load_controller("jackal", {"rate": 5.0})
    assert min_rate(controller) == 0.0
    assert held_loop_fault(controller) is None

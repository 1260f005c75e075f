"""The estimator, against a base whose acceleration and latency are known."""

from collections import deque

import numpy as np
import pytest

from safe_stab_ros.base.response import Response, ResponseEstimator

TOP = np.array([1.0, 2.0])
BOASTFUL = Response(np.array([20.0, 25.0]), 0.0)
STEP = 0.002


def jerky(t):
    return TOP * (0.9 * (t % 4.0 < 2.0), 0.8 * np.sign(np.sin(1.3 * t)))


def learn(declared, up, latency, stick=jerky, down=None, rate=50, noise=0.0, seconds=9.0):
    """Drive a base that ramps toward its late commands, and return the estimator."""
    estimator, rng = ResponseEstimator(declared, TOP), np.random.default_rng(0)
    speed, u, pending = np.zeros(2), np.zeros(2), deque([np.zeros(2)] * round(latency / STEP))
    for step in range(round(seconds / STEP)):
        if step % round(1 / rate / STEP) == 0:
            estimator.measure(step * STEP, speed * (1.0 + rng.normal(0.0, noise, 2)))
            u = stick(step * STEP)
            estimator.command(step * STEP, u)
        pending.append(u)
        change = pending.popleft() - speed
        most = STEP * np.where(change * speed < 0.0, down or up, up)
        speed = speed + np.clip(change, -most, most)
    return estimator


@pytest.mark.parametrize(("rate", "noise"), [(50, 0.0), (20, 0.03)])
@pytest.mark.parametrize(("up", "latency"), [([0.5, 2.0], 0.2), ([2.0, 4.0], 0.06)])
def test_a_slow_base_is_measured_and_errs_on_the_safe_side(up, latency, rate, noise):
    estimator = learn(BOASTFUL, up, latency, rate=rate, noise=noise)
    assert (estimator.in_force.acceleration <= up).all()
    assert (estimator.in_force.acceleration > 0.5 * np.array(up)).all()
    assert estimator.in_force.latency == pytest.approx(latency, abs=0.05)


def test_a_base_that_only_coasts_is_judged_by_its_braking():
    estimator = learn(BOASTFUL, [2.0, 4.0], 0.0, down=[0.7, 4.0])
    assert 0.4 < estimator.in_force.acceleration[0] <= 0.7


@pytest.mark.parametrize(("up", "latency"), [([1.0, 3.0], 0.1), ([10.0, 20.0], 0.0)])
def test_a_base_that_is_as_declared_or_quicker_keeps_the_declared_figures(up, latency):
    estimator = learn(Response(np.array([1.0, 3.0]), 0.1), up, latency)
    assert estimator.in_force.acceleration.tolist() == [1.0, 3.0]
    assert estimator.in_force.latency == 0.1
    assert estimator.likely.latency == pytest.approx(latency, abs=0.021)


def test_a_base_that_does_not_move_teaches_nothing():
    estimator = learn(BOASTFUL, [0.0, 0.0], 0.0)
    assert estimator.measured is None
    assert estimator.in_force.acceleration.tolist() == [20.0, 25.0]


def test_a_long_cruise_does_not_unlearn_a_slow_base():
    estimator = learn(BOASTFUL, [0.5, 2.0], 0.1, lambda t: TOP * (0.9, 0.0), seconds=30.0, rate=10)
    assert estimator.in_force.acceleration[0] <= 0.5


def test_measured_braking_is_never_counted_beyond_the_grip_of_a_floor():
    assert learn(BOASTFUL, [8.0, 20.0], 0.04).in_force.acceleration[0] == 4.0


def test_what_was_learnt_survives_a_change_of_parameters():
    estimator = ResponseEstimator(Response(np.array([10.0, 10.0]), 0.02), TOP)
    estimator.resume(learn(BOASTFUL, [0.5, 2.0], 0.2))
    assert 0.25 < estimator.in_force.acceleration[0] <= 0.5
    assert estimator.in_force.latency == pytest.approx(0.2, abs=0.05)

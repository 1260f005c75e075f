"""The planar fast path gives what the general path gives."""

import copy

import numpy as np
import pytest

from safe_stab_ros import Controller, Law, Limits, Linear, Obstacles, Quadratic, Robot


def random_controller(rng):
    root, angles = rng.normal(size=(2, 2)), rng.uniform(0.0, 7.0, size=rng.integers(0, 6))
    circles = np.column_stack((4 * np.cos(angles), 4 * np.sin(angles), 1.0 + 0.0 * angles))
    bounded = rng.random() < 0.6
    return Controller(
        Linear(rng.choice([0.0, 0.0, 1.0, -0.5]) * np.eye(2), np.eye(2)),
        Quadratic(root @ root.T + np.eye(2)),
        law=Law(rng.choice(["safety_qp", "safety_qp", "safety_filter"]), rng.uniform(0.01, 1.0)),
        goal=rng.uniform(-0.5, 0.5, 2) if rng.random() < 0.8 else None,
        alpha=rng.uniform(0.2, 5.0),
        limits=Limits(-rng.uniform(1, 9, 2), rng.uniform(1, 9, 2)) if bounded else None,
        obstacles=Obstacles(np.repeat(circles, rng.integers(1, 3), axis=0)),
        robot=Robot(radius=rng.choice([0.0, 0.3])),
    )


def test_the_fast_path_equals_the_general_path():
    rng = np.random.default_rng(0)
    answered = 0
    for _ in range(250):
        controller = random_controller(rng)
        twin = copy.copy(controller)
        twin._fast = None
        for state in rng.uniform(-7.0, 7.0, size=(12, 2)):
            nominal = rng.normal(size=2) * 3.0 if rng.random() < 0.5 else None
            points = rng.normal(size=(rng.integers(0, 90), 2)) * 4.0 if rng.random() < 0.5 else None
            fast = controller._fast and controller._fast(state, nominal, points)
            if fast:
                answered += 1
                general = twin(state, nominal=nominal, points=points)
                assert fast.u == pytest.approx(general.u, rel=1e-9, abs=1e-9)
                assert (fast.V, fast.h) == pytest.approx((general.V, general.h))
                assert (fast.status, fast.barrier) == (general.status, general.barrier)
    assert answered > 1500


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"state": [np.nan, 0.0]}, "state must be finite"),
        ({"state": [np.inf, 0.0]}, "state must be finite"),
        ({"state": [1.0, 2.0, 3.0]}, "list of 2 numbers, got 3"),
        ({"state": np.ones((2, 1))}, "list of 2 numbers"),
        ({"state": "ab"}, "array of numbers"),
        ({"state": [1, 1], "nominal": [np.nan, 0]}, "nominal input must be finite"),
        ({"state": [1, 1], "nominal": 3.0}, "list of 2 numbers"),
        ({"state": [1, 1], "points": [[np.nan, 1.0]]}, "points must be finite"),
        ({"state": [1, 1], "points": [[1.0, 2.0, 3.0]]}, "N x 2"),
    ],
)
def test_bad_input_is_refused_on_the_fast_path_too(arguments, cause):
    controller = Controller(Linear(np.eye(2), np.eye(2)), Quadratic(np.eye(2)), goal=[0, 0])
    with pytest.raises(ValueError, match=cause):
        controller(**arguments)

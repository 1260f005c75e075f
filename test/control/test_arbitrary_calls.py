"""Whatever the inputs, a command is finite and within the limits."""

import numpy as np
import pytest

from safe_stab_ros import Scan, load_controller

BOX = {"limits.min": [-9.0, -9.0], "limits.max": [9.0, 9.0]}
SHAPES = {
    "obstacles.polygons": ["[[3, 3], [5, 3], [5, 5], [4, 3.5]]"],
    "keep_in.circle": [0.0, 0.0, 50.0],
}
HOLONOMIC = {
    "model.type": "holonomic",
    "limits.min": [-1.0, -1.0, -2.0],
    "limits.max": [1.0, 1.0, 2.0],
    "robot.acceleration": [3.0, 3.0, 6.0],
}
CONTROLLERS = {
    "point": ("paper_example", {**BOX, **SHAPES, "escape": True, "scan.fov": 3.0}),
    "slack": ("paper_example", {**BOX, "controller": "clf_cbf_qp", "robot.latency": 0.02}),
    "mass": ("double_integrator", {"escape": True}),
    "jackal": ("jackal", {**SHAPES, "robot.latency": 0.05}),
    "filter": ("teleop_filter", {"cbf.expressions": ["x1 + 20"]}),
    "holonomic": ("jackal", {**HOLONOMIC, "escape": False}),
    "no turning": ("jackal", {"limits.min": [0.0, 0.0], "limits.max": [1.0, 0.0]}),
}


def awkward(rng, *shape):
    """Return numbers of very different sizes, with zeros and repeats."""
    values = rng.normal(size=shape) * rng.choice([0.0, 1e-9, 0.2, 1.0, 1.0, 3.0, 3.0, 1e6])
    return values.round() if rng.random() < 0.3 else values


def sensed(rng):
    if rng.random() < 0.6:
        return {"points": awkward(rng, rng.integers(0, 30), 2)}
    ranges = rng.choice([np.inf, -np.inf, np.nan, 0.0, 0.3, 2.0], size=rng.integers(0, 20))
    return {"scan": Scan.from_ranges(ranges, -2.0, rng.choice([0.0, -0.2, 0.4]), 0.1, 9.0)}


@pytest.mark.parametrize("name", CONTROLLERS)
def test_every_command_is_finite_and_within_the_limits(name):
    rng, controller = np.random.default_rng(0), load_controller(*CONTROLLERS[name])
    model, limits = controller.dynamics, controller.limits
    x = np.zeros(model.n)
    for _ in range(150):
        if rng.random() < 0.1:
            points = awkward(rng, rng.integers(1, 5), 2)
            try:
                controller.set_plan(points) if rng.random() < 0.5 else controller.set_goal(
                    points[0]
                )
            except ValueError as error:
                assert "the goal" in str(error)
        x = awkward(rng, model.n) if rng.random() < 0.15 else x
        nominal = awkward(rng, model.m) if rng.random() < 0.3 else None
        period = rng.choice([0.0, 0.0, 0.0, 0.3])
        u = controller(x, nominal=nominal, period=period, **sensed(rng)).u
        assert (limits.lower <= u).all() and (u <= limits.upper).all() and np.isfinite(u).all()
        x = model.flow(x, u, 1.0 / controller.rate)

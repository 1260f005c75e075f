"""Statuses, goals, the stop command and live changes."""

import numpy as np
import pytest

from safe_stab_ros import (
    Controller,
    Limits,
    Obstacles,
    Quadratic,
    Scan,
    SingleIntegrator,
    load_controller,
)


def integrator(**settings):
    return Controller(SingleIntegrator(2), Quadratic(np.eye(2)), **settings)


@pytest.mark.parametrize("limit", [np.inf, 0.1])
@pytest.mark.parametrize("depth", [1e-9, 0.5, 1.0 - 1e-9])
def test_inside_an_obstacle_the_command_is_bounded_and_leads_out(depth, limit):
    limits = Limits([-limit] * 2, [limit] * 2)
    controller = integrator(goal=[0, 0], obstacles=Obstacles([[4, 0, 1]]), limits=limits)
    command = controller([5.0 - depth, 0.0])
    assert command.status == "unsafe"
    assert 0.0 < command.u[0] <= min(limit, 100.0)


def test_at_a_circles_centre_the_command_is_finite_and_not_ok():
    command = load_controller("paper_example")([0.0, 4.0])
    assert command.status == "infeasible" and np.isfinite(command.u).all()


def test_drift_that_the_limits_cannot_resist_is_infeasible():
    controller = load_controller("paper_example", {"limits.min": [-1, -1], "limits.max": [1, 1]})
    command = controller([0.0, 1.9])
    assert command.status == "infeasible"
    assert command.u == pytest.approx([0.0, -1.0], abs=1e-9)


@pytest.mark.parametrize("name", ["paper_example", "jackal"])
@pytest.mark.parametrize("size", [1e20, 1e160, 1e308])
def test_a_huge_state_gives_a_finite_command(name, size):
    controller = load_controller(name, {"goal": [0.0, 0.0]})
    state = np.full(controller.dynamics.n, size)
    assert np.isfinite(controller(state, points=[[1.0, 1.0]]).u).all()


def test_with_no_goal_the_robot_cancels_its_drift():
    controller = load_controller("paper_example")
    controller.set_goal(None)
    assert controller([3.0, -2.0]).u == pytest.approx([-3.0, 2.0])
    assert controller.stop([3.0, -2.0]) == pytest.approx([-3.0, 2.0])


def test_a_goal_anywhere_is_held_by_feedforward():
    controller = load_controller("paper_example")
    controller.set_goal([1.0, -2.0])
    assert controller([1.0, -2.0]).u == pytest.approx([-1.0, 2.0])


@pytest.mark.parametrize(
    ("goal", "cause"),
    [([0, 4], "inside an obstacle"), ([9, 0], "outside the limits"), ([np.nan, 0], "finite")],
)
def test_a_refused_goal_changes_nothing(goal, cause):
    controller = load_controller("paper_example", {"limits.min": [-5, -5], "limits.max": [5, 5]})
    before = controller([1.0, -1.0]).u
    with pytest.raises(ValueError, match=cause):
        controller.set_goal(goal)
    assert (controller([1.0, -1.0]).u == before).all()


def test_a_new_controller_resumes_the_rest_of_a_round_trip():
    square = [[0, 0], [3, 0], [3, 3], [0, 3], [0, 0]]
    x, visited, controller = np.zeros(2), [], None
    for tick in range(900):
        if tick % 100 == 0:
            previous, controller = controller, integrator(limits=Limits([-2, -2], [2, 2]))
            controller.resume(previous) if previous else controller.set_plan(square)
        x = x + 0.01 * controller(x).u
        visited.append(x)
        assert not controller.at_goal(x) or tick > 400
    assert controller.at_goal(x)
    for corner in square:
        assert np.linalg.norm(np.array(visited) - corner, axis=1).min() < 0.3


def test_latency_is_allowed_for():
    """Five ticks of delay would make this loop unstable, and carry it into the obstacle."""
    controller = load_controller("paper_example", {"robot.latency": 0.025})
    x = np.array([1.0, 9.0])
    pending = [controller.dynamics.holding_input(x)] * 5
    for _ in range(1000):
        pending.append(controller(x).u)
        x = controller.dynamics.flow(x, pending.pop(0), 0.005)
        assert controller.clearance(x) >= 0.0
    assert controller.at_goal(x)


def test_a_wall_is_kept_outside_the_lidars_shortest_range():
    """This driver reports 0 for what is too close, so the wall would vanish 13 cm from the nose."""
    controller, x = load_controller("teleop_filter"), np.zeros(3)
    angles = np.linspace(-2.0, 2.0, 201)
    for _ in range(150):
        ranges = np.where(np.abs(angles) < 1.0, (1.0 - x[0] - 0.2) / np.cos(angles), np.inf)
        scan = Scan.from_ranges(ranges * (ranges >= 0.16), -2.0, 0.02, 0.16, 9.0, (0.2, 0.0, 0.0))
        x = controller.dynamics.flow(x, controller(x, nominal=[1.0, 0.0], scan=scan).u, 0.02)
    assert 0.6 < x[0] <= 1.0 - 0.2 - 0.16

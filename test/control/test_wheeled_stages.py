"""Each stage of a wheeled base alone, on inputs whose answer can be worked out by hand."""

import math

import numpy as np
import pytest

from safe_stab_ros import load_controller
from safe_stab_ros.base.drive import Drive
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.stages import Aim, Prediction, Solution
from safe_stab_ros.control.wheeled.assembly import assemble_wheeled
from safe_stab_ros.model.scan import Scan

ZERO = np.zeros(2)
ROUND = {
    "robot.footprint": None,
    "robot.radius": 0.2,
    "robot.margin": 0.05,
    "robot.acceleration": [1.0, 4.0],
    "robot.latency": 0.1,
    "cbf.alpha": 2.0,
    "tracking.enabled": False,
}


def assembled(name="teleop_filter", **changes):
    return assemble_wheeled(load_controller(name, {**ROUND, **changes}))


def request(x=(0.0, 0.0, 0.0), nominal=None, points=None, velocity=None, clock=0.0):
    scans = () if points is None else (Scan(np.array(points, dtype=complex)),)
    nominal, velocity = (None if v is None else np.array(v, float) for v in (nominal, velocity))
    return Request(np.array(x, float), nominal, scans, 0.02, 0.0, velocity, clock, clock)


def moving(speed):
    velocity = np.array([speed, 0.0])
    return Prediction(np.zeros(3), 0.0, velocity, 0.02, velocity, Drive(np.array([1.0, 4.0])))


def constrained(stages, asked, prediction):
    return stages.constrain(asked, stages.perceive(asked), prediction)


def test_perceive_puts_a_return_in_the_states_frame():
    view = assembled().stages.perceive(request((1.0, 2.0, math.pi / 2), points=[1.0]))
    assert view.obstacles == pytest.approx([1.0 + 3.0j])


def test_predict_carries_the_base_over_its_latency_and_keeps_the_chance_that_it_has_none():
    prediction = assembled().stages.predict(request(velocity=(0.5, 0.0)))
    assert prediction.x == pytest.approx([0.05, 0.0, 0.0])
    assert prediction.soonest.x == pytest.approx([0.0, 0.0, 0.0])


@pytest.mark.parametrize(("gap", "allowed"), [(0.152, 0.2), (1.052, 1.249)])
def test_constrain_bounds_the_speed_by_alpha_when_near_and_by_braking_when_far(gap, allowed):
    constraints = constrained(assembled().stages, request(points=[0.2 + gap]), moving(0.0))
    assert constraints.h == pytest.approx(gap - 0.05)
    assert constraints.gaps.normals == pytest.approx(np.array([[1.0, 0.0]]))
    assert constraints.gaps.bounds == pytest.approx([allowed], abs=1e-3)


@pytest.mark.parametrize(("goal", "forward", "turn"), [((5, 0), 1, 0), ((0, 5), 0, 1)])
def test_aim_leads_toward_the_goal_and_turns_on_the_spot_for_one_beside(goal, forward, turn):
    stages, task, *_ = assembled("jackal")
    task.set_goal(goal)
    asked, prediction = request(), moving(0.0)
    aim = stages.aim(asked, None, prediction, constrained(stages, asked, prediction), task)
    assert np.sign(aim.centre.round(9)).tolist() == [forward, 0, turn]


def solved(stages, nominal, points, prediction):
    asked = request(nominal=nominal, points=points)
    constraints = constrained(stages, asked, prediction)
    return stages.solve(prediction, constraints, Aim(None, ZERO, asked.nominal))


@pytest.mark.parametrize("nominal", [None, (0.0, 0.0)])
def test_solve_never_moves_a_base_unasked_even_inside_its_margin(nominal):
    assert not solved(assembled().stages, nominal, [0.21], moving(0.0)).u.any()


def test_solve_lets_a_base_inside_its_margin_leave_but_come_no_nearer():
    assert solved(assembled().stages, (0.3, 0.0), [0.22], moving(0.0)).u[0] <= 1e-9
    assert solved(assembled().stages, (-0.3, 0.0), [0.22], moving(0.0)).u[0] == -0.3


def test_solve_only_scales_a_command_that_it_may_not_steer():
    stages = assembled(**{"nominal.steer": False}).stages
    solution = solved(stages, (1.0, 0.5), [0.352], moving(0.0))
    assert solution.u == pytest.approx([0.2, 0.1])
    assert (solution.cause, solution.place) == ("lidar", pytest.approx(0.352))


def test_solve_turns_gently_while_it_brakes():
    assert solved(assembled().stages, (1.0, 4.0), [0.6], moving(0.8)).u[1] == pytest.approx(1.25)
    assert solved(assembled().stages, (1.0, 4.0), [5.0], moving(0.8)).u[1] == 4.0


@pytest.mark.parametrize(
    ("gap", "speed", "status"), [(0.6, 1.0, "ok"), (0.56, 0.98, "ok"), (0.4, 0.0, "infeasible")]
)
def test_verify_brakes_no_harder_than_it_must_to_stop_in_time(gap, speed, status):
    # From 1 m/s the base needs 0.5 m, 0.02 m for the period, and its margin.
    stages, asked, prediction = assembled().stages, request(points=[0.2 + gap]), moving(1.0)
    solution = Solution(np.array([1.0, 0.0]), True, None)
    verdict = stages.verify(asked, prediction, constrained(stages, asked, prediction), solution)
    assert (verdict.u[0], verdict.status) == (pytest.approx(speed), status)

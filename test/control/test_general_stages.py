"""Each stage of a general system, alone, against numbers worked out on paper."""

import math

import numpy as np
import pytest

from safe_stab_ros import Scan
from safe_stab_ros.config import build_controller, resolve
from safe_stab_ros.control.clock import Clock
from safe_stab_ros.control.general.aim import AimAtGoal
from safe_stab_ros.control.general.constrain import Constrain
from safe_stab_ros.control.general.delay_line import DelayLine
from safe_stab_ros.control.general.predict import Predict
from safe_stab_ros.control.general.solve import Solve
from safe_stab_ros.control.general.verify import Verify
from safe_stab_ros.control.perceive import Perceive
from safe_stab_ros.control.request import Request
from safe_stab_ros.control.stages import Aim, Prediction, Solution
from safe_stab_ros.perception.surroundings import Surroundings

ZERO = np.zeros(2)
DISC = {"obstacles.circles": [3.0, 0.0, 1.0]}


def settings_of(parameters):
    """x' = u in the plane, at 10 Hz. A controller is its own settings."""
    plane = {"model.type": "single_integrator", "rate": 10.0, "epsilon": 0.5}
    return build_controller(resolve(plane | parameters))


def request_at(x, time=0.0, scans=(), heading=0.0):
    return Request(np.array(x, dtype=float), None, scans, 0.1, heading, None, time, time)


def ahead_at(x, time=0.0):
    return Prediction(np.array(x, dtype=float), 0.0, ZERO, 0.1, ZERO, time=time)


def constraints_at(settings, x, time=0.0):
    return Constrain(settings, settings.chains)(request_at(x), None, ahead_at(x, time))


def test_the_clock_follows_the_caller_but_its_steady_time_never_goes_back():
    clock, seen = Clock(), []
    for time in (None, None, 50.0, 50.5, 3.0, None):
        assert (clock.due(time), clock.tick(time, 0.25))[0] == clock.t
        seen.append((clock.t, clock.steady))
    assert seen == [(0, 0), (0.25, 0.25), (50, 0.5), (50.5, 1.0), (3, 1.25), (3.25, 1.5)]


def test_perceive_places_a_return_by_the_pose_and_the_heading():
    perceive = Perceive(Surroundings(settings_of({}).robot, 5.0, 0.03), has_yaw=False)
    assert perceive(request_at([1.0, 1.0])) is None
    scan = Scan(np.array([2.0 + 0.0j]), 0.0j, 0.0, math.tau)
    view = perceive(request_at([1.0, 1.0], scans=(scan,), heading=0.5 * math.pi))
    assert view.obstacles == pytest.approx([1.0 + 3.0j])


def test_predict_moves_the_state_on_by_what_was_sent():
    predict = Predict(settings_of({"robot.latency": 0.25, "model.disturbance": [0.4, 0.0]}))
    assert predict(request_at(ZERO)).x.tolist() == [0.0, 0.0]
    for speed in (9.0, 1.0, 2.0, 7.0):
        predict.send(np.array([speed, 0.0]), 0.0, 0.1)
    predict.sent_instead(np.array([3.0, 0.0]))
    ahead = predict(request_at(ZERO, time=2.0))
    assert ahead.x == pytest.approx([0.05 * 1.0 + 0.1 * 2.0 + 0.1 * 3.0, 0.0])
    assert ahead.time == 2.25 and ahead.spread.reach == pytest.approx([0.1, 0.0])
    predict.sent_instead(None)
    assert predict(request_at(ZERO)).x.tolist() == [0.0, 0.0]


@pytest.mark.parametrize(("latency", "travel"), [(0.1, 0.2), (0.3, 0.4)])
def test_a_delay_line_is_cut_or_stretched_to_a_new_latency(latency, travel):
    old, new = DelayLine(0.2), DelayLine(latency)
    for speed in (1.0, 2.0):
        old.send(np.array([speed]), 0.1)
    new.resume(old)
    assert sum(u[0] * seconds for u, seconds in new) == pytest.approx(travel)


def test_constrain_gives_the_row_of_a_disc():
    rows = constraints_at(settings_of(DISC), [1.0, 0.0]).rows  # h = 3, and grad h = (-4, 0)
    assert (rows.normals.tolist(), rows.bounds.tolist()) == ([[4.0, 0.0]], [3.0])


def test_constrain_allows_for_a_wall_that_moves_and_for_a_disturbance():
    settings = settings_of({"cbf.expressions": ["9 - 2*t - x1"], "model.disturbance": [0.5, 7.0]})
    rows = constraints_at(settings, [1.0, 0.0], time=1.5).rows
    assert (rows.normals.tolist(), rows.bounds.tolist()) == ([[1.0, 0.0]], [5.0 - 2.0 - 0.5])


def test_aim_is_the_goal_or_a_point_on_the_plan():
    settings = settings_of({})
    stage = AimAtGoal(settings)

    def centre():
        return stage(request_at(ZERO), None, ahead_at(ZERO), None, settings._task).centre

    assert centre() is None
    settings.set_goal([8.0, 8.0])
    assert centre().tolist() == [8.0, 8.0]
    settings.set_plan([[0.0, 0.0], [8.0, 0.0], [8.0, 8.0]])
    assert centre()[0] > 0.0 and centre()[1] == pytest.approx(0.0, abs=0.1)


def test_solve_projects_the_pull_onto_the_row():
    settings, x = settings_of(DISC), [1.0, 0.0]
    aim = Aim(np.array([6.0, 1.0]), ZERO, None)  # the pull is (5, 1) / epsilon
    solution = Solve(settings)(ahead_at(x), constraints_at(settings, x), aim)
    assert solution.feasible and solution.u == pytest.approx([0.75, 2.0])


@pytest.mark.parametrize(("speed", "is_changed"), [(0.1, False), (1.0, True), (9.0, True)])
def test_verify_bends_a_command_that_would_leave_a_round_room(speed, is_changed):
    settings, x = settings_of({"keep_in.circle": [0.0, 0.0, 1.0]}), [0.999, 0.0]
    constraints, tangent = constraints_at(settings, x), np.array([0.0, speed])
    again = Solve(settings)(ahead_at(x), constraints, Aim(None, ZERO, tangent)).again
    verdict = Verify(settings)(
        request_at(x), ahead_at(x), constraints, Solution(tangent, True, again)
    )
    assert verdict.status == "ok" and np.linalg.norm(x + 0.1 * verdict.u) <= 1.0
    assert (verdict.u != tangent).any() == is_changed and verdict.u[1] > 0.3 * speed

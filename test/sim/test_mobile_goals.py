"""Mobile robots in closed loop: goals, plans, known shapes and escape."""

import math

import numpy as np
import pytest
from sim_scenes import HOLONOMIC, LONG, NO_LIDAR, ROUND, SLOW, drive, hold_stick, room, scene, wall

from safe_stab_ros.config import build_simulation, load_config
from safe_stab_ros.sim.closed_loop import run_closed_loop

CUP = "[[1, -1.2], [3, -1.2], [3, 1.2], [1, 1.2], [1, 0.9], [2.7, 0.9], [2.7, -0.9], [1, -0.9]]"
ELL = "[[-1, -0.6], [3.6, -0.6], [3.6, 4], [2.4, 4], [2.4, 0.6], [-1, 0.6]]"
DOOR = wall((0, 0.325), (0, 2.5)) + wall((0, -0.325), (0, -2.5))  # 0.55 m between the posts
POINT = {"model.a": [0.0] * 4, "epsilon": 0.5, "obstacles.circles": []}


def assert_reaches(run, goal, tolerance=0.05):
    assert run.outcome == "reached"
    assert math.dist(run.final_state[:2], goal[:2]) <= tolerance
    assert run.min_h >= 0.0


def test_the_shipped_jackal_crosses_the_shipped_world():
    simulation = build_simulation(load_config("jackal"))
    assert_reaches(run_closed_loop(simulation.controller, simulation, 30.0), [10.0, 0.0])


@pytest.mark.parametrize("goal", [[-2.0, 0.0], [0.0, 0.15], [-0.3, -1.0]])
def test_a_goal_behind_or_beside_is_reached(goal):
    assert_reaches(drive({"goal": goal}), goal)


@pytest.mark.parametrize("robot", [{}, SLOW, HOLONOMIC], ids=["jackal", "slow", "holonomic"])
def test_the_robot_turns_to_the_goals_yaw_and_then_stays_still(robot):
    simulation = scene("jackal", {**robot, "goal": [1.0, 0.5, -3.0], "sim.start": [0.0, 0.0, 7.0]})
    assert_reaches(run_closed_loop(simulation.controller, simulation, 20.0), [1.0, 0.5])
    hold_stick(simulation, None, 0.5)
    assert not any(command.u.any() for command in hold_stick(simulation, None, 1.0))
    assert abs(math.remainder(simulation.state[2] + 3.0, math.tau)) <= 0.05


def test_a_holonomic_base_moves_sideways_where_it_cannot_turn():
    corridor = wall((-0.33, -1), (-0.33, 3)) + wall((0.33, -1), (0.33, 3))
    assert_reaches(drive({**HOLONOMIC, "goal": [0.0, 1.5, 0.0]}, corridor), [0.0, 1.5])


@pytest.mark.parametrize("robot", [{}, HOLONOMIC], ids=["jackal", "holonomic"])
def test_a_known_non_convex_polygon_is_driven_round(robot):
    overrides = {**robot, **NO_LIDAR, "obstacles.polygons": [CUP], "goal": [4.0, 0.0]}
    assert_reaches(drive({**overrides, "sim.start": [1.8, 0.0, 0.0]}), [4.0, 0.0])


def test_a_goal_inside_the_hollow_of_a_polygon_is_reached():
    overrides = {**NO_LIDAR, "obstacles.polygons": [CUP], "goal": [2.0, 0.0], "rate": 20.0}
    assert_reaches(drive({**overrides, "sim.start": [4.0, 0.0, 3.0]}), [2.0, 0.0])


@pytest.mark.parametrize("rate", [2.0, 10.0])
def test_a_base_rounds_the_corner_of_a_keep_in_region_at_a_low_rate(rate):
    run = drive({**NO_LIDAR, "keep_in.polygon": ELL, "goal": [3.0, 3.0], "rate": rate})
    assert_reaches(run, [3.0, 3.0])


@pytest.mark.parametrize("rate", [1.0, 5.0])
@pytest.mark.parametrize(
    "region", [{"keep_in.circle": [0.0, 0.0, 1.5]}, {"keep_in.polygon": ELL}], ids=["disc", "ell"]
)
@pytest.mark.parametrize("model", ["point", "unicycle"])
def test_a_keep_in_region_holds_between_slow_ticks(model, region, rate):
    filtering = {"controller": "safety_filter", "nominal.source": "topic", "goal": None}
    point = {**POINT, **filtering, "sim.start": [0.0, 0.0]}
    name, robot = ("paper_example", point) if model == "point" else ("teleop_filter", NO_LIDAR)
    simulation = scene(name, {**robot, **region, "rate": rate, "cbf.alpha": 5.0})
    for stick in np.random.default_rng(0).uniform([-1.0, -2.0], [3.0, 2.0], (8, 2)):
        hold_stick(simulation, stick, 2.0)
    assert 0.0 <= simulation.min_h < 0.3


def test_a_plan_is_followed_and_not_cut_short():
    plan = np.array([[0.0, 0.0], [2.0, 0.0], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0], [0.0, 0.0]])
    run = drive({**NO_LIDAR, "rate": 20.0}, plan=plan)
    assert_reaches(run, plan[-1])
    misses = np.linalg.norm(run.states[:, None, :2] - plan, axis=2).min(axis=0)
    assert misses.max() < 0.5


def test_a_plan_that_runs_into_an_unmapped_post_is_finished():
    plan = np.linspace([0.0, 0.0], [3.0, 0.0], 61)
    assert_reaches(drive({}, [[1.5, 0.0, 0.3]], plan), plan[-1])


@pytest.mark.parametrize(
    ("robot", "start"),
    [({}, [-1.0, 0.4, 3.0]), ({}, [-0.5, 0.0, -1.57]), (SLOW, [-1.0, -0.3, 1.0])],
    ids=["backwards", "sideways", "slow"],
)
def test_a_plan_leads_through_a_door_narrower_than_the_enclosing_circle(robot, start):
    run = drive({**robot, "sim.start": start}, DOOR, [[-1.0, 0.0], [1.0, 0.0]])
    assert_reaches(run, [1.0, 0.0])
    assert np.abs(run.states[:, 1]).max() < 1.0


def test_a_door_narrower_than_the_body_is_not_forced():
    cell = wall((0, 0.24), (0, 1), (-2, 1), (-2, -1), (0, -1), (0, -0.24))
    run = drive({"sim.start": [-1.0, 0.0, 0.0], "goal": [2.0, 0.0], "rate": 20.0}, cell)
    assert run.outcome == "stuck"


def test_escape_leaves_the_papers_saddle():
    run = drive({"escape": True, "sim.start": [0.0, 9.0]}, name="paper_example")
    assert_reaches(run, [0.0, 0.0], tolerance=0.01)


@pytest.mark.parametrize(
    ("robot", "world"),
    [
        ({}, wall((1.5, -1.2), (1.5, 1.2))),
        ({"rate": 20.0}, wall((-1, -0.9), (1.5, -0.9), (1.5, 0.9), (-1, 0.9))),
        (ROUND, wall((-1, -0.9), (1.5, -0.9), (1.5, 0.9), (-1, 0.9))),
        (LONG, wall((0.5, -1.2), (1.5, -1.2), (1.5, 1.2), (0.5, 1.2))),
    ],
    ids=["wall", "trap", "round-trap", "long-trap"],
)
def test_escape_leaves_a_wall_square_ahead_and_a_trap(robot, world):
    assert_reaches(drive({**robot, "goal": [3.0, 0.0]}, world), [3.0, 0.0])


@pytest.mark.parametrize("robot", [{}, ROUND, SLOW], ids=["jackal", "round", "slow"])
@pytest.mark.parametrize("known", [True, False])
def test_without_escape_a_round_obstacle_is_still_skirted(robot, known):
    post = [1.5, 0.15, 0.4]
    overrides = {**robot, "goal": [3.0, 0.0], "escape": False, "rate": 20.0}
    run = drive({**overrides, "obstacles.circles": post}) if known else drive(overrides, [post])
    assert_reaches(run, [3.0, 0.0])


def test_without_escape_a_trap_holds_the_robot_safely():
    trap = wall((-1, -0.9), (1.5, -0.9), (1.5, 0.9), (-1, 0.9))
    assert drive({"goal": [3.0, 0.0], "escape": False, "rate": 20.0}, trap).outcome == "stuck"


@pytest.mark.parametrize("world", [room(-1, -1, 1, 1), room(2, -0.6, 3.2, 0.6)], ids=["in", "out"])
def test_with_no_way_the_robot_reports_stuck(world):
    assert drive({"goal": [2.6, 0.0], "rate": 20.0}, world).outcome == "stuck"


def test_the_robot_backs_out_of_a_dead_end_too_narrow_to_turn_in():
    corridor = wall((1, -0.34), (3, -0.34), (3, 0.34), (1, 0.34))
    simulation = scene("jackal", {"goal": [2.2, 0.0], "rate": 20.0}, corridor)
    controller = simulation.controller
    assert_reaches(run_closed_loop(controller, simulation, 20.0), [2.2, 0.0])
    controller.set_goal([0.0, 0.0])
    simulation.adopt(controller)
    assert_reaches(run_closed_loop(controller, simulation, 60.0), [0.0, 0.0])

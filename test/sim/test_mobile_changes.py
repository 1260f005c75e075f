"""Mobile robots in closed loop, while the world or the task changes under them."""

import math

import numpy as np
import pytest
from sim_scenes import SLOW, hold_stick, room, scene, wall

from safe_stab_ros.sim.world import World

PARTITION = room(-1, -1.5, 4, 1.5) + wall((2, -1.5), (2, -0.5)) + wall((2, 0.5), (2, 1.5))
DOOR_LEAF = wall((2, -0.5), (2, 0.5))


@pytest.fixture
def robot():
    return {"rate": 20.0}


def change_world(simulation, circles):
    simulation.world = World(hidden=circles)
    simulation.adopt(simulation.controller)


def assert_arrives(simulation, goal, seconds=30.0, each_second=lambda: None):
    for _ in range(round(seconds)):
        each_second()
        hold_stick(simulation, None, 1.0)
        if simulation.outcome == "reached":
            break
    assert simulation.outcome == "reached"
    assert math.dist(simulation.state[:2], goal) <= 0.05


def test_an_obstacle_that_appears_ahead_is_driven_round(robot):
    simulation = scene("jackal", {**robot, "goal": [5.0, 0.0]})
    hold_stick(simulation, None, 0.7)
    x = simulation.state[0] + 1.8
    change_world(simulation, wall((x, -0.7), (x, 0.7)))
    assert_arrives(simulation, [5.0, 0.0])


def test_a_stuck_robot_goes_on_when_the_door_opens(robot):
    simulation = scene("jackal", {**robot, "goal": [3.0, 0.0]}, PARTITION + DOOR_LEAF)
    hold_stick(simulation, None, 5.0)
    assert simulation.outcome == "stuck"
    change_world(simulation, PARTITION)
    assert_arrives(simulation, [3.0, 0.0])


def test_someone_who_walked_past_leaves_no_wall_behind(robot):
    simulation = scene("jackal", robot, PARTITION)
    for y in np.linspace(-1.2, 1.2, 40):
        change_world(simulation, [*PARTITION, [1.2, y, 0.15]])
        hold_stick(simulation, None, 0.1)
    change_world(simulation, PARTITION)
    simulation.controller.set_goal([3.0, 0.0])
    assert_arrives(simulation, [3.0, 0.0], seconds=15.0)


def test_a_new_goal_at_full_speed_is_safe_and_reached(robot):
    simulation = scene("jackal", {**robot, "goal": [7.0, 0.0]}, room(-1, -0.6, 8, 0.6))
    hold_stick(simulation, None, 1.5)
    simulation.controller.set_goal([0.0, 0.0])
    assert_arrives(simulation, [0.0, 0.0])


@pytest.mark.parametrize("from_the_robot", [False, True])
def test_a_plan_that_is_sent_again_each_second_is_finished(robot, from_the_robot):
    plan = np.vstack([np.linspace([0, 0], [3, 0], 60), np.linspace([3, 0], [3, 3], 60)])
    simulation = scene("jackal", robot, [[1.5, 0.1, 0.25], [3.0, 1.5, 0.1]])

    def send():
        nearest = np.linalg.norm(plan - simulation.state[:2], axis=1).argmin()
        simulation.controller.set_plan(plan[nearest if from_the_robot else 0 :])

    assert_arrives(simulation, [3.0, 3.0], each_second=send)


@pytest.mark.parametrize("base", [{}, SLOW], ids=["jackal", "slow"])
def test_scans_that_come_seldom_and_late_are_allowed_for(base):
    world = room(-1, -1.2, 6, 1.2) + wall((1.5, -1.2), (1.5, 0.3)) + wall((3.2, 1.2), (3.2, -0.3))
    simulation = scene("jackal", {**base, "goal": [5.0, 0.0]}, world)
    controller, lidar, scans = simulation.controller, simulation.lidar, []
    for count in range(1500):
        if count % 5 == 0:  # 10 Hz, and each is used only once the next has been taken
            scans = [*scans[-1:], lidar.scan(simulation.ranges()).taken_at(simulation.state)]
        simulation.step(controller(simulation.state, scan=scans[0]).u)
        if simulation.outcome:
            break
    assert simulation.outcome == "reached"


@pytest.mark.parametrize("drift", [0.0, 0.002])
def test_a_goal_that_is_set_on_every_tick_still_allows_escape(robot, drift):
    simulation = scene("jackal", robot, wall((-1, -0.9), (1.5, -0.9), (1.5, 0.9), (-1, 0.9)))
    for count in range(300):
        simulation.controller.set_goal([3.0, drift * count])
        simulation.step(simulation.controller(simulation.state, scan=scan_of(simulation)).u)
    assert math.dist(simulation.state[:2], [3.0, drift * 300]) < 0.1


def scan_of(simulation):
    return simulation.lidar.scan(simulation.ranges())

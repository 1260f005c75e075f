"""Closed loops with a base that is not as declared, a noisy lidar, and a long body."""

import math

import numpy as np
import pytest
from sim_scenes import ROUND, drive, hold_stick, room, scene, wall

from safe_stab_ros import load_controller

AHEAD = wall((3.0, -3.0), (3.0, 3.0))
QUICK = {"robot.acceleration": [20.0, 25.0], "robot.latency": 0.0}
CART = {
    "robot.footprint": "[[0.4, 0.25], [-0.4, 0.25], [-0.4, -0.25], [0.4, -0.25]]",
    "robot.acceleration": [0.8, 1.0],
    "limits.min": [-0.4, -0.7],
    "limits.max": [0.8, 0.7],
    "sim.rays": 360,
    "rate": 10.0,
}


def test_a_base_far_slower_than_declared_stops_short_and_the_user_is_given_its_figures():
    slow = {**QUICK, "sim.acceleration": [1.0, 2.0], "sim.delay": 0.2, "rate": 25.0}
    simulation = scene("teleop_filter", slow, AHEAD)
    hold_stick(simulation, [2.0, 0.0], 6.0)
    assert -0.02 < simulation.min_h < 0.1
    (advice,) = simulation.controller.notices
    assert "set robot.acceleration to [0." in advice
    assert "robot.latency to 0.2" in advice


def test_a_base_far_quicker_than_declared_stops_short_too():
    quick = {"robot.acceleration": [0.5, 1.0], "robot.latency": 0.3, "rate": 25.0}
    simulation = scene("teleop_filter", {**quick, "sim.acceleration": [50.0, 50.0]}, AHEAD)
    hold_stick(simulation, [2.0, 0.0], 5.0)
    assert 0.0 <= simulation.min_h < 0.1


def test_commands_still_pass_when_the_base_does_not_move():
    controller = load_controller("teleop_filter")
    for _ in range(200):
        command = controller([0, 0, 0], nominal=[1.0, 0.5], points=[[5.0, 0.0]], velocity=[0, 0])
        assert command.u.tolist() == [1.0, 0.5]
    assert not controller.notices


def test_noise_neither_flickers_the_status_nor_leads_the_robot_into_a_wall():
    noisy = {**ROUND, "sim.noise": 0.015, "robot.margin": 0.02, "sim.start": [2.5, 0.0, 0.0]}
    simulation = scene("teleop_filter", noisy, AHEAD)
    commands = hold_stick(simulation, [0.5, 0.0], 15.0)
    assert {command.status for command in commands} == {"ok"}
    assert 0.0 <= simulation.min_h < 0.05


def test_a_drive_to_a_goal_stays_within_the_acceleration():
    simulation = scene("jackal", {"goal": [4.0, 1.5], "sim.noise": 0.01}, [[2.0, 0.6, 0.3]])
    inputs = np.array([command.u for command in hold_stick(simulation, None, 4.5)])
    assert math.dist(simulation.state[:2], (4.0, 1.5)) < 0.1
    assert (np.abs(np.diff(inputs, axis=0)) * 50.0 <= np.array([4.0, 8.0]) + 1e-6).all()


@pytest.mark.parametrize(
    ("start", "lidar"),
    [([0.62, 0.0, 3.0], {}), ([2.0, -1.6, 0.0], {"scan.fov": math.tau})],
    ids=["half blind and facing a wall", "along a wall"],
)
def test_a_cart_with_no_room_to_turn_gets_away(start, lidar):
    run = drive({**CART, **lidar, "sim.start": start, "goal": [2.0, 0.5]}, room(0, -2, 4, 2))
    assert run.outcome == "reached"
    assert run.min_h >= 0.0

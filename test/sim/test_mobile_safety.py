"""Mobile robots in closed loop: the filter, the lidar's mounting and blind zone, a slow base."""

import math

import numpy as np
import pytest
from sim_scenes import HOLONOMIC, LONG, ROUND, SLOW, drive, hold_stick, room, scene, wall

AHEAD = wall((1.5, -3.0), (1.5, 3.0))
FRONT_LIDAR = {"scan.fov": math.pi, "scan.pose": [0.2, 0.0, 0.0]}
ROBOTS = {"jackal": {}, "slow": SLOW, "round": ROUND, "long": LONG, "holonomic": HOLONOMIC}


def filtered(world, overrides=None):
    return scene("teleop_filter", overrides or {}, world)


@pytest.mark.parametrize("stick", [[0.5, 0.0], [1.0, -0.7], [0.0, 1.0], [0.0, 0.0]])
def test_a_safe_command_passes_unchanged(stick):
    simulation = filtered(room(-4, -4, 4, 4))
    hold_stick(simulation, [1.0, 0.0], 0.5)  # onto ground that the lidar has seen
    for command in hold_stick(simulation, stick, 0.3):
        assert command.u == pytest.approx(stick, abs=1e-12)
        assert command.status == "ok"


@pytest.mark.parametrize("name", ROBOTS)
def test_full_speed_at_a_wall_stops_short_and_backing_away_works(name):
    simulation = filtered(AHEAD, ROBOTS[name])
    limits = simulation.controller.limits
    forward = np.eye(len(limits.upper))[0]
    hold_stick(simulation, forward * limits.upper, 4.0)
    assert 0.0 <= simulation.min_h < 0.1
    hold_stick(simulation, -0.3 * forward, 1.5)
    assert simulation.run.h[-1] > 0.3
    assert simulation.min_h >= 0.0


@pytest.mark.parametrize("name", ["jackal", "round", "holonomic"])
def test_an_oblique_command_slides_along_the_wall(name):
    simulation = filtered(AHEAD, {**ROBOTS[name], "sim.start": [0.9, -2.0, 0.8]})
    hold_stick(simulation, 0.5 * np.eye(simulation.controller.dynamics.m)[0], 4.0)
    assert simulation.state[1] > -1.0
    assert simulation.min_h >= 0.0


@pytest.mark.parametrize("gap", [0.03, 0.1, 1.0])
@pytest.mark.parametrize("goal", [None, [0.0, 2.0]])
@pytest.mark.parametrize("law", ["safety_filter", "safety_qp"])
def test_a_robot_told_to_stand_still_on_safe_ground_does(gap, goal, law):
    post = [[0.229 + gap + 0.1, 0.0, 0.1]]
    commands = hold_stick(filtered(post, {"goal": goal, "controller": law}), [0.0, 0.0], 0.3)
    assert not any(command.u.any() for command in commands)


def test_a_robot_that_starts_in_contact_can_back_away():
    simulation = filtered([[0.229 + 0.09, 0.0, 0.1]])
    commands = hold_stick(simulation, [-0.3, 0.0], 0.5)
    assert commands[0].status == "unsafe"
    assert simulation.min_h == pytest.approx(-0.01)
    assert simulation.run.h[-1] > 0.05


def test_a_thin_post_is_not_lost():
    simulation = filtered([[2.0, 0.1, 0.004], *room(-1, -0.4, 3, 0.4)])
    hold_stick(simulation, [2.0, 0.0], 2.5)
    assert simulation.min_h >= 0.0


@pytest.mark.parametrize("lidar", [{}, FRONT_LIDAR], ids=["270", "180"])
def test_the_robot_does_not_back_into_what_it_never_saw(lidar):
    simulation = filtered([[-0.5, 0.0, 0.1]], lidar)
    hold_stick(simulation, [-2.0, 0.0], 1.5)
    assert simulation.min_h >= 0.0


@pytest.mark.parametrize(
    ("lidar", "post"),
    [({}, [-0.3, 0.0, 0.02]), (FRONT_LIDAR, [0.0, 0.3, 0.02])],
    ids=["270", "180"],
)
@pytest.mark.parametrize("turn", [-2.0, 2.0])
def test_the_robot_does_not_swing_into_what_it_never_saw(lidar, post, turn):
    simulation = filtered([post], lidar)
    hold_stick(simulation, [0.0, turn], 1.5)
    assert simulation.min_h >= 0.0


def test_a_post_is_remembered_after_it_leaves_the_field_of_view():
    simulation = filtered([[0.6, 0.45, 0.05]], FRONT_LIDAR)
    hold_stick(simulation, [1.0, 0.0], 1.2)
    hold_stick(simulation, [0.0, -1.0], 0.6)
    hold_stick(simulation, [-1.0, 0.0], 1.5)
    assert simulation.min_h >= 0.0
    assert simulation.run.h[-1] < 0.2


@pytest.mark.parametrize(
    "lidar",
    [
        {"scan.pose": [0.2, -0.15, 0.0]},
        {"scan.pose": [-0.1, 0.1, math.pi], "scan.fov": math.tau},
        {"scan.pose": [0.2, 0.18, math.pi / 4], "scan.upside_down": True},
    ],
    ids=["offset", "rotated", "upside-down"],
)
def test_a_lopsided_gap_is_found_however_the_lidar_is_mounted(lidar):
    world = wall((1.5, -3.0), (1.5, 0.3)) + wall((1.5, 1.1), (1.5, 3.0))
    run = drive({**lidar, "goal": [3.0, 0.0], "rate": 25.0}, world)
    assert run.outcome == "reached"
    assert np.abs(run.states[:, 1]).max() < 1.0


def test_a_short_sighted_lidar_slows_the_robot_in_time():
    simulation = filtered(wall((3.0, -2.0), (3.0, 2.0)), {**SLOW, "sim.range_max": 0.8})
    hold_stick(simulation, [2.0, 0.0], 4.0)
    assert 0.0 <= simulation.min_h < 0.2


def test_a_slow_base_takes_a_slalom():
    world = room(-1, -1.2, 6, 1.2) + wall((1.5, -1.2), (1.5, 0.2)) + wall((3.2, 1.2), (3.2, -0.2))
    assert drive({**SLOW, "goal": [5.0, 0.0]}, world).outcome == "reached"


@pytest.mark.parametrize("name", ROBOTS)
def test_a_random_joystick_never_crashes_and_stays_within_the_limits(name):
    random = np.random.default_rng(3)
    angles = np.linspace(0.0, math.tau, 6, endpoint=False)
    posts = np.column_stack([1.2 * np.cos(angles), 1.2 * np.sin(angles), np.full(6, 0.06)])
    simulation = filtered([*posts, *room(-1.8, -1.8, 1.8, 1.8)], ROBOTS[name])
    limits = simulation.controller.limits
    for _ in range(10):
        for command in hold_stick(simulation, 2 * random.uniform(limits.lower, limits.upper), 0.5):
            assert np.array_equal(limits.clip(command.u), command.u)
    assert simulation.min_h >= 0.0

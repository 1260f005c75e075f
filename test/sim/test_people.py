"""The whole controller with `tracking.enabled`, among people and other robots."""

import cmath
import math

import numpy as np
import pytest

from safe_stab_ros import load_controller
from safe_stab_ros.config import build_simulation, load_config
from safe_stab_ros.config.simulation import Scenery
from safe_stab_ros.sim.closed_loop import run_closed_loop, run_fleet, tick
from safe_stab_ros.sim.fleet import Fleet
from safe_stab_ros.sim.tracks import Tracks

SLOW = {
    "tracking.enabled": True,
    "limits.min": [-1.2, -2.0],
    "limits.max": [1.2, 2.0],
    "robot.acceleration": [2.0, 4.0],
    "robot.latency": 0.1,
    "rate": 10.0,
    "goal_tolerance": 0.2,
    "sim.delay": 0.1,
    "sim.noise": 0.01,
    "sim.rays": 360,
    "sim.start": [0.0, 0.0, 0.0],
}
HOLONOMIC = {
    "model.type": "holonomic",
    "limits.min": [-1.2, -1.2, -2.0],
    "limits.max": [1.2, 1.2, 2.0],
    "robot.acceleration": [2.0, 2.0, 4.0],
}
GOAL = {"sim.goal": [6.0, 0.0]}
CROSSING = (0.0, 3.0 - 3.6j), (6.0, 3.0 + 3.6j)
ONCOMING = (0.0, 7.0 + 0j), (8.0, -3.0 + 0j)


def scene(name, settings, *path, walls=()):
    """Return a simulation with one walker, who passes each (time, place), and some walls."""
    tracks = Tracks([(t, 1, place.real, place.imag, 0.25) for t, place in path])
    beads = [
        (p.real, p.imag, 0.05) for a, b in walls for p in np.linspace(a, b, int(20 * abs(b - a)))
    ]
    scenery = Scenery(np.array(beads) if beads else None, None, tracks)
    return build_simulation(load_config(name, SLOW | settings), scenery)


def drive(simulation, seconds=15.0):
    return run_closed_loop(simulation.controller, simulation, seconds)


@pytest.mark.parametrize("base", [{}, HOLONOMIC, {"escape": False}])
def test_it_passes_behind_someone_who_crosses(base):
    run = drive(scene("jackal", GOAL | base, *CROSSING))
    there = int((run.states[:, 0] > 3.0).argmax())
    assert run.outcome == "reached"
    assert run.states[there, 1] < 1.2 * 0.1 * there - 3.6
    assert run.time < 8.0


def test_it_keeps_right_of_someone_whom_it_would_hit_without_tracking():
    run = drive(scene("jackal", GOAL, *ONCOMING))
    assert run.outcome == "reached"
    assert run.states[:, 1].min() < -0.5
    assert run.states[:, 1].max() < 0.1
    assert drive(scene("jackal", GOAL | {"tracking.enabled": False}, *ONCOMING)).min_h < 0.0


def test_it_waits_for_someone_in_a_door_and_does_not_take_the_long_way():
    walls = (3.0 + 0.5j, 3.0 + 4j), (3.0 - 0.5j, 3.0 - 4j)
    path = (0.0, 2.0 + 0j), (1.0, 3.0 + 0j), (4.0, 3.0 + 0j), (5.0, 4.2 + 0j), (8.0, 5.0 + 3j)
    run = drive(scene("jackal", GOAL, *path, walls=walls), 25.0)
    assert run.outcome == "reached"
    assert np.abs(run.states[:, 1]).max() < 1.5


def test_a_detour_is_dropped_when_someone_who_stood_in_a_door_leaves():
    walls = (4.5 + 0.5j, 4.5 + 3j), (4.5 - 0.5j, 4.5 - 3j)
    path = (0.0, 4.5 + 0j), (1.5, 4.5 + 0j), (2.5, 3.5 + 0j), (7.0, -1.0 + 0j)
    run = drive(scene("jackal", GOAL, *path, walls=walls), 25.0)
    assert run.outcome == "reached"
    assert np.abs(run.states[:, 1]).max() < 3.0


@pytest.mark.parametrize("steer", [True, False])
def test_the_filter_is_at_rest_when_someone_walks_into_it(steer):
    def speed_at_contact(tracking):
        settings = {"sim.nominal": [1.2, 0.0], "nominal.steer": steer, "tracking.enabled": tracking}
        simulation, causes = scene("teleop_filter", settings, *ONCOMING), set()
        while simulation.contact is None and simulation.time < 6.0:
            causes.add(tick(simulation.controller, simulation).cause)
        assert ("moving obstacle" in causes) == tracking
        assert simulation.state[0] > 2.0
        return simulation.contact.speed

    assert speed_at_contact(True) < 0.02
    assert speed_at_contact(False) > 0.3


def test_the_filter_lets_someone_cross_and_then_goes_on():
    simulation = scene("teleop_filter", {"sim.nominal": [1.2, 0.0]}, *CROSSING)
    run = drive(simulation, 6.0)
    assert run.min_h > 0.1
    assert run.final_state[0] > 4.5


@pytest.mark.parametrize("settings", [{"sim.nominal": [0.0, 0.0]}, {}])
def test_zero_stays_zero_while_someone_walks_into_the_robot(settings):
    simulation = scene("teleop_filter", settings, (0.0, 2.5 + 0j), (2.0, 0.3 + 0j))
    while simulation.contact is None:
        assert not tick(simulation.controller, simulation).u.any()
    assert len(simulation.controller.tracks) == 1


def test_tracks_outlive_a_change_of_settings_but_not_a_jump_of_the_pose():
    simulation = scene("teleop_filter", {}, *CROSSING)
    for _ in range(10):
        tick(simulation.controller, simulation)
    (track,) = simulation.controller.tracks
    assert track.position == pytest.approx((3.0, -3.6 + 1.2 * 0.9), abs=0.06)
    assert track.velocity == pytest.approx((0.0, 1.2), abs=0.15)

    for tracking, ids in ((False, []), (True, [track.id])):
        changed = load_controller("teleop_filter", SLOW | {"tracking.enabled": tracking})
        changed.resume(simulation.controller)
        changed(simulation.state, scan=simulation.lidar.scan(simulation.ranges()))
        assert [track.id for track in changed.tracks] == ids
    changed.forget()
    assert changed.tracks == ()
    changed(simulation.state, scan=simulation.lidar.scan(simulation.ranges()))
    assert changed.tracks == ()


def test_where_nothing_moves_tracking_changes_no_command():
    on, off = (
        drive(build_simulation(load_config("jackal", SLOW | {"tracking.enabled": flag})), 6.0)
        for flag in (True, False)
    )
    assert on.final_state[0] > 3.0
    assert np.array_equal(on.states, off.states)


@pytest.mark.parametrize(
    ("count", "walls"),
    [
        (2, [(-4 + 0.75j, 4 + 0.75j), (-4 - 0.75j, 4 - 0.75j)]),
        (2, [(0.45j, 5j), (-0.45j, -5j)]),
        (3, []),
    ],
    ids=["corridor", "door", "swap"],
)
def test_robots_in_a_perfectly_symmetric_meeting_all_arrive_untouched(count, walls):
    robots = {}
    for k in range(count):
        place = cmath.rect(2.5, math.tau * k / count)
        start, goal = [place.real, place.imag, cmath.phase(-place)], [-place.real, -place.imag]
        settings = {"sim.start": start, "sim.goal": goal, "sim.noise": 0.0}
        robots[f"robot{k}"] = scene("jackal", settings, walls=walls)
    runs = run_fleet(Fleet(robots), 40.0)
    assert [run.outcome for run in runs.values()] == ["reached"] * count
    assert max(np.abs(run.states[:, 1]).max() for run in runs.values()) < 3.0

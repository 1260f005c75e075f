"""safe-stab simulate in a building, among people and in a fleet, as a user calls it."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image

from safe_stab_ros.cli.main import main
from safe_stab_ros.config.locations import shipped_folder
from safe_stab_ros.sim.run import Run

HALL = shipped_folder() / "hall.yml"
# Two discs that know nothing of each other, on lines that meet.
BLIND_PAIR = """\
/**:
  ros__parameters:
    model: {type: single_integrator}
    robot: {radius: 0.25}
    limits: {min: [-1.0, -1.0], max: [1.0, 1.0]}
    epsilon: 0.2
    rate: 20.0
    sim: {robots: [ann, bo]}
/ann/*:
  ros__parameters: {goal: [3.0, 0.0], sim.start: [0.0, 0.0]}
/bo/*:
  ros__parameters: {goal: [2.0, 0.0], sim.start: [2.0, 0.0]}
"""


@pytest.fixture
def simulate(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pair.yaml").write_text(BLIND_PAIR)

    def run(line):
        status = main(["simulate", *line.split()])
        out, errors = capsys.readouterr()
        return status, json.loads(out) if "--json" in line else out, errors

    return run


def test_a_driven_filter_stops_at_a_maps_wall_and_the_log_says_why(simulate):
    status, text, errors = simulate(
        f"teleop_filter -p sim.world:={HALL} -p sim.nominal:=[1,0] -p sim.start:=[14,0,0] "
        "-p rate:=20 -p sim.duration:=3 --csv run.csv --plot run.png"
    )
    assert (status, errors) == (0, "") and "no collision in 3 s" in text
    run = Run.read_csv("run.csv")
    assert 15.0 < run.final_state[0] < 15.5 - 0.229  # the wall's face, less the body's front
    assert (run.nominal == [1.0, 0.0]).all() and 0.2 < run.changed <= 1.0
    assert (run.statuses[-1], run.barriers[-1]) == ("ok", "lidar")


def test_a_driven_robot_with_no_start_finds_a_free_one_in_the_map(simulate):
    shifted = {"image": str(HALL.with_suffix(".png")), "origin": [20.0, 30.0, 0.0]}
    Path("far.yaml").write_text(yaml.safe_dump(yaml.safe_load(HALL.read_text()) | shifted))
    line = "teleop_filter -p sim.world:=far.yaml -p sim.nominal:=[0.3,0] -p sim.duration:=1 --json"
    status, data, errors = simulate(f"{line} -p sim.start:=[]")
    assert status == 0 and "(0, 0) is not free, so the robot starts at (2" in errors
    assert data["final_state"][1] > 30.0 and data["min_h"] > 0.1
    assert "outside the map" in simulate(f"{line} -p sim.start:=[0,0,0]")[1]["error"]


def test_a_run_that_is_stuck_names_the_barrier_that_holds_it(simulate):
    line = "paper_example -p sim.start:=[0,9] -p escape:=false"
    status, data, _ = simulate(f"{line} --json")
    assert (status, data["outcome"]) == (1, "stuck")
    assert f"cause        the barrier {data['held_by']} holds" in simulate(line)[1]


def test_a_contact_in_a_fleet_names_who_drove_into_whom(simulate):
    status, data, errors = simulate("pair.yaml --json --csv run.csv --plot run.png")
    assert (status, data["outcome"]) == (1, "collision")
    assert errors.count("warning") == errors.count("cannot see what moves") == 2
    ann, bo = (data["robots"][name]["contact"] for name in ("ann", "bo"))
    assert ann == {"time": pytest.approx(1.5, abs=0.01), "other": "bo", "speed": pytest.approx(1)}
    assert (bo["other"], bo["speed"]) == ("ann", 0.0)
    assert Run.read_csv("run_bo.csv").final_state.tolist() == [2.0, 0.0]
    assert "it drove into bo at 1 m/s" in simulate("pair.yaml")[1]


def test_one_robot_of_a_fleet_can_run_alone(simulate):
    status, data, _ = simulate("pair.yaml --json --node /ann/safe_stab_controller")
    assert (status, data["outcome"]) == (0, "reached")


@pytest.mark.parametrize("name", ["crowd", "pendulum"])
def test_a_gif_moves(simulate, name):
    simulate(f"{name} -p sim.duration:=0.4 --plot run.gif")
    with Image.open("run.gif") as film:
        first = np.asarray(film.convert("RGB"))
        film.seek(film.n_frames - 1)
        changed = (np.asarray(film.convert("RGB")) != first).any(axis=2)
        assert film.n_frames > 5 and 0.0 < changed[: int(0.7 * film.height)].mean() < 0.2


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("crowd -p sim.tracks_start:=100", "the first begins at sim.tracks_start:=0"),
        ("crowd -p sim.goal:=[7.1,2.3]", "sim.goal (7.1, 2.3) lies inside a wall"),
        ("crowd -p sensors.names:=[eye] -p sensors.eye.type:=cloud", "eye sees nothing"),
        ("teleop_filter", "set sim.nominal"),
    ],
)
def test_a_run_that_would_mislead_gets_a_warning(simulate, line, warning):
    assert warning in simulate(f"{line} -p sim.duration:=0.05")[2]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("jackal -p sim.nominal:=[1,0]", "set nominal.source to topic"),
        ("teleop_filter -p sim.nominal:=[1]", "nominal"),
        ("pair.yaml -p sim.robots:=[ann,ann]", "ann twice"),
        ("pair.yaml -p sim.robots:=[ann,../bo]", "no namespace"),
        ("pair.yaml -p sim.start:=[0,0]", "on top of each other"),
        ("pair.yaml --csv pair.yaml --node /ann/safe_stab_controller", "overwrite an input"),
        ("crowd -p sim.world:=hall.yml --plot hall.png", "overwrite an input"),
    ],
)
def test_what_cannot_be_simulated_is_refused(simulate, line, cause):
    for file in (HALL, HALL.with_suffix(".png")):
        Path(file.name).write_bytes(file.read_bytes())
    status, out, errors = simulate(line)
    assert (status, out) == (2, "") and cause in errors


def test_robots_of_one_world_must_agree_on_it(simulate):
    Path("pair.yaml").write_text(BLIND_PAIR.replace("{goal: [2", f"{{sim.world: {HALL}, goal: [2"))
    assert "ann and bo are in one world, but differ in sim.world" in simulate("pair.yaml")[2]

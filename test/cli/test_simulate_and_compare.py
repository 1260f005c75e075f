"""safe-stab simulate and safe-stab compare, as a user calls them."""

import json

import numpy as np
import pytest
from matplotlib.image import imread

from safe_stab_ros.cli.compare_setup import clear_level, nominal_gain, ring_of_starts
from safe_stab_ros.cli.main import main
from safe_stab_ros.config import build_simulation, load_config, load_controller
from safe_stab_ros.sim.run import Run


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(line.split())
        out, errors = capsys.readouterr()
        return status, json.loads(out) if "--json" in line else out, errors

    return run


def test_simulate_reports_the_run_that_it_logs(call):
    status, data, errors = call("simulate paper_example --json --csv run.csv")
    assert (status, data["outcome"], errors) == (0, "reached", "")
    assert data == Run.read_csv("run.csv").summary()
    assert np.loadtxt("run.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2))[0].tolist() == [
        0,
        1,
        9,
    ]


@pytest.mark.parametrize(
    ("options", "outcome", "warning"),
    [
        ("-p sim.duration:=0.1", "timeout", ""),
        ("-p sim.start:=[0,9]", "stuck", ""),
        (
            "-p sim.start:=[0,9] -p controller:=clf_min_norm -p sim.duration:=2",
            "collision",
            "not a safe law",
        ),
        ("-p rate:=30 -p obstacles.circles:=[]", "timeout", "unstable"),
        ("-p sim.delay:=0.01 -p sim.duration:=0.01", "timeout", "robot.latency"),
    ],
)
def test_a_run_that_falls_short_exits_with_1(call, options, outcome, warning):
    status, data, errors = call(f"simulate paper_example --json {options}")
    assert (status, data["outcome"]) == (1, outcome)
    assert warning in errors


@pytest.mark.parametrize("name", ["double_integrator", "pendulum", "cruise_control"])
def test_the_shipped_systems_reach_their_goals_safely(call, name):
    status, data, _ = call(f"simulate {name} --json")
    assert (status, data["outcome"]) == (0, "reached")
    assert data["min_h"] >= 0.0


def test_simulate_follows_sim_plan(call, tmp_path):
    (tmp_path / "plan.csv").write_text("x,y\n0,0\n-1,0\n-1,1\n")
    _, data, _ = call("simulate jackal --json -p sim.plan:=plan.csv")
    assert data["outcome"] == "reached"
    assert data["final_state"][:2] == pytest.approx([-1.0, 1.0], abs=0.05)


@pytest.mark.parametrize(
    "line",
    [
        "jackal -p sim.duration:=0.3",
        "pendulum -p sim.duration:=0.3",
        "paper_example -p rate:=30 -p obstacles.circles:=[]",
        "double_integrator -p obstacles.circles:=[] -p sim.duration:=0.3",
    ],
)
def test_every_kind_of_system_gets_a_picture(call, line):
    assert "run.png" in call(f"simulate {line} --plot run.png")[1]
    assert imread("run.png").std() > 0.02


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate paper_example --csv nowhere/run.csv", "no folder nowhere"),
        ("simulate paper_example --csv .", "is a folder"),
        ("simulate paper_example --plot run.txt", ".png"),
        ("simulate paper_example --plot run.png --csv run.png", "both name"),
        ("simulate jackal -p sim.world:=world.csv --csv world.csv", "overwrite"),
        ("compare paper_example --start 1 2 3", "--start"),
        ("compare teleop_filter", "set goal"),
    ],
)
def test_bad_input_is_refused_before_the_run(call, tmp_path, line, cause):
    (tmp_path / "world.csv").write_text("x,y,radius\n5,0,1\n")
    status, out, errors = call(line)
    assert (status, out) == (2, "")
    assert cause in errors
    assert [file.name for file in tmp_path.iterdir()] == ["world.csv"]


def test_compare_shows_what_the_papers_figure_shows(call):
    status, data, _ = call("compare paper_example --json -p rate:=60 --start 0 9 --start 3 6")
    assert status == 0
    assert [(run["controller"], run["outcome"]) for run in data["runs"]] == [
        ("clf_cbf_qp", "stuck"),
        ("clf_cbf_qp", "stuck"),
        ("m_clf_cbf_qp", "stuck"),
        ("m_clf_cbf_qp", "reached"),
        ("safety_qp", "stuck"),
        ("safety_qp", "reached"),
    ]
    assert data["nominal_gain"] == pytest.approx([2.0, 0.0, 0.0, 2.0])
    assert data["clear_level"] == pytest.approx(2.0, abs=1e-4)
    assert 17.99 <= data["certified_level"] < 18.0
    assert imread("compare.png").std() > 0.02


def test_the_ring_of_starts_begins_behind_the_papers_obstacle():
    starts = ring_of_starts(build_simulation(load_config("paper_example")), np.zeros(2))
    assert starts[0].tolist() == [0.0, 9.0]
    assert np.linalg.norm(starts, axis=1) == pytest.approx([9.0] * 10)


def test_the_ring_of_starts_keeps_to_safe_ground():
    config = load_config("paper_example", {"keep_in.circle": [0.0, 0.0, 5.0]})
    starts = ring_of_starts(build_simulation(config), np.zeros(2))
    assert len(np.unique(starts, axis=0)) == 10
    assert np.linalg.norm(starts, axis=1).max() < 5.0
    assert np.linalg.norm(starts - [0.0, 4.0], axis=1).min() > 2.0


def test_an_underactuated_model_gets_the_lqr_gain():
    root = np.sqrt(3.0)
    gain = nominal_gain(load_controller("double_integrator"))
    assert gain == pytest.approx(np.array([[1.0, 0.0, root, 0.0], [0.0, 1.0, 0.0, root]]))


def test_the_clear_level_is_v_at_the_nearest_unsafe_state():
    controller = load_controller("paper_example", {"obstacles.circles": [3.0, 4.0, 1.0]})
    assert clear_level(controller, np.zeros(2), 10.0) == pytest.approx(8.0, rel=0.01)

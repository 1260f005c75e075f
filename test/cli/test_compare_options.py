"""What `compare` offers beyond the paper's figure."""

import json

import numpy as np
import pytest
from matplotlib.image import imread

from safe_stab_ros.cli.compare_setup import ring_of_starts
from safe_stab_ros.cli.main import main
from safe_stab_ros.config import build_simulation, load_config

PAPER = "compare paper_example --no-proof -p rate:=60 --start 0 9"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_sweep_says_where_each_run_ends_and_what_holds_it(capsys):
    line = f"{PAPER} --sweep cbf.alpha 3 5 --time-plot --json"
    assert main(line.split()) == 0
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert [(run["controller"], run["value"]) for run in runs] == [
        ("safety_qp", 3),
        ("safety_qp", 5),
    ]
    assert [run["distance"] for run in runs] == pytest.approx([6.0, 6.0], abs=1e-3)
    assert {run["held_by"] for run in runs} == {"circle at (0, 4)"}
    assert runs[0]["time"] > runs[1]["time"]
    assert imread("compare_time.png").std() > 0.02


def test_the_chosen_laws_are_run_and_a_weak_one_draws_a_warning(capsys):
    line = f"{PAPER} --laws clf_cbf_qp clf_min_norm -p slack_penalty:=1e-6 -p sim.duration:=1"
    assert main(line.split()) == 0
    out, errors = capsys.readouterr()
    assert [row.split()[0] for row in out.splitlines()[1:3]] == ["clf_cbf_qp", "clf_min_norm"]
    assert "use slack_penalty 5" in errors


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--sweep epsilon", "a parameter and its values"),
        ("--sweep epsilon 1 -2", "epsilon"),
        ("--sweep controller safety_qp", "use --laws"),
        ("--sweep epsilon 1 2 3 4 5 6 7 --laws safety_qp clf_cbf_qp", "14 panels"),
        ("--time-plot compare.png", "the same file"),
    ],
)
def test_a_bad_option_is_refused(capsys, options, cause):
    assert main(f"{PAPER} {options}".split()) == 2
    assert cause in capsys.readouterr().err


def test_the_ring_of_starts_is_safe_though_vs_minimum_is_not():
    config = load_config("cruise_control", {"goal": None, "clf.expression": "(speed - 25)^2"})
    speed, gap = ring_of_starts(build_simulation(config), np.array([25.0, 0.0])).T
    assert (gap > 1.8 * speed).all() and len(set(gap)) == 10

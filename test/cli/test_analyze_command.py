"""safe-stab analyze, as a user runs it."""

import json

import numpy as np
import pytest

from safe_stab_ros import load_controller
from safe_stab_ros.analysis.summary import survey
from safe_stab_ros.cli.main import main

KEYS = {"equilibria", "incompatible_level", "certified_level", "epsilon_bar", "epsilon_hat"}


def analyze(capsys, *words):
    status = main(["analyze", *words, "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_the_papers_example(capsys):
    status, data = analyze(capsys, "paper_example", "--state", "0", "7")
    assert status == 0
    assert data["incompatible_level"] == 18.0
    assert 17.99 <= data["certified_level"] < 18.0
    assert [(e["state"], e["kind"], e["stability"]) for e in data["equilibria"]] == [
        ([0.0, 0.0], "goal", "stable"),
        ([0.0, 6.0], "boundary", "saddle"),
    ]
    assert round(data["min_rate"], 1) == 50.0
    assert 0.0 < data["epsilon_hat"] <= data["epsilon_bar"] < 0.01
    assert data["point"]["conflicts"] == ["circle at (0, 4)"]


def test_a_true_level_gives_the_largest_epsilon(capsys):
    status, data = analyze(capsys, "paper_example", "--level", "8", "--budget", "600")
    assert status == 0
    assert 0.99 < data["level"]["epsilon"] < 1.0


def test_a_false_level_shows_the_state_that_forbids_it(capsys):
    status, data = analyze(capsys, "paper_example", "--level", "18.01")
    assert status == 1
    assert (data["level"]["proved"], data["level"]["state"]) == (False, [0.0, 6.0])


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["teleop_filter", "--level", "1"], "wheeled base"),
        (["paper_example", "-p", "scan.enabled:=true"], "lidar"),
        (["paper_example", "-p", "sensors.names:=[a]", "-p", "sensors.a.type:=scan"], "sensors"),
        (["paper_example", "-p", "nominal.source:=topic"], "topic"),
    ],
)
def test_no_proof_is_null_with_a_reason(capsys, words, reason):
    status, data = analyze(capsys, *words)
    assert status == 1
    assert KEYS | {"min_rate"} <= set(data)
    assert data["certified_level"] is None and reason in data["reason"]


@pytest.mark.parametrize(
    "words",
    [
        ["--level", "-1"],
        ["--level", "nan"],
        ["--budget", "soon"],
        ["--state", "1"],
        ["--state", "1", "inf"],
        ["--plot", "no/such/folder.png"],
    ],
)
def test_bad_input_is_one_sentence(capsys, words):
    assert main(["analyze", "paper_example", *words]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


ONE_STATE = """
/**:
  ros__parameters:
    model: {type: expression, f: ["x1^3"], g: ["1"]}
    clf: {expression: "1 - cos(x1)"}
    cbf: {expressions: ["1 + x1"]}
"""


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("pendulum", "not too fast to stop"),
        ("one.yaml", "connected to the goal"),
        ("jackal", "wheeled base"),
    ],
)
def test_the_report_and_the_picture(capsys, tmp_path, monkeypatch, config, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.yaml").write_text(ONE_STATE)
    main(["analyze", config, "--plot"])
    report = capsys.readouterr().out
    assert words in " ".join(report.split())
    assert max(map(len, report.splitlines())) <= 100
    assert (tmp_path / "analyze.png").read_bytes().startswith(b"\x89PNG")


def test_the_improved_lines_give_the_level_and_the_volume_that_were_reported(capsys, tmp_path):
    assert main(["analyze", "paper_example", "--improve"]) == 0
    report = capsys.readouterr().out
    lines = report[report.index("    clf.p:") :]
    level = float(report.rsplit("certified level", 1)[1].split(",")[0])
    gain = float(report.rsplit(" times the present", 1)[0].split()[-1])
    (tmp_path / "better.yaml").write_text(PAPER_WITHOUT_V + lines)
    controller = load_controller(tmp_path / "better.yaml")
    assert survey(controller).level == level
    # Both ellipses hold the whole disc of radius 2, to within a sliver.
    ellipse = 2.0 * level / np.sqrt(np.linalg.det(controller.lyapunov.p))
    assert gain == pytest.approx((ellipse - 4.0) / (36.0 - 4.0), rel=0.03)
    assert gain > 3.0


PAPER_WITHOUT_V = """
/**:
  ros__parameters:
    model: {type: linear, a: [1.0, 0.0, 0.0, 1.0], b: [1.0, 0.0, 0.0, 1.0]}
    goal: [0.0, 0.0]
    obstacles: {circles: [0.0, 4.0, 2.0]}
    rate: 200.0
"""


def test_improve_finds_a_v_where_the_given_one_proves_nothing(capsys):
    status, data = analyze(capsys, "cruise_control", "-p", "clf.p:=[1.0,0.0,0.0,1.0]", "--improve")
    better = data["improved"]
    assert (status, data["certified_level"], better["gain"]) == (0, None, None)
    assert 0.0 < better["held_level"] <= better["certified_level"]
    assert set(better["parameters"]) == {"clf.p", "epsilon"}


def test_improve_says_why_it_cannot(capsys):
    status, data = analyze(capsys, "jackal", "--improve")
    assert status == 1
    assert data["improved"]["parameters"] is None and "wheeled" in data["improved"]["reason"]

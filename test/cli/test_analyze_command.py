"""safe-stab analyze, as a user runs it."""

import json

import pytest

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

"""safe-stab's shared arguments, `eval` and `check`."""

import json
import subprocess
import sys

import pytest

from safe_stab_ros.cli.main import COMMANDS, main
from safe_stab_ros.config import SCHEMA


@pytest.fixture
def answer(capsys):
    def run(*words):
        assert main([*words, "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return run


def test_eval_gives_the_papers_command(answer):
    result = answer("eval", "paper_example", "--state", "1", "-1e0")
    assert result["u"] == pytest.approx([-77.57692308, -12.11538462])
    assert (result["status"], result["V"], result["h"]) == ("ok", 1.0, 22.0)


def test_eval_filters_a_nominal_command(answer):
    words = "eval paper_example -p controller:=safety_filter --state 3 6 --nominal -6 -12"
    assert answer(*words.split())["u"] == pytest.approx([-2.19230769, -9.46153846])


def test_no_barrier_is_null_in_json(answer):
    words = "eval paper_example -p obstacles.circles:=[] --state 0 9"
    assert answer(*words.split())["h"] is None


def test_check_prints_every_parameter(answer, capsys):
    assert list(answer("check", "paper_example")["parameters"]) == list(SCHEMA)
    assert main(["check", "paper_example"]) == 0
    text = capsys.readouterr().out
    assert all(f" {name} " in text for name in SCHEMA)


@pytest.mark.parametrize(
    ("assignment", "name", "value"),
    [
        ("epsilon:=2e-2", "epsilon", 0.02),
        ("goal:=[1,-2]", "goal", [1.0, -2.0]),
        ("goal:=null", "goal", None),
        ("cbf:={alpha: 3}", "cbf.alpha", 3.0),
        ("model.states:=[x, y]", "model.states", ["x", "y"]),
        ("cbf.expressions:=9 - atan2(x2, x1)", "cbf.expressions", ["9 - atan2(x2, x1)"]),
        ("limits.max:=[5, .inf]", "limits.max", [5.0, None]),
        ("state_type:=Odometry", "state_type", "odom"),
        ("command_type:=TwistStamped", "command_type", "twist_stamped"),
    ],
)
def test_an_override_is_read_like_the_file(answer, assignment, name, value):
    assert answer("check", "paper_example", "-p", assignment)["parameters"][name] == value


def test_check_warns_of_what_the_node_would_refuse(answer):
    result = answer("check", "paper_example", "-p", "rate:=30")
    assert not result["drivable"] and "unstable" in result["warnings"][0]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("check paper_example -p model.type:=liner", "did you mean linear?"),
        ("check paper_example -p model.a:=[1,0,0]", "model.a"),
        ("check paper_example -p epsilon:=-1", "epsilon must be positive"),
        ("check paper_example -p goal:=[0,4]", "goal"),
        ("check paper_example -p epsilon=1", "name:=value"),
        ("check paper_example -p epsilon:=", "epsilon"),
        ("check paper_example -p goal:=[0,", "the value of goal"),
        ("check paper_example -p sim.plan:=none.csv", "sim.plan"),
        ("check nowhere.yaml", "nowhere.yaml"),
        ("eval paper_example", "--state"),
        ("eval paper_example --state 1", "--state must be a list of 2 numbers"),
        ("eval paper_example --state 1 nan", "--state must be finite"),
        ("eval paper_example --state 1 2 --nominal 1", "--nominal"),
        ("simulat paper_example", "invalid choice"),
        ("", "COMMAND"),
    ],
)
def test_bad_input_gets_one_sentence_and_status_2(capsys, words, cause):
    assert main(words.split()) == 2
    out, error = capsys.readouterr()
    assert out == "" and cause in error and error.count("\n") == 1


def test_with_json_a_refusal_is_json_too(capsys):
    assert main(["check", "nowhere.yaml", "--json"]) == 2
    assert "nowhere.yaml" in json.loads(capsys.readouterr().out)["error"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(capsys, command):
    with pytest.raises(SystemExit) as exit_:
        main([command, "--help"])
    assert exit_.value.code == 0
    assert ("--nav2" if command == "init" else "paper_example") in capsys.readouterr().out


def test_the_module_runs_as_a_program():
    command = [sys.executable, "-m", "safe_stab_ros.cli", "check", "nowhere.yaml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "Traceback" not in done.stderr

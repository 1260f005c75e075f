"""safe-stab demo, as a user runs it."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from peer import PATIENCE

from safe_stab_ros.cli.isolation import private_environment, running
from safe_stab_ros.cli.main import main

DEMO = [sys.executable, "-m", "safe_stab_ros.cli", "demo"]


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def nodes_in(namespace):
    """Return the command lines of the running processes that name this namespace."""
    lines = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            lines.append((process / "cmdline").read_text(errors="replace"))
        except OSError:
            continue
    return [line for line in lines if f"__ns:={namespace}" in line]


def namespace_of(announcement):
    return next(word for word in announcement.split() if word.startswith("/")).rstrip(",")


def test_it_reaches_the_goal_draws_the_run_and_leaves_no_process(tmp_path):
    picture = tmp_path / "run.png"
    command = [*DEMO, "--json", "--plot", str(picture)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=2 * PATIENCE)
    assert result.returncode == 0, result.stderr
    summary = json.loads(result.stdout)
    assert summary["outcome"] == "reached"
    assert summary["min_h"] >= 0.0
    assert summary["final_state"] == pytest.approx([0.0, 0.0], abs=0.01)
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert nodes_in(namespace_of(result.stderr)) == []


@pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_signal_leaves_no_process(tmp_path, monkeypatch, number, status):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    slow = ["-p", "epsilon:=0.9", "-p", "rate:=10000", "--plot", str(tmp_path / "run.png")]
    with running([*DEMO, *slow], stderr=subprocess.PIPE) as demo:
        namespace = namespace_of(demo.stderr.readline())
        wait_for(lambda: len(nodes_in(namespace)) == 2)
        demo.send_signal(number)
        assert demo.wait(PATIENCE) == status
        wait_for(lambda: not nodes_in(namespace))
        assert "Traceback" not in demo.stderr.read()


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["-p", "rate:=30"], "epsilon"), (["teleop_filter"], "nothing sends cmd_vel_in")],
)
def test_what_cannot_run_is_refused_before_any_node_starts(capsys, words, cause):
    assert main(["demo", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_without_ros_it_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert main(["demo"]) == 2
    assert 'pip install ".[ros]"' in capsys.readouterr().err


def test_its_nodes_cannot_reach_the_users_robot(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "70")
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    for environment in (private_environment() for _ in range(200)):
        assert environment["ROS_DOMAIN_ID"] not in ("0", "70")
        assert environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        assert "ROS_STATIC_PEERS" not in environment

"""Real controller nodes in the simulator node's richer worlds, started as `safe-stab demo` does."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from peer import PATIENCE

from safe_stab_ros.config.locations import shipped_folder
from safe_stab_ros.sim.run import Run

# Head on, on one line.
PAIR = """\
/**:
  ros__parameters:
    model: {type: unicycle}
    robot: {radius: 0.25, margin: 0.05, acceleration: [2.0, 4.0]}
    limits: {min: [-0.8, -2.0], max: [0.8, 2.0]}
    scan: {enabled: true}
    tracking: {enabled: true}
    epsilon: 0.2
    escape: true
    rate: 20.0
    sim: {robots: [ann, bo], rays: 360, duration: 30.0, log: run.csv}
/**/ann/*:
  ros__parameters: {sim.start: [0.0, 0.0, 0.0], sim.goal: [4.0, 0.0]}
/**/bo/*:
  ros__parameters: {sim.start: [4.0, 0.0, 3.141592653589793], sim.goal: [0.0, 0.0]}
"""


def demo(folder, *arguments):
    command = [sys.executable, "-m", "safe_stab_ros.cli", "demo", "--json", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=2 * PATIENCE, cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


@pytest.fixture(autouse=True)
def this_checkout(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(shipped_folder().parent), prepend=os.pathsep)


def test_two_controller_nodes_pass_each_other_by_lidar(tmp_path):
    (tmp_path / "pair.yaml").write_text(PAIR)
    assert demo(tmp_path, "pair.yaml")["outcome"] == "reached"
    ann, bo = (Run.read_csv(tmp_path / f"run_{name}.csv") for name in ("ann", "bo"))
    assert ann.final_state[:2] == pytest.approx([4.0, 0.0], abs=0.06)
    assert bo.final_state[:2] == pytest.approx([0.0, 0.0], abs=0.06)
    gaps = np.linalg.norm(ann.states[:, :2] - bo.states[:, :2], axis=1) - 0.5
    assert gaps.min() > 0.0
    assert max(ann.time, bo.time) < 12.0  # [s] of simulated time: neither had to wait
    assert ann.h == pytest.approx(gaps)


def test_a_driven_filter_stops_at_a_maps_wall(tmp_path):
    for name in ("hall.yml", "hall.png"):
        shutil.copy(shipped_folder() / name, tmp_path)
    settings = {
        "sim.world": "hall.yml",
        "sim.nominal": "[1, 0]",
        "sim.start": "[14, 0, 0]",
        "sim.duration": 3,
        "sim.log": "run.csv",
        "rate": 20,
    }
    demo(
        tmp_path, "teleop_filter", *(f"--param={name}:={value}" for name, value in settings.items())
    )
    run = Run.read_csv(tmp_path / "run.csv")
    assert 15.0 < run.final_state[0] < 15.5 - 0.229  # the wall's face, less the body's front
    assert (run.nominal == [1.0, 0.0]).all()
    assert run.statuses[-1] == "ok"

"""Files that users have stored open whole in every release. Add samples here; never edit one."""

import numpy as np

from safe_stab_ros.config import load_config
from safe_stab_ros.sim.run import Run

RUN_LOG_VERSION_1 = """\
t,x1,x2,u1,u2,h,min_h,effort,reached,stuck,diverged,version
0.0,1.0,9.0,0.0,0.0,22.0,22.0,0.0,0,0,0,1
0.5,0.0,0.001,-2.0,-18.0,12.0,11.5,164.0,1,0,0,1
"""
RUN_LOG_VERSION_2 = """\
t,x1,u1,h,min_h,effort,reached,stuck,diverged,version,nominal1,status,barrier
0,1,0.5,2,2,0,0,0,0,2,0.5,ok,"min(x1, 3) + 1"
0.5,1.25,-0.25,-0.5,-0.5,0.125,0,0,0,2,,unsafe,'-x1 + 0.75
"""
PARAMETERS_OF_0_1 = """\
/**:
  ros__parameters:
    model: {type: unicycle}
    robot: {footprint: "[[0.2, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.2, -0.2]]", margin: 0.02}
    limits: {min: [-1.0, -2.0], max: [1.0, 2.0]}
    scan: {enabled: true, pose: [0.1, 0.0, 0.0], fov: 4.0}
    obstacles: {circles: [0.0, 4.0, 2.0]}
    goal: [3.0, 0.0, 1.5]
    epsilon: 0.2
    escape: true
"""


def test_a_run_log_of_version_1(tmp_path):
    (tmp_path / "run.csv").write_text(RUN_LOG_VERSION_1)
    run = Run.read_csv(tmp_path / "run.csv")
    assert (run.outcome, run.time, run.min_h, run.effort) == ("reached", 0.5, 11.5, 164.0)
    assert run.states.tolist() == [[1.0, 9.0], [0.0, 0.001]]
    assert run.commands.tolist() == [[0.0, 0.0], [-2.0, -18.0]]
    assert (run.statuses, run.barriers, run.changed) == (["", ""], ["", ""], None)
    run.write_csv(tmp_path / "again.csv")
    assert Run.read_csv(tmp_path / "again.csv").summary() == run.summary()


def test_a_run_log_of_version_2(tmp_path):
    (tmp_path / "run.csv").write_text(RUN_LOG_VERSION_2)
    run = Run.read_csv(tmp_path / "run.csv")
    assert (run.outcome, run.time, run.min_h, run.effort) == ("collision", 0.5, -0.5, 0.125)
    assert (run.states.tolist(), run.commands.tolist()) == ([[1.0], [1.25]], [[0.5], [-0.25]])
    np.testing.assert_array_equal(run.nominal, [[0.5], [np.nan]])
    assert (run.statuses, run.barriers) == (["ok", "unsafe"], ["min(x1, 3) + 1", "-x1 + 0.75"])


def test_a_parameter_file_of_release_0_1(tmp_path):
    (tmp_path / "robot.yaml").write_text(PARAMETERS_OF_0_1)
    config = load_config(tmp_path / "robot.yaml")
    assert not config.warnings
    assert list(config["goal"]) == [3.0, 0.0, 1.5]
    assert (config["epsilon"], config["escape"], config["robot.margin"]) == (0.2, True, 0.02)

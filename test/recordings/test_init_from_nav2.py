"""`safe-stab init --nav2` on small files in the forms that Nav2's users have."""

import shlex
from itertools import pairwise
from pathlib import Path

import pytest
import yaml

from safe_stab_ros.cli.main import main
from safe_stab_ros.config import load_config

COSTMAP = """\
local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[ [0.3, 0.2], [0.3, -0.2], [-0.1, -0.2], [-0.1, 0.2] ]"
      robot_radius: 0.5
      footprint_padding: 0.04
      plugins: ["obstacles", "sonars"]
      obstacles:
        observation_sources: laser eye clearer
        laser: {topic: sensors/scan, data_type: LaserScan}
        eye: {topic: /eye/points, data_type: PointCloud2, min_obstacle_height: 0.1}
        clearer: {topic: /far/points, data_type: PointCloud2, marking: False}
      sonars: {plugin: "nav2_costmap_2d::RangeSensorLayer", topics: ["/sonar/a"]}
      unused: {observation_sources: old, old: {topic: old}}
"""
CONTROLLER = """\
controller_server:
  ros__parameters:
    controller_frequency: 10.0
    odom_topic: odometry/filtered
    FollowPath: {max_vel_x: 0.6, min_vel_x: 0.0, max_vel_y: 0.0, max_vel_theta: 3.0,
                 acc_lim_x: 1.5, decel_lim_x: -1.0, acc_lim_theta: 20.0}
"""
SMOOTHER = """\
velocity_smoother:
  ros__parameters:
    max_velocity: [0.5, 0.0, 1.2]
    min_velocity: [-0.3, 0.0, -1.2]
    max_accel: [2.0, 0.0, 2.0]
    max_decel: [-0.8, 0.0, -2.5]
"""
MONITOR = """\
collision_monitor:
  ros__parameters:
    cmd_vel_in_topic: cmd_vel_raw
    enable_stamped_cmd_vel: true
    source_timeout: 0.8
    stop_pub_timeout: 1.5
    polygons: ["Halt"]
    Halt: {type: circle, radius: 0.4, action_type: stop}
    observation_sources: ["front", "plan", "depth", "spare", "fence"]
    front: {type: scan, topic: "<robot_namespace>/front/scan"}
    plan: {type: scan, topic: rear/scan, source_timeout: 0.4}
    depth: {type: pointcloud, topic: /eye/points, max_height: 1.1}
    spare: {type: range, topic: sonar, enabled: false}
    fence: {type: polygon, topic: fence}
"""
WHOLE = COSTMAP + CONTROLLER + SMOOTHER + MONITOR


@pytest.fixture
def init(safe_stab):
    def run(text, *words):
        Path("nav2.yaml").write_text(text)
        Path("out.yaml").unlink(missing_ok=True)
        status, answer = safe_stab("init", "--nav2", "nav2.yaml", "-o", "out.yaml", *words)
        assert status == (2 if "error" in answer else 0)
        assert Path("out.yaml").exists() == (status == 0)
        return answer

    return run


def has(answer, expected):
    assert {name: answer["parameters"].get(name) for name in expected} == expected


def test_the_body_the_smoother_and_the_monitor_are_carried_over(init):
    answer = init(WHOLE)
    expected = {
        "model.type": "unicycle",
        "robot.footprint": "[[0.3, 0.2], [0.3, -0.2], [-0.1, -0.2], [-0.1, 0.2]]",
        "robot.radius": None,
        "robot.margin": 0.04,
        "robot.acceleration": [0.8, 2.0],
        "limits.min": [-0.3, -1.2],
        "limits.max": [0.5, 1.2],
        "command_type": "twist_stamped",
        "stop_pub_timeout": 1.5,
        "scan.enabled": True,
        "scan.timeout": 0.8,
        "sensors.names": ["plan_2", "depth"],
        "sensors.plan_2.topic": "rear/scan",
        "sensors.plan_2.timeout": 0.4,
        "sensors.depth.type": "cloud",
        "sensors.depth.max_height": 1.1,
        "nominal.steer": False,
    }
    has(answer, expected)
    ignored = " ".join(answer["ignored"])
    assert all(word in ignored for word in ("Halt", "spare", "fence", "/sonar/a", "max_vel_theta"))
    assert {"robot.acceleration", "robot.latency", "rate"} <= set(answer["unmeasured"])
    assert answer["next"][-1].split()[-3:] == [
        "cmd_vel_in_topic:=cmd_vel_raw",
        "odom_topic:=odometry/filtered",
        "scan_topic:=front/scan",
    ]


def test_the_file_holds_those_values_and_says_where_each_is_from(init):
    answer, text = init(WHOLE), Path("out.yaml").read_text()
    assert load_config("out.yaml").given == answer["parameters"]
    assert yaml.safe_load(text)["/**"]["ros__parameters"] == answer["parameters"]
    lines = [line.strip() for line in text.splitlines()]
    above = {line.partition(":")[0]: before for before, line in pairwise(lines)}
    assert all(above[name].startswith("# ") for name in answer["parameters"])
    assert above["robot.margin"] == "# [m] local_costmap footprint_padding (line 6)"


def test_the_printed_simulation_runs_and_the_robot_moves(init, safe_stab):
    Path("wall.csv").write_text("x,y,radius\n2.0,0.0,0.5\n")
    words = shlex.split(init(COSTMAP + SMOOTHER)["next"][1].replace("YOUR_MAP.yaml", "wall.csv"))
    status, _ = safe_stab(*words[1:-1], "-p", "sim.duration:=5", "--csv", "run.csv")
    assert status == 0
    assert 1.0 < float(Path("run.csv").read_text().splitlines()[-1].split(",")[1]) < 1.2


def test_without_a_monitor_or_a_smoother_the_costmap_and_the_controller_tell(init):
    expected = {
        "limits.min": [-0.15, -3.0],  # for the recovery that backs up
        "limits.max": [0.6, 3.0],
        "robot.acceleration": [1.0, 6.0],  # 20 is not believed
        "sensors.names": ["eye", "sonar_a"],
        "sensors.eye.min_height": 0.1,
        "sensors.sonar_a.type": "range",
        "command_type": "twist",
    }
    has(init(COSTMAP + CONTROLLER), expected)


@pytest.mark.parametrize(
    ("plugin", "lower", "upper"),
    [
        ("vx_max: 0.7, vx_min: -0.4, vy_max: 0.5, wz_max: 2", [-0.4, -2], [0.7, 2]),
        ("vx_max: 0.7, vy_max: 0.5, wz_max: 2, motion_model: DiffDrive", [-0.15, -2], [0.7, 2]),
        (
            "vx_max: 0.1, vy_max: 0.5, wz_max: 2, motion_model: Omni",
            [-0.1, -0.5, -2],
            [0.1, 0.5, 2],
        ),
        ("max_vel_x: 1, max_vel_x_backwards: 0.2, max_vel_theta: 2", [-0.2, -2], [1, 2]),
        (
            "desired_linear_vel: 0.4, rotate_to_heading_angular_vel: 1.8, allow_reversing: true",
            [-0.4, -1.8],
            [0.4, 1.8],
        ),
        ("primary_controller: {v_linear_max: 0.3, v_angular_max: 2}", [-0.15, -2], [0.3, 2]),
    ],
)
def test_each_common_controller_gives_its_limits(init, plugin, lower, upper):
    text = f"controller_server:\n  ros__parameters:\n    FollowPath: {{{plugin}}}\n"
    has(init(COSTMAP + text), {"limits.min": lower, "limits.max": upper})


def test_a_file_from_kilted_on_has_stamped_commands_unless_it_says_otherwise(init):
    newer = COSTMAP + "bt_navigator: {ros__parameters: {error_code_name_prefixes: [spin]}}\n"
    has(init(newer), {"command_type": "twist_stamped"})
    everyone = "/**: {ros__parameters: {enable_stamped_cmd_vel: False}}\n"
    has(init(newer + everyone), {"command_type": "twist"})


def indented(text):
    return "".join(f"  {line}\n" for line in text.splitlines())


@pytest.mark.parametrize(
    "text",
    [
        "robot1:\n" + indented(WHOLE),
        "/**:\n" + indented(WHOLE),
        WHOLE.replace("velocity_smoother:", "/**/velocity_smoother:"),
        WHOLE.replace("local_costmap:\n  local_costmap:", "/local_costmap/local_costmap:"),
        WHOLE.replace('"[ [0.3', "[ [0.3").replace('0.2] ]"', "0.2] ]"),
        WHOLE.replace("padding: 0.04", "padding: 0.9\n      footprint_padding: 4e-2"),
        "pad: &pad 0.04\n" + WHOLE.replace("padding: 0.04", "padding: *pad"),
        "base: &base {footprint_padding: 0.04, footprint: '[]'}\n"
        + WHOLE.replace("footprint_padding: 0.04", "<<: *base"),
        WHOLE.replace("[0.5, 0.0, 1.2]", "[0.5, 0, 0, 0, 0, 1.2]"),
        "\ufeff" + WHOLE.replace("\n", "\r\n"),
    ],
    ids=range(10),
)
def test_other_ways_to_write_it_give_the_same(init, text):
    assert init(text)["parameters"] == init(WHOLE)["parameters"]


def test_of_two_robots_one_must_be_picked(init):
    text = "one:\n" + indented(WHOLE) + "two:\n" + indented(WHOLE.replace("0.04", "0.07"))
    assert "one, two; pick one with --namespace" in init(text)["error"]
    has(init(text, "--namespace", "/two"), {"robot.margin": 0.07})


def test_an_empty_footprint_leaves_the_radius_and_no_body_is_an_open_guess(init):
    round_one = "local_costmap: {ros__parameters: {footprint: '[]', robot_radius: 0.17}}"
    has(init(round_one), {"robot.radius": 0.17, "robot.margin": 0.01})
    answer = init(round_one.replace("0.17", "$(var radius)"))
    assert "robot.radius" in answer["unmeasured"]
    assert "only a launch file knows" in answer["ignored"][0]
    assert "GUESS" in Path("out.yaml").read_text()


def test_what_is_given_beats_the_file(init):
    changes = ["robot.radius:=0.3", "sensors.names:=[]", "model.type:=holonomic", "epsilon:=1e-5"]
    answer = init(WHOLE, *(word for change in changes for word in ("-p", change)))
    has(answer, {"robot.radius": 0.3, "robot.footprint": None, "sensors.depth.type": None})
    assert len(answer["parameters"]["limits.max"]) == 3
    assert yaml.safe_load(Path("out.yaml").read_text())["/**"]["ros__parameters"]["epsilon"] == 1e-5


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a Nav2 parameter file"),
        ("image: map.pgm\nresolution: 0.05\n", "not a Nav2 parameter file"),
        (WHOLE.replace("0.04", "0,04"), "footprint_padding (line 6) has a decimal comma"),
        (WHOLE.replace("[0.5, 0.0, 1.2]", "[0.5, 1.2]"), "needs 3 numbers"),
        (WHOLE.replace("[0.5, 0.0, 1.2]", "[0,5, 0,0, 1,2]"), "decimal comma"),
        (WHOLE.replace("[0.3, -0.2], [-0.1, -0.2], ", ""), "footprint (line 4)"),
        (WHOLE.replace("ros__parameters", "ros_parameters", 1), "must be ros__parameters"),
        (BOMB + WHOLE, "more values than the limit"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused_with_the_cause(init, text, words):
    assert words in init(text)["error"]


def test_a_name_in_the_file_stays_inside_its_comment_and_its_word(init):
    hostile = WHOLE.replace("odometry/filtered", '"o; rm x\\nrobot.margin: 9"')
    assert shlex.split(init(hostile)["next"][-1])[-2] == "odom_topic:=o; rm x\nrobot.margin: 9"
    assert load_config("out.yaml")["robot.margin"] == 0.04


def test_nothing_is_overwritten_unasked(init, safe_stab, capsys):
    init(WHOLE)
    Path("out.yaml").write_text("mine")
    words = ["init", "--nav2", "nav2.yaml", "-o"]
    assert "--force" in safe_stab(*words, "out.yaml")[1]["error"]
    assert "an input" in safe_stab(*words, "nav2.yaml", "--force")[1]["error"]
    assert (Path("out.yaml").read_text(), Path("nav2.yaml").read_text()) == ("mine", WHOLE)
    assert main([*words, "out.yaml", "--force"]) == 0
    assert "safe-stab replay out.yaml YOUR_BAG --plot" in capsys.readouterr().out
    assert "--nav2" in safe_stab("init", "-o", "new.yaml")[1]["error"]

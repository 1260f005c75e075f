"""What ROS writes can be read back, and `check` foresees what ROS will not read."""

import json

import pytest
import yaml

from safe_stab_ros.cli.main import main
from safe_stab_ros.config import (
    SCHEMA,
    ConfigError,
    Kind,
    load_config,
    parse_assignment,
    read_parameters,
    resolve,
)
from safe_stab_ros.config.locations import find_file, shipped_names
from safe_stab_ros.config.ros_parser import ros_objection
from safe_stab_ros.config.yaml_tree import parse_yaml

LISTS = (Kind.NUMBERS, Kind.MATRIX, Kind.NAMES, Kind.EXPRESSIONS, Kind.POLYGONS)
HEAD = "/**:\n  ros__parameters:\n    model.type: single_integrator\n"
BASE = {"model.type": "unicycle"}
SONAR = BASE | {"sensors.names": ["front"], "sensors.front.type": "range"}


def written(tmp_path, content, name="robot.yaml"):
    file = tmp_path / name
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return file


def as_dumped(config):
    """Write a configuration as `ros2 param dump` does: nested, with '' and [] for what is unset."""
    tree = {"use_sim_time": False, "start_type_description_service": True}
    for name, value in config.items():
        *groups, leaf = name.split(".")
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})
        unset = [] if name in SCHEMA and SCHEMA[name].kind in LISTS else ""
        branch[leaf] = unset if value is None else value
    return yaml.dump({"/robot1/safe_stab_controller": {"ros__parameters": tree}})


@pytest.mark.parametrize("name", [*shipped_names(), "sonar"])
def test_a_dump_gives_the_same_configuration(name, tmp_path):
    config = resolve(SONAR) if name == "sonar" else load_config(name)
    assert dict(load_config(written(tmp_path, as_dumped(config)))) == dict(config)


@pytest.mark.parametrize("empty", ["", [], "[]", " "])
def test_an_empty_value_unsets_any_optional_parameter(empty):
    optional = dict.fromkeys(set(SCHEMA) - set(BASE), empty)
    assert resolve(BASE | optional).given == BASE
    assert load_config("jackal").changed({"robot.margin": empty})["robot.margin"] == 0.0


def test_a_later_file_unsets_what_an_earlier_one_gave(tmp_path):
    first = written(tmp_path, HEAD + "    goal: [1.0, 2.0]\n    use_sim_time: true\n", "a.yaml")
    second = written(tmp_path, HEAD + "    goal: []\n", "b.yaml")
    values = read_parameters(second, "/node", read_parameters(first, "/node"))
    assert values == {"model.type": "single_integrator", "use_sim_time": True}


def test_an_empty_shell_variable_does_not_put_a_default_in_force():
    with pytest.raises(ConfigError, match="robot.margin has no value"):
        parse_assignment("robot.margin:=")
    assert resolve(BASE | parse_assignment("goal_tolerance:=")).given == BASE


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("robot.acceleration", [2.5, 0.0, 3.2], "one entry for each input"),
        ("robot.acceleration", [2.5, 0.0], "must be positive"),
        ("keep_in.circle", [0.0, 0.0, 1.0, 1e30], "needs 3 numbers"),
        ("goal", [1.0, 2.0, 3.0, 1e30], "has 4 numbers"),
    ],
)
def test_a_list_of_the_wrong_length_is_refused_for_its_length(name, value, words):
    with pytest.raises(ConfigError, match=words):
        resolve({name: value} | BASE)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sensors.front.type": None}, "sensors.front.type is not set"),
        ({"sensors.front.tiemout": 1.0}, "did you mean sensors.front.timeout"),
        ({"sensors.rear.type": "scan"}, "add rear to sensors.names"),
        ({"sensors.names": ["front", "front"]}, "twice"),
        ({"sensors.names": ["front", "state"]}, "names another input"),
        ({"sensors.names": ["front", "a b"]}, "cannot be a name"),
        ({"sensors.front.pose": [0.0] * 4}, "needs 3 numbers .* or 6"),
        ({"sensors.front.topic": "two words"}, "no topic's name"),
        ({"sensors.front.max_height": 0.0}, "min_height must be below"),
    ],
)
def test_a_sensor_that_is_half_described_is_refused(changes, words):
    assert resolve(SONAR)["sensors.front.topic"] == "front"
    with pytest.raises(ConfigError, match=words):
        resolve(SONAR | changes)


def test_aliases_are_taken_on_request_and_count_for_all_that_they_stand_for():
    assert parse_yaml("a: &x [1, 2]\nb: *x", aliases=True).entries[1].value == ["1", "2"]
    doubling = "".join(f"k{i + 1}: &k{i + 1} [*k{i}, *k{i}]\n" for i in range(40))
    with pytest.raises(ConfigError, match="more values than the limit"):
        parse_yaml("k0: &k0 1\n" + doubling, aliases=True)


FORMS = {
    "floats": (HEAD + "    goal: [0.0, 1e-2]\n", False),
    "whole numbers": (HEAD + "    goal: [0, -4]\n", False),
    "infinity": (HEAD + "    limits.min: [-.inf, -1.0]\n    limits.max: [inf, 2.]\n", False),
    "quoted names": (HEAD + "    model.states: ['x', 'y']\n", False),
    "an empty list and text": (HEAD + "    goal: []\n    clf.expression: ''\n", False),
    "a mark and CRLF": (HEAD.replace("\n", "\r\n").encode("utf-8-sig"), False),
    "UTF-16": (HEAD.encode("utf-16"), False),
    "mixed numbers": (HEAD + "    obstacles.circles: [0, 4.0, 2.0]\n", True),
    "a bare y": (HEAD + "    model.states: [x, y]\n", True),
    "a number among text": (HEAD + "    cbf.expressions: [4 - x1, 1]\n", True),
    "nested lists": (HEAD + "    clf.p: [[1.0, 0.0], [0.0, 1.0]]\n", True),
    "no value": (HEAD + "    goal:\n", True),
    "another node's list": (HEAD + "other:\n  ros__parameters:\n    a: [1, b]\n", True),
    "a code page": (HEAD.encode() + b"# 90\xb0\n", True),
    "UTF-16 with no mark": (HEAD.encode("utf-16-le"), True),
}


@pytest.mark.parametrize("form", FORMS)
def test_check_says_when_a_file_needs_the_launch_file(form, tmp_path, capsys):
    content, needs_it = FORMS[form]
    assert main(["check", str(written(tmp_path, content)), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["needs_launch_file"] == needs_it
    assert any("needs the launch file" in warning for warning in answer["warnings"]) == needs_it


@pytest.mark.parametrize("form", FORMS)
def test_ros_itself_agrees(form, tmp_path):
    rclpy = pytest.importorskip("rclpy")
    content, is_refused = FORMS[form]
    context = rclpy.Context()
    try:
        context.init(args=["--ros-args", "--params-file", str(written(tmp_path, content))])
    except RuntimeError:
        assert is_refused
    else:
        context.shutdown()
        assert not is_refused


def test_no_shipped_file_needs_the_launch_file():
    assert not any(ros_objection(find_file(name)) for name in shipped_names())

"""What the executables refuse to start with, and the forms of a file that they take."""

import pytest
from geometry_msgs.msg import TwistStamped
from peer import odometry
from processes import node_with_peer, parameters, refusal
from scenarios import AT_3_6

from safe_stab_ros.config.locations import find_file

EXAMPLE = find_file("paper_example")
HEAD = "/**:\n  ros__parameters:\n    model: {type: single_integrator}\n"


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ("-p epsilonn:=0.02", "did you mean epsilon?"),
        ("-p obstacle.circles:=[0.0,4.0,2.0]", "did you mean obstacles.circles?"),
        ("-p model.type:=liner", "did you mean linear?"),
        ("-p model.a:=[1.0,0.0,0.0]", "model.a"),
        ("-p epsilon:=-1.0", "epsilon"),
        ("-p goal:=[0.0,4.0]", "inside an obstacle"),
        ("-p rate:=30.0", "epsilon"),
        ("-p controller:=stability_qp", "allow_unsafe"),
        ("-p clf.p:=[1.0,0.0,0.0,-1.0]", "clf.p"),
        ("-p limits.min:=[1.0,1.0] -p limits.max:=[0.0,0.0]", "limits.min"),
        ("-p robot.footprint:='[[1,1],[-1,-1],[-1,1],[1,-1]]'", "robot.footprint"),
        ("-p cbf.expressions:=['9**9**9']", "cbf.expressions"),
        ("-p model.b:=[0.0,1.0] -p model.a:=[0.0,1.0,0.0,0.0] -p epsilon:=1.0", "command_type"),
        ("-p nominal.source:=topic -r cmd_vel_in:=cmd_vel", "would read its own commands"),
        ("-p obstacles.circles:=[0,4.0,2]", "as in [0.0, 4.0, 2.0]"),
        ("--params-file /no/such/file.yaml", "/no/such/file.yaml does not exist"),
        ("--no-such-flag", "--no-such-flag"),
    ],
)
def test_a_bad_argument_gets_one_sentence(argument, words):
    assert words in refusal("controller", "--params-file", EXAMPLE, *argument.split())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD.replace("/**", "safe_stab_controller"), "write `/**/safe_stab_controller`"),
        (HEAD.replace("/**", "/other/safe_stab_controller"), "no section matches"),
        (HEAD + "    rate: 50.0\n    rate: 60.0\n", "line 5"),
        (HEAD + "\trate: 50.0\n", "line 4"),
        (HEAD + "    epsilon: 0,5\n", "line 4"),
        (HEAD + "    obstacles: {circles: [0, 4.0, 2]}\n", "line 4: write each list flat"),
        (HEAD + "    clf: {p: [[1.0, 0.0], [0.0, 1.0]]}\n", "write each list flat"),
        (HEAD + "    model.states: [x, y]\n", '["x", "y"]'),
        (HEAD + "    goal: &a [1.0, 1.0]\n    sim.start: [*a, *a]\n", "alias"),
    ],
    ids=["bare", "other", "twice", "tab", "comma", "mixed", "nested", "y", "alias"],
)
def test_a_bad_file_gets_one_sentence(tmp_path, text, words):
    file = tmp_path / "robot.yaml"
    file.write_text(text)
    assert words in refusal("controller", "--params-file", file)


def test_a_huge_file_is_refused_before_ros_reads_it(tmp_path):
    file = tmp_path / "huge.yaml"
    with file.open("w") as sink:
        sink.write(HEAD)
        sink.truncate(2**30)
    assert "limit" in refusal("controller", "--params-file", file)


def test_with_no_file_it_does_not_drive():
    assert "--params-file" in refusal("controller")


@pytest.mark.parametrize(
    ("assignment", "words"),
    [("sim.strat:=[0.0,0.0]", "did you mean sim.start?"), ("sim.log:=/no/such/run.csv", "sim.log")],
)
def test_the_simulator_refuses_too(assignment, words):
    assert words in refusal("simulator", "--params-file", EXAMPLE, "-p", assignment)


def test_loose_forms_are_as_good_as_the_clean_ones_and_the_command_line_wins(tmp_path):
    file = tmp_path / "loose.yaml"
    file.write_bytes(
        b"\xef\xbb\xbf/**:\r\n  ros__parameters:\r\n"
        b"    model: {type: linear, a: [1, 0, 0, 1], b: [1, 0, 0, 1]}\r\n"
        b"    goal: [0, 0]\r\n    epsilon: 1e-2\r\n    rate: 30\r\n    controller: Safety_QP\r\n"
        b"    obstacles: {circles: [0, 4, 2], polygons: []}\r\n"
    )
    # By ROS's own rules the file's integer, at which the loop is unstable, would win.
    with node_with_peer("controller", {}, "--params-file", str(file), "-p", "rate:=200.0") as peer:
        peer.stream("odom", lambda: odometry(3.0, 6.0))
        peer.command(AT_3_6)
        assert (peer.get("rate"), peer.get("controller")) == (200.0, "safety_qp")


def test_a_wrong_type_is_named_when_the_filter_reads_cmd_vel_itself():
    remaps = ["-r", "cmd_vel_in:=cmd_vel", "-r", "cmd_vel:=base"]
    with node_with_peer(
        "controller",
        parameters("teleop_filter", {"stop_pub_timeout": 0.0}),
        *remaps,
        command_topic="base",
    ) as peer:
        peer.publisher("cmd_vel", TwistStamped)
        peer.report(saying="/cmd_vel is published as TwistStamped")

"""One controller of the paper's example, fed every kind of bad state, goal and plan."""

import math
import re
import signal
import time
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from peer import CONTROLLER, numbers, odometry, path, pose
from processes import node_with_peer, parameters
from rcl_interfaces.srv import DescribeParameters
from scenarios import AT_3_6, STOP_AT_3_6
from visualization_msgs.msg import MarkerArray

from safe_stab_ros import load_controller
from safe_stab_ros.config import SCHEMA

NAN, INF = math.nan, math.inf


@pytest.fixture(scope="module")
def shared():
    with node_with_peer("controller", parameters("paper_example")) as peer:
        yield peer


@pytest.fixture
def peer(shared):
    """The node as its file has it, driving from (3, 6)."""
    unset = {"limits.min": "", "limits.max": ""}
    values = {"goal": [0.0, 0.0], "epsilon": 0.01, "state_timeout": 0.5}
    assert shared.set(values | unset).successful
    shared.stream("odom", lambda: odometry(3.0, 6.0))
    shared.command(AT_3_6)
    return shared


def expected(state, **overrides):
    return [*load_controller("paper_example", overrides)(state).u, 0.0]


def warnings(peer, words):
    lines = peer.subject.log.splitlines()
    return [line for line in lines if line.startswith("[WARN]") and words in line]


def all_for_3_6(commands):
    known = [pytest.approx(AT_3_6), pytest.approx(STOP_AT_3_6)]
    return all(numbers(command) in known for command in commands)


def unturned(message):
    getattr(message.pose, "pose", message.pose).orientation.w = 0.0
    return message


def test_a_twist_turns_with_the_yaw(peer):
    peer.stream("odom", lambda: odometry(3.0, 6.0, yaw=math.pi / 2))
    peer.command([AT_3_6[1], -AT_3_6[0], 0.0])


def test_the_diagnostics_hold_the_figures(peer):
    peer.until(lambda: float(peer.report("ok").rate) > 0.0, "a measured rate")
    report = peer.report("ok")
    assert (report.message, report.level) == ("ok", DiagnosticStatus.OK)
    assert (float(report.V), float(report.h)) == (22.5, 9.0)
    assert "circle" in report.barrier
    assert float(report.tick_time) > 0.0
    assert 0.0 <= float(report.state_age) <= 0.5


def test_slow_states_are_driven_on_with_a_warning(peer):
    peer.report("ok", saying="slower than rate (200 Hz)")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: odometry(NAN, 6.0), "NaN or infinity"),
        (lambda: odometry(3.0, -INF), "NaN or infinity"),
        (lambda: unturned(odometry(1.0, 1.0)), "quaternion is zero"),
        (lambda: odometry(1.0, 1.0, frame="map"), "'map', but earlier ones in 'odom'"),
        (lambda: odometry(1.0, 1.0, stamp=time.time() - 100.0), "stamp is too old"),
    ],
    ids=["nan", "infinity", "zero quaternion", "another frame", "old stamp"],
)
def test_a_bad_state_is_not_used_and_the_robot_stops(peer, make, cause):
    started, logged, sent = time.monotonic(), len(warnings(peer, cause)), len(peer.commands)
    peer.stream("odom", make)
    report = peer.report("stale", saying=cause)
    assert "/odom" in report.message
    assert report.level == DiagnosticStatus.ERROR
    peer.command(STOP_AT_3_6)
    assert all_for_3_6(peer.commands[sent:])
    assert len(warnings(peer, cause)) - logged <= 1 + (time.monotonic() - started) / 5.0


def test_the_older_of_two_states_is_dropped(peer):
    assert peer.set({"state_timeout": 60.0}).successful
    sent = len(peer.commands)
    peer.stream("odom", lambda: odometry(1.0, -1.0, stamp=time.time() - 30.0))
    peer.report("ok", saying="older than that of the message before it")
    assert all_for_3_6(peer.commands[sent:])


@pytest.mark.parametrize("stamp", [0.0, 2e9], ids=["zero", "future"])
def test_the_time_of_arrival_stands_in_for_a_useless_stamp(peer, stamp):
    peer.stream("odom", lambda: odometry(1.0, -1.0, stamp=stamp))
    peer.command([-77.57692308, -12.11538462, 0.0])
    peer.stream("odom", None)
    peer.command([-1.0, 1.0, 0.0])


def test_a_jump_into_the_obstacle_is_unsafe_and_leads_out(peer):
    assert peer.set({"limits.min": [-10, -10], "limits.max": [10, 10]}).successful
    peer.stream("odom", lambda: odometry(0.0, 5.0))
    report = peer.report("unsafe")
    assert (report.level, float(report.h)) == (DiagnosticStatus.ERROR, -3.0)
    # y' = y + u must lead away from the centre, (0, 4). The stop command would be -5.
    u = peer.command(lambda u: 5.0 + u[1] > 0.1)
    assert max(map(abs, u)) <= 10.0


def test_a_flood_of_states_leaves_no_backlog(peer):
    def flood():
        message = odometry(3.0, 6.0, stamp=0.0)
        for _ in range(10_000):
            peer.publish("odom", message)
        status = Path(f"/proc/{peer.subject.process.pid}/status")
        return int(re.search(r"RssAnon:\s*(\d+) kB", status.read_text())[1])

    before = flood()
    assert flood() - before < 2000  # kB
    # Of the states that come while the node is held up, it answers hardly any but the newest.
    peer.subject.process.send_signal(signal.SIGSTOP)
    for _ in range(100):
        peer.publish("odom", odometry(0.0, 9.0))
    peer.subject.process.send_signal(signal.SIGCONT)
    peer.stream("odom", lambda: odometry(1.0, -1.0))
    peer.command(expected([1.0, -1.0]))
    assert sum(numbers(sent) == pytest.approx([0.0, -11.1, 0.0]) for sent in peer.commands) < 100


def test_a_goal_from_the_topic_is_followed_and_outlives_a_change(peer):
    peer.send("goal_pose", pose(5.0, 6.0, frame=""))
    peer.command(expected([3.0, 6.0], goal=[5.0, 6.0]))
    assert peer.set({"epsilon": 1 / 50}).successful
    peer.command(expected([3.0, 6.0], goal=[5.0, 6.0], epsilon=0.02))


@pytest.mark.parametrize(
    ("topic", "make", "cause"),
    [
        ("goal_pose", lambda: pose(NAN, 1.0), "NaN or infinity"),
        ("goal_pose", lambda: unturned(pose(1.0, 1.0)), "quaternion is zero"),
        ("goal_pose", lambda: pose(0.0, 4.0), "inside an obstacle"),
        ("goal_pose", lambda: pose(1.0, 1.0, frame="moon"), "'moon', the state is in 'odom'"),
        ("plan", lambda: path([(3.0, 7.0), (INF, 1.0), (5.0, 5.0)]), "NaN or infinity"),
        ("plan", lambda: path([(5.0, 5.0)], frame="moon"), "'moon', the state is in 'odom'"),
    ],
)
def test_a_bad_goal_or_plan_is_refused_and_the_old_one_stays(peer, topic, make, cause):
    peer.send(topic, make())
    peer.until(lambda: any(f"/{topic}:" in line for line in warnings(peer, cause)), "the warning")
    peer.command(AT_3_6)


def test_a_plan_is_followed_and_an_empty_one_cancels(peer):
    peer.send("plan", path([(3.0, 6.0), (6.0, 6.0), (6.0, 0.0)]))
    peer.command(lambda u: u[0] > 0.0 and abs(u[1] + 6.0) < 0.5 * u[0])  # east, along the first leg
    peer.send("plan", path([]))
    peer.report("waiting", saying="no goal")
    peer.command(STOP_AT_3_6)


def test_deactivating_stops_the_robot_and_then_falls_silent(peer):
    assert peer.lifecycle_state() == "active"
    assert not peer.transition(number=1)  # configure is illegal now, and must be answered
    assert peer.transition("deactivate")
    assert peer.report("inactive").level == DiagnosticStatus.WARN
    peer.until(lambda: numbers(peer.commands[-1]) == STOP_AT_3_6, "the stop command")
    sent = len(peer.commands)
    peer.report("inactive")
    assert len(peer.commands) == sent
    assert all(peer.transition(label) for label in ("cleanup", "configure", "activate"))
    peer.command(AT_3_6)


def test_every_parameter_is_declared_with_its_description_and_range(peer):
    reply = peer.call(DescribeParameters, "describe_parameters", names=list(SCHEMA))
    described = {descriptor.name: descriptor for descriptor in reply.descriptors}
    assert all(SCHEMA[name].description in described[name].description for name in SCHEMA)
    assert described["rate"].floating_point_range[0].to_value == 10_000.0
    assert described["tick"].read_only
    assert not described["obstacles.circles"].read_only


def test_the_markers_show_the_obstacle_the_goal_and_the_body(peer):
    pictures = peer.record(MarkerArray, f"{CONTROLLER}/markers")
    shapes = {marker.ns: marker for marker in peer.until(lambda: pictures)[-1].markers}
    circle = shapes["obstacles"]
    assert (circle.pose.position.y, circle.scale.x, circle.header.frame_id) == (4.0, 4.0, "odom")
    assert {"goal", "footprint"} <= set(shapes)

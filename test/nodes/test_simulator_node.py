"""The simulator node, with the test as its controller."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry, Path
from peer import PATIENCE, Peer, pose, twist
from processes import node, node_with_peer, parameters
from rosgraph_msgs.msg import Clock
from scenarios import TO_THE_GOAL
from sensor_msgs.msg import LaserScan

from safe_stab_ros.cli.isolation import private_namespace
from safe_stab_ros.config import build_simulation, resolve
from safe_stab_ros.sim.closed_loop import run_closed_loop
from safe_stab_ros.sim.run import Run

POINT = {"model.type": "single_integrator", "sim.start": [1.0, 2.0], "rate": 50.0}


def x_of(message):
    return message.pose.pose.position.x


def test_in_real_time_it_holds_the_start_then_obeys_until_the_command_times_out():
    values = POINT | {"sim.command_timeout": 0.2}
    with node_with_peer("simulator", values) as peer:
        states = peer.record(Odometry, "odom")
        peer.until(lambda: len(states) > 10)
        assert {x_of(state) for state in states} == {1.0}
        peer.stream("cmd_vel", lambda: twist(math.nan))
        peer.until(lambda: "ignored a command" in peer.subject.log)
        peer.stream("cmd_vel", lambda: twist(1.0))
        peer.until(lambda: states[-1].twist.twist.linear.x == 1.0, "motion")
        peer.stream("cmd_vel", None)
        peer.until(lambda: x_of(states[-1]) == x_of(states[-8]) > 1.0, "a standstill")
        assert states[-1].twist.twist.linear.x == 0.0


def test_in_lockstep_each_command_is_one_step_and_the_outcome_is_reported(tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("x,y\n1,2\n9,2\n")
    values = POINT | {
        "sim.lockstep": True,
        "sim.duration": 0.6,
        "sim.plan": str(plan),
        "scan.enabled": True,
        "obstacles.circles": [4.0, 0.0, 1.0, 1.0, 5.0, 1.0],
    }
    with node_with_peer("simulator", values) as peer:
        peer.publisher("cmd_vel", Twist)  # found by the time the topics below are
        kinds = {"odom": Odometry, "clock": Clock, "scan": LaserScan, "plan": Path}
        states, clocks, scans, plans = (peer.record(kind, topic) for topic, kind in kinds.items())
        peer.until(lambda: len(states) > 2 and clocks and scans and plans)
        assert len({(clock.clock.sec, clock.clock.nanosec) for clock in clocks}) == 1
        assert min(scans[0].ranges) == pytest.approx(2.0, abs=1e-3)
        assert [stamped.pose.position.x for stamped in plans[0].poses] == [1.0, 9.0]

        peer.send("goal_pose", pose(1.1, 2.0))
        peer.until(lambda: "the goal is now [1.1, 2.0]" in peer.subject.log)
        for step in range(1, 31):
            peer.send("cmd_vel", twist(1.0 if step <= 5 else 0.0))
            peer.until(lambda: states[-1].header.stamp.nanosec // 20_000_000 == step)  # noqa: B023
        assert peer.subject.process.wait() == 0
        summary = peer.subject.summary
    assert (summary["outcome"], summary["time"]) == ("reached", 0.6)
    assert summary["final_state"] == pytest.approx([1.1, 2.0])


def test_a_collision_between_two_ticks_is_seen():
    values = POINT | {"sim.duration": 0.04, "obstacles.circles": [2.0, 2.0, 0.1]}
    with node_with_peer("simulator", values) as peer:
        peer.stream("cmd_vel", lambda: twist(100.0))  # from x = 1 to x = 3 in one tick
        peer.until(peer.subject.has_ended)
        summary = peer.subject.summary
    assert peer.subject.process.returncode == 1
    assert summary["outcome"] == "collision"
    assert summary["min_h"] == pytest.approx(-0.01, abs=1e-4)


def test_lockstep_repeats_the_run_without_ros_exactly(tmp_path):
    log = tmp_path / "run.csv"
    values = parameters(
        "double_integrator", TO_THE_GOAL | {"sim.duration": 2.0, "sim.log": str(log)}
    )
    namespace = private_namespace("test")
    with (
        node("simulator", namespace, values) as simulator,
        node("controller", namespace, values),
        Peer(namespace) as peer,
    ):
        peer.until(simulator.has_ended)
    simulation = build_simulation(resolve(values))
    offline = run_closed_loop(simulation.controller, simulation, 2.0)
    np.testing.assert_array_equal(Run.read_csv(log).states, offline.states)


def test_a_log_that_cannot_be_written_is_refused_before_the_run(tmp_path):
    values = POINT | {"sim.log": str(tmp_path / "missing" / "run.csv")}
    with node("simulator", private_namespace("test"), values) as simulator:
        assert simulator.process.wait(PATIENCE) == 2
        assert "sim.log: cannot write" in simulator.log

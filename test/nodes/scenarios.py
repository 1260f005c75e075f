"""Scenarios that run twice: on plain subprocesses, and through the launch files.

Each gets a peer in the nodes' namespace, and `system`, which can signal the controller and tell
whether the simulators have ended.
"""

import contextlib
import math
import signal
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pytest
import yaml
from nav_msgs.msg import Odometry
from peer import numbers, odometry, scan, twist

from safe_stab_ros.config import read_parameters
from safe_stab_ros.sim.run import Run

# From the paper's example: the command at (3, 6), and the input that holds x' = x + u still there.
AT_3_6, STOP_AT_3_6 = [178.73076923, -280.84615385, 0.0], [-3.0, -6.0, 0.0]
LOCKSTEP = {"sim.lockstep": True, "state_timeout": 30.0}  # no stall of the machine is a pause
LOOSE_FORMS = {
    "obstacles.circles": [0, 4.0, 2],
    "obstacles.polygons": [],
    "model.a": [[1, 0], [0, 1]],
    "model.states": ["x", "y"],
}
FLEET = [f"robot{number}" for number in range(1, 9)]


@dataclass(frozen=True)
class Scenario:
    launch_file: str
    play: Callable
    changes: dict = field(default_factory=dict)  # to the shipped file
    shipped: str = "paper_example"
    arguments: dict = field(default_factory=dict)  # of the launch file

    def __str__(self):
        return self.play.__name__

    def write_parameters(self, folder, loosely=False):
        """Write the file, in clean form or in one that only the launch files can take."""
        values = read_parameters(self.shipped) | self.changes | {"sim.log": str(folder / "run.csv")}
        if loosely and self.shipped == "paper_example":
            values |= LOOSE_FORMS
        sections = {"/**": values}
        if self.launch_file == "fleet":
            for number, robot in enumerate(FLEET):
                own = {"goal": fleet_goal(number), "sim.log": str(folder / f"{robot}.csv")}
                sections[f"/**/{robot}/*"] = own
        document = {key: {"ros__parameters": values} for key, values in sections.items()}
        file = folder / "parameters.yaml"
        text = yaml.safe_dump(document, sort_keys=False)
        file.write_bytes(text.replace("\n", "\r\n").encode("utf-16") if loosely else text.encode())
        return file


def fleet_goal(number):
    return [number - 3.5, -1.0]


def finished_run(peer, system, name="run"):
    peer.until(system.simulators_have_ended, "the end of the run")
    return Run.read_csv(system.folder / f"{name}.csv")


def reach_the_goal(peer, system):
    run = finished_run(peer, system)
    assert run.outcome == "reached"
    assert run.states[0].tolist() == [1.0, 9.0]
    assert np.hypot(*run.final_state) < 0.01
    assert run.min_h >= 0.0
    assert np.hypot(run.states[:, 0], run.states[:, 1] - 4.0).min() >= 2.0


def cross_the_clutter(peer, system):
    run = finished_run(peer, system)
    assert run.outcome == "reached"
    assert math.dist(run.final_state[:2], (10.0, 0.0)) < 0.1
    assert run.min_h > 0.0
    assert (np.abs(run.commands) <= [2.0, 4.0]).all()


def change_it_live(peer, system):
    states = peer.record(Odometry, "odom")

    def arrives_at(x, y):
        position = states and states[-1].pose.pose.position
        return position and math.dist((position.x, position.y), (x, y)) < 0.01

    peer.until(lambda: arrives_at(0.0, 0.0), "the first goal")
    # The new goal lies in the old obstacle, so only the batch is valid. Integers are as good.
    assert peer.set({"goal": [0, 4], "obstacles.circles": [5, 5, 1], "cbf.alpha": 2}).successful
    peer.until(lambda: arrives_at(0.0, 4.0), "the second goal")
    assert peer.get("cbf.alpha") == 2.0
    assert peer.report("reached").barrier


def refuse_a_change(peer, system):
    peer.stream("odom", lambda: odometry(3.0, 6.0))
    peer.command(AT_3_6)
    for changes, words in (
        ({"epsilon": -1.0}, "epsilon"),
        ({"epsilonn": 0.02}, "did you mean epsilon?"),
        ({"rate": 30.0}, "rate"),
        ({"goal": [0.0, 4.0]}, "inside an obstacle"),
        ({"epsilon": 0.02, "clf.p": [1.0, 0.0, 0.0, -1.0]}, "clf.p"),
        ({"limits.min": [1.0, 1.0], "limits.max": [0.0, 0.0]}, "limits.min"),
        ({"controller": "stability_qp"}, "allow_unsafe"),
        ({"command_type": "array"}, "read-only"),
        ({"use_sim_time": True}, "read-only"),
    ):
        result = peer.set(changes)
        assert not result.successful
        assert words in result.reason
    assert peer.get("epsilon") == 0.01
    peer.command(AT_3_6)


def lose_the_state(peer, system):
    assert "/odom" in peer.report("waiting").message
    peer.command([0.0, 0.0, 0.0])
    peer.stream("odom", lambda: odometry(3.0, 6.0))
    peer.command(AT_3_6)
    peer.stream("odom", None)
    assert "/odom" in peer.report("stale").message
    peer.command(STOP_AT_3_6)
    peer.stream("odom", lambda: odometry(3.0, 6.0))
    peer.command(AT_3_6)
    peer.report("ok")


def _end_with(number, peer, system):
    peer.stream("odom", lambda: odometry(3.0, 6.0))
    peer.command(AT_3_6)
    system.signal_controller(number)
    peer.command(STOP_AT_3_6)

    def has_ended():
        """Send the signal again and again, as a terminal and launch do between them."""
        with contextlib.suppress(ProcessLookupError):
            system.signal_controller(number)
        return system.controller_status() is not None

    peer.until(has_ended, "the controller's end")
    assert system.controller_status() == 0
    assert numbers(peer.commands[-1]) == pytest.approx(STOP_AT_3_6)


def interrupt(peer, system):
    _end_with(signal.SIGINT, peer, system)


def terminate(peer, system):
    _end_with(signal.SIGTERM, peer, system)


def drive_a_fleet(peer, system):
    for number, robot in enumerate(FLEET):
        run = finished_run(peer, system, robot)
        assert run.outcome == "reached"
        assert math.dist(run.final_state, fleet_goal(number)) < 0.01


def stand_in_for_the_monitor(peer, system):
    peer.controller = "collision_monitor"
    peer.stream("odom", lambda: odometry(0.0, 0.0))
    peer.stream("front/scan", lambda: scan([math.inf] * 360), rate=20.0)
    peer.stream("cmd_vel_smoothed", lambda: twist(0.3), rate=20.0)
    assert peer.lifecycle_state() == "unconfigured" and not peer.commands
    assert all(map(peer.transition, ("configure", "activate")))
    peer.command([0.3, 0.0, 0.0])
    peer.stream("front/scan", None)
    peer.report("stale", saying="/front/scan")
    peer.command([0.0, 0.0, 0.0])


TO_THE_GOAL = LOCKSTEP | {"sim.stop_at_goal": True, "sim.duration": 60.0}
NEVER_STALE = {"state_timeout": 3600.0}  # so a stop command can only come from the signal
SCENARIOS = [
    Scenario("closed_loop", reach_the_goal, TO_THE_GOAL),
    Scenario("closed_loop", cross_the_clutter, TO_THE_GOAL, shipped="jackal"),
    Scenario("closed_loop", change_it_live, LOCKSTEP),
    Scenario("controller", refuse_a_change),
    Scenario("controller", lose_the_state),
    Scenario("controller", interrupt, NEVER_STALE),
    Scenario("controller", terminate, NEVER_STALE),
    Scenario(
        "fleet", drive_a_fleet, TO_THE_GOAL | {"cbf.alpha": 10.0, "epsilon": 0.05, "rate": 50.0}
    ),
]
# The launch file itself does the wiring that these are about.
LAUNCH_ONLY = [
    Scenario(
        "collision_monitor",
        stand_in_for_the_monitor,
        shipped="teleop_filter",
        arguments={"managed": "true", "scan_topic": "front/scan"},
    ),
]

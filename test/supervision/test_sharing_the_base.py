"""Falling silent, standing commands, the bypass, and the report on a changed command."""

import math

import pytest
from rig import DRIVER, PERIOD, Rig, twist

from safe_stab_ros.config import load_config
from safe_stab_ros.config.supervision import build_settings

AHEAD, POLITE = (0.5, 0.0), {"stop_pub_timeout": 0.4}


@pytest.mark.parametrize("idle", [None, (0.0, 0.0)], ids=["silence", "zeros"])
def test_an_idle_filter_lets_go_and_serves_the_next_command_at_once(idle):
    rig = Rig(POLITE | {"nominal.timeout": 0.1})
    rig.run(0.2, AHEAD)
    sent = rig.run(0.64, idle)
    assert not sent[-10:].any() and 10 <= len(sent) <= 14
    assert not len(rig.run(1.0, idle))
    assert rig.supervisor.report().sent == ()
    assert rig.run(PERIOD, AHEAD)[0, 0] > 0.0


@pytest.mark.parametrize(("last", "level"), [((0.0, 0.0), "warn"), (AHEAD, "error")])
def test_silence_is_an_error_only_in_the_middle_of_a_drive(last, level):
    rig = Rig()
    rig.run(0.2, last)
    assert not rig.run(0.6)[-1].any()
    assert rig.supervisor.report().level == level and "/cmd_vel_in" in rig.supervisor.reason


def test_by_default_the_zeros_never_end():
    assert len(Rig().run(3.0)) == 75


def test_the_zeros_go_on_while_someone_asks_for_what_cannot_be_done():
    rig = Rig(POLITE)
    rig.sensors = list
    sent = rig.run(1.0, AHEAD)
    assert (len(sent), sent.any(), rig.supervisor.intervention) == (25, False, "waiting")


def test_a_robot_at_its_goal_lets_go_and_does_not_fight_for_it():
    rig = Rig(POLITE | DRIVER)
    assert 10 <= len(rig.run(1.0)) <= 12
    rig.goal(0.3, 0.0)
    assert rig.run(PERIOD)[0, 0] > 0.0
    rig.run(3.0)
    for _ in range(20):  # a docking server takes over
        rig.position += 0.02
        assert not len(rig.run(PERIOD))
    assert rig.statuses[-1] == "reached"
    rig.goal(2.0, 0.0)
    assert rig.run(PERIOD)[0, 0] > 0.0


def test_a_base_that_another_source_drives_is_not_taken_for_a_slow_one():
    rig = Rig(POLITE | {"robot.acceleration": [2.0, 4.0]})
    rig.run(0.6, (0.0, 0.0))
    for command in ([0.6, 0.0], [0.0, 1.0], [0.0, 0.0]) * 2:
        rig._held = command
        rig.run(0.6, (0.0, 0.0))
    report = rig.supervisor.report()
    assert (report.acceleration, report.latency) == ([2.0, 4.0], 0.0)


def test_a_lockstep_simulator_is_always_answered():
    config = load_config("jackal", POLITE | {"sim.lockstep": True})
    assert build_settings(config, use_sim_time=True).stop_pub_timeout == 0.0


@pytest.mark.parametrize(
    ("ways", "stands"),
    [([True], True), ([True, False], True), ([False, True], True), ([False], False)],
)
def test_a_command_stands_only_if_the_stop_after_it_cannot_be_lost(ways, stands):
    rig = Rig({"nominal.timeout": 0.0})
    rig.run(0.2)
    for is_sure in ways:
        rig.intake.receive("nominal", twist(0.3), is_sure)
    sent = rig.run(1.0)
    assert sent[5, 0] > 0.0 and sent[-1].any() == stands
    assert stands or "best-effort" in rig.supervisor.reason


def test_a_garbled_message_ends_a_standing_command():
    rig = Rig({"nominal.timeout": 0.0})
    rig.run(0.2, AHEAD)
    assert not rig.run(PERIOD, (math.nan, 0.0)).any()


def test_the_bypass_lets_a_command_through_inside_the_limits_even_with_dead_sensors():
    rig = Rig(discs=[(0.48, 0.0, 0.25)])
    assert rig.run(0.3, AHEAD)[-1, 0] < 0.02
    rig.supervisor.toggle(False)
    assert rig.run(PERIOD, (0.1, -9.0)).tolist() == [[0.1, -1.4]]
    report = rig.supervisor.report()
    assert (report.status, report.level, report.intervention) == ("bypassed", "warn", "limits")
    rig.sensors, rig.odometry = list, lambda: None
    assert rig.run(0.8, (-0.1, 0.0))[-1].tolist() == [-0.1, 0.0]
    assert not rig.run(0.8)[-1].any()
    assert rig.statuses[-1] == "bypassed"
    rig.supervisor.toggle(True)
    assert not rig.run(0.3, AHEAD).any()


def test_the_bypass_ends_with_deactivation_and_needs_a_command_to_pass():
    rig = Rig()
    rig.supervisor.toggle(False)
    rig.supervisor.deactivate()
    rig.supervisor.activate()
    rig.run(0.2, AHEAD)
    assert rig.statuses[-1] == "ok"
    with pytest.raises(ValueError, match="nominal.source"):
        Rig(DRIVER).supervisor.toggle(False)


def test_the_report_names_what_changes_a_command():
    rig = Rig({"obstacles.circles": [1.4, 0.0, 0.2], "cbf.alpha": 4.0})
    rig.run(0.2, AHEAD)
    assert rig.supervisor.report().intervention == ""
    rig.run(0.2, (2.0, 0.0))
    assert rig.supervisor.report().intervention == "limits"
    rig.run(2.0, AHEAD)
    report = rig.supervisor.report()
    assert report.intervention == report.barrier and "circle" in report.barrier
    assert report.asked == list(AHEAD) and report.sent[0] < 0.2


def test_a_base_that_is_slower_than_declared_shows_in_the_report():
    rig = Rig({"robot.acceleration": [0.5, 1.5], "robot.latency": 0.2})
    truth = rig.config
    rig.reconfigure({"robot.acceleration": [10.0, 20.0], "robot.latency": 0.0})
    rig.config = truth
    for command in ((0.6, 0.0), (0.0, 0.0), (-0.6, 0.0), (0.0, 0.0)):
        rig.run(1.6, command)
    report = rig.supervisor.report()
    assert report.acceleration[0] < 0.7 and report.latency > 0.1
    assert "robot.acceleration" in report.warning

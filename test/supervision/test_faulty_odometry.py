"""Odometry that is wrong once, wrong always, or starts again."""

import cmath
import math

import numpy as np
import pytest
from rig import DRIVER, PERIOD, Rig, pose, twist

SLUGGISH = {"robot.acceleration": [0.6, 2.0], "robot.latency": 0.12}
FENCE = "[[-1.0, -1.0], [2.0, -1.0], [2.0, 1.0], [-1.0, 1.0]]"


def send_instead(rig, seconds, command=None, **parts):
    """Run with the odometry's `pose` or `twist` replaced."""
    sound = rig.odometry

    def faulty():
        message = sound()
        for name, value in parts.items():
            setattr(getattr(message, name), name, value)
        return message

    rig.odometry = faulty
    sent = rig.run(seconds, command)
    rig.odometry = sound
    return sent


def restart(rig):
    """From now on, report the pose from where the robot is."""
    sound, origin, yaw = rig.odometry, rig.position, rig.yaw

    def restarted():
        message, place = sound(), (rig.position - origin) * cmath.rect(1.0, -yaw)
        message.pose.pose = pose(place.real, place.imag, rig.yaw - yaw)
        return message

    rig.odometry = restarted


@pytest.mark.parametrize("spike", [twist(25.0), twist(0.4, -130.0), twist(3e38), twist(math.nan)])
def test_one_wrong_twist_neither_causes_a_contact_nor_freezes_the_robot(spike):
    rig = Rig(SLUGGISH | {"cbf.alpha": 3.0}, discs=[(1.9, 0.0, 0.25)])
    rig.run(1.0, (0.4, 0.0))
    send_instead(rig, PERIOD, (0.4, 0.0), twist=spike)
    assert rig.run(1.0, (0.4, 0.0))[-1] == pytest.approx([0.4, 0.0], abs=0.05)
    rig.run(3.5, (0.4, 0.0))
    assert 0.0 < rig.gap < 0.15
    assert rig.statuses[-1] == "ok"


def test_one_wrong_twist_is_named_and_does_not_turn_the_robot_from_its_goal():
    rig = Rig(SLUGGISH | DRIVER | {"goal": [1.0, 0.0]})
    rig.run(0.6)
    send_instead(rig, PERIOD, twist=twist(0.3, 130.0))
    rig.run(4.0)
    assert "twist (0.3, 130)" in rig.supervisor.report().warning
    assert sum("twist" in warning for warning in rig.warnings) == 1
    rig.run(1.2)
    assert not rig.supervisor.report().warning
    assert rig.statuses[-1] == "reached"
    assert abs(rig.position - 1.0) < 0.06


def test_a_twist_in_the_worlds_frame_does_not_shorten_the_braking_distance():
    fast = {"limits.min": [-1.1, -1.4], "limits.max": [1.1, 1.4], "cbf.alpha": 5.0}
    rig = Rig(SLUGGISH | fast | {"robot.latency": 0.2}, discs=[(-3.4, 0.0, 0.9)], yaw=math.pi)
    sound, noise = rig.odometry, np.random.default_rng(0)

    def in_the_worlds_frame():
        message = sound()
        velocity = cmath.rect(rig.velocity[0] * noise.normal(1.0, 0.02), rig.yaw)
        message.twist.twist = twist(velocity.real, rig.velocity[1], velocity.imag)
        return message

    rig.odometry = in_the_worlds_frame
    rig.run(6.0, (1.1, 0.0))
    assert 0.0 < rig.gap < 0.2
    assert "twist" in rig.said


@pytest.mark.parametrize(
    "garbage", [pose(2e32, 0.0), pose(40.0, -3.0), pose(0.0, 0.0), pose(0.7, 0.0, 2.5)]
)
def test_one_garbage_pose_is_named_and_leaves_the_drive_as_it_was(garbage):
    sound, rig = (Rig(DRIVER | {"goal": [3.0, 0.0]}) for _ in range(2))
    expected = sound.run(1.6)
    sent = [rig.run(1.2), send_instead(rig, PERIOD, pose=garbage), rig.run(0.4 - PERIOD)]
    assert np.concatenate(sent) == pytest.approx(expected, abs=0.02)
    assert set(rig.statuses) == {"ok"}
    assert "ignored a message on /odom" in rig.said


@pytest.mark.parametrize("garbage", [pose(40.0, -3.0), pose(math.nan, 0.0)])
def test_a_burst_of_garbage_stops_the_robot_only_while_it_lasts(garbage):
    rig = Rig(DRIVER | {"goal": [3.0, 0.0]})
    rig.run(0.8)
    assert not send_instead(rig, 5 * PERIOD, pose=garbage)[2:].any()
    assert rig.run(0.4)[-1, 0] > 0.5
    assert rig.statuses[-1] == "ok"


def test_a_first_pose_that_is_garbage_is_soon_forgotten():
    rig = Rig(DRIVER | {"goal": [3.0, 0.0]})
    send_instead(rig, PERIOD, pose=pose(-50.0, 0.0))
    assert rig.run(0.4)[-1, 0] > 0.5


@pytest.mark.parametrize("silence", [0.0, 4.0])
def test_a_pose_that_restarts_stops_the_robot_until_there_is_a_new_goal(silence):
    rig = Rig(DRIVER | {"goal": [3.0, 0.0]})
    rig.run(1.2)
    sound, rig.odometry = rig.odometry, lambda: None
    rig.run(silence)
    rig.odometry, place = sound, rig.position
    restart(rig)
    rig.run(1.5)
    assert abs(rig.position - place) < 0.05
    report = rig.supervisor.report()
    assert (report.status, report.level) == ("lost", "error")
    assert "/odom jumped" in report.reason and "send a new goal" in report.reason
    rig.goal(2.0, 0.0)
    assert rig.run(0.4)[-1, 0] > 0.5


@pytest.mark.parametrize("remedy", ["the fence is set anew", "the node is activated anew"])
def test_a_new_goal_does_not_vouch_for_a_fence(remedy):
    rig = Rig(DRIVER | {"goal": [1.5, 0.0], "keep_in.polygon": FENCE})
    rig.run(1.2)
    restart(rig)
    rig.run(0.2)
    rig.goal(1.0, 0.0)
    rig.reconfigure({"cbf.alpha": 2.0})
    assert not rig.run(0.4).any()
    assert "the fixed obstacles may be elsewhere" in rig.supervisor.reason
    if "fence" in remedy:
        rig.reconfigure({"keep_in.polygon": FENCE})
    else:
        rig.supervisor.deactivate()
        rig.supervisor.activate()
    assert rig.run(0.4)[-1, 0] > 0.2


def test_a_filter_with_nothing_fixed_drives_on_after_a_restart_and_is_still_safe():
    rig = Rig({"cbf.alpha": 4.0}, discs=[(1.7, 0.0, 0.25)])
    rig.run(1.2, (0.5, 0.0))
    restart(rig)
    rig.run(3.0, (0.5, 0.0))
    assert 0.0 < rig.gap < 0.1
    assert "/odom jumped by" in rig.said


def test_a_correction_of_a_pose_in_the_map_keeps_the_goal():
    rig = Rig(DRIVER | {"goal": [3.0, 0.0]})
    sound, shift = rig.odometry, [0.0]

    def localised():
        message = sound()
        message.header.frame_id = "map"
        message.pose.pose.position.x += shift[0]
        return message

    rig.odometry = localised
    rig.run(0.4)
    shift[0] = 0.8
    assert rig.run(0.6)[-1, 0] > 0.5


def test_another_source_may_drive_the_base_faster_than_the_limits():
    rig = Rig(DRIVER | {"goal": [9.0, 0.0], "limits.min": [-0.1, -1], "limits.max": [0.1, 1]})
    for step in range(60):
        rig.position += min(0.1 * step, 4.0) * PERIOD
        rig.run(PERIOD)
    assert "lost" not in rig.statuses

"""A cancelled navigation stops the robot, and `follow_path` ends as Nav2's tree expects."""

import math

import numpy as np
import pytest
from rig import DRIVER, PERIOD, Rig

from safe_stab_ros.supervision.frames import Target
from safe_stab_ros.supervision.nav2 import Code, Navigations

EXECUTING, CANCELLING, SUCCEEDED, CANCELLED, ABORTED = 2, 3, 4, 5, 6
TO_POSE, THROUGH = "navigate_to_pose", "navigate_through_poses"


def path(x, y=0.0, frame="odom"):
    return Target(np.linspace((0.0, 0.0), (x, y), 41), None, frame, is_plan=True)


@pytest.fixture
def rig():
    rig = Rig(DRIVER | {"scan.enabled": False})
    rig.sensors, rig.nav2 = list, Navigations(rig.supervisor)
    rig.run(0.2)
    return rig


def drives(rig):
    return rig.run(0.2)[-1].any()


def follow(rig, seconds):
    """Return how the path ends within this time, if it does."""
    for _ in range(round(seconds / PERIOD)):
        rig.run(PERIOD)
        if ending := rig.nav2.following.poll():
            return ending
    return None


@pytest.mark.parametrize("status", [CANCELLING, CANCELLED, ABORTED, "gone"])
def test_a_navigation_that_is_given_up_stops_the_robot(rig, status):
    rig.nav2.update(TO_POSE, [(b"a", EXECUTING)])
    rig.nav2.offer(path(4.0))
    assert drives(rig)
    if status == "gone":
        rig.nav2.lose(TO_POSE)
    else:
        rig.nav2.update(TO_POSE, [(b"a", status)])
    assert not drives(rig)
    assert rig.statuses[-1] == "waiting" and "Nav2's" in rig.said
    with pytest.raises(ValueError, match="just been cancelled"):
        rig.nav2.offer(path(4.0))
    rig.nav2.offer(path(3.0))
    assert drives(rig)


def test_old_cancels_and_replaced_goals_do_not_stop_it(rig):
    rig.nav2.update(TO_POSE, [(b"a", CANCELLED)])
    rig.nav2.offer(path(4.0))
    for action, goals in (
        (TO_POSE, [(b"a", CANCELLED), (b"b", EXECUTING)]),
        (TO_POSE, [(b"a", CANCELLED), (b"b", ABORTED), (b"c", EXECUTING)]),
        (THROUGH, [(b"d", CANCELLED)]),
        (TO_POSE, [(b"a", CANCELLED), (b"b", ABORTED), (b"c", SUCCEEDED)]),
    ):
        rig.nav2.update(action, goals)
        assert drives(rig)


def test_a_plan_with_no_nav2_about_is_followed_to_its_end(rig):
    rig.nav2.offer(path(1.0))
    rig.nav2.lose(TO_POSE)
    rig.run(4.0)
    assert rig.statuses[-1] == "reached"


def test_a_planner_that_repeats_itself_does_not_vouch_for_a_frame_that_has_jumped(rig):
    rig.nav2.offer(path(4.0))
    rig.position += 1.0
    assert not drives(rig)
    rig.nav2.offer(path(4.0))
    assert not drives(rig)


def test_a_path_is_followed_with_feedback_and_a_newer_one_takes_over_with_no_stop(rig):
    following = rig.nav2.following
    assert following.start(path(4.0)) is None
    assert follow(rig, 1.0) is None
    distance, speed = following.feedback()
    assert (distance, speed) == pytest.approx((4.0 - rig.position.real, 0.6), abs=0.06)
    assert following.start(path(1.5)) is None
    rig.nav2.offer(path(-3.0))  # the planner's draft
    assert rig.run(PERIOD)[0, 0] > 0.5
    assert follow(rig, 5.0).code is Code.NONE
    assert abs(rig.position - 1.5) < 0.06
    rig.position += 0.1  # a recovery moves the robot
    assert not drives(rig)
    assert following.start(path(1.5)) is None
    assert following.poll() is None


def test_a_cancelled_path_stops_the_robot_and_the_planner_does_not_restart_it(rig):
    rig.nav2.update(TO_POSE, [(b"a", EXECUTING)])
    rig.nav2.following.start(path(4.0))
    assert drives(rig)
    rig.nav2.following.end()
    rig.nav2.offer(path(4.0))
    assert not drives(rig)


@pytest.mark.parametrize(
    ("target", "code"),
    [
        (Target([], None, "odom", is_plan=True), Code.INVALID_PATH),
        (path(math.nan), Code.INVALID_PATH),
        (path(2.0, frame="map"), Code.TF_ERROR),
    ],
)
def test_an_unusable_path_ends_the_one_before_it(rig, target, code):
    rig.nav2.following.start(path(4.0))
    assert rig.nav2.following.start(target).code is code
    assert not drives(rig)


@pytest.mark.parametrize(
    ("trouble", "code"),
    [
        (lambda rig: setattr(rig, "odometry", lambda: None), Code.CONTROLLER_TIMED_OUT),
        (lambda rig: setattr(rig, "position", 2j), Code.TF_ERROR),
        (lambda rig: setattr(rig, "_move", stall(rig)), Code.FAILED_TO_MAKE_PROGRESS),
        (lambda rig: rig.supervisor.deactivate(), Code.UNKNOWN),
    ],
    ids=["no odometry", "a jump", "wheels that spin", "deactivation"],
)
def test_trouble_ends_a_path_with_nav2s_code(rig, trouble, code):
    rig.nav2.following.start(path(4.0))
    trouble(rig)
    ending = follow(rig, 7.0)
    assert ending.code is code and ending.message
    assert rig.supervisor.controller.goal is None


def stall(rig):
    return lambda: setattr(rig, "now", rig.now + PERIOD)

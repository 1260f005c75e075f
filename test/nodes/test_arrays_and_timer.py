"""A controller of a user's own model: arrays in and out, on a timer, activated from outside."""

import math

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from processes import node_with_peer
from std_msgs.msg import Float64MultiArray

VALUES = {
    "model.type": "expression",
    "model.states": ["level"],
    "model.f": ["-sqrt(level)"],  # a draining tank
    "model.g": ["1"],
    "goal": [4.0],
    "clf.p": [1.0],
    "epsilon": 1.0,
    "limits.min": [0.5],
    "limits.max": [9.0],
    "rate": 50.0,
    "tick": "timer",
    "state_type": "array",
    "command_type": "array",
    "autostart": False,
}
AT_LEVEL_1 = [5.0]  # u* = 2 holds the goal, and -L_gV / epsilon = 3


def state(*values):
    return lambda: Float64MultiArray(data=values)


@pytest.fixture(scope="module")
def shared():
    options = {"command_type": Float64MultiArray, "command_topic": "command"}
    with node_with_peer("controller", VALUES, **options) as peer:
        peer.stream("state", state(1.0))
        peer.report("inactive")
        assert (peer.lifecycle_state(), peer.commands) == ("unconfigured", [])
        assert peer.transition("configure")
        assert peer.transition("activate")
        yield peer


@pytest.fixture
def peer(shared):
    assert shared.set({"state_timeout": 0.5}).successful
    shared.stream("state", state(1.0))
    shared.command(AT_LEVEL_1)
    return shared


def test_the_timer_ticks_on_the_latest_state(peer):
    assert peer.set({"state_timeout": 600.0}).successful
    peer.stream("state", None)
    for _ in range(10):
        peer.command(AT_LEVEL_1)


@pytest.mark.parametrize(
    ("values", "cause"),
    [((), "0 numbers"), ((1.0, 2.0), "2 numbers where the model needs 1"), ((math.nan,), "NaN")],
)
def test_a_bad_array_is_not_used(peer, values, cause):
    peer.stream("state", state(*values))
    peer.report("stale", saying=cause)
    peer.command([1.0])  # the inflow that holds the last level


def test_a_tick_that_fails_stops_and_reports_an_error(peer):
    peer.stream("state", state(-1.0))  # outside the model's domain
    assert peer.report("error").level == DiagnosticStatus.ERROR
    peer.command([0.5])  # nothing holds it, so this is the least input allowed
    peer.until(lambda: "error: a tick failed" in peer.subject.log, "the log")
    peer.stream("state", state(1.0))
    peer.report("ok")

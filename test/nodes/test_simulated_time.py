"""A controller on /clock, with poses in and stamped twists out."""

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from peer import Peer, numbers, pose, stamped, twist
from processes import node_with_peer
from rosgraph_msgs.msg import Clock

VALUES = {
    "model.type": "single_integrator",
    "controller": "safety_filter",
    "nominal.source": "topic",
    "state_type": "pose",
    "command_type": "twist_stamped",
    "use_sim_time": True,
}
AHEAD, STOP = [0.3, 0.0, 0.0], [0.0, 0.0, 0.0]


class World:
    """Publishes the clock, and inputs that carry its time."""

    def __init__(self, peer):
        self.now, self.step = 0.0, 0.0
        peer.stream("clock", self._clock)
        peer.stream("cmd_vel_in", lambda: stamped(TwistStamped(twist=twist(0.3)), "", self.now))
        peer.stream("pose", lambda: pose(self.now % 1.0, 0.0, stamp=self.now))

    def _clock(self):
        self.now += self.step
        return Clock(clock=pose(0.0, 0.0, stamp=self.now).header.stamp)


@pytest.fixture(scope="module")
def peer():
    with node_with_peer("controller", VALUES, command_type=TwistStamped) as peer:
        yield peer


def test_time_at_zero_then_running_then_paused_then_jumping_back(peer):
    world = World(peer)
    peer.report("waiting", saying="/clock is still 0")
    peer.command()
    assert all(numbers(command) == STOP for command in peer.commands)

    world.now, world.step = 500.0, 0.01
    peer.command(AHEAD)
    header = peer.commands[-1].header
    assert 500 <= header.stamp.sec <= world.now
    assert header.frame_id == "base_link"

    world.step = 0.0  # the inputs keep coming
    peer.report("stale", saying="/clock is paused")
    peer.command(STOP)
    world.step = 0.01
    peer.command(AHEAD)

    world.now = 5.0
    peer.until(lambda: peer.command(AHEAD) and peer.commands[-1].header.stamp.sec < 400, "a stamp")


def test_peers_of_the_unstamped_type_are_named(peer):
    World(peer).step = 0.01
    peer.stream("cmd_vel_in", None)
    with Peer(peer.namespace, command_type=Twist) as other:
        peer.report(saying="cmd_vel is read as Twist, but command_type is twist_stamped")
        other.publisher("cmd_vel_in", Twist)
        peer.until(lambda: "set command_type to twist" in peer.report().message, "the advice")
    peer.command(STOP)

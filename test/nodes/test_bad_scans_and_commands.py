"""A safety filter on a Jackal, fed every kind of bad scan and nominal command."""

import math
import random
import time

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist, TwistStamped
from peer import Peer, numbers, odometry, path, pose, scan, twist
from processes import node_with_peer, parameters

from safe_stab_ros.nodes.messages import read_scan
from safe_stab_ros.supervision.frames import Placement

NAN, INF, STOP, AHEAD = math.nan, math.inf, [0.0, 0.0, 0.0], [0.3, 0.0, 0.0]
OPEN = [INF] * 360
ALWAYS_SPEAKS = {"stop_pub_timeout": 0.0}  # or a slow test would find the node silent
ROUNDING = 1e-12  # [m/s]


def wall_ahead(distance):
    """Return the ranges of a wall across the way, `distance` from the lidar."""
    angles = [math.radians(ray - 180) for ray in range(360)]
    return [distance / math.cos(angle) if abs(angle) < 1.2 else INF for angle in angles]


@pytest.fixture(scope="module")
def shared():
    with node_with_peer("controller", parameters("teleop_filter", ALWAYS_SPEAKS)) as peer:
        # Each input that has yet to start is named in its turn.
        for topic, make in inputs().items():
            assert f"/{topic}" in peer.report("waiting", saying=f"/{topic}").message
            assert peer.command() == STOP
            peer.stream(topic, make, rate=25.0)
        yield peer


def inputs():
    return {
        "odom": lambda: odometry(0.0, 0.0),
        "scan": lambda: scan(OPEN),
        "cmd_vel_in": lambda: twist(0.3),
    }


@pytest.fixture
def peer(shared):
    """The filter, passing a safe command on. Every range is +inf, which is free space."""
    changes = {"nominal.timeout": 0.5, "scan.timeout": 0.5, "scan.pose": [0.055, 0.0, 0.0]}
    changes |= {"scan.upside_down": False, "cbf.alpha": 5.0, "rate": 50.0, "robot.margin": 0.02}
    assert shared.set(changes).successful
    # The lidar's memory of the last test goes too.
    assert all(map(shared.transition, ("deactivate", "cleanup", "configure", "activate")))
    for topic, make in inputs().items():
        shared.stream(topic, make, rate=50.0 if topic == "odom" else 25.0)
    shared.command(AHEAD)
    return shared


def test_the_diagnostics_give_each_inputs_age(peer):
    report = peer.report("ok")
    assert max(map(float, (report.state_age, report.scan_age, report.nominal_age))) <= 0.5


@pytest.mark.parametrize("topic", ["scan", "cmd_vel_in"])
def test_a_silent_input_stops_the_robot_until_it_is_back(peer, topic):
    peer.stream(topic, None)
    peer.report("stale", saying=f"/{topic} within 0.5 s")
    peer.command(STOP)
    peer.stream(topic, inputs()[topic])
    peer.command(AHEAD)


def test_a_scan_with_an_old_stamp_is_stale(peer):
    peer.stream("scan", lambda: scan(OPEN, stamp=time.time() - 100.0))
    assert "/scan" in peer.report("stale", saying="stamp is too old").message


def test_a_keyboard_command_stands_if_its_timeout_is_zero(peer):
    assert peer.set({"nominal.timeout": 0}).successful
    # A command stands only if it came by the reliable subscription, which is made now.
    keyboard = peer.publisher("cmd_vel_in", Twist)
    peer.until(lambda: keyboard.get_subscription_count() == 2, "the reliable subscription")
    peer.stream("cmd_vel_in", lambda: twist(0.2))
    peer.command([0.2, 0.0, 0.0])
    peer.stream("cmd_vel_in", inputs()["cmd_vel_in"])
    peer.command(AHEAD)
    peer.stream("cmd_vel_in", None)
    peer.until(lambda: float(peer.report("ok").nominal_age) > 0.6, "an old command")
    peer.command(AHEAD)


@pytest.mark.parametrize("bad", [twist(NAN), twist(0.1, omega=INF)], ids=["nan", "infinity"])
def test_a_command_that_is_not_finite_is_not_used(peer, bad):
    peer.stream("cmd_vel_in", lambda: bad)
    peer.report("stale", saying="NaN or infinity")
    assert all(map(math.isfinite, (value for sent in peer.commands for value in numbers(sent))))


@pytest.mark.parametrize("ranges", [[NAN] * 360, [0.0] * 360], ids=["nan", "zeros"])
def test_a_blind_lidar_stops_the_robot(peer, ranges):
    peer.stream("scan", lambda: scan(ranges))
    assert peer.report("blind", saying="/scan").level == DiagnosticStatus.ERROR
    peer.command(STOP)


def test_a_scan_with_broken_angles_is_not_used(peer):
    broken = scan(OPEN, stamp=0.0)
    broken.angle_increment = NAN
    peer.stream("scan", lambda: broken)
    peer.report("stale", saying="finite angles")


def test_minus_infinity_is_an_obstacle_too_close_to_measure(peer):
    near = scan([-INF if 170 <= ray <= 190 else INF for ray in range(360)], stamp=0.0)
    near.range_min = 0.18  # just beyond the bumper; what is nearer than that could be the body
    peer.stream("scan", lambda: near)
    peer.until(lambda: float(peer.report().h) < 0.05, "a near obstacle")
    peer.command(lambda u: u[0] < ROUNDING)
    assert max(peer.command()[0] for _ in range(10)) < ROUNDING


def test_a_wall_slows_the_robot_and_backing_away_works(peer):
    peer.stream("scan", lambda: scan(wall_ahead(0.22)))
    peer.command(lambda u: 0.0 < u[0] < 0.2)
    peer.stream("cmd_vel_in", lambda: twist(-0.3))
    peer.command([-0.3, 0.0, 0.0])


def test_the_lidars_mount_comes_from_scan_pose(peer):
    assert peer.set({"scan.pose": [0.0, 0.0, math.pi / 2], "scan.upside_down": True}).successful
    # Upside down and facing left, the lidar has the robot's front at +90 degrees.
    ranges = [0.75 if ray == 270 else INF for ray in range(360)]
    peer.stream("cmd_vel_in", lambda: twist(0.0))  # h is that of the pose after the latency
    peer.stream("scan", lambda: scan(ranges))
    gap = 0.75 - 0.229 - 0.02  # less half the body, and the margin
    peer.until(lambda: float(peer.report().h) == pytest.approx(gap, abs=1e-3), "the gap ahead")
    peer.stream("scan", None)
    assert peer.set({"scan.timeout": 600.0}).successful
    # Poses are interpolated, so the move must come after a state that is newer than the scan.
    peer.until(lambda: float((now := peer.report()).scan_age) > float(now.state_age) + 0.1)
    peer.stream("odom", lambda: odometry(0.3, 0.0))
    # The old scan stays where it was taken, so the robot has come closer.
    peer.until(lambda: float(peer.report().h) == pytest.approx(gap - 0.3, abs=1e-3), "a closer gap")


def test_a_command_of_the_other_type_names_the_parameter(peer):
    peer.stream("cmd_vel_in", None)
    with Peer(peer.namespace) as joystick:
        joystick.publisher("cmd_vel_in", TwistStamped)
        peer.report("stale", saying="set command_type to twist_stamped")
    peer.command(STOP)


def test_a_million_rays_are_refused():
    with pytest.raises(ValueError, match="the limit is 100000"):
        read_scan(scan([1.0] * 10**6), Placement(0.0, 0.0, 0.0))


def test_arbitrary_messages_and_changes_never_give_a_bad_command(peer):
    rng = random.Random(0)

    def number():
        return rng.choice([NAN, INF, -INF, 0.0, 1e30]) if rng.random() < 0.1 else rng.gauss(0, 2)

    def angle():
        return rng.uniform(-7.0, 7.0)

    def stamp():
        return rng.choice([None] * 7 + [0.0, 1.0, 2e9])

    makers = {
        "odom": lambda: odometry(number(), number(), angle(), stamp=stamp()),
        "scan": lambda: scan([abs(number()) for _ in range(rng.randint(1, 90))], stamp=stamp()),
        "cmd_vel_in": lambda: twist(number(), number(), number()),
        "goal_pose": lambda: pose(number(), number(), angle(), rng.choice(["", "map"])),
        "plan": lambda: path([(number(), number()) for _ in range(rng.randrange(4))]),
    }
    for topic, make in makers.items():
        peer.stream(topic, make, rate=5.0 if topic in ("goal_pose", "plan") else 50.0)
    for _ in range(20):
        name = rng.choice(["cbf.alpha", "rate", "robot.margin", "scan.timeout", "no.such.name"])
        peer.set({name: rng.choice([number(), "text", True, [number()]])})
        for _ in range(5):
            peer.command()
    for vx, vy, omega in map(numbers, peer.commands):
        assert (abs(vx) <= 2.0, vy, abs(omega) <= 4.0) == (True, 0.0, True)

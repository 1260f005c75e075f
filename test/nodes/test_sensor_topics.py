"""One filter with a lidar, a depth camera and sonars, which shares the base with others."""

import math
import random
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist
from peer import CONTROLLER, Peer, numbers, odometry, scan, stamped, twist
from processes import node_with_peer
from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2, PointField, Range
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from safe_stab_ros.nodes.clouds import unpack

STOP, AHEAD, OPEN = [0.0, 0.0, 0.0], [0.3, 0.0, 0.0], [math.inf] * 180
VALUES = {
    "model.type": "unicycle",
    "robot.radius": 0.2,
    "limits.min": [-0.5, -1.0],
    "limits.max": [0.5, 1.0],
    "controller": "safety_filter",
    "nominal.source": "topic",
    "rate": 20.0,
    "scan.enabled": True,
    "sensors.names": ["camera", "sonars"],
    "sensors.camera.type": "cloud",
    "sensors.camera.topic": "camera/points",
    "sensors.camera.pose": [0.1, 0.0, 0.3, -math.pi / 2, 0.0, -math.pi / 2],
    "sensors.sonars.type": "range",
    "sensors.sonars.pose": [0.2, 0.0, 0.0],
}


def cloud(depth):
    """Return a wall `depth` ahead of a camera, in its optical frame."""
    points = np.array([(x, 0.0, depth) for x in np.linspace(-0.5, 0.5, 51)], dtype="<f4")
    fields = [PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")]
    message = PointCloud2(height=1, width=51, fields=fields, point_step=12, data=points.tobytes())
    return stamped(message, "optical")


def sonar(distance):
    return stamped(Range(field_of_view=0.4, min_range=0.02, max_range=3.0, range=distance), "sonar")


def inputs():
    return {
        "odom": lambda: odometry(0.0, 0.0),
        "scan": lambda: scan(OPEN, "base_link"),
        "camera/points": lambda: cloud(5.0),
        "sonars": lambda: sonar(math.inf),
        "cmd_vel_in": lambda: twist(0.3),
    }


@pytest.fixture(scope="module")
def shared():
    with node_with_peer("controller", VALUES) as peer:
        yield peer


@pytest.fixture
def peer(shared):
    assert shared.set({"stop_pub_timeout": 0.0, "nominal.timeout": 0.5}).successful
    for topic in inputs():
        shared.stream(topic, None)
    assert all(map(shared.transition, ("deactivate", "cleanup", "configure", "activate")))
    for topic, make in inputs().items():
        shared.stream(topic, make, rate=20.0)
    shared.command(AHEAD)
    return shared


def wait_for_gap(peer, gap):
    peer.until(lambda: float(peer.report().h) == pytest.approx(gap, abs=0.01), f"h = {gap}")


def test_each_sensor_is_placed_on_the_body(peer):
    peer.stream("camera/points", lambda: cloud(0.4), rate=20.0)
    wait_for_gap(peer, 0.1 + 0.4 - 0.2)
    peer.stream("sonars", lambda: sonar(0.1), rate=20.0)
    wait_for_gap(peer, 0.1)


@pytest.mark.parametrize("topic", ["camera/points", "sonars"])
def test_a_dead_sensor_stops_the_robot(peer, topic):
    peer.stream(topic, None)
    report = peer.report("stale", saying=f"/{topic} within")
    assert max(float(report.camera_age), float(report.sonars_age)) >= 0.5  # it is rounded
    peer.command(STOP)


def reliabilities(peer, topic):
    infos = peer.node.get_subscriptions_info_by_topic(f"{peer.namespace}/{topic}")
    return [info.qos_profile.reliability for info in infos]


def test_a_cloud_is_read_reliably_until_a_publisher_cannot_be_heard_so(peer):
    topic = "camera/points"
    peer.until(lambda: reliabilities(peer, topic) == [ReliabilityPolicy.RELIABLE], "reliability")
    peer.stream(topic, None)
    lossy = peer.node.create_publisher(PointCloud2, topic, qos_profile_sensor_data)
    peer.stream("sonars", lambda: lossy.publish(cloud(0.4)) or sonar(math.inf), rate=20.0)
    wait_for_gap(peer, 0.1 + 0.4 - 0.2)
    peer.stream("sonars", None)
    peer.node.destroy_publisher(lossy)


def test_scans_of_two_frames_in_one_burst_are_both_kept_and_named(peer):
    def burst():
        peer.publish("scan", scan([0.4 if 87 <= ray <= 93 else 9.0 for ray in range(180)], "low"))
        return scan(OPEN, "high")

    peer.stream("scan", burst, rate=20.0)
    peer.until(lambda: "'high' and 'low' to 'base_link'" in peer.report().warning, "both frames")
    wait_for_gap(peer, 0.2)


def test_an_idle_node_falls_silent_and_speaks_again(peer):
    assert peer.set({"stop_pub_timeout": 0.2}).successful
    peer.stream("cmd_vel_in", None)
    peer.until(lambda: peer.report().sent == "", "silence")
    peer.report("stale")  # by now the last zeros have been read
    count = len(peer.commands)
    peer.report("stale")
    assert len(peer.commands) == count and numbers(peer.commands[-1]) == STOP
    peer.stream("cmd_vel_in", lambda: twist(0.3))
    peer.command(AHEAD)


def test_a_standing_command_is_read_reliably_and_ends_with_its_sender(peer):
    assert peer.set({"nominal.timeout": 0.0}).successful
    peer.stream("cmd_vel_in", None)
    peer.until(lambda: ReliabilityPolicy.RELIABLE in reliabilities(peer, "cmd_vel_in"))
    with Peer(peer.namespace) as keyboard:
        keyboard.send("cmd_vel_in", twist(0.2), listeners=2)
        peer.until(lambda: float(peer.report("ok").nominal_age) > 0.6, "an old command")
        peer.command([0.2, 0.0, 0.0])
    peer.report(saying="has gone")
    peer.command(STOP)


def test_a_best_effort_command_does_not_stand(peer):
    assert peer.set({"nominal.timeout": 0.0}).successful
    peer.stream("cmd_vel_in", None)
    lossy = peer.node.create_publisher(Twist, "cmd_vel_in", qos_profile_sensor_data)
    peer.until(lambda: lossy.publish(twist(0.1)) or numbers(peer.commands[-1])[0] == 0.1)
    peer.report("stale", saying="best-effort")
    peer.node.destroy_publisher(lossy)


def test_the_cause_of_an_intervention_is_shown_and_the_toggle_ends_it(peer):
    pictures = peer.record(MarkerArray, f"{CONTROLLER}/markers")
    peer.stream("sonars", lambda: sonar(0.05), rate=20.0)
    report = peer.until(lambda: (now := peer.report()).intervention == now.barrier != "" and now)
    assert report.asked == "[0.3, 0.0]" != report.sent

    def shown():
        markers = pictures[-1].markers if pictures else ()
        return any(marker.text == report.barrier for marker in markers) and markers

    assert {"asked", "sent", "intervention"} <= {marker.ns for marker in peer.until(shown)}
    assert peer.call(SetBool, "toggle", data=False).success
    assert peer.report("bypassed").level == DiagnosticStatus.WARN
    peer.command(AHEAD)
    assert peer.call(SetBool, "toggle", data=True).success
    peer.command(lambda u: u[0] < 0.1)


def test_a_walker_is_drawn_with_its_velocity(peer):
    pictures, angles = peer.record(MarkerArray, f"{CONTROLLER}/markers"), np.radians(range(360))

    def walker():
        """Someone who crosses 2 m ahead, from right to left at 0.8 m/s, again and again."""
        seen = complex(2.0, 0.8 * (time.time() % 4.0 - 2.0)) / -np.exp(1j * angles)
        hit = (seen.real > 0.0) & (np.abs(seen.imag) < 0.2)
        depth = np.sqrt(np.maximum(0.2**2 - seen.imag**2, 0.0))
        return scan(np.where(hit, seen.real - depth, 6.0), "base_link")

    def is_shown():
        drawn = [
            marker for last in pictures[-1:] for marker in last.markers if marker.ns == "tracks"
        ]
        return any(
            (start.x, end.x - start.x, end.y - start.y) == pytest.approx((2.0, 0.0, 0.8), abs=0.25)
            for start, end in (marker.points for marker in drawn if marker.points)
        )

    assert peer.set({"tracking.enabled": True}).successful
    peer.stream("scan", walker, rate=20.0)
    peer.until(is_shown, "a track")
    peer.stream("odom", None)
    peer.until(lambda: "tracks" not in {marker.ns for marker in pictures[-1].markers}, "no track")
    assert peer.set({"tracking.enabled": False}).successful


def test_the_diagnostics_give_the_figures_that_the_base_brakes_by(peer):
    assert peer.set({"robot.acceleration": [1.5, 3.0], "robot.latency": 0.08}).successful
    peer.until(lambda: peer.report().acceleration == "[1.5, 3.0]", "the new figures")
    assert peer.report().latency == "0.08"
    assert peer.set({"robot.acceleration": "", "robot.latency": 0.0}).successful


def test_a_sensors_parameters_are_live_but_for_its_topic(peer):
    assert peer.set({"sensors.camera.max_height": 1}).successful
    assert peer.get("sensors.camera.max_height") == 1.0
    assert "read-only" in peer.set({"sensors.camera.topic": "other"}).reason
    assert "sensors.names" in peer.set({"sensors.rear.timeout": 1.0}).reason


def test_the_quick_reader_of_a_cloud_reads_what_was_sent_at_every_alignment():
    rng = random.Random(0)
    for length in range(9):
        message = cloud(1.0)
        message.header.frame_id, message.row_step = "f" * length, rng.randrange(2**32)
        message.is_bigendian, message.fields[1].name = bool(length % 2), "y" * (length % 5)
        read = unpack(serialize_message(message))
        assert (read.header.frame_id, bytes(read.data)) == ("f" * length, bytes(message.data))
        for ours, theirs in ((read, message), *zip(read.fields, message.fields, strict=True)):
            plain = set(vars(ours)) - {"header", "fields", "data"}
            assert all(getattr(ours, name) == getattr(theirs, name) for name in plain)

"""Goals, plans and scans in other frames, through the real tf2_ros where it is installed."""

import math
from importlib.util import find_spec

import pytest
from geometry_msgs.msg import TransformStamped
from peer import odometry, path, pose, scan, stamped
from processes import node_with_peer

pytestmark = pytest.mark.skipif(find_spec("tf2_ros") is None, reason="needs tf2_ros")

VALUES = {"model.type": "single_integrator", "epsilon": 1.0, "scan.enabled": True, "rate": 50.0}
HALF = math.sqrt(0.5)


def link(parent, child, x, y, quaternion):
    message = stamped(TransformStamped(child_frame_id=child), parent)
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y = x, y
    turn.x, turn.y, turn.z, turn.w = quaternion
    return message


@pytest.fixture(scope="module")
def peer():
    from tf2_msgs.msg import TFMessage

    def tree():
        # odom's origin is at (10, 0) of the map, turned left. The lidar faces left, upside down.
        odom = link("map", "odom", 10.0, 0.0, (0.0, 0.0, HALF, HALF))
        return TFMessage(
            transforms=[odom, link("base_link", "laser", 0.2, 0.0, (HALF, HALF, 0.0, 0.0))]
        )

    with node_with_peer("controller", VALUES) as peer:
        peer.stream("tf", tree, rate=20.0)
        peer.stream("odom", lambda: odometry(0.0, 0.0))
        peer.stream("scan", lambda: scan([math.inf] * 360), rate=20.0)
        yield peer


def test_a_goal_in_the_map_is_transformed(peer):
    peer.stream("goal_pose", lambda: pose(12.0, 3.0, frame="map"), rate=2.0)
    peer.command([3.0, -2.0, 0.0])  # u = goal - x, with the goal at (3, -2) of odom
    peer.stream("goal_pose", None)


def test_a_plan_in_the_map_is_transformed(peer):
    peer.stream("plan", lambda: path([(10.0, 0.0), (6.0, 0.0)], frame="map"), rate=2.0)
    peer.command(lambda u: u[1] > 0.0 and abs(u[0]) < 1e-6)  # the map's west is odom's north
    peer.stream("plan", None)


def test_a_frame_that_is_not_in_the_tree_is_refused(peer):
    peer.send("goal_pose", pose(1.0, 1.0, frame="moon"))
    peer.report(saying="'moon', the state is in 'odom'")


def test_the_lidars_mount_comes_from_the_tree(peer):
    peer.stream("goal_pose", lambda: pose(0.0, 0.0), rate=2.0)
    # This ray looks along the body's x axis, so its return is 0.2 + 0.8 m from the centre.
    peer.stream("scan", lambda: scan([0.8 if ray == 270 else math.inf for ray in range(360)]))
    peer.until(lambda: float(peer.report().h) == pytest.approx(1.0, abs=1e-3), "h = 1 m squared")

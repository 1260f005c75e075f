"""A base with a goal under Nav2: cancels, a restarted odometry, `follow_path` and the bond."""

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from peer import CONTROLLER, odometry, path, pose
from processes import node_with_peer
from rclpy.action import ActionClient
from rclpy.qos import qos_profile_action_status_default

STOP = [0.0, 0.0, 0.0]
VALUES = {"model.type": "unicycle", "epsilon": 0.2, "rate": 25.0, "autostart": False}
VALUES |= {"limits.min": [-0.5, -1.0], "limits.max": [0.5, 1.0], "state_timeout": 5.0}


def drives(u):
    return u[0] > 0.1


@pytest.fixture(scope="module")
def shared():
    with node_with_peer("controller", VALUES) as peer:
        assert all(map(peer.transition, ("configure", "activate")))
        yield peer


@pytest.fixture
def peer(shared):
    shared.stream("odom", lambda: odometry(1.0, 0.0), rate=25.0)
    assert all(map(shared.transition, ("deactivate", "cleanup", "configure", "activate")))
    shared.report("waiting", saying="no goal")
    return shared


@pytest.mark.parametrize("action", ["navigate_to_pose", "navigate_through_poses"])
def test_a_cancelled_navigation_stops_the_robot(peer, action):
    topic, qos = f"{action}/_action/status", qos_profile_action_status_default
    statuses = peer.node.create_publisher(GoalStatusArray, topic, qos)
    statuses.publish(GoalStatusArray(status_list=[GoalStatus(status=GoalStatus.STATUS_EXECUTING)]))
    peer.send("plan", path([(1.0, 0.0), (4.0, 0.0)]))
    peer.command(drives)
    statuses.publish(GoalStatusArray(status_list=[GoalStatus(status=GoalStatus.STATUS_CANCELED)]))
    peer.report("waiting", saying="cancelled")
    peer.command(STOP)


def test_odometry_that_restarts_stops_the_robot_until_a_new_goal(peer):
    peer.send("goal_pose", pose(4.0, 0.0))
    for _ in range(5):
        peer.command(drives)
    peer.stream("odom", lambda: odometry(0.0, 0.0), rate=25.0)
    peer.report("lost", saying="/odom jumped by 1 m")
    peer.command(STOP)
    peer.send("goal_pose", pose(3.0, 0.0))
    peer.command(drives)


def test_follow_path_gives_feedback_and_ends_in_each_way(peer):
    action = pytest.importorskip("nav2_msgs.action", reason="needs nav2_msgs").FollowPath
    client, feedback = ActionClient(peer.node, action, "follow_path"), []
    peer.until(client.server_is_ready, "the action")

    def wait(future):
        peer.until(future.done, "an answer")
        return future.result()

    def send(points, frame="odom"):
        goal = action.Goal(path=path(points, frame), controller_id="FollowPath")
        return wait(client.send_goal_async(goal, lambda message: feedback.append(message.feedback)))

    def ends(handle, status, code):
        answer = wait(handle.get_result_async())
        assert (answer.status, getattr(answer.result, "error_code", code)) == (status, code)

    first = send([(1.0, 0.0), (2.0, 0.0), (4.0, 0.0)])
    peer.until(lambda: feedback and feedback[-1].speed > 0.1, "feedback")
    assert feedback[-1].distance_to_goal == pytest.approx(3.0)
    second = send([(1.0, 0.0), (3.0, 0.0)])
    ends(first, GoalStatus.STATUS_ABORTED, 0)
    peer.command(drives)
    second.cancel_goal_async()
    ends(second, GoalStatus.STATUS_CANCELED, 0)
    peer.command(STOP)
    ends(send([]), GoalStatus.STATUS_ABORTED, 103)
    ends(send([(2.0, 0.0)], "map"), GoalStatus.STATUS_ABORTED, 102)
    ends(send([(1.0, 0.0), (1.01, 0.0)]), GoalStatus.STATUS_SUCCEEDED, 0)
    last = send([(1.0, 0.0), (3.0, 0.0)])
    peer.command(drives)
    assert peer.transition("deactivate")
    ends(last, GoalStatus.STATUS_ABORTED, 100)
    assert peer.transition("activate")


def test_a_bond_lasts_from_each_activation_to_the_deactivation(peer):
    bondpy = pytest.importorskip("bondpy.bondpy", reason="needs bondpy")
    assert peer.transition("deactivate")
    for _ in range(2):
        assert peer.transition("activate")
        events = []
        manager = bondpy.Bond(peer.node, "bond", CONTROLLER)
        manager.set_formed_callback(lambda events=events: events.append("formed"))
        manager.start()
        peer.until(events.__len__, "the bond")
        assert not manager.is_broken()
        assert peer.transition("deactivate")
        peer.until(manager.is_broken, "the bond's end")
        manager.shutdown()
        peer.node.destroy_subscription(manager.sub)
        peer.node.destroy_publisher(manager.pub)
    assert peer.transition("activate")

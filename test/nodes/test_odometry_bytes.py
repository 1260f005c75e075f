"""The quick reader of serialized Odometry agrees with rclpy's own."""

import random

from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message

from safe_stab_ros.nodes.odometry import unpack
from safe_stab_ros.supervision.messages import fields_of


def test_it_reads_what_rclpy_reads_at_every_alignment():
    rng = random.Random(0)
    for first, second in ((a, b) for a in range(18) for b in range(18)):
        message = Odometry(child_frame_id="b" * second)
        message.header.frame_id = "f" * first + rng.choice(["", "éé"])
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = rng.randrange(-(2**31), 2**31), rng.randrange(10**9)
        pose, twist = message.pose.pose, message.twist.twist
        for part in (pose.position, pose.orientation, twist.linear, twist.angular):
            for name in part.get_fields_and_field_types():
                setattr(part, name, rng.gauss(0.0, 10.0))
        message.pose.covariance[:] = message.twist.covariance[:] = 7.0
        data = serialize_message(message)
        assert unpack(data) == fields_of(deserialize_message(data, Odometry))

"""The other end of a node's topics and services: a real rclpy node in the test's process.

Nothing here sleeps. `until` keeps the streams going and waits for a condition, so a loaded
machine makes a test slower, not wrong.
"""

import math
import time
from types import SimpleNamespace

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Twist
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import LaserScan

PATIENCE = 90.0  # [s] only a failing test waits this long
CONTROLLER = "safe_stab_controller"


class Peer:
    def __init__(self, namespace, command_type=Twist, command_topic="cmd_vel"):
        self.namespace, self.controller = namespace, CONTROLLER
        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node(
            "peer",
            namespace=namespace,
            context=self._context,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._publishers, self._clients, self._streams = {}, {}, {}
        self.reports = []
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)
        self.commands = self.record(command_type, command_topic)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def _on_diagnostics(self, message):
        for entry in message.status:
            if entry.name == f"{self.namespace}/{self.controller}":
                values = {pair.key: pair.value for pair in entry.values}
                self.reports.append(
                    SimpleNamespace(level=entry.level, message=entry.message, **values)
                )

    def record(self, kind, topic):
        """Return a list that grows with the messages on a topic."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, 1000)
        return messages

    def until(self, condition, what="a condition"):
        """Return the condition's value once it is true."""
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            now = time.monotonic()
            assert now < deadline, f"gave up on {what}; the last report: {self.reports[-1:]}"
            for topic, stream in self._streams.items():
                if now >= stream.due:
                    stream.due = now + stream.period
                    self.publish(topic, stream.make())
            self._executor.spin_once(timeout_sec=0.005)
        return value

    def publisher(self, topic, kind):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, 10)
        return self._publishers[topic]

    def publish(self, topic, message):
        self.publisher(topic, type(message)).publish(message)

    def send(self, topic, message, listeners=1):
        """Publish once, when the listeners have been found."""
        publisher = self.publisher(topic, type(message))
        self.until(lambda: publisher.get_subscription_count() >= listeners, f"{topic}'s listeners")
        publisher.publish(message)

    def stream(self, topic, make, rate=50.0):
        """Publish `make()` at this rate while waiting. None ends the stream."""
        self._streams.pop(topic, None)
        if make is not None:
            self._streams[topic] = SimpleNamespace(make=make, period=1.0 / rate, due=0.0)

    def _next(self, messages, matches, what):
        seen = len(messages)

        def found():
            nonlocal seen
            fresh, seen = messages[seen:], len(messages)
            return [message for message in fresh if matches(message)]

        return self.until(found, what)[0]

    def report(self, status=None, saying=""):
        """Return the next report with this status, and these words in its message or warning."""

        def matches(report):
            return status in (None, report.status) and saying in report.message + report.warning

        return self._next(self.reports, matches, f"the status {status} saying {saying!r}")

    def command(self, expected=None, tolerance=1e-6):
        """Return the numbers of the next command that equals `expected`, or for which it holds."""

        def matches(message):
            if callable(expected):
                return expected(numbers(message))
            return expected is None or numbers(message) == pytest.approx(expected, abs=tolerance)

        return numbers(self._next(self.commands, matches, f"the command {expected}"))

    def call(self, kind, name, node=None, **fields):
        service = f"{node or self.controller}/{name}"
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
            # DDS may lose an answer that is sent before the server has found the client.
            self.until(self._clients[service].service_is_ready, service)
        while True:
            future = self._clients[service].call_async(kind.Request(**fields))
            retry = time.monotonic() + 10.0
            self.until(lambda: future.done() or time.monotonic() > retry)  # noqa: B023
            if future.done():
                return future.result()

    def set(self, changes):
        """Set parameters as one batch, and return the result."""
        batch = [Parameter(name, value=value).to_parameter_msg() for name, value in changes.items()]
        name = "set_parameters_atomically"
        return self.call(SetParametersAtomically, name, parameters=batch).result

    def get(self, name):
        value = self.call(GetParameters, "get_parameters", names=[name]).values[0]
        return {1: value.bool_value, 3: value.double_value, 4: value.string_value}.get(
            value.type, list(value.double_array_value)
        )

    def transition(self, label="", number=0):
        transition = ChangeState.Request().transition
        transition.label, transition.id = label, number
        return self.call(ChangeState, "change_state", transition=transition).success

    def lifecycle_state(self):
        return self.call(GetState, "get_state").current_state.label


def numbers(command):
    """Return an array's numbers, or a twist's (vx, vy, omega)."""
    if hasattr(command, "data"):
        return list(command.data)
    twist = getattr(command, "twist", command)
    return [twist.linear.x, twist.linear.y, twist.angular.z]


def stamped(message, frame, stamp=None):
    """Set a header. The stamp is in seconds, and now if it is None."""
    nanoseconds = time.time_ns() if stamp is None else round(stamp * 1e9)
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(nanoseconds, 10**9)
    message.header.frame_id = frame
    return message


def pose(x, y, yaw=0.0, frame="odom", stamp=None):
    message = stamped(PoseStamped(), frame, stamp)
    message.pose.position.x, message.pose.position.y = float(x), float(y)
    message.pose.orientation.z, message.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def odometry(x, y, yaw=0.0, frame="odom", stamp=None):
    message = stamped(Odometry(child_frame_id="base_link"), frame, stamp)
    message.pose.pose = pose(x, y, yaw).pose
    return message


def path(points, frame="odom"):
    return stamped(Path(poses=[pose(x, y, frame="") for x, y in points]), frame)


def twist(vx, vy=0.0, omega=0.0):
    message = Twist()
    message.linear.x, message.linear.y, message.angular.z = float(vx), float(vy), float(omega)
    return message


def scan(ranges, frame="laser", stamp=None):
    """Return a scan of the full circle. Its middle ray points straight ahead."""
    message = LaserScan(
        angle_min=-math.pi,
        angle_increment=math.tau / len(ranges),
        range_min=0.1,
        range_max=10.0,
        ranges=[float(value) for value in ranges],
    )
    return stamped(message, frame, stamp)

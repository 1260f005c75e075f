"""What the simulated robot publishes about itself: its scans, its state and its frames."""

import math
from array import array
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import LaserScan, PointCloud2, PointField, Range

from safe_stab_ros.config import Config
from safe_stab_ros.nodes import messages, transforms
from safe_stab_ros.sim.lidar import Lidar
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.supervision.frames import UNNAMED_BODY, Placement
from safe_stab_ros.supervision.layout import Layout

LIDAR_FRAME = "laser"


class Sensors:
    """Reliable publishers, so that any subscriber connects. `prefix` begins topics and frames."""

    def __init__(
        self, node: Node, config: Config, simulation: Simulation, layout: Layout, prefix: str
    ) -> None:
        self._simulation, self._layout = simulation, layout
        self._frame, self._body = config["sim.frame"], prefix + UNNAMED_BODY
        self._broadcaster = transforms.Broadcaster(node)
        self._mounts: list[tuple[str, str, Placement]] = []
        # Each message but the state, with its publisher and the lidar that fills it, if one does.
        self._streams: list[tuple[Any, Any, Lidar | None]] = []

        def add(topic: str, message: Any, frame: str, lidar: Lidar | None = None) -> None:
            if lidar is not None:
                mount = Placement(*lidar.pose, lidar.upside_down)
                if transforms.tf2_ros is None and not any((*lidar.pose, lidar.upside_down)):
                    frame = UNNAMED_BODY  # no transform can say that it is the body's frame
                else:
                    self._mounts.append((self._body, prefix + frame, mount))
            if hasattr(message, "header"):
                message.header.frame_id = prefix + frame
            topic = topic if topic.startswith("/") else prefix + topic
            self._streams.append((message, node.create_publisher(type(message), topic, 10), lidar))

        period = 1.0 / config["rate"]
        if simulation.lidar is not None:
            add("scan", _blank_scan(simulation.lidar, period), LIDAR_FRAME, simulation.lidar)
        for name in config["sensors.names"] or ():
            topic, lidar = config[f"sensors.{name}.topic"] or name, simulation.more_lidars.get(name)
            if lidar is None:  # it must be heard, or the controller would stop the robot
                add(topic, _nothing_there(config[f"sensors.{name}.type"]), UNNAMED_BODY)
            else:
                add(topic, _blank_scan(lidar, period), f"{name}_{LIDAR_FRAME}", lidar)
        if simulation.nominal is not None:
            wish = messages.COMMAND_TOPICS[config["command_type"]][0]()
            messages.write_command(wish, layout, simulation.nominal.tolist(), 0.0)
            add("cmd_vel_in", wish, UNNAMED_BODY)
        kind, topic = messages.STATE_TOPICS[config["state_type"]]
        self._state = kind()
        self._states = node.create_publisher(kind, prefix + topic, 10)

    def publish(self, stamp: Any, moving: bool) -> None:
        """Send the rest before the state, which is what makes the controller tick."""
        simulation = self._simulation
        for message, publisher, lidar in self._streams:
            if hasattr(message, "header"):
                message.header.stamp = stamp
            if lidar is not None:
                message.ranges = array("f", simulation.ranges(lidar).astype("float32").tobytes())
            publisher.publish(message)
        state, u = simulation.state, simulation.velocity
        rates = simulation.controller.dynamics.at(simulation.time).derivative(state, u) * moving
        messages.write_state(self._state, self._layout, state.tolist(), u.tolist(), rates.tolist())
        if hasattr(self._state, "header"):
            self._state.header.stamp, self._state.header.frame_id = stamp, self._frame
        if hasattr(self._state, "child_frame_id"):
            self._state.child_frame_id = self._body
        self._states.publish(self._state)
        x, y, _, yaw = self._layout.pose(state.tolist())
        body = (self._frame, self._body, Placement(x, y, yaw))
        self._broadcaster.send(stamp, [body, *self._mounts])

    def wait_until_sent(self) -> None:
        self._states.wait_for_all_acked(Duration(seconds=1))


def _blank_scan(lidar: Lidar, period: float) -> LaserScan:
    return LaserScan(
        angle_min=float(lidar.angle_min),
        angle_max=float(lidar.angle_min + lidar.angle_increment * (lidar.rays - 1)),
        angle_increment=float(lidar.angle_increment),
        scan_time=period,
        range_min=float(lidar.range_min),
        range_max=float(lidar.range_max),
    )


def _nothing_there(kind: str) -> Range | PointCloud2:
    """Return an empty reading. The parameters do not say how far or how wide these sensors see."""
    if kind == "range":
        return Range(field_of_view=0.01, min_range=0.0, max_range=0.01, range=math.inf)
    fields = [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]
    return PointCloud2(height=1, fields=fields, point_step=12)

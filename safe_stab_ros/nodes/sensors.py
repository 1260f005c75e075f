"""What the simulated robot publishes about itself: its scan, its state and its frames."""

from array import array
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from safe_stab_ros.config import Config
from safe_stab_ros.nodes import messages
from safe_stab_ros.nodes.transforms import Broadcaster
from safe_stab_ros.sim.lidar import Lidar
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.supervision.frames import UNNAMED_BODY, Placement
from safe_stab_ros.supervision.layout import Layout

LIDAR_FRAME = "laser"


class Sensors:
    """Reliable publishers, so that any subscriber connects."""

    def __init__(self, node: Node, config: Config, layout: Layout) -> None:
        self._layout, self._frame, self._period = layout, config["sim.frame"], 1.0 / config["rate"]
        self._broadcaster = Broadcaster(node)
        if config["scan.enabled"]:
            x, y, yaw = config["scan.pose"]
            self._mount = Placement(x, y, yaw, config["scan.upside_down"])
            self._scans = node.create_publisher(LaserScan, "scan", 10)
        kind, topic = messages.STATE_TOPICS[config["state_type"]]
        self._state = kind()
        self._states = node.create_publisher(kind, topic, 10)

    def publish(self, simulation: Simulation, stamp: Any, moving: bool) -> None:
        """Send the scan before the state, which is what makes the controller tick."""
        state, u = simulation.state, simulation.velocity
        x, y, _, yaw = self._layout.pose(state.tolist())
        links = [(self._frame, UNNAMED_BODY, Placement(x, y, yaw))]
        if simulation.lidar is not None:
            links.append((UNNAMED_BODY, LIDAR_FRAME, self._mount))
            scan = self._scan(simulation.lidar, stamp)
            scan.ranges = array("f", simulation.ranges().astype("float32").tobytes())
            self._scans.publish(scan)
        rates = simulation.controller.dynamics.derivative(state, u) * moving
        messages.write_state(self._state, self._layout, state.tolist(), u.tolist(), rates.tolist())
        if hasattr(self._state, "header"):
            self._state.header.stamp, self._state.header.frame_id = stamp, self._frame
        self._states.publish(self._state)
        self._broadcaster.send(stamp, links)

    def wait_until_sent(self) -> None:
        self._states.wait_for_all_acked(Duration(seconds=1))

    def _scan(self, lidar: Lidar, stamp: Any) -> LaserScan:
        scan = LaserScan(
            angle_min=float(lidar.angle_min),
            angle_max=float(lidar.angle_min + lidar.angle_increment * (lidar.rays - 1)),
            angle_increment=float(lidar.angle_increment),
            scan_time=self._period,
            range_min=float(lidar.range_min),
            range_max=float(lidar.range_max),
        )
        scan.header.stamp, scan.header.frame_id = stamp, LIDAR_FRAME
        return scan

"""The obstacles, the goal and the body, drawn for RViz."""

import cmath
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Points
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.nodes.messages import write_pose
from safe_stab_ros.supervision.frames import Pose

MOST_SHAPES = 200  # of each kind; only the nearest are drawn
_RING = np.exp(1j * np.linspace(0.0, 2.0 * np.pi, 48, endpoint=False))
_COLOURS = {
    "obstacles": (0.85, 0.2, 0.15, 0.7),
    "keep_in": (0.95, 0.6, 0.1, 1.0),
    "goal": (0.1, 0.75, 0.3, 1.0),
    "footprint": (0.15, 0.5, 0.95, 1.0),
}


def draw(controller: Controller, pose: Pose | None, frame: str, stamp: Any) -> MarkerArray:
    """Return the whole picture, in the state's frame. It replaces the one before."""
    position = complex(*pose[:2]) if pose else 0j
    markers = [Marker(action=Marker.DELETEALL), *_obstacles(controller.obstacles, position)]
    goal = controller.goal
    if goal is not None:
        x, y = (*goal, 0.0)[:2]
        markers.append(_solid("goal", Marker.SPHERE, complex(x, y), 0.2, 0.2))
    if pose is not None:
        robot = controller.robot
        if robot.footprint is not None:
            outline = robot.footprint.corners
        else:
            outline = _RING * (robot.radius or 0.05)
        markers.append(_outline("footprint", position + cmath.rect(1.0, pose[2]) * outline))
    for number, marker in enumerate(markers):
        marker.id, marker.header.frame_id, marker.header.stamp = number, frame, stamp
    return MarkerArray(markers=markers)


def _obstacles(obstacles: Obstacles, position: complex) -> list[Marker]:
    centres, radii = obstacles.centres, obstacles.circles[:, 2]
    nearest = np.argsort(np.abs(centres - position) - radii)[:MOST_SHAPES]
    polygons = sorted(obstacles.polygons, key=lambda p: np.abs(p.corners - position).min())
    markers = [_solid("obstacles", Marker.CYLINDER, centres[i], 2 * radii[i], 0.3) for i in nearest]
    markers += [_outline("obstacles", polygon.corners) for polygon in polygons[:MOST_SHAPES]]
    if obstacles.keep_in_polygon is not None:
        markers.append(_outline("keep_in", obstacles.keep_in_polygon.corners))
    if obstacles.keep_in_circle is not None:
        x, y, radius = obstacles.keep_in_circle
        markers.append(_outline("keep_in", complex(x, y) + radius * _RING))
    return markers


def _marker(group: str, shape: int) -> Marker:
    red, green, blue, alpha = _COLOURS[group]
    return Marker(ns=group, type=shape, color=ColorRGBA(r=red, g=green, b=blue, a=alpha))


def _solid(group: str, shape: int, centre: complex, diameter: float, height: float) -> Marker:
    marker = _marker(group, shape)
    write_pose(marker.pose, centre.real, centre.imag, 0.5 * height, 0.0)
    marker.scale.x = marker.scale.y = float(diameter)
    marker.scale.z = height
    return marker


def _outline(group: str, corners: Points) -> Marker:
    marker = _marker(group, Marker.LINE_STRIP)
    marker.scale.x = 0.03  # [m] the line's width
    marker.points = [Point(x=float(p.real), y=float(p.imag)) for p in (*corners, corners[0])]
    return marker

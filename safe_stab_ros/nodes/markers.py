"""The obstacles, the goal, the body and what holds it back, drawn for RViz."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from safe_stab_ros.base.drive import trace
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Points
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.nodes.messages import write_pose
from safe_stab_ros.perception.tracking.movers import Track
from safe_stab_ros.supervision.frames import UNNAMED_WORLD, Pose
from safe_stab_ros.supervision.layout import Twist
from safe_stab_ros.supervision.supervisor import Supervisor

MOST_SHAPES = 200  # of each kind; only the nearest are drawn
FORESIGHT = 1.0  # [s] of motion that a line shows
_ARC_STEPS = 12
_RING = np.exp(1j * np.linspace(0.0, 2.0 * np.pi, 48, endpoint=False))
_COLOURS = {
    "obstacles": (0.85, 0.2, 0.15, 0.7),
    "keep_in": (0.95, 0.6, 0.1, 1.0),
    "goal": (0.1, 0.75, 0.3, 1.0),
    "footprint": (0.15, 0.5, 0.95, 1.0),
    "tracks": (0.6, 0.3, 0.85, 0.8),
    "asked": (0.6, 0.6, 0.6, 1.0),
    "sent": (0.1, 0.75, 0.3, 1.0),
    "intervention": (1.0, 0.8, 0.1, 1.0),
}


@dataclass(frozen=True)
class Scene:
    """What is to be drawn. Taking it is quick, so that the tick need not wait for the drawing."""

    controller: Controller
    frame: str
    pose: Pose | None
    tracks: Sequence[Track]
    asked: Twist | None  # the nominal command, and the one sent, while they differ
    sent: Twist | None
    cause: str  # of that difference
    point: complex | None  # the obstacle behind it

    @classmethod
    def of(cls, supervisor: Supervisor) -> "Scene":
        inputs, command, cause = supervisor.inputs, supervisor.command, supervisor.intervention
        asked = sent = point = None
        if cause and (nominal := supervisor.asked) is not None:
            asked, sent = (
                inputs.layout.twist(u, inputs.heading) for u in (nominal, supervisor.output.u)
            )
            point = command.point if command and cause == command.cause else None
        controller, frame = supervisor.controller, inputs.frame or UNNAMED_WORLD
        # Without ticks nothing is followed, and the last tracks would stand in the picture.
        is_ticking = supervisor.output.is_driving and not supervisor.is_bypassed
        tracks = controller.tracks if is_ticking else ()
        return cls(controller, frame, inputs.pose, tracks, asked, sent, cause, point)


def draw(scene: Scene, stamp: Any) -> MarkerArray:
    """Return the whole picture, in the state's frame. It replaces the one before."""
    controller, pose = scene.controller, scene.pose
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
        markers += _intervention(scene, position, pose[2])
    markers += _tracks(scene.tracks)
    for number, marker in enumerate(markers):
        marker.id, marker.header.frame_id, marker.header.stamp = number, scene.frame, stamp
    return MarkerArray(markers=markers)


def _intervention(scene: Scene, position: complex, yaw: float) -> list[Marker]:
    """Draw where each command would lead, what is in the way, and its name."""
    if scene.asked is None or scene.sent is None:
        return []
    label = _solid("intervention", Marker.TEXT_VIEW_FACING, position, 0.0, 0.15)
    label.text, label.pose.position.z = scene.cause, 0.6
    markers = [label]
    for group, (vx, vy, _, omega) in (("asked", scene.asked), ("sent", scene.sent)):
        moves = np.tile([vx, vy, omega], (_ARC_STEPS, 1)) * (FORESIGHT / _ARC_STEPS)
        markers.append(_line(group, trace(position, yaw, moves).positions))
    if scene.point is not None:
        markers.append(_solid("intervention", Marker.SPHERE, scene.point, 0.12, 0.12))
    return markers


def _tracks(tracks: Sequence[Track]) -> list[Marker]:
    """Draw each thing that moves, with a line to where it is going. A hidden one is fainter."""
    markers = []
    for track in tracks:
        centre, velocity = complex(*track.position), complex(*track.velocity)
        body = _solid("tracks", Marker.CYLINDER, centre, 2.0 * track.radius, 0.5)
        body.color.a *= 0.4 if track.hidden else 1.0
        markers += [body, _line("tracks", np.array([centre, centre + FORESIGHT * velocity]))]
    return markers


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
    return _line(group, np.append(corners, corners[0]))


def _line(group: str, points: Points) -> Marker:
    marker = _marker(group, Marker.LINE_STRIP)
    marker.scale.x = 0.03  # [m] the line's width
    marker.points = [Point(x=float(p.real), y=float(p.imag)) for p in points]
    return marker

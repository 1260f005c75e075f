"""Search the poses of a long body for a way out of a tight place.

A manoeuvre is straight runs and turns on the spot, by turns. It ends where the body faces its aim
and has a clear run toward it, or has looked at the unseen ground that hems it in. The search is
breadth first, so it finds the one of fewest legs.
"""

import cmath
import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from safe_stab_ros.model.arrays import Points, Vector, wrap
from safe_stab_ros.model.coverage import Mask
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.perception.thinning import one_per_cell

_STEP = 0.06  # of the body's outer radius, by which its rim moves between two poses
_RANGE = 2.0  # outer radii from the start, within which the centre stays
_SPARE = 0.012  # [m] beyond the margin, for the error with which a leg ends
_FRINGE_SPARE = 0.006  # [m] from unseen ground
_GIVE = 0.001  # [m] that a gap may lose which is too small already
_POINT_SPACING = 0.25  # steps between the returns that are kept
_OUTLINE_POINTS = 8  # on each edge, against the known shapes
_LOOK_ROUND = 0.5  # [rad] of turn that show a robot enough of its blind sector to plan again
_MOST_SWEEPS = 1_500  # after which there is taken to be no way
_BATCH = 12  # poses that are checked at once; most sweeps end within the first few


class Pose(NamedTuple):
    position: complex
    yaw: float


Manoeuvre = Generator[None, None, list[Pose] | None]


class Space:
    """The poses near `start` in which the body keeps its distance, or at least loses none.

    It keeps the margin from `returns` and `obstacles`, stays off the `fringe`, and keeps its
    turning circle off `unseen` cells of radius `cell` [m].
    """

    def __init__(
        self,
        robot: Robot,
        start: Pose,
        obstacles: Obstacles,
        returns: Points,
        fringe: Points,
        unseen: Points,
        cell: float,
    ) -> None:
        self._robot, self._obstacles, self.start = robot, obstacles, start
        self.radius, self._room = robot.outer_radius, robot.margin + _SPARE
        reach = (_RANGE + 2.0) * self.radius + self._room
        returns = returns[np.abs(returns - start.position) < reach]
        returns = returns[self._gaps(returns).argsort()]  # each square keeps its nearest
        returns = returns[one_per_cell(returns, _POINT_SPACING * _STEP * self.radius)]
        self._points, self._return_count = np.concatenate((returns, fringe)), len(returns)
        self.hemmed_in = bool(len(fringe))
        wanted = np.repeat((self._room, _FRINGE_SPARE), (len(returns), len(fringe)))
        self._least = np.minimum(wanted, self._gaps(self._points) - _GIVE)

        self._unseen = unseen[np.abs(unseen - start.position) < reach]
        self._circle = np.minimum(np.abs(self._unseen - start.position), self.radius + cell) - _GIVE
        edges, shares = np.roll(robot.corners, -1) - robot.corners, np.arange(_OUTLINE_POINTS)
        self._outline = (robot.corners + edges * shares[:, None] / _OUTLINE_POINTS).ravel()
        here = self._from_shapes(np.array([start.position]), np.array([start.yaw]))
        self._shapes_least = min(self._room, float(here[0])) - _GIVE

    def free_run(self, positions: Points, yaws: Vector, in_view: bool = False) -> int:
        """Return how many of some poses in a row are free. Ground `in_view` is seen on the way."""
        for first in range(0, len(yaws), _BATCH):
            batch = slice(first, first + _BATCH)
            blocked = self._blocked(positions[batch], yaws[batch], in_view)
            if blocked.any():
                return first + int(blocked.argmax())
        return len(yaws)

    def _blocked(self, positions: Points, yaws: Vector, in_view: bool) -> Mask:
        robot, corners, room = self._robot, self._robot.corners, self._room
        travel = abs(positions[-1] - positions[0])
        points = self._points[: self._return_count] if in_view else self._points
        near = np.flatnonzero(np.abs(points - positions[0]) < self.radius + room + travel)
        places = (points[near] - positions[:, None]) * np.exp(-1j * yaws)[:, None]
        boxed = (places.real < corners.real.max() + room) & (
            places.real > corners.real.min() - room
        )
        pose, point = np.nonzero(boxed & (np.abs(places.imag) < robot.half_width + room))
        blocked = self._from_shapes(positions, yaws) < self._shapes_least
        if len(pose):
            blocked[pose[robot.distance(places[pose, point])[0] < self._least[near[point]]]] = True
        if travel and len(self._unseen) and not in_view:
            blocked |= (np.abs(self._unseen - positions[:, None]) < self._circle).any(axis=1)
        return blocked

    def _gaps(self, points: Points) -> Vector:
        position, yaw = self.start
        return self._robot.distance((points - position) * cmath.rect(1.0, -yaw))[0]

    def _from_shapes(self, positions: Points, yaws: Vector) -> Vector:
        outlines = positions[:, None] + np.exp(1j * yaws)[:, None] * self._outline
        gaps = self._obstacles.distance(outlines.ravel(), self._room)
        return np.asarray(gaps.reshape(outlines.shape).min(axis=1))


def find_manoeuvre(space: Space, aim: complex) -> Manoeuvre:
    """Yield after each sweep, then return the pose at the end of each leg, or None."""
    step = _STEP * space.radius
    seen = {_cell(space.start, step, turning) for turning in (False, True)}
    # Each entry is a length [m], the legs so far, and whether the next one is a turn.
    layer = [(0.0, [space.start], True), (0.0, [space.start], False)]
    sweeps = 0
    while layer:
        following = []
        for length, legs, turning in sorted(layer, key=lambda entry: entry[0]):
            for sense in (1.0, -1.0):
                poses = (_turns if turning else _runs)(space, legs[-1], sense)
                if turning and (ending := _ending(space, legs[-1], len(poses), sense, aim)):
                    return legs[1:] + ending
                for count in _stops(len(poses)):
                    pose = poses[count - 1]
                    if space.hemmed_in and abs(pose.yaw - space.start.yaw) > _LOOK_ROUND:
                        return [*legs[1:], pose]
                    if (cell := _cell(pose, step, not turning)) not in seen:
                        seen.add(cell)
                        following.append((length + count * step, [*legs, pose], not turning))
                sweeps += 1
                if sweeps > _MOST_SWEEPS:
                    return None
                yield
        layer = following
    return None


def _stops(free: int) -> list[int]:
    """Return the steps at which a sweep may end: ever further apart, and the last."""
    counts = [count for count in (1, 2, 4, 7, 12, 20) if count < free]
    return [*counts, free] if free else []


def _cell(pose: Pose, step: float, turning: bool) -> tuple[int, int, int, bool]:
    position, yaw = pose.position / step, pose.yaw % math.tau / _STEP
    return round(position.real), round(position.imag), round(yaw), turning


def _turns(space: Space, pose: Pose, sense: float) -> list[Pose]:
    yaws = pose.yaw + sense * np.arange(_STEP, math.tau, _STEP)
    count = space.free_run(np.full(len(yaws), pose.position), yaws)
    return [Pose(pose.position, yaw) for yaw in yaws[:count].tolist()]


def _runs(space: Space, pose: Pose, sense: float) -> list[Pose]:
    shares = np.arange(_STEP, _RANGE, _STEP)
    positions = pose.position + cmath.rect(sense * space.radius, pose.yaw) * shares
    positions = positions[np.abs(positions - space.start.position) < _RANGE * space.radius]
    count = space.free_run(positions, np.full(len(positions), pose.yaw))
    return [Pose(position, pose.yaw) for position in positions[:count].tolist()]


def _ending(space: Space, pose: Pose, free: int, sense: float, aim: complex) -> list[Pose]:
    """Return the last two legs, if within `free` steps of a turn the run to the aim is clear."""
    distance, direction = cmath.polar(aim - pose.position)
    turn = float(wrap(direction - pose.yaw))
    if turn * sense < 0.0:
        turn += sense * math.tau
    if abs(turn) > free * _STEP + 0.5 * _STEP or (
        abs(turn) > math.pi and (free + 1) * _STEP > math.tau
    ):
        return []  # blocked, or the other way round is shorter
    # The run must end a radius nearer to the aim than the start was.
    run = distance - max(abs(aim - space.start.position) - space.radius, 0.0)
    count = max(math.ceil(run / (_STEP * space.radius)), 1)
    positions = pose.position + cmath.rect(max(run, 0.0), direction) * np.arange(count + 1) / count
    if space.free_run(positions, np.full(count + 1, direction), in_view=True) <= count:
        return []
    return [Pose(pose.position, pose.yaw + turn), Pose(complex(positions[-1]), pose.yaw + turn)]

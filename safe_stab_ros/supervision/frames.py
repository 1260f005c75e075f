"""Frames: where a goal or a plan is in the state's frame, and a sensor on the body."""

import cmath
import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Matrix, Points, as_pairs, as_points, wrap
from safe_stab_ros.model.dynamics import WheeledBase

UNNAMED_WORLD, UNNAMED_BODY = "odom", "base_link"  # REP 105's, for states that name no frame
LEVEL = math.cos(math.radians(30.0))  # a frame tilted further than this is no planar frame
SAME_PLACE = 0.1  # [m] a planner may end its plans in neighbouring cells

Pose = tuple[float, float, float]  # x [m], y [m], yaw [rad]


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    """Return the bearing of a quaternion's x axis. The quaternion need not have length 1."""
    if not 1e-12 < x * x + y * y + z * z + w * w < math.inf:
        raise ValueError("its quaternion is zero, NaN or infinite")
    return math.atan2(2.0 * (w * z + x * y), w * w + x * x - y * y - z * z)


class Placement(NamedTuple):
    """Where one frame lies in another."""

    x: float
    y: float
    yaw: float
    upside_down: bool = False

    @classmethod
    def of(cls, x: float, y: float, quaternion: Sequence[float]) -> "Placement":
        """Flatten a transform whose z axis points up or down. `quaternion` is (x, y, z, w)."""
        return Mount.of((x, y, 0.0), quaternion).flat()


class Mount(NamedTuple):
    """Where one frame lies in another, in three dimensions [m, rad].

    As in URDF, its rotation is Rz(yaw) Ry(pitch) Rx(roll).
    """

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0

    @classmethod
    def of(cls, translation: Sequence[float], quaternion: Sequence[float]) -> "Mount":
        """Read a transform. `quaternion` is (x, y, z, w), of any length."""
        x, y, z, w = quaternion
        yaw = yaw_of(x, y, z, w)
        if not math.isfinite(sum(translation)):
            raise ValueError("its transform holds NaN or infinity")
        level = math.hypot(2.0 * (w * z + x * y), w * w + x * x - y * y - z * z)
        pitch = math.atan2(2.0 * (w * y - x * z), level)
        roll = math.atan2(2.0 * (w * x + y * z), w * w - x * x - y * y + z * z)
        if math.cos(pitch) < 1e-7:  # looking straight up or down, roll and yaw are one turn
            roll, yaw = 0.0, math.atan2(2.0 * (w * z - x * y), w * w - x * x + y * y - z * z)
        return cls(translation[0], translation[1], translation[2], roll, pitch, yaw)

    @classmethod
    def planar(cls, x: float, y: float, yaw: float, upside_down: bool = False) -> "Mount":
        return cls(x, y, 0.0, math.pi if upside_down else 0.0, 0.0, yaw)

    @property
    def rotation(self) -> Matrix:
        """The matrix that turns a vector of the inner frame into the outer one."""
        (cr, sr), (cp, sp), (cy, sy) = ((math.cos(a), math.sin(a)) for a in self[3:])
        return np.array(
            [
                [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
                [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
                [-sp, cp * sr, cp * cr],
            ]
        )

    def flat(self) -> Placement:
        """Return it as seen from above, if its z axis points up or down."""
        up = math.cos(self.roll) * math.cos(self.pitch)
        if abs(up) < LEVEL:
            raise ValueError("its frame is tilted by more than 30 degrees")
        return Placement(self.x, self.y, self.yaw, up < 0.0)


# (target frame, source frame) -> where the source lies in the target, or None if unknown.
Lookup = Callable[[str, str], Placement | None]
MountLookup = Callable[[str, str], Mount | None]


class NoTransformError(ValueError):
    """A message is in a frame that cannot be placed."""


@dataclass(frozen=True)
class Target:
    """A goal (one point) or a plan (N x 2; empty cancels), as it was sent."""

    points: ArrayLike
    yaw: float | None
    frame: str
    is_plan: bool

    def ends_like(self, other: "Target | None") -> bool:
        """Tell whether both lead to one place in one frame, as a planner's repeated plans do."""
        if other is None or other.frame != self.frame:
            return False
        ends = [as_points(target.points, "its position")[-1:] for target in (self, other)]
        return all(map(len, ends)) and bool(abs(ends[0][0] - ends[1][0]) <= SAME_PLACE)

    def assign(self, controller: Controller, frame: str, lookup: Lookup) -> Points:
        """Make this the task of a controller that works in `frame`, or raise a ValueError.

        Return its points in that frame.
        """
        points, yaw = as_points(self.points, "its position"), self.yaw
        if not len(points):
            controller.set_goal(None)
            return points
        if self.frame not in ("", frame):
            place = lookup(frame, self.frame)
            if place is None:
                raise NoTransformError(
                    f"it is in the frame '{self.frame}', the state is in '{frame}', "
                    "and no transform between them is available"
                )
            if place.upside_down:
                points, yaw = np.conj(points), None if yaw is None else -yaw
            points = complex(place.x, place.y) + cmath.rect(1.0, place.yaw) * points
            yaw = None if yaw is None else wrap(yaw + place.yaw)
        if not isinstance(controller.dynamics, WheeledBase):
            yaw = None
        if self.is_plan:
            controller.set_plan(as_pairs(points), yaw)
        else:
            position = as_pairs(points)[0, : controller.dynamics.n]
            controller.set_goal(position if yaw is None else [*position, yaw])
        return points


class PoseHistory:
    """The robot's recent poses, to tell where it was when a scan was taken."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=10_000)

    def __bool__(self) -> bool:
        return bool(self._poses)

    def add(self, time: float, pose: Pose, keep: float) -> None:
        """Note the pose at `time`, and forget what lies more than `keep` seconds back."""
        poses = self._poses
        while poses and poses[-1][0] >= time:
            poses.pop()
        poses.append((time, pose))
        while len(poses) > 2 and poses[1][0] < time - keep:
            poses.popleft()

    def at(self, time: float) -> Pose:
        """Return the pose at `time`: interpolated, or the nearest one that is known."""
        after = bisect_left(self._poses, time, key=lambda entry: entry[0])
        if after in (0, len(self._poses)):
            return self._poses[max(after - 1, 0)][1]
        (start, (x0, y0, yaw0)), (end, (x1, y1, yaw1)) = self._poses[after - 1], self._poses[after]
        rest = (end - time) / (end - start)
        return x1 - rest * (x1 - x0), y1 - rest * (y1 - y0), yaw1 - rest * wrap(yaw1 - yaw0)

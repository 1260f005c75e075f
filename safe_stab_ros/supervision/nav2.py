"""What Nav2 asks for: whether its goals still stand, and the paths that it wants followed."""

import math
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from safe_stab_ros.supervision.frames import NoTransformError, Target
from safe_stab_ros.supervision.supervisor import Supervisor

# action_msgs/GoalStatus
RUNNING = (1, 2)  # accepted, executing
GIVEN_UP = (3, 5, 6)  # cancelling, cancelled, aborted
LATE_PLAN = 2.0  # [s] after a cancel, in which a plan that was under way may still arrive
PATIENCE = 5.0  # [s] for which a path may be held up by a fault before Nav2 is told
LOOK_AHEAD = 2.0  # [m] along a path, within which the robot's place on it is sought


class Code(IntEnum):
    """The error codes of nav2_msgs/FollowPath, by which Nav2's tree picks a recovery."""

    NONE = 0
    UNKNOWN = 100
    TF_ERROR = 102
    INVALID_PATH = 103
    PATIENCE_EXCEEDED = 104
    FAILED_TO_MAKE_PROGRESS = 105
    NO_VALID_CONTROL = 106
    CONTROLLER_TIMED_OUT = 107


_FAULTS = {
    "waiting": Code.CONTROLLER_TIMED_OUT,
    "stale": Code.CONTROLLER_TIMED_OUT,
    "blind": Code.CONTROLLER_TIMED_OUT,
    "unsafe": Code.PATIENCE_EXCEEDED,
    "infeasible": Code.PATIENCE_EXCEEDED,
    "error": Code.UNKNOWN,
}


class Ending(NamedTuple):
    """How a path ended. With no error, the robot has arrived."""

    code: Code
    message: str = ""


class Following:
    """One path at a time from a `follow_path` client. A newer one replaces it with no stop."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self.is_running = self.was_used = False
        self._target: Target | None = None
        self._along = np.zeros(0)  # [m] from the path's start to each of its points
        self._place = 0  # the point at which the robot was last
        self._held_since = math.inf

    def start(self, target: Target) -> Ending | None:
        """Follow this path from now on. If that cannot be, stop and return why."""
        supervisor, self.was_used = self._supervisor, True
        if not self.is_running:
            self._held_since = math.inf
        self.is_running = True
        if not supervisor.is_active:
            return self.end(Code.UNKNOWN, supervisor.reason)
        if not np.size(target.points):
            return self.end(Code.INVALID_PATH, "the path is empty")
        if not supervisor.inputs.frame:
            return self.end(Code.TF_ERROR, "the robot's pose is not known yet")
        try:
            supervisor.take_target(target)
        except ValueError as error:
            code = Code.TF_ERROR if isinstance(error, NoTransformError) else Code.INVALID_PATH
            return self.end(code, f"the path is unusable: {error}")
        points, self._target = supervisor.task.points, target
        self._along, self._place = np.append(0.0, np.cumsum(np.abs(np.diff(points)))), 0
        self._find_place(math.inf)
        return None

    def poll(self) -> Ending | None:
        """Return how the path has ended, once it has."""
        supervisor, task = self._supervisor, self._supervisor.task
        if not self.is_running or task.target is not self._target:
            self.is_running = False  # whatever took its place goes on
            return Ending(Code.UNKNOWN, "the path was dropped, or another goal took its place")
        if not supervisor.is_active:
            return self.end(Code.UNKNOWN, supervisor.reason)
        if doubt := task.doubt:
            return self.end(Code.TF_ERROR, doubt.reason)
        if task.standing == "reached":
            return self.end(Code.NONE)
        if task.standing == "stuck" and supervisor.controller.no_way:
            return self.end(Code.NO_VALID_CONTROL, "no way leads along the path")
        if task.standing == "stuck":
            return self.end(Code.FAILED_TO_MAKE_PROGRESS, task.hindrance or "the robot is stuck")
        now, code = supervisor.inputs.time.now, _FAULTS.get(supervisor.status)
        self._held_since = math.inf if code is None else min(self._held_since, now)
        if code is not None and now - self._held_since > PATIENCE:
            return self.end(code, f"{supervisor.status}: {supervisor.reason}".rstrip(": "))
        return None

    def end(self, code: Code = Code.NONE, message: str = "") -> Ending:
        """Stop the robot, and leave it to Nav2's next step."""
        self.is_running = False
        self._supervisor.task.cancel()
        return Ending(code, message)

    def feedback(self) -> tuple[float, float]:
        """Return the length [m] of path that is left, and the commanded speed [m/s]."""
        inputs, u = self._supervisor.inputs, self._supervisor.output.u
        self._find_place(LOOK_AHEAD)
        speed = math.hypot(*inputs.layout.twist(u, 0.0)[:3]) if u else 0.0
        return float(self._along[-1] - self._along[self._place]), speed

    def _find_place(self, ahead: float) -> None:
        x, y, _ = self._supervisor.inputs.pose or (0.0, 0.0, 0.0)
        end = np.searchsorted(self._along, self._along[self._place] + ahead) + 1
        gaps = np.abs(self._supervisor.task.points[self._place : end] - complex(x, y))
        self._place += int(gaps.argmin())


class Navigations:
    """Watches the status lists of Nav2's navigators, since nothing on `plan` tells of a cancel."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self.following = Following(supervisor)
        self._statuses: dict[str, dict[bytes, int]] = {}  # by action, and by goal
        self._cancelled: Target | None = None
        self._cancelled_at = -math.inf

    @property
    def is_running(self) -> bool:
        return any(s in RUNNING for goals in self._statuses.values() for s in goals.values())

    def update(self, action: str, goals: Iterable[tuple[bytes, int]]) -> None:
        """Take an action's list of (goal id, status). Goals that have ended stay in it."""
        before = self._statuses.get(action, {})
        after = self._statuses[action] = dict(goals)
        if any(s in GIVEN_UP and before.get(goal) not in GIVEN_UP for goal, s in after.items()):
            self._give_up("Nav2's goal was cancelled or has failed")

    def lose(self, action: str) -> None:
        """Note that an action's server is gone."""
        if any(status in RUNNING for status in self._statuses.pop(action, {}).values()):
            self._give_up("Nav2's navigator is gone")

    def offer(self, target: Target) -> None:
        """Pass on a goal or plan from a topic, unless Nav2 does not mean it to be followed."""
        following, supervisor = self.following, self._supervisor
        if following.is_running or (following.was_used and self.is_running):
            if target.is_plan:  # it is the planner's draft of what `follow_path` will get
                return
            raise ValueError("Nav2 is driving through follow_path")
        is_late = 0.0 <= supervisor.inputs.time.now - self._cancelled_at < LATE_PLAN
        if is_late and target.is_plan and not self.is_running and target.ends_like(self._cancelled):
            raise ValueError("its goal has just been cancelled")
        supervisor.take_target(target)

    def _give_up(self, cause: str) -> None:
        supervisor, task = self._supervisor, self._supervisor.task
        target = task.early or task.target
        if target is None or self.is_running or self.following.is_running:
            return
        if np.size(target.points):
            self._cancelled, self._cancelled_at = target, supervisor.inputs.time.now
            supervisor.warn(f"{cause}, so the robot stops")
            task.cancel()

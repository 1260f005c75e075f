"""What counts as a goal for a mobile base, and how far a pose is from it."""

import math
from collections.abc import Sequence

import numpy as np

from safe_stab_ros.base.contacts import Contacts
from safe_stab_ros.control.barrier_rows import lowest_barrier
from safe_stab_ros.control.goals import Goal, holding_input, whole_state
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.model.arrays import NO_POINTS, Vector, wrap
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.robot import Robot


class PoseGoals:
    """A goal is (x, y), or (x, y, yaw) for a base that `turns`."""

    def __init__(self, settings: Settings, turns: bool, barriers: Sequence[Barrier]) -> None:
        self._settings, self._turns, self._barriers = settings, turns, barriers

    def adopt(self, values: Vector, previous: Goal | None) -> Goal:
        if self._turns and values.shape not in ((2,), (3,)):
            raise ValueError(f"the goal must be (x, y) or (x, y, yaw), got {values.size} numbers")
        state, body = whole_state(values, previous, self._settings.dynamics.n), self._settings.robot
        if len(values) < 3:  # with the yaw left open, only the circle inside the body is sure
            body = Robot(radius=body.inner_radius, margin=body.margin)
        return Goal(state, holding_input(self._settings, state, self._lowest(state, body)), values)

    def end_of_plan(self, position: Vector, yaw: float | None) -> Vector:
        return position if yaw is None or not self._turns else np.append(position, yaw)

    def nearest_copy(self, x: Vector, goal: Goal) -> Vector:
        return np.array([x[0], x[1], goal.state[2] + yaw_error(x[2], goal)]) if self._turns else x

    def distance(self, x: Vector, goal: Goal) -> float:
        """Return the distance [m], or the yaw error scaled to the same tolerance."""
        settings = self._settings
        turn = abs(yaw_error(x[-1], goal)) * settings.tolerance / settings.yaw_tolerance
        return max(math.dist(x[:2], goal.state[:2]), turn)

    def lowest(self, x: Vector) -> tuple[float, str]:
        return self._lowest(x, self._settings.robot)

    def _lowest(self, x: Vector, body: Robot) -> tuple[float, str]:
        pose = complex(x[0], x[1]), float(x[2]) if self._turns else 0.0
        gap, name = Contacts(body, self._settings.obstacles, NO_POINTS, *pose, math.inf).nearest()
        return min(lowest_barrier(self._barriers, x), (gap - body.margin, name))


def yaw_error(yaw: float, goal: Goal) -> float:
    """Return the yaw less the goal's [rad], or 0 if the goal has none."""
    return float(wrap(yaw - goal.state[2])) if len(goal.given) == 3 else 0.0

"""What the robot has been asked to do: reach a goal, follow a plan, or nothing."""

import math
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.control.goals import Goal, Goals
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.model.arrays import Points, Vector, as_finite, as_pairs, as_points
from safe_stab_ros.navigation.clearance_map import ClearanceMap, known_distance
from safe_stab_ros.navigation.navigator import Navigator


class Task:
    """The goal, and with a plan or escape the navigator that leads there.

    The robot's centre fits where it is `need` [m] from everything, and it is wedged once it has
    stood for `patience` [s].
    """

    def __init__(self, settings: Settings, goals: Goals, need: float, patience: float) -> None:
        self._settings, self.goals = settings, goals
        self._need, self._patience = need, patience
        self.goal: Goal | None = None
        self.navigator: Navigator | None = None

    def set_goal(self, values: ArrayLike | None) -> None:
        if values is None:
            self.goal = self.navigator = None
            return
        goal = self._adopt(as_finite(values, "the goal"))
        if self._settings.escape:
            self._navigate(np.array([complex(*goal.state[:2])]))
        else:
            self.navigator = None

    def set_plan(self, points: ArrayLike, yaw: float | None) -> None:
        waypoints = as_points(points, "the plan")
        if not len(waypoints):
            raise ValueError("the plan has no points")
        if self._settings.dynamics.n < 2 or not self._settings.lyapunov.follows_goal:
            raise ValueError("a plan needs a position (two states or more) and a quadratic V")
        self._adopt(self.goals.end_of_plan(as_pairs(waypoints)[-1], yaw))
        self._navigate(waypoints)

    def resume(self, previous: "Task", keep_goal: bool) -> None:
        """Take over another task's map and, if `keep_goal`, its goal or the rest of its plan."""
        navigator = previous.navigator
        if keep_goal and previous.goal is not None and self._settings.lyapunov.follows_goal:
            self.set_goal(previous.goal.given)
            if navigator is not None and len(navigator.waypoints) > 1:
                self._navigate(navigator.remaining())
        if navigator is not None and self.navigator is not None:
            self.navigator.map.returns = navigator.map.returns

    def forget(self) -> None:
        """Drop the map, and start the way anew from wherever the robot is next."""
        navigator, self.navigator = self.navigator, None
        if navigator is not None:
            self._navigate(navigator.remaining())

    def _adopt(self, values: Vector) -> Goal:
        with np.errstate(all="ignore"):
            self.goal = self.goals.adopt(values, self.goal)
        return self.goal

    def _navigate(self, waypoints: Points) -> None:
        settings, previous = self._settings, self.navigator
        if previous is not None and abs(previous.waypoints[-1] - waypoints[-1]) < previous.map.cell:
            previous.follow(waypoints)
            return
        assert self.goal is not None
        import_module("scipy.spatial")  # the map needs it, and no tick has time to load it
        fixed = [barrier for barrier in settings.barriers if not barrier.timed]
        known = known_distance(settings.obstacles, fixed, self.goal.state, self._need)
        clearances = ClearanceMap(known, self._need, settings.robot.clearance)
        if previous is not None and not previous.no_way:
            clearances.returns = previous.map.returns
        self.navigator = Navigator(clearances, waypoints, settings.escape, self._patience)

    @property
    def pulls(self) -> bool:
        """Whether V pulls anywhere."""
        return self.goal is not None or not self._settings.lyapunov.follows_goal

    @property
    def on_last_leg(self) -> bool:
        """Whether no more of a plan is left than the way to its end."""
        return self.navigator is None or self.navigator.on_last_leg

    def value(self, x: Vector, time: float = 0.0) -> float:
        """Return V at a state; 0 if nothing pulls."""
        lyapunov, goal = self._settings.lyapunov.at(time), self.goal
        if goal is None:
            return lyapunov.evaluate(x, None)[0] if self.pulls else 0.0
        x = self.goals.nearest_copy(x, goal) if lyapunov.follows_goal else x
        return lyapunov.evaluate(x, goal.state)[0]

    def distance(self, x: Vector, time: float = 0.0) -> float:
        """Return the distance to the goal, or sqrt(2 V) if V has its own minimum."""
        if self.goal is None:
            return math.sqrt(2.0 * max(self.value(x, time), 0.0))
        return self.goals.distance(x, self.goal)

"""The controller of a control-affine system: one call takes a state to a safe command."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.base.delay_line import DelayLine
from safe_stab_ros.control.barrier_rows import BarrierRows, lowest_barrier
from safe_stab_ros.control.command import Command, Status
from safe_stab_ros.control.goal import centre_for, holding_input_of_goal
from safe_stab_ros.control.hold import Hold, rows_suffice
from safe_stab_ros.control.laws import Law, Objective
from safe_stab_ros.control.planar import FastPath, planar_path, suits_planar_path
from safe_stab_ros.model.arrays import (
    Points,
    Vector,
    as_finite,
    as_pairs,
    as_points,
    as_vector,
)
from safe_stab_ros.model.barriers import Barrier, Circles
from safe_stab_ros.model.dynamics import Dynamics
from safe_stab_ros.model.high_order import lift
from safe_stab_ros.model.limits import Limits
from safe_stab_ros.model.lyapunov import Lyapunov, Quadratic
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.navigation.clearance_map import ClearanceMap, known_distance
from safe_stab_ros.navigation.navigator import Navigator
from safe_stab_ros.perception.lidar_barriers import LidarBarriers
from safe_stab_ros.perception.surroundings import Surroundings
from safe_stab_ros.qp.projection import LIMIT, Rows


class Controller:
    """Applies a law to V, the barriers and the limits, and keeps each held command safe.

    `decay` gives W = decay V, `alpha` gives alpha(h) = alpha h, and `nominal_gain` gives
    u_nom = u* - K (x - goal). `obstacles` become barriers, grown by the circle round the robot's
    body. `scan_pose` and `scan_fov` describe the lidar that `points=` come from. Where it
    has not looked, `scan_assumed_free` [m] round a footprint counts as free to swing into.

    The settings are fixed: to change one, build another controller and let it `resume` this one.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        lyapunov: Lyapunov,
        barriers: Sequence[Barrier] = (),
        law: Law | None = None,
        *,
        goal: ArrayLike | None = None,
        rate: float = 100.0,
        alpha: float = 1.0,
        decay: float = 1.0,
        limits: Limits | None = None,
        nominal_gain: ArrayLike | None = None,
        obstacles: Obstacles | None = None,
        robot: Robot | None = None,
        scan_pose: ArrayLike = (0.0, 0.0, 0.0),
        scan_fov: float = math.tau,
        scan_assumed_free: float = 0.03,
        escape: bool = False,
        tolerance: float = 0.01,
        yaw_tolerance: float = 0.05,
    ) -> None:
        self.dynamics, self.lyapunov, self.barriers = dynamics, lyapunov, tuple(barriers)
        self.law, self.rate, self.alpha, self.decay = law or Law(), rate, alpha, decay
        self.limits = limits or Limits.unbounded(dynamics.m)
        self.nominal_gain = None if nominal_gain is None else as_finite(nominal_gain, "the gain")
        self.obstacles, self.robot = obstacles or Obstacles(), robot or Robot()
        self.scan_pose, self.scan_fov = as_vector(scan_pose, 3, "the lidar's pose"), scan_fov
        self.escape, self.tolerance, self.yaw_tolerance = escape, tolerance, yaw_tolerance
        self.scan_assumed_free = scan_assumed_free
        self._check_settings()

        self.goal: Vector | None = None
        self.feedforward = np.zeros(dynamics.m)  # u*, the input that holds the goal
        self._limit_rows = Rows.ranked(self.limits.normals, self.limits.bounds, LIMIT)
        self._pipeline = DelayLine(self.robot.latency)
        self._surroundings = Surroundings(self.robot, self.robot.clearance + 1.2, scan_assumed_free)
        self._navigator: Navigator | None = None
        self._lidar = LidarBarriers(dynamics, alpha, self.robot.clearance)
        self._fast: FastPath | None = None
        self._prepare()
        self.set_goal(goal)

    def _check_settings(self) -> None:
        n, m = self.dynamics.n, self.dynamics.m
        for name in (
            "rate",
            "alpha",
            "scan_fov",
            "scan_assumed_free",
            "tolerance",
            "yaw_tolerance",
        ):
            if not 0.0 < getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be positive and finite, got {getattr(self, name)}")
        if not 0.0 <= self.decay < math.inf:
            raise ValueError(f"decay must be finite and not negative, got {self.decay}")
        if len(self.limits.lower) != m:
            raise ValueError(f"the limits must have {m} bounds each, one for each input")
        if isinstance(self.lyapunov, Quadratic) and len(self.lyapunov.p) != n:
            raise ValueError(f"P must be {n} x {n}, one row and column for each state")
        if self.nominal_gain is not None and self.nominal_gain.shape != (m, n):
            raise ValueError(f"the nominal gain must be {m} x {n}, inputs by states")
        if self.escape and (n < 2 or not self.lyapunov.follows_goal):
            raise ValueError("escape needs a position (two states or more) and a quadratic V")

    def _prepare(self) -> None:
        """Build what depends on the kind of model."""
        if self.robot.acceleration is not None:
            raise ValueError(
                "robot.acceleration is for a base whose inputs are velocities; "
                "in another model, make the input a state"
            )
        shapes = self.obstacles.barriers(self.robot.clearance)
        if shapes and self.dynamics.n < 2:
            raise ValueError("obstacles need a position, but the model has only one state")
        self.chains = self._lift([*shapes, *self.barriers])

    def _lift(self, barriers: Sequence[Barrier]) -> list[list[Barrier]]:
        return [chain for barrier in barriers for chain in lift(barrier, self.dynamics, self.alpha)]

    # One tick.

    def __call__(
        self,
        state: ArrayLike,
        *,
        nominal: ArrayLike | None = None,
        points: ArrayLike | None = None,
        scan: Scan | None = None,
        period: float | None = None,
        heading: float = 0.0,
        velocity: ArrayLike | None = None,
    ) -> Command:
        """Return the command to hold for the next 1 / rate seconds, or for a longer `period`.

        `nominal` is an input to stay close to. `points` (N x 2) or `scan` is what the lidar sees,
        in the body frame; pass it on every call. `heading` is the body's yaw if the state has
        none, and `velocity` is the base's measured input.
        """
        fast = self._fast
        if (
            fast is not None
            and scan is None
            and (points is None or not heading)
            and (period is None or rows_suffice(self.dynamics, self.alpha, period))
        ):
            command = fast(state, nominal, points)
            if command is not None:
                return command

        x = as_vector(state, self.dynamics.n, "the state")
        wish = None if nominal is None else as_vector(nominal, self.dynamics.m, "the nominal input")
        speed = None if velocity is None else as_vector(velocity, self.dynamics.m, "the velocity")
        if not math.isfinite(heading + (period or 0.0)):
            raise ValueError("the heading and the period must be finite")
        hold = max(period or 0.0, 1.0 / self.rate)
        if points is not None:
            if scan is not None:
                raise ValueError("pass the lidar's data as points or as a scan, not as both")
            origin, facing = complex(*self.scan_pose[:2]), float(self.scan_pose[2])
            scan = Scan(as_points(points, "the points"), origin, facing, self.scan_fov)
        if scan is not None and scan.blind:
            return Command(self.stop(x), Status.INFEASIBLE, self.value(x), math.nan, "blind lidar")
        if scan is not None and len(x) < 2:
            raise ValueError("a lidar needs a position, but the model has only one state")
        try:
            with np.errstate(all="ignore"):
                command = self._tick(x, wish, scan, hold, heading, speed)
        except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
            return Command(self.stop(x), Status.INFEASIBLE, math.nan, math.nan, "not finite")
        self._send(command.u, hold)
        return command

    def _tick(
        self,
        x: Vector,
        nominal: Vector | None,
        scan: Scan | None,
        period: float,
        heading: float,
        velocity: Vector | None,
    ) -> Command:
        value, chains, view = self.value(x), self.chains, None
        unseen: list[list[Barrier]] = []
        if scan is not None:
            view = self._surroundings.view(scan, complex(x[0], x[1]), heading)
        if self.robot.latency:  # act on the state at which the command will arrive
            for u, seconds in self._pipeline.pending(self._holding_input(x)):
                x = self.dynamics.flow(x, u, seconds)
        if view is not None:
            chains = chains + self._lidar.returns(view)
            unseen = self._lidar.unseen(view, complex(x[0], x[1]))
        reference = self.goal
        if self._navigator is not None and reference is not None:
            aim = self._navigator.aim(complex(x[0], x[1]), view and view.scan, period)
            reference = None if aim is None else centre_for(self, aim, x)

        drift, matrix = self.dynamics.drift(x), self.dynamics.input_matrix(x)
        objective = self._objective(x, reference, nominal)
        barriers = BarrierRows(chains, x, drift, matrix, self.alpha)
        rows = barriers.rows
        if unseen:
            rows = rows + BarrierRows(unseen, x, drift, matrix, self.alpha).rows
        u, feasible = self._solve(objective, rows)
        levels = [barrier for chain in chains for barrier in chain]
        only_circles = all(type(barrier) is Circles for barrier in levels)
        certain = only_circles and feasible and rows_suffice(self.dynamics, self.alpha, period)
        if levels and self.law.is_safe and not certain:
            u, held = Hold(self.dynamics, levels, x, period).correct(
                u, rows, lambda more: self._solve(objective, more), self.limits
            )
            feasible &= held
        return Command(u, barriers.status(u, feasible), value, barriers.h, barriers.name)

    def _objective(self, x: Vector, reference: Vector | None, nominal: Vector | None) -> Objective:
        """Return what the law wants if V pulls toward `reference`. With no pull, it is to stay."""
        if reference is None and self.lyapunov.follows_goal:
            rest = self._holding_input(x)
            return Objective(0.0, np.zeros(len(rest)), rest, rest if nominal is None else nominal)
        rest = self.feedforward
        if reference is not None and reference is not self.goal:
            rest = self.dynamics.holding_input(reference)
        if nominal is None and self.nominal_gain is not None:
            nominal = rest - self.nominal_gain @ (x if reference is None else x - reference)
        if nominal is None:
            nominal = self._holding_input(x) if self.law.name == "safety_filter" else rest
        value, gradient = self.lyapunov.evaluate(x, reference)
        a = float(gradient @ self.dynamics.drift(x)) + self.decay * value
        return Objective(a, gradient @ self.dynamics.input_matrix(x), rest, nominal)

    def _solve(self, objective: Objective, rows: Rows) -> tuple[Vector, bool]:
        terms = objective.a + objective.b.sum() + rows.bounds.sum() + rows.normals.sum()
        if not math.isfinite(terms):
            raise FloatingPointError("the model, V or a barrier is not finite at this state")
        u, feasible = self.law.solve(objective, rows, self._limit_rows)
        if not np.isfinite(u).all():
            raise FloatingPointError("the command is not finite at this state")
        return self.limits.clip(u), feasible  # only rounding is clipped

    def _send(self, u: Vector, period: float) -> None:
        self._pipeline.send(u, period)

    def feedback(self, x: ArrayLike) -> Vector:
        """Return the law's input in continuous time: no hold, latency, lidar, plan or escape."""
        state = as_vector(x, self.dynamics.n, "the state")
        drift, matrix = self.dynamics.drift(state), self.dynamics.input_matrix(state)
        rows = BarrierRows(self.chains, state, drift, matrix, self.alpha).rows
        objective = self._objective(state, self.goal, None)
        return self.limits.clip(self.law.solve(objective, rows, self._limit_rows)[0])

    def stop(self, state: ArrayLike | None = None) -> Vector:
        """Return the stop command, which holds `state` still, and count it as this tick's."""
        if state is None:
            u = self.limits.clip(np.zeros(self.dynamics.m))
        else:
            u = self._holding_input(as_vector(state, self.dynamics.n, "the state"))
        self._send(u, 1.0 / self.rate)
        return u

    def _holding_input(self, x: Vector) -> Vector:
        with np.errstate(all="ignore"):
            u = self.dynamics.holding_input(x)
        return self.limits.clip(np.where(np.isfinite(u), u, 0.0))

    # The task.

    def set_goal(self, goal: ArrayLike | None) -> None:
        """Drive to a state, or to a position (x, y). None leaves the robot with no goal."""
        if goal is None:
            self.goal, self.feedforward, self._navigator = None, np.zeros(self.dynamics.m), None
        else:
            state = self._adopt_goal(as_finite(goal, "the goal"))
            self._navigate(np.array([complex(*state[:2])]) if self.escape else None)
        self._fast = self._fast_path()

    def set_plan(self, points: ArrayLike, yaw: float | None = None) -> None:
        """Follow N x 2 points in the state's frame to their end. A base then turns to `yaw`."""
        waypoints = as_points(points, "the plan")
        if not len(waypoints):
            raise ValueError("the plan has no points")
        if self.dynamics.n < 2 or not self.lyapunov.follows_goal:
            raise ValueError("a plan needs a position (two states or more) and a quadratic V")
        self._adopt_goal(self._end_of_plan(as_pairs(waypoints)[-1], yaw))
        self._navigate(waypoints)
        self._fast = None

    def _end_of_plan(self, position: Vector, yaw: float | None) -> Vector:
        return position

    def _adopt_goal(self, goal: Vector) -> Vector:
        """Check a goal, and only then make it the controller's."""
        n = self.dynamics.n
        whole = goal.size == n
        if goal.shape == (2,) and n > 2:
            goal = np.append(goal, np.zeros(n - 2) if self.goal is None else self.goal[2:])
        goal = as_vector(goal, n, "the goal")
        with np.errstate(all="ignore"):
            lowest = self._lowest_at_goal(goal, whole)
            rest = holding_input_of_goal(goal, lowest, self.dynamics, self.lyapunov, self.limits)
        self.goal, self.feedforward = goal, rest
        return goal

    def _navigate(self, waypoints: Points | None) -> None:
        previous = self._navigator
        if waypoints is None:
            self._navigator = None
        elif (
            previous is not None
            and abs(previous.waypoints[-1] - waypoints[-1]) < previous.chart.cell
        ):
            previous.follow(waypoints)
        else:
            assert self.goal is not None
            need, patience = self._gait()
            known = known_distance(self.obstacles, self.barriers, self.goal, need)
            chart = ClearanceMap(known, need, self.robot.clearance)
            self._navigator = Navigator(chart, waypoints, self.escape, patience)
            if previous is not None and not previous.no_way:
                chart.returns = previous.chart.returns

    def _gait(self) -> tuple[float, float]:
        """Return the clearance [m] that the robot fits in, and how long [s] it may stand."""
        return self.robot.clearance, 2.0

    def _fast_path(self) -> FastPath | None:
        return planar_path(self) if self._navigator is None and suits_planar_path(self) else None

    def resume(self, previous: "Controller", keep_goal: bool = True) -> None:
        """Take over a running controller's memory and, if `keep_goal`, its goal or plan.

        It raises ValueError if that goal is not valid under the new settings.
        """
        dynamics, other = self.dynamics, previous.dynamics
        if (dynamics.n, dynamics.m) != (other.n, other.m):
            return
        navigator = previous._navigator
        if keep_goal and previous.goal is not None and self.lyapunov.follows_goal:
            self.set_goal(previous._goal_as_given())
            if navigator is not None and len(navigator.waypoints) > 1:
                self._navigate(navigator.remaining())
                self._fast = None
        if navigator is not None and self._navigator is not None:
            self._navigator.chart.returns = navigator.chart.returns
        self._surroundings.resume(previous._surroundings)
        self._pipeline.resume(previous._pipeline)

    def _goal_as_given(self) -> Vector | None:
        return self.goal

    # Questions.

    @property
    def has_task(self) -> bool:
        """Whether V pulls anywhere."""
        return self.goal is not None or not self.lyapunov.follows_goal

    @property
    def no_way(self) -> bool:
        """Whether escape has found that no way leads to the goal."""
        return self._navigator is not None and self._navigator.no_way

    def value(self, x: Vector) -> float:
        """Return V at a state; 0 if there is no task."""
        return self.lyapunov.evaluate(x, self.goal)[0] if self.has_task else 0.0

    def distance(self, x: Vector) -> float:
        """Return |x - goal|, or sqrt(2 V) if V has its own minimum."""
        if self.goal is None:
            return math.sqrt(2.0 * max(self.value(x), 0.0))
        return math.dist(x, self.goal)

    def at_goal(self, state: ArrayLike) -> bool:
        """Tell whether a state is within the tolerance of the goal, with no plan left to do."""
        if not self.has_task or not (self._navigator is None or self._navigator.on_last_leg):
            return False
        return self.distance(np.asarray(state, dtype=float)) <= self.tolerance

    def clearance(self, state: ArrayLike) -> float:
        """Return the smallest h at a state, lidar aside."""
        return self._lowest(np.asarray(state, dtype=float))[0]

    def _lowest(self, x: Vector) -> tuple[float, str]:
        return lowest_barrier([chain[0] for chain in self.chains], x)

    def _lowest_at_goal(self, goal: Vector, whole: bool) -> tuple[float, str]:
        return self._lowest(goal)

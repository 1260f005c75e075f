"""The controller of a velocity-driven base with a body, inertia and a lidar."""

import cmath
import math

import numpy as np

from safe_stab_ros.control.barrier_rows import BarrierRows
from safe_stab_ros.control.base.contacts import Contacts
from safe_stab_ros.control.base.drive import BRAKING_SHARE, Drive, stopping_speed, trace
from safe_stab_ros.control.base.guard import Guard
from safe_stab_ros.control.base.steering import Axis, Steering
from safe_stab_ros.control.command import Command, Status
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.perception.blind_zone import CELL
from safe_stab_ros.control.perception.surroundings import Surroundings, View
from safe_stab_ros.control.projection import SAFE, Rows
from safe_stab_ros.model.arrays import Matrix, Points, Vector, dot, wrap
from safe_stab_ros.model.dynamics import Dynamics, SingleIntegrator, WheeledBase
from safe_stab_ros.model.lyapunov import Quadratic
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan

_NOTHING: Points = np.zeros(0, dtype=complex)
_SLIDE_GAIN = 3.0  # [1/s] from the angle of deflection to a turn rate
_CONTACT = 0.1  # [m] beyond the margin: this near, a robot may back away without seeing
_RETREAT = 0.3  # [m] that it may then go, and [m/s] how fast


def controller_class(dynamics: Dynamics, robot: Robot | None) -> type[Controller]:
    """Return the kind of controller that a model and a body need."""
    has_body = robot is not None and (robot.footprint is not None or robot.acceleration is not None)
    planar = isinstance(dynamics, SingleIntegrator) and dynamics.n == 2
    return (
        MobileController
        if isinstance(dynamics, WheeledBase) or (planar and has_body)
        else Controller
    )


class MobileController(Controller):
    """The same laws, with h the body's distance to an obstacle less the margin [m].

    Every command leaves the base able to stop. A goal is (x, y) or (x, y, yaw).
    """

    def _prepare(self) -> None:
        dynamics, robot, limits = self.dynamics, self.robot, self.limits
        self._has_yaw = isinstance(dynamics, WheeledBase)
        if not self._has_yaw and not (isinstance(dynamics, SingleIntegrator) and dynamics.n == 2):
            raise ValueError(
                "a mobile base is a unicycle, holonomic, or a planar single integrator"
            )
        if robot.acceleration is not None and robot.acceleration.shape != (dynamics.m,):
            raise ValueError(
                f"robot.acceleration must have {dynamics.m} numbers, one for each input"
            )
        if (limits.lower > 0.0).any() or (limits.upper < 0.0).any():
            raise ValueError("the limits must include zero, or the base could not stop")
        self.obstacles.barriers(robot.inner_radius + robot.margin)  # refuses a tiny keep-in circle
        self.chains = self._lift(self.barriers)
        self._drive = Drive(dynamics.m, robot.acceleration)
        self._margin = robot.margin
        self._goal_has_yaw = self._arrived = self._aligned = False
        self._contact_place: complex | None = None

        twist = self._twist(0.0)
        self._turning = twist[2] != 0.0
        self._sideways = bool(twist[1].any())
        top_speeds = np.maximum(limits.upper, -limits.lower)
        self._travel = self._axis(
            ~self._turning, slice(0, 2), np.where(limits.upper > 0.0, limits.upper, top_speeds)
        )
        turn = self._axis(self._turning, slice(2, 3), top_speeds) if self._has_yaw else None
        self._half_turn_time = (
            0.0 if turn is None else math.pi / max(min(turn.top_speed, turn.gain), 0.1)
        )
        delay = robot.latency + math.sqrt(0.02 / self._travel.braking)
        self._steering = Steering(self._travel, turn, self._sideways, delay)
        # Nothing further away than this can matter within one tick.
        speed = float(top_speeds[~self._turning].max())
        self._top_speed = float(np.linalg.norm(top_speeds[~self._turning])) + float(
            top_speeds[self._turning].sum()
        ) * (robot.outer_radius or 1e-9)
        stopping = min(speed, 10.0) * robot.latency + min(speed, 10.0) ** 2 / (
            2.0 * self._travel.braking
        )
        self._surroundings = Surroundings(robot, self._clearance + max(1.0, stopping + 0.3))

    def _axis(self, inputs: np.ndarray, states: slice, top_speeds: Vector) -> Axis:
        gain = 0.5 * self.decay or 1.0  # the speed at which V' = -W
        if self.law.name == "safety_qp" and isinstance(self.lyapunov, Quadratic):
            gain = float(np.linalg.eigvalsh(self.lyapunov.p[states, states])[-1]) / self.law.epsilon
        braking = BRAKING_SHARE * float(self._drive.acceleration[inputs].min())
        return Axis(gain, float(top_speeds[inputs].max()), braking)

    def _twist(self, yaw: float) -> Matrix:
        """Return the map from an input to the body-frame (vx, vy, omega)."""
        if isinstance(self.dynamics, WheeledBase):
            return self.dynamics.twist
        cos, sin = math.cos(yaw), math.sin(yaw)
        return np.array([[cos, sin], [-sin, cos], [0.0, 0.0]])

    # One tick.

    def _tick(
        self,
        x: Vector,
        nominal: Vector | None,
        scan: Scan | None,
        period: float,
        heading: float,
        velocity: Vector | None,
    ) -> Command:
        value = self.value(x)
        position, yaw = complex(x[0], x[1]), float(x[2]) if self._has_yaw else heading
        view = None if scan is None else self._surroundings.view(scan, position, yaw)
        twist = self._twist(yaw)
        if velocity is not None:
            self._drive.measure(velocity)
        velocity = self._drive.velocity
        if self.robot.latency:  # act on the pose at which the command will arrive
            moves, velocity = self._drive.coast(list(self._pipeline.pending(velocity)))
            motion = trace(position, yaw, moves @ twist.T)
            position, yaw = complex(motion.positions[-1]), float(motion.yaws[-1])
            x = np.array([position.real, position.imag, yaw])[: len(x)]

        returns = _NOTHING if view is None else view.obstacles
        contacts = Contacts(
            self.robot, self.obstacles, returns, position, yaw, self._reach(velocity, period)
        )
        gap, name = contacts.nearest()
        h = gap - self.robot.margin
        # Inside its margin a body could not even turn away, so it may use half of what is left.
        if h >= 0.0:
            self._margin = self.robot.margin
        elif gap < self._margin:
            self._margin = max(0.5 * gap, 0.0)
        guard = Guard(
            self.robot,
            self._drive,
            twist,
            contacts,
            self.barriers,
            position,
            yaw,
            velocity,
            self._margin,
            self.alpha,
            period,
        )

        rows = guard.rows
        if view is not None:
            rows = rows + self._sight_rows(
                guard, view, contacts, position, yaw, twist, period, nominal is not None or h < 0.0
            )
        if self.chains:
            own = BarrierRows(
                self.chains, x, np.zeros(len(x)), self.dynamics.input_matrix(x), self.alpha
            )
            rows = rows + own.rows
            h, name = min((h, name), (own.h, own.name))
        reference = self._reference(position, yaw, view, guard, period)
        objective = self._objective(x, reference, nominal)
        if gap < self.robot.margin:
            way_out = contacts.way_out(self.robot.margin)
            rows = rows + guard.exit_row(way_out, self.robot.margin - gap)
            if not self._sideways and not (objective.b.any() or objective.nominal.any()):
                objective = self._objective(x, reference, _leaving(way_out))
        u, feasible = self._solve(objective, rows)
        if (
            nominal is not None
            and not self._sideways
            and (speed := self.limits.clip(nominal)[0])
            and abs(u[0]) < 0.999 * abs(speed)
        ):
            # A differential drive slides along an obstacle only by turning.
            steered = nominal + np.array(
                [0.0, _SLIDE_GAIN * guard.slide(speed) * min(1.0, 2.0 * abs(speed))]
            )
            u, feasible = self._solve(self._objective(x, reference, steered), rows)
        stoppable = True
        if self.law.is_safe:
            u, stoppable = guard.stoppable(u)
        status = (
            Status.UNSAFE if h < 0.0 else Status.OK if feasible and stoppable else Status.INFEASIBLE
        )
        return Command(u + 0.0, status, value, h, name)

    def _reach(self, velocity: Vector, period: float) -> float:
        """Return the distance [m] beyond which no row can bind, and no stop can end."""
        speed = max(
            self._top_speed, float(np.abs(velocity).sum()) * max(1.0, self.robot.outer_radius)
        )
        braking = BRAKING_SHARE * float(self._drive.acceleration.min())
        if self._has_yaw:
            braking = min(self._travel.braking, braking)
        return max(speed / self.alpha, speed * period + speed * speed / (2.0 * braking)) + 0.01

    def _sight_rows(
        self,
        guard: Guard,
        view: View,
        contacts: Contacts,
        position: complex,
        yaw: float,
        twist: Matrix,
        period: float,
        may_retreat: bool,
    ) -> Rows:
        """Keep the base able to stop on ground that the lidar has covered."""
        rows = Rows.ranked(np.zeros((0, self.dynamics.m)), np.zeros(0), SAFE)
        if view.scan.reach < math.inf:
            room = view.scan.reach - abs(view.scan.origin - position) - self._clearance
            speed = stopping_speed(max(room, 0.0), self._travel.braking, period)
            rows = Rows.ranked(np.vstack((twist[:2], -twist[:2])), np.full(4, speed), SAFE)
        if not len(view.unseen):
            return rows
        facing = cmath.rect(1.0, view.scan.facing - yaw)
        touching = contacts.gaps < self.robot.margin + _CONTACT
        if (dot(contacts.directions[touching], facing) > 0.5).any():
            self._contact_place = position
        elif (
            self._contact_place is not None
            and abs(position - self._contact_place) > _RETREAT - _CONTACT
        ):
            self._contact_place = None
        creep = _RETREAT if may_retreat and self._contact_place is not None else 0.0
        return rows + guard.unseen_rows(view.unseen, 0.75 * CELL, creep)

    def _reference(
        self, position: complex, yaw: float, view: View | None, guard: Guard, period: float
    ) -> Vector | None:
        """Return the state that V is centred on for this tick, or None to stand still."""
        if self.goal is None or not self.lyapunov.follows_goal:
            return self.goal
        aim: complex | None = complex(self.goal[0], self.goal[1])
        distance = abs(complex(self.goal[0], self.goal[1]) - position)
        last_leg = True
        if self._navigator is not None:
            aim = self._navigator.aim(position, view and view.scan, period)
            last_leg = self._navigator.on_last_leg
        # The base closes in to half the tolerance, and stays until it is pushed out of it.
        blocked = np.abs(self._drive.velocity).max() < 1e-3
        self._arrived = last_leg and distance <= self.tolerance * (
            1.0 if self._arrived or blocked else 0.5
        )
        if self._arrived:
            error = float(wrap(self.goal[2] - yaw)) if self._goal_has_yaw else 0.0
            self._aligned = abs(error) <= self.yaw_tolerance * (1.0 if self._aligned else 0.5)
            if self._aligned:
                return None
            shift, turn = 0j, self._steering.face(error, period, guard.can_turn)
        elif aim is None:
            return None
        else:
            self._aligned = False
            looks_ahead = self.robot.footprint is not None or (
                view is not None and not view.scan.all_round
            )
            shift, turn = self._steering.toward(
                position, yaw, aim, period, guard.can_turn, looks_ahead
            )
        position += shift
        return np.array([position.real, position.imag, yaw + turn])[: self.dynamics.n]

    def _send(self, u: Vector, period: float) -> None:
        self._drive.follow(self._pipeline.send(u, period))

    # The task.

    def _end_of_plan(self, position: Vector, yaw: float | None) -> Vector:
        return position if yaw is None or not self._has_yaw else np.append(position, yaw)

    def _adopt_goal(self, goal: Vector) -> Vector:
        if self._has_yaw and goal.shape not in ((2,), (3,)):
            raise ValueError(f"the goal must be (x, y) or (x, y, yaw), got {goal.size} numbers")
        adopted = super()._adopt_goal(goal)
        self._goal_has_yaw = len(goal) == 3
        return adopted

    def _lowest_at_goal(self, goal: Vector, whole: bool) -> tuple[float, str]:
        if whole and self._has_yaw:
            return self._lowest(goal)
        # With the yaw left open, only the circle inside the body is sure to be there.
        core = Robot(radius=self.robot.inner_radius, margin=self.robot.margin)
        return min(super()._lowest(goal), self._lowest_gap(core, goal))

    def _lowest(self, x: Vector) -> tuple[float, str]:
        return min(super()._lowest(x), self._lowest_gap(self.robot, x))

    def _lowest_gap(self, robot: Robot, x: Vector) -> tuple[float, str]:
        yaw = float(x[2]) if self._has_yaw else 0.0
        gap, name = Contacts(
            robot, self.obstacles, _NOTHING, complex(x[0], x[1]), yaw, math.inf
        ).nearest()
        return gap - robot.margin, name

    def _goal_as_given(self) -> Vector | None:
        return self.goal if self.goal is None or self._goal_has_yaw else self.goal[:2]

    def _gait(self) -> tuple[float, float]:
        need = self.robot.half_width + self.robot.margin if self._has_yaw else self._clearance
        return need, 1.5 + self._half_turn_time + 0.2 / max(self._travel.top_speed, 0.01)

    def _fast_path(self) -> None:
        return None

    def resume(self, previous: Controller, keep_goal: bool = True) -> None:
        super().resume(previous, keep_goal)
        if isinstance(previous, MobileController) and previous.dynamics.m == self.dynamics.m:
            self._drive.velocity = previous._drive.velocity

    # Questions.

    def value(self, x: Vector) -> float:
        if self.goal is None or not self._has_yaw or not self.lyapunov.follows_goal:
            return super().value(x)
        return super().value(np.array([x[0], x[1], self.goal[2] + self._yaw_error(x)]))

    def distance(self, x: Vector) -> float:
        """Return the distance [m] to the goal, or the yaw error scaled to the same tolerance."""
        if self.goal is None:
            return super().distance(x)
        turn = abs(self._yaw_error(x)) * self.tolerance / self.yaw_tolerance
        return max(math.dist(x[:2], self.goal[:2]), turn)

    def _yaw_error(self, x: Vector) -> float:
        return (
            float(wrap(x[2] - self.goal[2]))
            if self._goal_has_yaw and self.goal is not None
            else 0.0
        )


def _leaving(way_out: complex) -> Vector:
    """Return a slow (v, omega) that takes a differential drive out, by whichever end is nearer."""
    gear = -1.0 if way_out.real < -1e-9 else 1.0
    return np.array([0.05 * gear, 0.3 * cmath.phase(gear * way_out) * abs(way_out)])

"""The controller of a velocity-driven base with a body, inertia and a lidar."""

import cmath
import math

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.contacts import Contacts
from safe_stab_ros.base.drive import trace
from safe_stab_ros.base.guard import Guard
from safe_stab_ros.base.sight import UNSEEN, Sight
from safe_stab_ros.control.barrier_rows import BarrierRows
from safe_stab_ros.control.command import Command, Status
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.arrays import Points, Vector, wrap
from safe_stab_ros.model.dynamics import Dynamics, SingleIntegrator, WheeledBase
from safe_stab_ros.model.lyapunov import Quadratic
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.navigation.steering import Arrival, Steering
from safe_stab_ros.perception.surroundings import Surroundings, View
from safe_stab_ros.qp.projection import Rows

_NO_RETURNS: Points = np.zeros(0, dtype=complex)
_SLIDE_GAIN = 3.0  # [1/s] from the angle of deflection to a turn rate


def controller_class(dynamics: Dynamics, robot: Robot | None) -> type[Controller]:
    """Return the kind of controller that a model and a body need."""
    has_body = robot is not None and (robot.footprint is not None or robot.acceleration is not None)
    planar = isinstance(dynamics, SingleIntegrator) and dynamics.n == 2
    mobile = isinstance(dynamics, WheeledBase) or (planar and has_body)
    return MobileController if mobile else Controller


class MobileController(Controller):
    """The same laws, with h the body's distance to an obstacle less the margin [m].

    Every command leaves the base able to stop. A goal is (x, y) or (x, y, yaw).
    """

    def _prepare(self) -> None:
        robot = self.robot
        self._chassis = chassis = Chassis(self.dynamics, robot, self.limits)
        self.obstacles.barriers(robot.inner_radius + robot.margin)  # refuses a tiny keep-in circle
        self.chains = self._lift(self.barriers)
        self._margin, self._goal_has_yaw = robot.margin, False
        self._sight, self._arrival = Sight(robot), Arrival(self.tolerance, self.yaw_tolerance)
        self._steering = Steering(chassis, self.limits, self._gain(0, 2), self._gain(2, 3))
        stopping = chassis.stopping_distance(min(chassis.top_speed, 10.0), robot.latency)
        reach = robot.clearance + max(1.0, stopping + 0.3)
        self._surroundings = Surroundings(robot, reach, self.scan_assumed_free)

    def _gain(self, first: int, end: int) -> float:
        """Return the speed that the law asks for, per unit of V's offset in some states."""
        if self.law.name != "safety_qp" or not isinstance(self.lyapunov, Quadratic):
            return 0.5 * self.decay or 1.0  # the speed at which V' = -W
        weights = np.linalg.eigvalsh(self.lyapunov.p[first:end, first:end])
        return (float(weights[-1]) if len(weights) else 1.0) / self.law.epsilon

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
        robot, chassis, value = self.robot, self._chassis, self.value(x)
        position, yaw = complex(x[0], x[1]), float(x[2]) if chassis.turns else heading
        view = None if scan is None else self._surroundings.view(scan, position, yaw)
        if velocity is not None:
            chassis.drive.measure(velocity)
        velocity = chassis.drive.velocity
        if robot.latency:  # act on the pose at which the command will arrive
            moves, velocity = chassis.drive.coast(list(self._pipeline.pending(velocity)))
            motion = trace(position, yaw, moves @ chassis.twist(yaw).T)
            position, yaw = complex(motion.positions[-1]), float(motion.yaws[-1])
            x = self._state(position, yaw)

        # Nothing that is further away than this can be reached before the base has stopped.
        speed = max(chassis.top_speed, float(np.linalg.norm(velocity[~chassis.turning])))
        reach = max(speed / self.alpha, chassis.stopping_distance(speed, period)) + 0.01
        if self.goal is not None and not self.escape:
            reach = max(reach, self._steering.look_ahead)
        returns = _NO_RETURNS if view is None else view.obstacles
        contacts = Contacts(robot, self.obstacles, returns, position, yaw, reach)
        gap, name = contacts.nearest()
        h = gap - robot.margin
        # Inside its margin a body could not even turn away, so it may use half of what is left.
        if h >= 0.0:
            self._margin = robot.margin
        elif gap < self._margin:
            self._margin = max(0.5 * gap, 0.0)

        guard = Guard(chassis, contacts, self._margin, self.alpha, period)
        rows, sight, wish = guard.rows, None, complex(-self._steering.backing_out)
        if nominal is not None:
            wish = complex(*chassis.twist(yaw)[:2] @ nominal)
        if h < 0.0:
            way_out = contacts.way_out(robot.margin)
            rows, wish = rows + guard.exit_row(way_out, -h), way_out
        if view is not None:
            sight = self._sight.restrict(guard, view, wish)
            rows += sight
        # Nav2's goal and plan reach a filter too. They must not move a robot that is told to stand.
        obeys = nominal is not None and (self.law.name == "safety_filter" or not nominal.any())
        reference = None if obeys else self._reference(view, guard, period)
        self._steering.backing_out &= reference is not None
        if h < 0.0 and not chassis.sideways and reference is None and not np.any(nominal):
            nominal = _leaving(way_out)
        if self.chains:
            matrix = self.dynamics.input_matrix(x)
            own = BarrierRows(self.chains, x, np.zeros(len(x)), matrix, self.alpha)
            rows += own.rows
            h, name = min((h, name), (own.h, own.name))

        u, feasible = self._solve_sliding(x, reference, nominal, rows, guard)
        refused = sight is not None and nominal is not None and sight.cuts(nominal, u)
        if h >= 0.0 and (refused or (reference is not None and self._steering.cornered)):
            name = UNSEEN
        if self.law.is_safe:
            u, stoppable = guard.stoppable(u, velocity, self.barriers)
            feasible &= stoppable
        status = Status.UNSAFE if h < 0.0 else Status.OK if feasible else Status.INFEASIBLE
        return Command(u, status, value, h, name)

    def _solve_sliding(
        self, x: Vector, reference: Vector | None, nominal: Vector | None, rows: Rows, guard: Guard
    ) -> tuple[Vector, bool]:
        """Apply the law. A differential drive can slide along an obstacle only by turning."""
        u, feasible = self._solve(self._objective(x, reference, nominal), rows)
        if nominal is None or self._chassis.sideways:
            return u, feasible
        speed = float(self.limits.clip(nominal)[0])
        if (
            speed >= 0.0
            and abs(u[1]) < 0.999 * abs(nominal[1])
            and guard.turns_blindly(np.sign(nominal[1]))
        ):
            # Edge forward onto ground that the lidar has seen, where the turn is free.
            edging = max(speed, min(0.2 * abs(nominal[1]), 0.2)), nominal[1]
            u, feasible = self._solve(self._objective(x, reference, np.array(edging)), rows)
        if abs(u[0]) >= 0.999 * abs(speed):
            return u, feasible
        turn = _SLIDE_GAIN * guard.deflection(speed) * min(1.0, 2.0 * abs(speed))
        return self._solve(self._objective(x, reference, nominal + np.array([0.0, turn])), rows)

    def _reference(self, view: View | None, guard: Guard, period: float) -> Vector | None:
        """Return the state that V is centred on for this tick, or None to stand still."""
        if self.goal is None or not self.lyapunov.follows_goal:
            return self.goal
        position, yaw, navigator = guard.contacts.position, guard.contacts.yaw, self._navigator
        goal = complex(self.goal[0], self.goal[1])
        aim = goal if navigator is None else navigator.aim(position, view and view.scan, period)
        distance = abs(goal - position) if navigator is None or navigator.on_last_leg else math.inf
        error = -self._yaw_error(yaw)
        self._arrival.update(distance, error, np.abs(self._chassis.drive.velocity).max() < 1e-3)
        half_blind = view is not None and not view.scan.all_round
        if aim is None and half_blind:  # wait facing the goal, to see when a way opens
            error = float(wrap(cmath.phase(goal - position) - yaw))
            if abs(error) > 0.5 and guard.can_turn(error) and not guard.turns_blindly(error):
                return self._state(position, yaw + self._steering.face(error, guard, period)[1])
        if self._arrival.done or aim is None:
            return None
        if not self.escape and (self.robot.footprint or not self._chassis.sideways):
            aim = self._steering.skirt(aim, guard.contacts)
        if self._arrival.in_place:
            shift, turn = self._steering.face(error, guard, period)
        elif not self._chassis.sideways:
            shift, turn = self._steering.drive(aim, guard, period)
        else:
            # It turns the way that it goes only to see there, or to fit through a gap.
            look_ahead = half_blind or (navigator is not None and navigator.narrow)
            shift, turn = self._steering.strafe(aim, guard, period, None if look_ahead else error)
        return self._state(position + shift, yaw + turn)

    def _state(self, position: complex, yaw: float) -> Vector:
        return np.array([position.real, position.imag, yaw])[: self.dynamics.n]

    def _send(self, u: Vector, period: float) -> None:
        self._chassis.drive.follow(self._pipeline.send(u, period))

    # The task.

    def _end_of_plan(self, position: Vector, yaw: float | None) -> Vector:
        return position if yaw is None or not self._chassis.turns else np.append(position, yaw)

    def _adopt_goal(self, goal: Vector) -> Vector:
        if self._chassis.turns and goal.shape not in ((2,), (3,)):
            raise ValueError(f"the goal must be (x, y) or (x, y, yaw), got {goal.size} numbers")
        adopted = super()._adopt_goal(goal)
        self._goal_has_yaw = len(goal) == 3
        return adopted

    def _lowest_at_goal(self, goal: Vector, whole: bool) -> tuple[float, str]:
        if whole and self._chassis.turns:
            return self._lowest(goal)
        # With the yaw left open, only the circle inside the body is sure to be there.
        return self._lowest(goal, Robot(radius=self.robot.inner_radius, margin=self.robot.margin))

    def _lowest(self, x: Vector, robot: Robot | None = None) -> tuple[float, str]:
        robot, position = robot or self.robot, complex(x[0], x[1])
        yaw = float(x[2]) if self._chassis.turns else 0.0
        gap, name = Contacts(robot, self.obstacles, _NO_RETURNS, position, yaw, math.inf).nearest()
        return min(super()._lowest(x), (gap - robot.margin, name))

    def _goal_as_given(self) -> Vector | None:
        return self.goal if self.goal is None or self._goal_has_yaw else self.goal[:2]

    def _gait(self) -> tuple[float, float]:
        robot = self.robot
        need = robot.half_width + robot.margin if self._chassis.turns else robot.clearance
        return need, self._steering.patience

    def _fast_path(self) -> None:
        return None

    def resume(self, previous: Controller, keep_goal: bool = True) -> None:
        super().resume(previous, keep_goal)
        if isinstance(previous, MobileController) and previous.dynamics.m == self.dynamics.m:
            self._chassis.drive.velocity = previous._chassis.drive.velocity

    # Questions.

    def value(self, x: Vector) -> float:
        if self.goal is None or not self._chassis.turns or not self.lyapunov.follows_goal:
            return super().value(x)
        return super().value(np.array([x[0], x[1], self.goal[2] + self._yaw_error(x[2])]))

    def distance(self, x: Vector) -> float:
        """Return the distance [m] to the goal, or the yaw error scaled to the same tolerance."""
        if self.goal is None:
            return super().distance(x)
        turn = abs(self._yaw_error(x[-1])) * self.tolerance / self.yaw_tolerance
        return max(math.dist(x[:2], self.goal[:2]), turn)

    def _yaw_error(self, yaw: float) -> float:
        if self.goal is None or not self._goal_has_yaw:
            return 0.0
        return float(wrap(yaw - self.goal[2]))


def _leaving(way_out: complex) -> Vector:
    """Return a slow (v, omega) that takes a differential drive out, by whichever end is nearer."""
    gear = -1.0 if way_out.real < -1e-9 else 1.0
    return np.array([0.05 * gear, 0.3 * cmath.phase(gear * way_out) * abs(way_out)])

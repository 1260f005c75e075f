"""The controller of a control-affine system: one call takes a state to a safe command."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from safe_stab_ros.base.response import ResponseEstimator
from safe_stab_ros.control.barrier_rows import BarrierRows, lowest_barrier
from safe_stab_ros.control.clock import Clock
from safe_stab_ros.control.command import Command, Status
from safe_stab_ros.control.general.assembly import assemble_general
from safe_stab_ros.control.laws import Law
from safe_stab_ros.control.program import Program
from safe_stab_ros.control.request import Request, read_request
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Aim, CompiledTick
from safe_stab_ros.model.arrays import Vector, as_finite, as_vector
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.dynamics import Dynamics
from safe_stab_ros.model.limits import Limits
from safe_stab_ros.model.lyapunov import Lyapunov
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan
from safe_stab_ros.perception.tracking.movers import Track


class Controller(Settings):
    """Applies a law to V, the barriers and the limits, and keeps each held command safe.

    `decay` gives W = decay V, `alpha` gives alpha(h) = alpha h, and `nominal_gain` gives
    u_nom = u* - K (x - goal). `obstacles` become barriers, grown by the circle round the robot's
    body. `scan_pose` and `scan_fov` describe the lidar that `points=` come from. Where it
    has not looked, `scan_assumed_free` [m] round a footprint counts as free to swing into.
    On a mobile base, `steer=False` lets a nominal command only be scaled down, and `tracking`
    follows what moves.

    The settings are fixed: to change one, build another controller and let it `resume` this one.
    """

    _assemble = staticmethod(assemble_general)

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
        steer: bool = True,
        tracking: bool = False,
    ) -> None:
        settings = Settings(
            dynamics, lyapunov, tuple(barriers), law or Law(), rate, alpha, decay,
            limits or Limits.unbounded(dynamics.m),
            None if nominal_gain is None else as_finite(nominal_gain, "the gain"),
            obstacles or Obstacles(), robot or Robot(),
            as_vector(scan_pose, 3, "the lidar's pose"), scan_fov, scan_assumed_free,
            escape, tolerance, yaw_tolerance, steer, tracking,
        )  # fmt: skip
        super().__init__(**vars(settings))
        self._stages, self._task, self.chains, self._compiled_for = self._assemble(settings)
        self._program, self._clock = Program(settings), Clock()
        self._compiled: CompiledTick | None = None
        self.set_goal(goal)

    def __call__(
        self,
        state: ArrayLike,
        *,
        nominal: ArrayLike | None = None,
        points: ArrayLike | None = None,
        scan: Scan | Sequence[Scan] | None = None,
        period: float | None = None,
        heading: float = 0.0,
        velocity: ArrayLike | None = None,
        time: float | None = None,
    ) -> Command:
        """Return the command to hold for the next 1 / rate seconds, or for a longer `period`.

        `nominal` is an input to stay close to. `points` (N x 2) or `scan` is what the sensors
        see, in the body frame; pass it on every call. `heading` is the body's yaw if the state has
        none, and `velocity` is the base's measured input. `time` [s] is the tick's; left out, it
        is the sum of the earlier ticks' periods.
        """
        compiled = self._compiled
        if compiled is not None and scan is None and (points is None or not heading):
            command = compiled(state, nominal, points, period, time, self._clock)
            if command is not None:
                return command

        request = read_request(
            self, self._clock, state, nominal, points, scan, period, heading, velocity, time
        )
        if any(scan.blind for scan in request.scans):
            return self._refuse(request, self.value(request.x, request.time), "blind lidar")
        try:
            with np.errstate(all="ignore"):
                return self._tick(request)
        except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
            return self._refuse(request, math.nan, "not finite")

    def _tick(self, request: Request) -> Command:
        stages, value = self._stages, self._task.value(request.x, request.time)
        view = stages.perceive(request)
        prediction = stages.predict(request)
        constraints = stages.constrain(request, view, prediction)
        aim = stages.aim(request, view, prediction, constraints, self._task)
        solution = stages.solve(prediction, constraints, aim)
        verdict = stages.verify(request, prediction, constraints, solution)
        stages.predict.send(verdict.u, request.clock, request.period)
        return Command(verdict.u, verdict.status, value, *verdict[2:])

    def _refuse(self, request: Request, value: float, cause: str) -> Command:
        u = self.resting_input(request.x, request.time)
        self._stages.predict.send(u, request.clock, request.period)
        return Command(u, Status.INFEASIBLE, value, math.nan, cause, cause)

    def feedback(self, x: ArrayLike, time: float = 0.0) -> Vector:
        """Return the law's input in continuous time: no hold, latency, lidar, plan or escape."""
        state = as_vector(x, self.dynamics.n, "the state")
        rows = BarrierRows.of(self.chains, self.dynamics, self.alpha, state, time).rows
        return self._program.feedback(state, Aim(self.goal, self.feedforward, None), rows, time)

    def stop(self, state: ArrayLike | None = None, time: float | None = None) -> Vector:
        """Return the stop command, which holds `state` still, and count it as this tick's."""
        if state is None:
            u = self.limits.clip(np.zeros(self.dynamics.m))
        else:
            x = as_vector(state, self.dynamics.n, "the state")
            u = self.resting_input(x, self._clock.due(time))
        self._clock.tick(time, 1.0 / self.rate)
        self._stages.predict.send(u, self._clock.steady, 1.0 / self.rate)
        return u

    def sent_instead(self, u: ArrayLike | None) -> None:
        """Say that the last command was not sent, but u was. None is a command from elsewhere."""
        known = None if u is None else as_vector(u, self.dynamics.m, "the command")
        self._stages.predict.sent_instead(known)

    def forget(self) -> None:
        """Drop all that was seen, since the pose has jumped. The task and the response stay."""
        for memory in (self._stages.perceive, self._stages.predict, self._task):
            memory.forget()

    def set_goal(self, goal: ArrayLike | None) -> None:
        """Drive to a state, or to a position (x, y). None leaves the robot with no goal."""
        self._task.set_goal(goal)
        self._choose_path()

    def set_plan(self, points: ArrayLike, yaw: float | None = None) -> None:
        """Follow N x 2 points in the state's frame to their end. A base then turns to `yaw`."""
        self._task.set_plan(points, yaw)
        self._choose_path()

    def resume(self, previous: "Controller", keep_goal: bool = True) -> None:
        """Take over a running controller's memory and, if `keep_goal`, its goal or plan.

        It raises ValueError if that goal is not valid under the new settings.
        """
        if (self.dynamics.n, self.dynamics.m) == (previous.dynamics.n, previous.dynamics.m):
            self._task.resume(previous._task, keep_goal)
            self._choose_path()
            self._clock = previous._clock
            self._stages.perceive.resume(previous._stages.perceive)
            self._stages.predict.resume(previous._stages.predict)

    def _choose_path(self) -> None:
        compile_for, task = self._compiled_for, self._task
        self._compiled = compile_for(task.goal) if compile_for and task.navigator is None else None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_compiled": None}  # generated code cannot be pickled

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._choose_path()

    @property
    def goal(self) -> Vector | None:
        """The state to reach."""
        return None if self._task.goal is None else self._task.goal.state

    @property
    def feedforward(self) -> Vector:
        """u*, the input that holds the goal."""
        return np.zeros(self.dynamics.m) if self._task.goal is None else self._task.goal.rest

    @property
    def notices(self) -> tuple[str, ...]:
        """Warnings about the last tick's sensors and base."""
        return self._stages.perceive.notices + self._stages.predict.notices

    @property
    def tracks(self) -> tuple[Track, ...]:
        """What has been seen to move, as of the last tick. It is empty without `tracking`."""
        return self._stages.perceive.movers.listed()

    @property
    def response(self) -> ResponseEstimator | None:
        """A base's `acceleration` and `latency`: as `declared`, `measured` and `in_force`."""
        return self._stages.predict.response

    @property
    def has_task(self) -> bool:
        """Whether V pulls anywhere."""
        return self._task.pulls

    @property
    def no_way(self) -> bool:
        """Whether escape has found that no way leads to the goal."""
        return self._task.navigator is not None and self._task.navigator.no_way

    def value(self, x: Vector, time: float = 0.0) -> float:
        """Return V at a state; 0 if there is no task."""
        return self._task.value(x, time)

    def distance(self, x: Vector, time: float = 0.0) -> float:
        """Return the distance to the goal, or sqrt(2 V) if V has its own minimum."""
        return self._task.distance(x, time)

    def at_goal(self, state: ArrayLike, time: float = 0.0) -> bool:
        """Tell whether a state is within the tolerance of the goal, with no plan left to do."""
        if not (self.has_task and self._task.on_last_leg):
            return False
        return self.distance(np.asarray(state, dtype=float), time) <= self.tolerance

    def clearance(self, state: ArrayLike, time: float = 0.0) -> float:
        """Return the smallest h at a state, lidar aside."""
        x, moving = np.asarray(state, dtype=float), [h for h in self.barriers if h.timed]
        return min(self._task.goals.lowest(x), lowest_barrier(moving, x, time))[0]

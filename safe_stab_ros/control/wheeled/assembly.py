"""Put together the controller of a mobile base."""

import numpy as np

from safe_stab_ros.base.chassis import Chassis
from safe_stab_ros.base.drive import Drive
from safe_stab_ros.control.perceive import Perceive
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Assembly, Stages
from safe_stab_ros.control.task import Task
from safe_stab_ros.control.wheeled.aim import AimAhead
from safe_stab_ros.control.wheeled.constrain import Constrain, Constraints
from safe_stab_ros.control.wheeled.goals import PoseGoals
from safe_stab_ros.control.wheeled.predict import Predict
from safe_stab_ros.control.wheeled.solve import Solve
from safe_stab_ros.control.wheeled.verify import Verify
from safe_stab_ros.model.high_order import lift
from safe_stab_ros.model.lyapunov import Quadratic
from safe_stab_ros.navigation.steering import Steering
from safe_stab_ros.perception.surroundings import Surroundings

_FASTEST = 10.0  # [m/s] taken for a base with no limits, to size its memory
_LEAST_MEMORY = 1.0  # [m] beyond the body that are remembered, for a slow base
_SPARE_MEMORY = 0.3  # [m] beyond the stopping distance, for the travel between two scans


def assemble_wheeled(settings: Settings) -> Assembly:
    robot, dynamics = settings.robot, settings.dynamics
    chassis = Chassis(dynamics, robot, settings.limits)
    settings.obstacles.barriers(robot.inner_radius + robot.margin)  # refuses a tiny keep-in circle
    chains = [chain for h in settings.barriers for chain in lift(h, dynamics, settings.alpha)]
    steering = Steering(chassis, settings.limits, _gain(settings, 0, 2), _gain(settings, 2, 3))
    stopping = chassis.stopping_distance(
        Drive(chassis.declared.acceleration), min(chassis.top_speed, _FASTEST), robot.latency
    )
    reach = robot.clearance + max(_LEAST_MEMORY, stopping + _SPARE_MEMORY)
    surroundings = Surroundings(robot, reach, settings.scan_assumed_free, settings.tracking)
    stages = Stages[Constraints](
        Perceive(surroundings, has_yaw=chassis.turns),
        Predict(chassis),
        Constrain(settings, chassis, chains, 0.0 if settings.escape else steering.look_ahead),
        AimAhead(settings, chassis, steering),
        Solve(settings, chassis),
        Verify(settings, chassis),
    )
    goals = PoseGoals(settings, chassis.turns, [chain[0] for chain in chains])
    need = robot.half_width + robot.margin if chassis.turns else robot.clearance
    return Assembly(stages, Task(settings, goals, need, steering.patience), chains)


def _gain(settings: Settings, first: int, end: int) -> float:
    """Return the speed that the law asks for, per unit of V's offset in some states [1/s]."""
    if settings.law.name != "safety_qp" or not isinstance(settings.lyapunov, Quadratic):
        return 0.5 * settings.decay or 1.0  # the speed at which V' = -W
    weights = np.linalg.eigvalsh(settings.lyapunov.p[first:end, first:end])
    return (float(weights[-1]) if len(weights) else 1.0) / settings.law.epsilon

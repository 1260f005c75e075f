"""Put together the controller of a general system."""

from safe_stab_ros.control.general.aim import AimAtGoal
from safe_stab_ros.control.general.compiled.latency import DelayedTicks
from safe_stab_ros.control.general.compiled.tick import CompiledTicks
from safe_stab_ros.control.general.constrain import Constrain, Constraints
from safe_stab_ros.control.general.predict import Predict
from safe_stab_ros.control.general.solve import Solve
from safe_stab_ros.control.general.verify import Verify
from safe_stab_ros.control.goals import StateGoals
from safe_stab_ros.control.perceive import Perceive
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Assembly, Stages
from safe_stab_ros.control.task import Task
from safe_stab_ros.model.high_order import lift
from safe_stab_ros.perception.surroundings import Surroundings

_MEMORY = 1.2  # [m] beyond the body that are remembered: a second of travel at walking pace
_PATIENCE = 2.0  # [s] in one place, after which escape takes the system to be wedged


def assemble_general(settings: Settings) -> Assembly:
    robot, dynamics = settings.robot, settings.dynamics
    if robot.acceleration is not None:
        raise ValueError(
            "robot.acceleration is for a base whose inputs are velocities; "
            "in another model, make the input a state"
        )
    shapes = settings.obstacles.barriers(robot.clearance)
    if shapes and dynamics.n < 2:
        raise ValueError("obstacles need a position, but the model has only one state")
    barriers = [*shapes, *settings.barriers]
    chains = [chain for barrier in barriers for chain in lift(barrier, dynamics, settings.alpha)]
    surroundings = Surroundings(robot, robot.clearance + _MEMORY, settings.scan_assumed_free)
    predict = Predict(settings)
    stages = Stages[Constraints](
        Perceive(surroundings, has_yaw=False),
        predict,
        Constrain(settings, chains),
        AimAtGoal(settings),
        Solve(settings),
        Verify(settings),
    )
    goals = StateGoals(settings, [chain[0] for chain in chains])
    task = Task(settings, goals, robot.clearance, _PATIENCE)
    ticks = CompiledTicks(settings, chains)
    return Assembly(
        stages, task, chains, DelayedTicks(ticks, predict, task) if robot.latency else ticks
    )

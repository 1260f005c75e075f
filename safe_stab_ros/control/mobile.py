"""The controller of a velocity-driven base with a body, inertia and a lidar."""

from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.settings import Settings
from safe_stab_ros.control.stages import Assembly
from safe_stab_ros.control.wheeled.assembly import assemble_wheeled
from safe_stab_ros.model.dynamics import Dynamics, SingleIntegrator, WheeledBase
from safe_stab_ros.model.robot import Robot


class MobileController(Controller):
    """The same laws, with h the body's distance to an obstacle less the margin [m].

    Every command leaves the base able to stop. A goal is (x, y) or (x, y, yaw).
    """

    @staticmethod
    def _assemble(settings: Settings) -> Assembly:
        if settings.lyapunov.timed:
            raise ValueError("a mobile base's V cannot depend on t; send it goals or a plan")
        return assemble_wheeled(settings)


def controller_class(dynamics: Dynamics, robot: Robot | None) -> type[Controller]:
    """Return the kind of controller that a model and a body need."""
    has_body = robot is not None and (robot.footprint is not None or robot.acceleration is not None)
    planar = isinstance(dynamics, SingleIntegrator) and dynamics.n == 2
    mobile = isinstance(dynamics, WheeledBase) or (planar and has_body)
    return MobileController if mobile else Controller

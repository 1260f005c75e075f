"""Safe stabilising feedback with a guaranteed region of attraction, after Mestres and Cortés."""

from safe_stab_ros.config import ConfigError, load_controller
from safe_stab_ros.control.command import Command, Status
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.laws import Law
from safe_stab_ros.control.mobile import MobileController
from safe_stab_ros.model.barriers import Barrier, Circles
from safe_stab_ros.model.dynamics import Dynamics, Holonomic, Linear, SingleIntegrator, Unicycle
from safe_stab_ros.model.limits import Limits
from safe_stab_ros.model.lyapunov import Lyapunov, Quadratic
from safe_stab_ros.model.obstacles import Obstacles
from safe_stab_ros.model.polygon import Polygon
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.model.scan import Scan

__all__ = [
    "Barrier",
    "Circles",
    "Command",
    "ConfigError",
    "Controller",
    "Dynamics",
    "Holonomic",
    "Law",
    "Limits",
    "Linear",
    "Lyapunov",
    "MobileController",
    "Obstacles",
    "Polygon",
    "Quadratic",
    "Robot",
    "Scan",
    "SingleIntegrator",
    "Status",
    "Unicycle",
    "load_controller",
]

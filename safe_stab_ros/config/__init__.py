"""One parameter schema, the reading of parameter files, and the objects built from them."""

from safe_stab_ros.config.build import build_controller
from safe_stab_ros.config.errors import ConfigError, NoSectionError
from safe_stab_ros.config.files import dump_parameters, parse_assignment, read_parameters
from safe_stab_ros.config.parameter import Kind, Parameter
from safe_stab_ros.config.resolved import Config, load_config, load_controller, resolve
from safe_stab_ros.config.rules import check_drivable
from safe_stab_ros.config.schema import SCHEMA
from safe_stab_ros.config.simulation import build_simulation

__all__ = [
    "SCHEMA",
    "Config",
    "ConfigError",
    "Kind",
    "NoSectionError",
    "Parameter",
    "build_controller",
    "build_simulation",
    "check_drivable",
    "dump_parameters",
    "load_config",
    "load_controller",
    "parse_assignment",
    "read_parameters",
    "resolve",
]

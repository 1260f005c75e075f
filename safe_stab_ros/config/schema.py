"""Every parameter. Declarations, validation and docs/parameters.md all come from this table."""

from collections.abc import Mapping
from types import MappingProxyType

from safe_stab_ros.config.declared import law, lyapunov, model, node, robot, simulation
from safe_stab_ros.config.errors import ConfigError, closest, shown
from safe_stab_ros.config.parameter import Parameter

_PARAMETERS = [
    p for topic in (model, lyapunov, law, robot, node, simulation) for p in topic.PARAMETERS
]

SCHEMA: Mapping[str, Parameter] = MappingProxyType({p.name: p for p in _PARAMETERS})
GROUPS = frozenset(name.partition(".")[0] for name in SCHEMA if "." in name)


def belongs_to_ros(name: str) -> bool:
    """Tell whether every ROS node has this parameter, so that it may stand in our files."""
    own = ("use_sim_time", "start_type_description_service", "qos_overrides")
    return name.partition(".")[0] in own


def lookup(name: str) -> Parameter:
    """Return the parameter of this name, or refuse it with the likeliest meaning."""
    if name in SCHEMA:
        return SCHEMA[name]
    if name in GROUPS:
        members = ", ".join(known for known in SCHEMA if known.startswith(f"{name}."))
        raise ConfigError(f"{name} is a group and takes no value itself; set one of {members}")
    # A right word in the wrong group is the mark of a slip in indentation.
    last = name.rpartition(".")[2].lower()
    moved = [known for known in SCHEMA if known.rpartition(".")[2] == last]
    guess = closest(name, SCHEMA, 0.8) or closest(name, moved, 0.0) or closest(name, SCHEMA)
    advice = f"did you mean {guess}?" if guess else "`safe-stab check paper_example` lists them all"
    raise ConfigError(f"unknown parameter {shown(name)}; {advice}")

"""Every parameter. Declarations, validation and docs/parameters.md all come from this table.

A declared name may have NAME as its second part, as in `constants.NAME`. It then stands for a
whole family of parameters, whose names the user chooses.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType

from safe_stab_ros.config.declared import law, lyapunov, model, node, robot, simulation, tracking
from safe_stab_ros.config.errors import ConfigError, closest, shown
from safe_stab_ros.config.parameter import Parameter

NAME = "NAME"
MAX_CHOSEN = 200  # names in one group; each becomes one or more ROS parameters
_WORD = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,63}")

DECLARED = tuple(
    p
    for topic in (model, lyapunov, law, robot, tracking, node, simulation)
    for p in topic.PARAMETERS
)
_FAMILIES = {p.name: p for p in DECLARED if NAME in p.name.split(".")}
_OPEN_GROUPS = frozenset(name.partition(".")[0] for name in _FAMILIES)

SCHEMA: Mapping[str, Parameter] = MappingProxyType(
    {p.name: p for p in DECLARED if p.name not in _FAMILIES}
)
GROUPS = frozenset(p.name.partition(".")[0] for p in DECLARED if "." in p.name)


def belongs_to_ros(name: str) -> bool:
    """Tell whether every ROS node has this parameter, so that it may stand in our files."""
    own = ("use_sim_time", "start_type_description_service", "qos_overrides")
    return name.partition(".")[0] in own


def find(name: str) -> Parameter | None:
    """Return the parameter of this name, fixed or chosen by the user, if there is one."""
    if name in SCHEMA:
        return SCHEMA[name]
    word = _chosen_word(name)
    family = _FAMILIES.get(name.replace(f".{word}", f".{NAME}", 1))
    return replace(family, name=name) if family and _WORD.fullmatch(word) else None


def lookup(name: str) -> Parameter:
    """Return the parameter of this name, or refuse it with the likeliest meaning."""
    if parameter := find(name):
        return parameter
    word = _chosen_word(name)
    if word:
        check_word(word, name.partition(".")[0])
    known = [*SCHEMA, *(family.replace(NAME, word or NAME) for family in _FAMILIES)]
    if members := ", ".join(other for other in known if other.startswith(f"{name}.")):
        raise ConfigError(f"{name} is a group and takes no value itself; set one of {members}")
    # A right word in the wrong group is the mark of a slip in indentation.
    last = name.rpartition(".")[2].lower()
    moved = [other for other in known if other.rpartition(".")[2] == last]
    guess = closest(name, known, 0.8) or closest(name, moved, 0.0) or closest(name, known)
    advice = f"did you mean {guess}?" if guess else "`safe-stab check paper_example` lists them all"
    raise ConfigError(f"unknown parameter {shown(name)}; {advice}")


def check_word(word: str, group: str) -> None:
    """Refuse a name of the user's choosing that could not be part of a ROS parameter's name."""
    if not _WORD.fullmatch(word):
        raise ConfigError(
            f"{shown(word)} cannot be a name in {group}; use up to 64 letters, digits and "
            "underscores, and do not begin with a digit"
        )


def chosen(names: Iterable[str], group: str) -> list[str]:
    """Return what stands for NAME in `group` among these dotted names, in sorted order."""
    inside = (name for name in names if name.startswith(f"{group}.") and name not in SCHEMA)
    return sorted({_chosen_word(name) for name in inside})


def parameters_for(names: Iterable[str]) -> dict[str, Parameter]:
    """Return the fixed parameters, and the whole family of each chosen name among `names`."""
    names = list(names)
    words = {group: chosen(names, group) for group in _OPEN_GROUPS}
    for group, found in words.items():
        if len(found) > MAX_CHOSEN:
            raise ConfigError(f"{group} has {len(found):,} names, and the limit is {MAX_CHOSEN}")
    table = {}
    for parameter in DECLARED:
        if parameter.name in SCHEMA:
            table[parameter.name] = parameter
        elif found := words.pop(group := parameter.name.partition(".")[0], []):
            family = [name for name in _FAMILIES if name.startswith(f"{group}.")]
            members = (name.replace(NAME, word) for word in found for name in family)
            table |= {name: lookup(name) for name in members}
    return table


def _chosen_word(name: str) -> str:
    group, _, rest = name.partition(".")
    return rest.partition(".")[0] if group in _OPEN_GROUPS else ""

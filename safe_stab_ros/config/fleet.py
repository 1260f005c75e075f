"""Builds the robots that share one simulated world."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from safe_stab_ros.config.errors import ConfigError, blaming, shown
from safe_stab_ros.config.files import dump_parameters
from safe_stab_ros.config.resolved import Config, load_config
from safe_stab_ros.config.sections import CONTROLLER
from safe_stab_ros.config.simulation import SCENERY, build_simulation, read_scenery
from safe_stab_ros.sim.fleet import Fleet

# A run has one world and one clock.
_SHARED = (*SCENERY, "rate", "sim.duration", "sim.lockstep", "sim.stop_at_goal", "sim.frame")


def load_fleet(
    name_or_path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> Fleet:
    """Return the robots of a file's sim.robots in their world, or else its one robot."""
    config = load_config(name_or_path, overrides)
    return build_fleet(load_robots(config, name_or_path, overrides))


def load_robots(
    config: Config, name_or_path: str | os.PathLike[str], overrides: Mapping[str, Any] | None
) -> dict[str, Config]:
    """Return `robots_of` a configuration that was loaded from this file with these overrides."""
    return robots_of(
        config, lambda name: load_config(name_or_path, overrides, f"/{name}/{CONTROLLER}")
    )


def robots_of(config: Config, load: Callable[[str], Config]) -> dict[str, Config]:
    """Return what `load` gives for each name in sim.robots. With none, `config` is named ""."""
    robots = {}
    for name in config["sim.robots"] or ():
        if not re.fullmatch(r"[A-Za-z]\w{0,63}", name, re.ASCII):
            raise ConfigError(
                f"{shown(name)} in sim.robots is no namespace; begin with a letter, and use "
                "letters, digits and underscores"
            )
        if name in robots:
            raise ConfigError(f"sim.robots names {name} twice")
        with blaming(name):
            robots[name] = load(name)
    return robots or {"": config}


def build_fleet(robots: Mapping[str, Config]) -> Fleet:
    """Return these robots at their starts, in one world."""
    first_name, first = next(iter(robots.items()))
    for name, config in robots.items():
        for shared in (key for key in _SHARED if config[key] != first[key]):
            raise ConfigError(
                f"{first_name} and {name} are in one world, but differ in {shared}; set it once, "
                "in the section /**"
            )
    scenery, simulations = read_scenery(first), {}
    for name, config in robots.items():
        with blaming(name) if name else nullcontext():
            simulations[name] = build_simulation(config, scenery)
    return Fleet(simulations)


def dump_fleet(namespace: str, robots: Mapping[str, Mapping[str, Any]]) -> str:
    """Return a parameter file for a simulator in `namespace`, and for each robot's nodes.

    No section matches two robots, so nothing of one reaches another.
    """
    if "" in robots:
        return dump_parameters({**robots[""], "sim.robots": None})
    root = namespace.rstrip("/")
    sections = {f"{root}/*": {**next(iter(robots.values())), "sim.robots": list(robots)}}
    sections |= {f"{root}/{name}/*": dict(values) for name, values in robots.items()}
    return "".join(dump_parameters(own).replace("/**", key, 1) for key, own in sections.items())


def log_paths(robots: Mapping[str, Config], path: str | None = None) -> dict[str, str]:
    """Return the file for each robot's run: `path`, or else its sim.log if it has one.

    Where several would write one file, each adds its name, as in run_robot1.csv.
    """
    files = {name: path or config["sim.log"] for name, config in robots.items()}
    wanted = [os.path.abspath(file) for file in files.values() if file]

    def own(name: str, file: str) -> str:
        if wanted.count(os.path.abspath(file)) == 1 or Path(file).is_dir():
            return file
        return str(Path(file).with_stem(f"{Path(file).stem}_{name}"))

    return {name: own(name, file) for name, file in files.items() if file}

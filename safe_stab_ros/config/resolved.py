"""A whole configuration: every parameter with its value, checked against all the others."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from safe_stab_ros.config.build import build_controller, build_dynamics, build_robot
from safe_stab_ros.config.cleaning import clean_parameters
from safe_stab_ros.config.errors import ConfigError
from safe_stab_ros.config.files import read_closed_loop
from safe_stab_ros.config.locations import find_file
from safe_stab_ros.config.lyapunov_rules import check_definite, default_p, idle_weights, whole_goal
from safe_stab_ros.config.rules import check_together, idle_settings, risky_settings
from safe_stab_ros.config.schema import parameters_for
from safe_stab_ros.config.sensor_rules import check_sensors
from safe_stab_ros.config.shapes import check_sizes, dimensions
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.control.mobile import MobileController, controller_class


@dataclass(frozen=True, eq=False)
class Config(Mapping[str, Any]):
    """Every parameter's value by dotted name, None where it is unset. It never changes."""

    _values: Mapping[str, Any]
    _given: Mapping[str, Any]
    warnings: tuple[str, ...] = ()
    name: str = ""  # of the file, without its extension

    def __getitem__(self, name: str) -> Any:
        return _copy(self._values[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    @property
    def given(self) -> dict[str, Any]:
        """The parameters that were set, in their clean form, without the defaults."""
        return {name: _copy(value) for name, value in self._given.items()}

    def changed(self, overrides: Mapping[str, Any]) -> Config:
        """Return the same robot with these changes, or raise a ConfigError. None unsets."""
        given = self.given
        if self["model.type"] == "single_integrator" and "model.type" not in overrides:
            given["model.states"] = self["model.states"]  # a new goal must not resize it
        return replace(_resolve_clean(clean_parameters(overrides, given)), name=self.name)


def load_controller(
    name_or_path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> Controller:
    """Return the controller of a shipped configuration or a file, with overrides by dotted name."""
    return build_controller(load_config(name_or_path, overrides))


def load_config(
    name_or_path: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    node: str | None = None,
) -> Config:
    """Return a file's configuration. `node` picks one controller of several by its full name."""
    path = find_file(name_or_path)
    values, warnings = read_closed_loop(path, node)
    values.pop("use_sim_time", None)
    config = _resolve_clean(clean_parameters({} if overrides is None else overrides, values))
    if config["sim.robots"]:  # a fleet uses every robot's sections
        warnings = []
    return replace(config, warnings=(*warnings, *config.warnings), name=path.stem)


def resolve(raw: Mapping[str, Any]) -> Config:
    """Return the configuration of these parameters, or raise a ConfigError that names the fault."""
    return _resolve_clean(clean_parameters(raw))


def _resolve_clean(given: Mapping[str, Any]) -> Config:
    n, m = dimensions(given)
    check_sizes(given, n, m)
    table = parameters_for(given)
    values = {name: _copy(given.get(name, parameter.default)) for name, parameter in table.items()}
    values["model.states"] = values["model.states"] or [f"x{i + 1}" for i in range(n)]
    values["sim.start"] = values["sim.start"] or [0.0] * n
    check_sensors(values)
    check_together(values)
    try:
        with np.errstate(all="ignore"):
            controller = _derive_and_build(values)
    except ValueError as error:
        raise ConfigError(str(error)) from None
    idle = (*idle_settings(values), *idle_weights(given))
    return Config(values, given, (*idle, *risky_settings(values, controller)))


def _derive_and_build(values: dict[str, Any]) -> Controller:
    """Fill in the defaults that depend on the model, and let the controller check the rest."""
    dynamics = build_dynamics(values)
    goal, has_goal = whole_goal(values), values["goal"] is not None
    if values["goal_tolerance"] is None:
        mobile = controller_class(dynamics, build_robot(values)) is MobileController
        values["goal_tolerance"] = 0.05 if mobile else 0.01
    if values["clf.p"] is None and values["clf.expression"] is None:
        weights = values["clf.q"], values["clf.r"]
        values["clf.p"] = default_p(dynamics, goal, has_goal, *weights).ravel().tolist()
    controller = build_controller(values | {"goal": None})
    if values["clf.expression"]:
        check_definite(controller.lyapunov, goal, has_goal)
    if has_goal:
        controller.set_goal(values["goal"])
    return controller


def _copy(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else value

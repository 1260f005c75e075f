"""Builds the simulation from resolved parameters."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from safe_stab_ros.config.build import Values, build_controller
from safe_stab_ros.config.errors import ConfigError, blaming
from safe_stab_ros.model.arrays import Matrix

if TYPE_CHECKING:
    from safe_stab_ros.sim.grid import Grid
    from safe_stab_ros.sim.lidar import Lidar
    from safe_stab_ros.sim.simulation import Simulation
    from safe_stab_ros.sim.tracks import Tracks

# The parameters that make up a `Scenery`.
SCENERY = ("sim.world", "sim.tracks", "sim.tracks_start", "sim.tracks_radius", "sim.tracks_skip")


class Scenery(NamedTuple):
    """What the files of sim.world and sim.tracks hold."""

    circles: Matrix | None
    grid: Grid | None
    tracks: Tracks | None


def read_scenery(config: Values) -> Scenery:
    from safe_stab_ros.config.maps import is_map, read_map
    from safe_stab_ros.config.tables import read_tracks, read_world

    circles = grid = tracks = None
    if path := config["sim.world"]:
        with blaming("sim.world"):
            circles, grid = (None, read_map(path)) if is_map(path) else (read_world(path), None)
    if path := config["sim.tracks"]:
        with blaming("sim.tracks"):
            tracks = read_tracks(path, config["sim.tracks_radius"], config["sim.tracks_start"])
    return Scenery(circles, grid, tracks)


def build_simulation(config: Values, scenery: Scenery | None = None) -> Simulation:
    """Return a new simulation of one robot, at its start state.

    This reads sim.plan, and sim.world and sim.tracks unless their `scenery` is given.
    """
    from safe_stab_ros.config.placement import check_start, free_start
    from safe_stab_ros.config.tables import read_plan
    from safe_stab_ros.sim.pushes import pushes_named
    from safe_stab_ros.sim.simulation import Simulation
    from safe_stab_ros.sim.traffic import Traffic

    if config["sim.nominal"] and config["nominal.source"] != "topic":
        raise ConfigError("sim.nominal stands in for cmd_vel_in; set nominal.source to topic")
    circles, grid, tracks = scenery or read_scenery(config)
    with blaming("sim.plan"):
        plan = read_plan(config["sim.plan"]) if config["sim.plan"] else None
    lidar = None
    if config["scan.enabled"]:
        lidar = _lidar(config, config["scan.pose"], config["scan.upside_down"], 0)
    controller, start = build_controller(config), config["sim.start"]
    if grid is not None and _may_start_anywhere(config):
        start = free_start(controller, grid, start)
    simulation = Simulation(
        controller,
        start,
        delay=config["sim.delay"],
        world=circles,
        lidar=lidar,
        command_timeout=config["sim.command_timeout"],
        plan=plan,
        goal=None if config["goal"] or config["sim.plan"] else config["sim.goal"],
        acceleration=config["sim.acceleration"],
        grid=grid,
        traffic=Traffic(tracks, config["sim.tracks_skip"]),
        nominal=config["sim.nominal"],
        more_lidars=_more_lidars(config),
        pushes=pushes_named(config["sim.disturbance"], config["sim.seed"]),
    )
    check_start(simulation)
    return simulation


def _may_start_anywhere(config: Values) -> bool:
    """Tell whether this is a lone driven robot, whose start nothing fixes or depends on."""
    is_placed = "sim.start" in getattr(config, "given", config)
    ties = ("goal", "sim.goal", "sim.plan", "sim.robots")
    return bool(config["sim.nominal"]) and not is_placed and not any(config[name] for name in ties)


def _more_lidars(config: Values) -> dict[str, Lidar]:
    """Return the scans among sensors.names. The world is flat, so a tilt is left out."""
    lidars = {}
    for number, name in enumerate(config["sensors.names"] or (), start=1):
        if config[f"sensors.{name}.type"] == "scan":
            x, y, *angles = config[f"sensors.{name}.pose"] or (0.0, 0.0, 0.0)
            _, roll, pitch, yaw = angles if len(angles) > 1 else (0.0, 0.0, 0.0, *angles)
            facing = yaw if math.cos(pitch) >= 0.0 else yaw + math.pi
            upside_down = math.cos(roll) * math.cos(pitch) < 0.0
            lidars[name] = _lidar(config, [x, y, facing], upside_down, number)
    return lidars


def _lidar(config: Values, pose: list[float], upside_down: bool, number: int) -> Lidar:
    from safe_stab_ros.sim.lidar import Lidar

    return Lidar(
        pose=pose,
        fov=config["scan.fov"],
        rays=config["sim.rays"],
        range_min=config["sim.range_min"],
        range_max=config["sim.range_max"],
        noise=config["sim.noise"],
        seed=config["sim.seed"] + (number << 32),
        upside_down=upside_down,
    )

"""Builds the simulation from resolved parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

from safe_stab_ros.config.build import Values, build_controller
from safe_stab_ros.config.errors import blaming

if TYPE_CHECKING:
    from safe_stab_ros.sim.simulation import Simulation


def build_simulation(config: Values) -> Simulation:
    """Return a new simulation at its start state. This reads sim.world and sim.plan."""
    from safe_stab_ros.config.tables import read_plan, read_world
    from safe_stab_ros.sim.lidar import Lidar
    from safe_stab_ros.sim.simulation import Simulation

    with blaming("sim.world"):
        world = read_world(config["sim.world"]) if config["sim.world"] else None
    with blaming("sim.plan"):
        plan = read_plan(config["sim.plan"]) if config["sim.plan"] else None
    lidar = None
    if config["scan.enabled"]:
        lidar = Lidar(
            pose=config["scan.pose"],
            fov=config["scan.fov"],
            rays=config["sim.rays"],
            range_min=config["sim.range_min"],
            range_max=config["sim.range_max"],
            noise=config["sim.noise"],
            seed=config["sim.seed"],
            upside_down=config["scan.upside_down"],
        )
    return Simulation(
        build_controller(config),
        config["sim.start"],
        delay=config["sim.delay"],
        world=world,
        lidar=lidar,
        command_timeout=config["sim.command_timeout"],
        plan=plan,
        goal=None if config["goal"] or config["sim.plan"] else config["sim.goal"],
    )

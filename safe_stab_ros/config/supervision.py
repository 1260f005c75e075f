"""Builds the supervisor's settings, for the node and for a recording alike."""

import math
from collections.abc import Callable

from safe_stab_ros.config.resolved import Config
from safe_stab_ros.supervision.frames import Mount
from safe_stab_ros.supervision.settings import Sensor, Settings

STATE_TOPICS = {"odom": "odom", "pose": "pose", "array": "state"}  # by state_type


def build_settings(
    config: Config, use_sim_time: bool = False, rename: Callable[[str], str] = str
) -> Settings:
    """Return the settings. `rename` gives each topic's name after remapping."""
    topics = {"goal": "goal_pose", "plan": "plan", "state": STATE_TOPICS[config["state_type"]]}
    timeouts, sensors = {"state": config["state_timeout"]}, {}
    if config["scan.enabled"]:
        topics["scan"], timeouts["scan"] = "scan", config["scan.timeout"]
        x, y, yaw = config["scan.pose"]
        sensors["scan"] = Sensor(
            mount=Mount.planar(x, y, yaw, config["scan.upside_down"]),
            is_mount_a_guess="scan.pose" not in config.given,
            invalid=config["scan.invalid"],
        )
    for name in config["sensors.names"] or ():
        group = f"sensors.{name}"
        topics[name], timeouts[name] = config[f"{group}.topic"], config[f"{group}.timeout"]
        sensors[name] = _sensor(config, group)
    if config["nominal.source"] == "topic":
        topics["nominal"], timeouts["nominal"] = "cmd_vel_in", config["nominal.timeout"] or math.inf
    # In lockstep each state needs exactly one answer: a timer would race it, and silence end it.
    lockstep = config["sim.lockstep"] and use_sim_time
    return Settings(
        {name: rename(topic) for name, topic in topics.items()},
        timeouts,
        on_timer=config["tick"] == "timer" and not lockstep,
        simulated=use_sim_time,
        sensors=sensors,
        stop_pub_timeout=0.0 if lockstep else config["stop_pub_timeout"],
    )


def _sensor(config: Config, group: str) -> Sensor:
    pose, mount = config[f"{group}.pose"], None
    if pose:
        mount = Mount(*pose) if len(pose) == len(Mount._fields) else Mount.planar(*pose)
    return Sensor(
        kind=config[f"{group}.type"],
        group=group,
        mount=mount,
        min_height=config[f"{group}.min_height"],
        max_height=config[f"{group}.max_height"],
        invalid=config[f"{group}.invalid"],
    )

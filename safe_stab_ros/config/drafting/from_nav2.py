"""Fills a draft from a Nav2 parameter file."""

from collections.abc import Mapping
from pathlib import Path

from safe_stab_ros.config.drafting.defaults import TO_MEASURE
from safe_stab_ros.config.drafting.draft import Draft, Rank
from safe_stab_ros.config.drafting.nav2_file import Node, read_nav2
from safe_stab_ros.config.drafting.nav2_motion import take_motion
from safe_stab_ros.config.drafting.nav2_sensors import take_sensors
from safe_stab_ros.config.errors import ConfigError, blaming
from safe_stab_ros.config.schema import lookup
from safe_stab_ros.config.values import clean_value

PADDING = 0.01  # [m] a costmap's default
# In the order of the chain from the base upward, since the filter stands at its end.
COMMANDERS = ("collision_monitor", "velocity_smoother", "controller_server", "behavior_server")
# Parameters that came with Kilted, where commands became stamped, or after it.
SINCE_KILTED = ("error_code_name_prefixes", "introspection_mode", "path_handler_plugins")


def take_nav2(draft: Draft, path: Path, namespace: str | None = None) -> bool:
    """Take what the file says. Return whether it has a collision monitor."""
    with blaming(str(path)):
        nodes = read_nav2(path, namespace, draft.ignore)
        _take_body(draft, [nodes["local_costmap"], nodes["global_costmap"]])
        take_motion(draft, nodes)
        take_sensors(draft, nodes)
        _take_command_type(draft, nodes)
        _take_timing(draft, nodes)
        _take_topics(draft, nodes)
        _list_the_rest(draft, nodes)
    return nodes["collision_monitor"].is_present


def _take_body(draft: Draft, costmaps: list[Node]) -> None:
    """The local costmap's body is the one that Nav2 drives by."""
    bodies = [body for costmap in costmaps if (body := _body(costmap))]
    if bodies:
        name, value, where = bodies[0]
        draft.set(name, value, Rank.DECLARED, where)
        if bodies[-1][1] != value:
            draft.ignore(f"{bodies[-1][2]}: it differs from the local costmap's body")
    for costmap in costmaps:
        if (padding := costmap.number("footprint_padding")) is not None:
            where = costmap.where("footprint_padding")
            draft.set("robot.margin", max(padding, 0.0), Rank.DECLARED, where)
            return
    if bodies:
        draft.set("robot.margin", PADDING, Rank.DECLARED, "Nav2's default footprint_padding")


def _body(costmap: Node) -> tuple[str, object, str] | None:
    if (outline := costmap.raw("footprint")) is not None:
        with blaming(costmap.where("footprint")):
            if polygon := clean_value(lookup("robot.footprint"), outline):
                return "robot.footprint", polygon, costmap.where("footprint")
    radius = costmap.number("robot_radius")
    if radius is None:
        return None
    if radius <= 0.0:
        raise ConfigError(f"{costmap.where('robot_radius')} must be positive, but is {radius:g}")
    return "robot.radius", radius, costmap.where("robot_radius")


def _take_command_type(draft: Draft, nodes: Mapping[str, Node]) -> None:
    key = "enable_stamped_cmd_vel"
    for node in (nodes[name] for name in COMMANDERS):
        if (is_stamped := node.flag(key)) is not None:
            kind = "twist_stamped" if is_stamped else "twist"
            draft.set("command_type", kind, Rank.DECLARED, node.where(key))
            return
    signs = [
        node.where(key) for node in nodes.values() for key in SINCE_KILTED if key in node.entries
    ]
    if signs:
        source = f"Nav2's default from Kilted on, and {signs[0]} is no older than that"
        draft.set("command_type", "twist_stamped", Rank.DECLARED, source)
    else:
        source = "Nav2's default up to Jazzy; from Kilted on, write twist_stamped"
        draft.set("command_type", "twist", Rank.DECLARED, source, is_sure=False)


def _take_timing(draft: Draft, nodes: Mapping[str, Node]) -> None:
    monitor, controller = nodes["collision_monitor"], nodes["controller_server"]
    if (timeout := monitor.number("stop_pub_timeout") or 0.0) > 0.0:  # our 0 means "never"
        draft.set("stop_pub_timeout", timeout, Rank.DECLARED, monitor.where("stop_pub_timeout"))
    if (rate := controller.number("controller_frequency") or 0.0) > 0.0:
        where = controller.where("controller_frequency")
        source = f"{where}, in place of the odometry's rate; {TO_MEASURE}"
        draft.set("rate", rate, Rank.DECLARED, source, is_sure=False)


def _take_topics(draft: Draft, nodes: Mapping[str, Node]) -> None:
    for ours, key, owners in (
        ("odom", "odom_topic", ("controller_server", "velocity_smoother", "bt_navigator")),
        ("cmd_vel_in", "cmd_vel_in_topic", ("collision_monitor",)),
        ("cmd_vel", "cmd_vel_out_topic", ("collision_monitor",)),
    ):
        if topics := [topic for owner in owners if (topic := nodes[owner].topic(key))]:
            draft.topics[ours] = topics[0]


def _list_the_rest(draft: Draft, nodes: Mapping[str, Node]) -> None:
    """Name what a user could take to be carried over, and is not."""
    monitor = nodes["collision_monitor"]
    for zone in monitor.names("polygons"):
        action = monitor.text(f"{zone}.action_type") or "no action"
        draft.ignore(
            f"collision_monitor's zone {zone} ({action}): the filter has no zones, and brakes by "
            "the body and its stopping distance"
        )
    for node, ending, reason in (
        (monitor, "state_topic", "the filter's status is on /diagnostics"),
        (monitor, "exclusion_zones", "the filter finds the robot's own parts by itself"),
        (monitor, ".min_range", "the filter drops only what lies inside the body"),
        (nodes["local_costmap"], ".inflation_radius", "it is a planner's cost, not a clearance"),
        (nodes["local_costmap"], "filters", "the filter does not know keep-out or speed zones"),
    ):
        for key in node.entries:
            if key.endswith(ending):
                draft.ignore(f"{node.where(key)}: {reason}")
    controller = nodes["controller_server"]
    if str(controller.raw("use_sim_time")).lower() == "true":
        draft.ignore(
            f"{controller.where('use_sim_time')}: give it to the launch file, in a simulator"
        )

"""A robot's sensors, by its Nav2 parameters."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from safe_stab_ros.config.drafting.draft import Draft, Rank
from safe_stab_ros.config.drafting.nav2_file import Node

KINDS = {
    "scan": "scan",
    "laserscan": "scan",
    "pointcloud": "cloud",
    "pointcloud2": "cloud",
    "range": "range",
}
MONITOR_HEIGHTS = {"min_height": 0.05, "max_height": 0.5}  # [m] the monitor's defaults
DEFAULT_LAYERS = ["obstacle_layer", "voxel_layer"]


class _Source(NamedTuple):
    name: str
    kind: str
    topic: str
    where: str
    settings: dict[str, tuple[float, str]]  # by our name: the value, and where it is from


def take_sensors(draft: Draft, nodes: Mapping[str, Node]) -> None:
    """Add the collision monitor's sensors. If it has none, add those of a costmap."""
    offers = [
        list(_of_monitor(draft, nodes["collision_monitor"])),
        list(_of_costmap(draft, nodes["local_costmap"])),
        list(_of_costmap(draft, nodes["global_costmap"])),
    ]
    taken: set[str] = set()
    for source in next(filter(None, offers), []):
        if source.topic.lstrip("/") not in taken:
            taken.add(source.topic.lstrip("/"))
            where = source.where
            group = draft.add_sensor(source.name, source.kind, source.topic, Rank.DECLARED, where)
            for name, (value, where) in source.settings.items():
                draft.set(f"{group}.{name}", value, Rank.DECLARED, where)
    for source in (source for offer in offers for source in offer):
        if source.topic.lstrip("/") not in taken:
            taken.add(source.topic.lstrip("/"))
            draft.ignore(f"{source.where}: {source.topic} serves only that costmap")


def _of_monitor(draft: Draft, monitor: Node) -> Iterator[_Source]:
    for name in monitor.names("observation_sources"):
        written = monitor.text(f"{name}.type") or "scan"
        where = _where(monitor, f"{name}.topic", "observation_sources")
        if monitor.flag(f"{name}.enabled") is False:
            draft.ignore(f"{monitor.where(f'{name}.enabled')}: the source is switched off")
        elif (kind := KINDS.get(written.lower())) is None:
            draft.ignore(f"{monitor.where(f'{name}.type')}: the filter reads no {written} source")
        else:
            settings = {}
            for key in ("source_timeout", f"{name}.source_timeout"):
                if timeout := monitor.number(key):
                    settings["timeout"] = timeout, monitor.where(key)
                elif timeout == 0.0:
                    draft.ignore(f"{monitor.where(key)}: a silent sensor always stops the robot")
            if kind == "cloud":
                for key, default in MONITOR_HEIGHTS.items():
                    settings[key] = default, "the collision monitor's default"
                    if (height := monitor.number(f"{name}.{key}")) is not None:
                        settings[key] = height, monitor.where(f"{name}.{key}")
            yield _Source(name, kind, monitor.topic(f"{name}.topic") or "scan", where, settings)


def _of_costmap(draft: Draft, costmap: Node) -> Iterator[_Source]:
    for layer in costmap.names("plugins") or costmap.names("plugin_names") or DEFAULT_LAYERS:
        if costmap.flag(f"{layer}.enabled") is False:
            continue
        if "range" in (costmap.text(f"{layer}.plugin") or "").lower():
            for topic in costmap.names(f"{layer}.topics"):
                yield _Source(topic, "range", topic, costmap.where(f"{layer}.topics"), {})
        for name in costmap.names(f"{layer}.observation_sources"):
            group = f"{layer}.{name}"
            where = _where(costmap, f"{group}.topic", f"{layer}.observation_sources")
            kind = KINDS.get((costmap.text(f"{group}.data_type") or "LaserScan").lower())
            if kind is None:
                draft.ignore(f"{costmap.where(f'{group}.data_type')}: the filter cannot read it")
            elif costmap.flag(f"{group}.marking") is not False:
                settings = {}
                for end in ("min", "max") if kind == "cloud" else ():
                    key = f"{group}.{end}_obstacle_height"
                    if (height := costmap.number(key) or 0.0) > 0.0:  # 0 would take in the floor
                        settings[f"{end}_height"] = height, costmap.where(key)
                topic = costmap.topic(f"{group}.topic") or name
                yield _Source(name, kind, topic, where, settings)


def _where(node: Node, key: str, otherwise: str) -> str:
    return node.where(key if key in node.entries else otherwise)

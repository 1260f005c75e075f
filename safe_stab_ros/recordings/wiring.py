"""Joins a bag's topics to the node's inputs, as remaps do on the robot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from safe_stab_ros.recordings import topics as known
from safe_stab_ros.recordings.bag import Bag
from safe_stab_ros.recordings.storage import Topic
from safe_stab_ros.recordings.topics import Chooser, Role
from safe_stab_ros.supervision.settings import Settings


@dataclass(frozen=True)
class Wiring:
    settings: Settings  # with the bag's names, and without the sensors that it lacks
    topics: Mapping[str, Topic]  # by input; "state" and "nominal" are absent if they are made up
    transforms: list[Topic]
    obeyed: Topic | None  # the twists that the recorded base got
    held: Sequence[float] | None  # the command of a robot that stands, if none was recorded


def wire(
    bag: Bag,
    settings: Settings,
    config: Mapping[str, Any],
    given: Mapping[str, str | None],
    is_standing: bool = False,
) -> Wiring:
    """Find a topic for each input, or raise a ValueError.

    `given` holds the topics that the user picked, by input. A robot that `is_standing` needs no
    odometry.
    """
    chooser = Chooser(bag.counts, bag.warn)
    found = {} if is_standing else {"state": _state(chooser, config, given.get("state"))}
    found |= _sensors(bag, chooser, settings, given.get("scan"))
    if not found:
        raise ValueError("--standing needs a sensor to replay; set scan.enabled")
    names, held = dict(settings.topics), None
    if "nominal" in names:
        if topic := _command(bag, chooser, config, given.get("nominal")):
            found["nominal"] = topic
        elif is_standing and (held := config["sim.nominal"]):
            names["nominal"] = "sim.nominal"
            bag.warn("the bag has no commands, so the filter is asked for sim.nominal")
        elif "state" in found and config["state_type"] == "odom":
            names["nominal"] = f"the twist of {found['state'].name}"
            bag.warn("the bag has no commands, so the filter is asked for the odometry's motion")
        else:
            advice = "; sim.nominal can stand in for it" if is_standing else ""
            raise ValueError(f"{chooser.lack(known.ASKED)}{advice}")
    else:
        for name, kind in (("goal", known.POSE), ("plan", known.PATH)):
            role = Role(name, [kind], [names[name]], f"--{name} ")
            if topic := chooser.pick(role, given[name]) if given.get(name) else chooser.find(role):
                found[name] = topic
    lacking = settings.sensors.keys() - found.keys()
    settings = replace(
        settings,
        topics=names | {name: topic.name for name, topic in found.items()},
        timeouts={name: time for name, time in settings.timeouts.items() if name not in lacking},
        sensors={name: each for name, each in settings.sensors.items() if name not in lacking},
        stop_pub_timeout=0.0,  # so that an idle node's ticks are counted too
    )
    obeyed = _obeyed(chooser, found.get("nominal"))
    return Wiring(settings, found, chooser.transforms(), obeyed, held)


def _state(chooser: Chooser, config: Mapping[str, Any], given: str | None) -> Topic:
    role = known.STATES[config["state_type"]]
    could_stand = config["state_type"] != "array" and chooser.left(known.SENSOR_TYPES.values())
    if could_stand and not (given or chooser.left(role.types)):
        raise ValueError(f"{chooser.lack(role)}. If the robot stood still, give --standing")
    return chooser.state(role, given)


def _obeyed(chooser: Chooser, asked: Topic | None) -> Topic | None:
    """Return the end of the chain of commands. That may be the one that the filter is asked."""
    twists = [asked] if asked and asked.type in known.SENT.types else []
    return chooser.best(known.SENT, twists) or next(iter(twists), None)


def _sensors(bag: Bag, chooser: Chooser, settings: Settings, scan: str | None) -> dict[str, Topic]:
    roles, found = {}, {}
    for name, sensor in settings.sensors.items():
        if sensor.group != "scan":
            kind, option = known.SENSOR_TYPES[sensor.kind], f"-p {sensor.group}.topic:="
            roles[name] = Role(f"sensor {name}", [kind], [settings.topics[name]], option)
            found[name] = chooser.find(roles[name])
    if settings.sensors.keys() - roles.keys():
        roles["scan"], found["scan"] = known.SCAN, chooser.pick(known.SCAN, scan)
    if found and not any(found.values()):
        raise chooser.lack(next(reversed(roles.values())))
    for name, topic in found.items():
        if topic is None:
            bag.warn(
                f"the bag has no {settings.topics[name]}, so the replay goes without that sensor; "
                "on the robot, the node waits for it"
            )
    return {name: topic for name, topic in found.items() if topic}


def _command(
    bag: Bag, chooser: Chooser, config: Mapping[str, Any], given: str | None
) -> Topic | None:
    wanted = config["command_type"]
    role = known.ASKED_ARRAY if wanted == "array" else known.ASKED
    topic = chooser.pick(role, given)
    if topic is None:
        if wanted == "array":
            raise chooser.lack(role)
        return None
    recorded = known.COMMAND_TYPES[topic.type]
    if recorded != wanted and not bag.is_ros1:
        bag.warn(
            f"command_type is {wanted}, so on the robot the node would not hear {topic}; "
            f"set it to {recorded}"
        )
    return topic

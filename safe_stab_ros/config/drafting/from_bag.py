"""Fills a draft from a recording of the robot."""

import math
from collections.abc import Mapping, Sequence

from safe_stab_ros.config.drafting.bag_motion import round_up, take_motion, take_response
from safe_stab_ros.config.drafting.draft import Draft, Rank
from safe_stab_ros.recordings import topics as known
from safe_stab_ros.recordings.bag import Bag
from safe_stab_ros.recordings.gauges import Pace
from safe_stab_ros.recordings.storage import Topic
from safe_stab_ros.recordings.survey import SensorSurvey, Survey
from safe_stab_ros.recordings.topics import Chooser, Role
from safe_stab_ros.supervision.frames import Mount

FEWEST = 4  # intervals that make a rate
FASTEST_TICKS, TIMER_RATE = 110.0, 50.0  # [Hz] beyond the first, a timer ticks at the second
SHORTEST_TIMEOUT = 0.3  # [s] a busy computer can stall for a third of this
LONG_TIMEOUT = 1.0  # [s] for which the user is asked whether the robot may drive blind
USUAL_NOMINAL_TIMEOUT = 0.5  # [s]
MANY_INVALID = 0.05  # of the rays
KINDS = {kind: name for name, kind in known.SENSOR_TYPES.items()}


def take_bag(
    draft: Draft, bag: Bag, given: Mapping[str, str | None], more: Sequence[str] = ()
) -> None:
    """Take what the bag shows.

    `given` holds the user's topics for "odom", "scan" and "cmd", and `more` those of other sensors.
    """
    chooser, state = Chooser(bag.counts, bag.warn), known.STATES["odom"]
    odometry = None
    if given["odom"] or chooser.left(state.types):
        odometry = chooser.state(state, given["odom"])
    commands = chooser.pick(known.SENT, given["cmd"])
    sensors = _pick_sensors(draft, chooser, given["scan"], more)
    if not (odometry or commands or sensors):
        raise chooser.lack(state._replace(what="odometry, commands or sensors"))
    survey = Survey(bag, odometry, commands, sensors.values(), chooser.transforms())
    if odometry:
        _rename(draft, "odom", odometry)
        _take_state(draft, survey.state_pace, odometry.name)
    else:
        draft.has_odometry = False
        bag.warn("the bag has no odometry, so it shows nothing of how the base moves")
    if commands:
        _take_commands(draft, bag, survey.command_pace, commands)
    elif odometry:
        bag.warn("the bag has no commands, so it does not show how the base responds to them")
    take_motion(draft, survey, odometry, commands)
    if odometry and commands:
        take_response(draft, bag, survey, odometry, commands)
    for group, topic in sensors.items():
        _take_sensor(draft, group, topic, survey)
    for topic in chooser.left(KINDS):
        draft.ignore(
            f"the bag's {topic}: --sensor {topic.name} adds it, if it is a sensor of its own"
        )


def _pick_sensors(
    draft: Draft, chooser: Chooser, scan: str | None, more: Sequence[str]
) -> dict[str, Topic]:
    """Return the bag's topic for each sensor that it has, by what its parameters begin with."""
    found: dict[str, Topic | None] = {}
    for name in draft.get("sensors.names") or ():
        group = f"sensors.{name}"
        kind = known.SENSOR_TYPES.get(draft.get(f"{group}.type"), "")
        names, option = [draft.get(f"{group}.topic") or name], f"-p {group}.topic:="
        found[group] = chooser.find(Role(f"sensor {name}", [kind], names, option))
    taken = {topic.name.lstrip("/") for topic in found.values() if topic}
    any_sensor = Role("sensor", list(KINDS), [], "--sensor ")
    wished = [name for name in dict.fromkeys(more) if name.lstrip("/") not in taken]
    added = [topic for name in wished if (topic := chooser.pick(any_sensor, name))]
    if scan or "scan" in draft.topics or not found:
        usual = [draft.topics.get("scan", "scan"), "scan"]
        found["scan"] = chooser.pick(known.SCAN._replace(names=usual), scan)
        if found["scan"] and "scan" in draft.topics:
            _rename(draft, "scan", found["scan"])
        elif "scan" not in draft.topics and (lidar := found.pop("scan")):
            added.insert(0, lidar)
    if not (found or added) and (topic := chooser.pick(any_sensor)):
        added.append(topic)
    for topic in added:
        source = f"the bag's {topic.name}"
        kind = KINDS[topic.type]
        found[draft.add_sensor(topic.name, kind, topic.name, Rank.MEASURED, source)] = topic
    for group in (group for group, topic in found.items() if topic is None):
        name = "scan.enabled" if group == "scan" else f"{group}.topic"
        doubt = "it is not in the bag. Remove it if it is gone, since its silence stops the robot"
        draft.doubt(name, doubt)
    return {group: topic for group, topic in found.items() if topic}


def _rename(draft: Draft, ours: str, topic: Topic) -> None:
    """Take the bag's name for a topic, unless that is Nav2's within a namespace."""
    declared = draft.topics.get(ours, "")
    if not (declared and f"/{topic.name}".endswith("/" + declared.lstrip("/"))):
        draft.topics[ours] = topic.name


def _timeout(pace: Pace) -> float:
    """Return a time [s] that lets two messages in a row be lost, with the age that they come at."""
    silence = max(3.0 * pace.period, 2.0 * pace.gaps.quantile(0.95))
    return round_up(max(silence + pace.ages.quantile(0.95), SHORTEST_TIMEOUT))


def _set_timeout(draft: Draft, name: str, topic: str, pace: Pace) -> None:
    timeout = min(_timeout(pace), 3600.0)
    source = f"measured: {topic} comes at {1.0 / pace.period:.3g} Hz, and two in a row may be lost"
    if timeout > LONG_TIMEOUT:
        source += ". The robot drives on for this long without it"
    draft.set(name, timeout, Rank.MEASURED, source, is_sure=timeout <= LONG_TIMEOUT)


def _take_state(draft: Draft, pace: Pace, topic: str) -> None:
    if len(pace.periods) < FEWEST:
        return
    rate = float(f"{max(1.0 / pace.period, 0.01):.2g}")
    source = f"measured: the rate of {topic}"
    if rate > FASTEST_TICKS:
        rate, source = (
            TIMER_RATE,
            f"{topic} comes at {rate:g} Hz, which is more than a filter needs",
        )
        draft.set("tick", "timer", Rank.MEASURED, source)
    draft.set("rate", rate, Rank.MEASURED, source)
    _set_timeout(draft, "state_timeout", topic, pace)


def _take_commands(draft: Draft, bag: Bag, pace: Pace, topic: Topic) -> None:
    _rename(draft, "cmd_vel", topic)
    if not bag.is_ros1:  # which says nothing of the same robot under ROS 2
        draft.set(
            "command_type", known.COMMAND_TYPES[topic.type], Rank.MEASURED, f"the bag's {topic}"
        )
    # Pauses between commands are usual, so only their period counts.
    timeout = round_up(3.0 * pace.period)
    if len(pace.periods) >= FEWEST and USUAL_NOMINAL_TIMEOUT < timeout <= LONG_TIMEOUT:
        source = f"measured: {topic.name} comes at only {1.0 / pace.period:.2g} Hz"
        draft.set("nominal.timeout", timeout, Rank.MEASURED, source)


def _take_sensor(draft: Draft, group: str, topic: Topic, survey: Survey) -> None:
    sensor = survey.sensors[topic.name]
    regular = {frame: pace for frame, pace in sensor.paces.items() if len(pace.periods) >= FEWEST}
    if regular:
        _set_timeout(draft, f"{group}.timeout", topic.name, max(regular.values(), key=_timeout))
    _take_mount(draft, group, list(regular or sensor.paces), survey)
    if sensor.rays["all"]:
        _take_rays(draft, group, topic.name, sensor)


def _take_mount(draft: Draft, group: str, frames: list[str], survey: Survey) -> None:
    name, body = f"{group}.pose", survey.body_frame
    if len(frames) != 1 or frames == [survey.world_frame]:
        if frames:
            source = f"not needed: tf or the odometry places {', '.join(frames)}"
            draft.set(name, None, Rank.MEASURED, source)
        return
    if frames[0] in ("", body):
        mount, source = Mount(), f"the bag: it is in the body's frame, {body}"
    elif found := survey.frames.mount(body, frames[0]):
        mount, source = found, f"the bag's tf: {frames[0]} in {body}"
    else:
        source = (
            f"the bag has no tf from {frames[0]} to {body}; if the robot has none, write it here"
        )
        draft.set(name, None, Rank.MEASURED, source, is_sure=False)
        return
    numbers = [*mount]
    if group == "scan":
        numbers = [mount.x, mount.y, mount.yaw]
        if math.cos(mount.roll) * math.cos(mount.pitch) < 0.0:
            draft.set("scan.upside_down", True, Rank.MEASURED, source)
    elif floor := survey.frames.mount(body, body[: body.rfind("/") + 1] + "base_footprint"):
        numbers[2] -= floor.z  # a pose's z is from the floor
    draft.set(name, [round(number, 4) + 0.0 for number in numbers], Rank.MEASURED, source)


def _take_rays(draft: Draft, group: str, topic: str, sensor: SensorSurvey) -> None:
    fov = sensor.fovs.quantile(0.5)
    if group == "scan" and 0.01 < fov < 0.97 * math.tau:
        source = f"measured on {topic}, for `safe-stab simulate`"
        draft.set("scan.fov", round(fov, 2), Rank.MEASURED, source)
    share = sensor.rays["invalid"] / sensor.rays["all"]
    if share > MANY_INVALID and not sensor.rays["infinite"]:
        source = (
            f"{share:.0%} of the rays on {topic} are NaN, 0 or out of range, and none is infinite. "
            "Write free only if that is how the driver reports open space"
        )
        draft.set(f"{group}.invalid", "unknown", Rank.MEASURED, source)

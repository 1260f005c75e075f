"""Which of a bag's topics is the odometry, the command, and each sensor."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from safe_stab_ros.recordings.storage import Topic

ODOMETRY, POSE, PATH = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped", "nav_msgs/msg/Path"
TWIST, TWIST_STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
ARRAY, RANGE = "std_msgs/msg/Float64MultiArray", "sensor_msgs/msg/Range"
TRANSFORMS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
SENSOR_TYPES = {
    "scan": "sensor_msgs/msg/LaserScan",
    "cloud": "sensor_msgs/msg/PointCloud2",
    "range": RANGE,
}
COMMAND_TYPES = {TWIST: "twist", TWIST_STAMPED: "twist_stamped", ARRAY: "array"}
MOST_LISTED = 12  # topics in one message


class Role(NamedTuple):
    """Something to look for in a bag."""

    what: str  # in messages
    types: Sequence[str]
    names: Sequence[str]  # the usual ones, best first
    option: str  # that picks a topic, up to the topic's name


STATES = {
    "odom": Role("odometry", [ODOMETRY], ["odom"], "--odom "),
    "pose": Role("pose", [POSE], ["pose"], "--odom "),
    "array": Role("state", [ARRAY], ["state"], "--odom "),
}
SCAN = Role("scan", [SENSOR_TYPES["scan"]], ["scan"], "--scan ")
# What a filter is asked comes early in the chain of commands, and what the base gets comes last.
ASKED = Role(
    "command", [TWIST, TWIST_STAMPED], ["cmd_vel_in", "cmd_vel_smoothed", "cmd_vel"], "--cmd "
)
SENT = ASKED._replace(names=["cmd_vel", "cmd_vel_unstamped", "cmd_vel_smoothed"])
ASKED_ARRAY = ASKED._replace(types=[ARRAY], names=["cmd_vel_in", "command"])


class Chooser:
    """Picks topics by type, then by the robot's namespace, then by their usual names."""

    def __init__(self, topics: Collection[Topic], warn: Callable[[str], object]) -> None:
        self._all, self._free, self._warn = sorted(topics), sorted(topics), warn
        self._namespaces = [""]  # those around the state's topic, innermost first

    def state(self, role: Role, given: str | None) -> Topic:
        """Pick the state's topic. It comes first, since it tells which robot is meant."""
        topic = self.pick(role, given)
        if topic is None:
            raise self.lack(role)
        parts = _absolute(topic.name).split("/")
        self._namespaces = ["/".join(parts[:end]) for end in range(len(parts) - 1, 0, -1)]
        return topic

    def pick(self, role: Role, given: str | None = None) -> Topic | None:
        """Return the topic that was `given`, or else the likely one. None if there is none."""
        candidates = self.left(role.types)
        if given:
            found = self._named(candidates, [given])
            if not found:
                choices = f"choose from {_names(candidates)}" if candidates else self._contents()
                raise ValueError(f"{role.option}{given} is no {_kinds(role)} topic; {choices}")
        else:
            found = self._named(candidates, role.names) or self._nearest(candidates)
        topic = self._only(found, role)
        if topic and not given and (others := [each for each in candidates if each != topic]):
            self._warn(
                f"{topic.name} is taken as the {role.what}, not {_names(others)}; "
                f"{role.option}TOPIC picks another"
            )
        return topic

    def find(self, role: Role) -> Topic | None:
        """Return the topic that has one of the role's names, in whichever namespace."""
        return self._only(self._named(self.left(role.types), role.names), role)

    def best(self, role: Role, picked: list[Topic]) -> Topic | None:
        """Return what `find` would, also among those `picked` before. None if that is unclear."""
        found = self._named([*picked, *self.left(role.types)], role.names)
        return found[0] if len(found) == 1 else None

    def left(self, types: Collection[str]) -> list[Topic]:
        """Return the topics of these types that have not been picked."""
        return [topic for topic in self._free if topic.type in types]

    def transforms(self) -> list[Topic]:
        """Return the robot's tf topics: those of its innermost namespace that has any."""
        topics = self.left(TRANSFORMS)
        for namespace in self._namespaces:
            if own := [each for each in topics if _namespace(each) == namespace]:
                return own
        return topics

    def lack(self, role: Role) -> ValueError:
        return ValueError(f"the bag has no {role.what} ({_kinds(role)}); {self._contents()}")

    def _contents(self) -> str:
        return f"its topics are {_listed(map(str, self._all))}"

    def _only(self, found: list[Topic], role: Role) -> Topic | None:
        if len({topic.name for topic in found}) > 1:
            raise ValueError(
                f"the {role.what} could be any of {_names(found)}; pick one, as in "
                f"{role.option}{found[0].name}"
            )
        if found:
            self._free.remove(found[0])
        return found[0] if found else None

    def _named(self, topics: list[Topic], names: Sequence[str]) -> list[Topic]:
        for name in names:
            spaces = [""] if name.startswith("/") else self._namespaces
            for whole in (space + _absolute(name) for space in spaces):
                if exact := [topic for topic in topics if _absolute(topic.name) == whole]:
                    return exact
        nearest = self._nearest(topics)
        for name in names:
            if ending := [each for each in nearest if each.name.endswith(_absolute(name))]:
                return ending
        return []

    def _nearest(self, topics: list[Topic]) -> list[Topic]:
        for namespace in self._namespaces:
            if inside := [each for each in topics if each.name.startswith(f"{namespace}/")]:
                return inside
        return topics


def _absolute(name: str) -> str:
    return "/" + name.lstrip("/")


def _namespace(topic: Topic) -> str:
    return _absolute(topic.name).rpartition("/")[0]


def _kinds(role: Role) -> str:
    return " or ".join(kind.rpartition("/")[2] for kind in role.types)


def _names(topics: Iterable[Topic]) -> str:
    return _listed(topic.name for topic in topics)


def _listed(texts: Iterable[str]) -> str:
    every = list(texts)
    more = f" and {len(every) - MOST_LISTED} more" if len(every) > MOST_LISTED else ""
    return ", ".join(every[:MOST_LISTED]) + more

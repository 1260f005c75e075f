"""A parameter file in the making, in which each value knows where it came from."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple

from safe_stab_ros.config.cleaning import clean_parameters

AXES = {"unicycle": ("vx", "w"), "holonomic": ("vx", "vy", "w")}  # by model: its inputs
BODY = ("robot.footprint", "robot.radius")
_RESERVED = ("names", "state", "nominal", "goal", "plan", "scan")  # no other sensor's names


class Rank(IntEnum):
    """Of two figures for one parameter, the higher rank wins."""

    GUESSED = 0
    CHOSEN = 1  # suits any filter
    SEEN = 2  # in the bag, which need not show all that the robot can do
    DECLARED = 3  # in Nav2's file
    MEASURED = 4  # in the bag
    GIVEN = 5  # with -p


class Figure(NamedTuple):
    value: Any  # None leaves the parameter unset
    rank: Rank
    source: str
    is_sure: bool = True  # if not, the user is asked to check it


class Draft:
    def __init__(self) -> None:
        self._figures: dict[str, Figure] = {}
        self._by_axis: dict[str, dict[str, Figure]] = {}  # lists with an entry for each input
        self.ignored: list[str] = []
        self.has_odometry = True  # unless a bag was read, and had none
        self.topics: dict[str, str] = {}  # by the node's name for it: what the robot calls a topic

    def get(self, name: str) -> Any:
        return self._figures[name].value if name in self._figures else None

    def get_axis(self, name: str, axis: str) -> Figure | None:
        return self._by_axis.get(name, {}).get(axis)

    @property
    def axes(self) -> tuple[str, ...]:
        return AXES[self.get("model.type")]

    def set(self, name: str, value: Any, rank: Rank, source: str, is_sure: bool = True) -> None:
        _offer(self._figures, name, Figure(value, rank, source, is_sure and rank > Rank.GUESSED))

    def set_axis(
        self, name: str, axis: str, value: float, rank: Rank, source: str, is_sure: bool = True
    ) -> None:
        figure = Figure(value + 0.0, rank, source, is_sure and rank > Rank.GUESSED)  # not -0.0
        _offer(self._by_axis.setdefault(name, {}), axis, figure)

    def give(self, overrides: Mapping[str, Any]) -> None:
        """Take the user's own values, which nothing replaces."""
        clean = clean_parameters(overrides)
        unset = [name for name, value in overrides.items() if value in (None, "", [])]
        for name in [*clean, *unset]:
            self.set(name, clean.get(name), Rank.GIVEN, "given with -p")
        if self.get("model.type") not in (None, *AXES):
            raise ValueError("init describes a wheeled base: model.type is unicycle or holonomic")

    def doubt(self, name: str, reason: str) -> None:
        """Ask the user to check a figure, if it is set."""
        if figure := self._figures.get(name):
            self._figures[name] = figure._replace(
                source=f"{figure.source}; {reason}", is_sure=False
            )

    def ignore(self, text: str) -> None:
        if text not in self.ignored:
            self.ignored.append(text)

    def add_sensor(self, wish: str, kind: str, topic: str, rank: Rank, source: str) -> str:
        """Add a sensor, and return what its parameters begin with. The first lidar is `scan`."""
        if kind == "scan" and "scan" not in self.topics:
            self.topics["scan"] = topic
            self.set("scan.enabled", True, rank, source)
            return "scan"
        names = self.get("sensors.names") or []
        name = re.sub(r"[^A-Za-z0-9]+", "_", wish).strip("_")[:40].strip("_")
        if not name[:1].isalpha():
            name = f"{kind}_{name}".strip("_")
        stem, count = name, 1
        while name in (*names, *_RESERVED):
            count += 1
            name = f"{stem}_{count}"
        self.set("sensors.names", [*names, name], Rank.CHOSEN, "the robot stops if one is silent")
        self.set(f"sensors.{name}.type", kind, rank, source)
        self.set(f"sensors.{name}.topic", topic, rank, source)
        return f"sensors.{name}"

    def figures(self) -> dict[str, Figure]:
        """Return the figure that won for each parameter."""
        figures = dict(self._figures)
        for name, by_axis in self._by_axis.items():
            if name not in figures:
                figures[name] = _joined({axis: by_axis[axis] for axis in self.axes})
        bodies = [name for name in BODY if name in figures and figures[name].value is not None]
        for name in sorted(bodies, key=lambda name: -figures[name].rank)[1:]:
            del figures[name]
        if not self.get("scan.enabled"):
            figures = {k: v for k, v in figures.items() if v.rank == Rank.GIVEN or k[:5] != "scan."}
        unlisted = _sensor_groups(figures) - set(self.get("sensors.names") or ())
        return {
            name: figure
            for name, figure in figures.items()
            if figure.rank == Rank.GIVEN or not _sensor_groups([name]) & unlisted
        }


def _sensor_groups(names: Any) -> set[str]:
    return {name.split(".")[1] for name in names if re.match(r"sensors\.\w+\.", name)}


def _offer(figures: dict[str, Figure], key: str, figure: Figure) -> None:
    if key not in figures or figure.rank >= figures[key].rank:
        figures[key] = figure


def _joined(by_axis: Mapping[str, Figure]) -> Figure:
    """Return one figure for a list, whose entries may have come from different places."""
    sources: dict[str, list[str]] = {}
    for axis, figure in by_axis.items():
        sources.setdefault(figure.source, []).append(axis)
    text = ". ".join(f"{', '.join(axes)}: {source}" for source, axes in sources.items())
    return Figure(
        [figure.value for figure in by_axis.values()],
        min(figure.rank for figure in by_axis.values()),
        text if len(sources) > 1 else next(iter(sources)),
        all(figure.is_sure for figure in by_axis.values()),
    )

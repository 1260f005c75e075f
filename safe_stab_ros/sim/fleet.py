"""Several robots in one world, where each sees the others by its lidar alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from safe_stab_ros.sim.run import Run
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.sim.traffic import Traffic

_WORST_FIRST = ("collision", "stuck", "timeout", "reached")


class Fleet:
    """Simulations by name, which have not begun, and from now on step together.

    They share a frame, a clock, and the first one's tracks. Each keeps its own record. A robot
    alone is a fleet of one, with the name "".
    """

    def __init__(self, simulations: Mapping[str, Simulation]) -> None:
        self.simulations = dict(simulations)
        if not self.simulations:
            raise ValueError("a fleet needs at least one robot")
        first, *others = self.simulations.values()
        self._first = first
        for name, simulation in self.simulations.items():
            if simulation.time:
                raise ValueError(f"the run of {name} has begun already")
            if others and not simulation.body.shape.has_body:
                raise ValueError(
                    f"{name} has no body for the others to see; set robot.radius or robot.footprint"
                )
            if simulation.controller.rate != first.controller.rate:
                raise ValueError(
                    f"the robots of one world need one rate, but {name} has "
                    f"{simulation.controller.rate:g} and the first {first.controller.rate:g}"
                )
            simulation.body.name = name
        self.traffic = Traffic(first.traffic.tracks, first.traffic.skip)
        self.traffic.bodies = [simulation.body for simulation in self.simulations.values()]
        for name, simulation in self.simulations.items():
            simulation.join(self.traffic)
            if simulation.contact is not None and simulation.contact.other in self.simulations:
                raise ValueError(
                    f"{name} and {simulation.contact.other} start on top of each other; give each "
                    "its own sim.start"
                )

    @property
    def time(self) -> float:
        return self._first.time

    @property
    def outcome(self) -> str | None:
        """None until one robot has crashed or all have an outcome; then the worst of them."""
        simulations = self.simulations.values()
        outcomes = [simulation.outcome for simulation in simulations]
        if None in outcomes and not any(simulation.is_wrecked for simulation in simulations):
            return None
        return worst([outcome or "timeout" for outcome in outcomes])

    @property
    def runs(self) -> dict[str, Run]:
        return {name: simulation.run for name, simulation in self.simulations.items()}

    def step(self, commands: Sequence[ArrayLike | None]) -> None:
        """Send each robot its command, or nothing, and let one period pass."""
        for simulation, u in zip(self.simulations.values(), commands, strict=True):
            simulation.move(u)
        for simulation in self.simulations.values():
            simulation.review()

    def summary(self) -> dict[str, Any]:
        """Return a lone robot's figures, or the fleet's with those of each under `robots`."""
        each = {name: simulation.summary() for name, simulation in self.simulations.items()}
        if "" in each:
            return each[""]
        return {
            "outcome": worst([robot["outcome"] for robot in each.values()]),
            "time": self.time,
            "min_h": min(robot["min_h"] for robot in each.values()),
            "robots": each,
        }


def worst(outcomes: Sequence[str]) -> str:
    return min(outcomes, key=_WORST_FIRST.index)

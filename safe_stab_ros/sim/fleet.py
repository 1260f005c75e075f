"""Several robots in one world, where each sees the others by its lidar alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from safe_stab_ros.sim.run import ROUNDING, Run
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.sim.traffic import Traffic

_WORST_FIRST = ("timeout", "stuck", "reached")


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
    def is_only_driven(self) -> bool:
        """Whether no robot has a goal, and one has a driver: all it can do is to stay unharmed."""
        simulations = self.simulations.values()
        driven = any(simulation.nominal is not None for simulation in simulations)
        return driven and not any(simulation.controller.has_task for simulation in simulations)

    @property
    def outcome(self) -> str | None:
        """None until one robot has crashed, or all that have a task are done; then the worst."""
        simulations = self.simulations.values()
        busy = [simulation for simulation in simulations if simulation.controller.has_task]
        done = busy and all(simulation.outcome for simulation in busy)
        wrecked = any(simulation.is_wrecked for simulation in simulations)
        return self._worst_outcome() if done or wrecked else None

    def _worst_outcome(self) -> str:
        simulations = self.simulations.values()
        if any(simulation.min_h < -ROUNDING for simulation in simulations):
            return "collision"
        counted = (s for s in simulations if s.controller.has_task or s.is_wrecked)
        outcomes = [simulation.outcome or "timeout" for simulation in counted]
        return min(outcomes, key=_WORST_FIRST.index, default="timeout")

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
            "outcome": self._worst_outcome(),
            "time": self.time,
            "min_h": min(robot["min_h"] for robot in each.values()),
            "robots": each,
        }

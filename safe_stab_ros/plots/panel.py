"""One law under one setting, with its runs: a panel of `compare`. It needs no Matplotlib."""

from dataclasses import dataclass
from functools import cached_property

from safe_stab_ros.analysis.summary import Survey
from safe_stab_ros.sim.run import Run
from safe_stab_ros.sim.simulation import Simulation


@dataclass(frozen=True)
class Region:
    """What the analysis says of safety_qp. The two estimates are made for two states only."""

    found: Survey
    theorem_level: float | None  # at which `analyze` applies Theorem 5.3
    clear_level: float | None  # the largest with no unsafe state: the paper's figure shows it


@dataclass(frozen=True)
class Panel:
    law: str
    setting: str
    simulation: Simulation
    runs: list[Run]
    region: Region | None

    @cached_property
    def distances(self) -> list[float]:
        """From the goal, at the end of each run."""
        controller = self.simulation.controller
        return [controller.distance(run.final_state, run.time) for run in self.runs]

    @property
    def tally(self) -> list[str]:
        """How the runs end. A path can seem to end on the goal, and still miss the tolerance."""
        outcomes, tolerance = (
            [run.outcome for run in self.runs],
            self.simulation.controller.tolerance,
        )
        reached = outcomes.count("reached")
        lines = [f"{reached} of {len(outcomes)} settle within {tolerance:g} of the goal"]
        short = [d for d, end in zip(self.distances, outcomes) if end in ("stuck", "timeout")]
        if short:
            span = " to ".join(dict.fromkeys(f"{d:.2g}" for d in (min(short), max(short))))
            lines.append(f"{len(short)} end{'s' * (len(short) == 1)} {span} from it")
        if collisions := outcomes.count("collision"):
            lines.append(f"{collisions} break{'s' * (collisions == 1)} a barrier")
        return lines

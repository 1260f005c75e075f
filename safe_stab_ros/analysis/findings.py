"""All that one analysis found."""

from dataclasses import dataclass

from safe_stab_ros.analysis.design.improve import Improvement
from safe_stab_ros.analysis.design.largest_epsilon import Tuning
from safe_stab_ros.analysis.paper.compatibility import PointTest
from safe_stab_ros.analysis.summary import Estimates, Survey
from safe_stab_ros.control.controller import Controller


@dataclass(frozen=True)
class Findings:
    """Everything that the report, the JSON and the picture are made from."""

    controller: Controller
    survey: Survey
    estimates: Estimates | None
    min_rate: float | None
    rate_fault: str | None
    tuning: Tuning | None  # with --level
    point: PointTest | None  # with --state
    improvement: Improvement | None = None  # with --improve

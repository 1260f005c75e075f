"""The paper's feedback laws. Each is a projection; they differ in its target and its rows.

With b = L_g V, the CLF inequality is a + b.u <= 0, where a = L_f V + W. Each barrier gives the
row -L_g h.u <= L_f h + alpha h. The input limits are hard rows of every law.
"""

import math
from dataclasses import dataclass

import numpy as np

from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.qp.projection import project
from safe_stab_ros.qp.rows import LIMIT, SAFE, Rows

LAW_NAMES = (
    "safety_qp",
    "stability_qp",
    "clf_cbf_qp",
    "m_clf_cbf_qp",
    "safety_filter",
    "clf_min_norm",
    "cbf_min_norm",
)


@dataclass(frozen=True)
class Objective:
    """What a law wants at one state, barriers aside."""

    a: float  # L_f V + W
    b: Vector  # L_g V
    rest: Vector  # u*, the input that holds the goal
    nominal: Vector  # u_nom, or u* if there is none


@dataclass(frozen=True)
class Law:
    """One of LAW_NAMES, with the paper's epsilon and p.

    | name          | minimises                             | subject to            |
    | safety_qp     | |u - u_nom|^2 / 2 + b.u / epsilon     | barriers              |
    | stability_qp  | |u - u_nom|^2 / 2 - sum L_g h.u / eps | CLF                   |
    | clf_cbf_qp    | |u - u*|^2 / 2 + p delta^2            | barriers, CLF + delta |
    | m_clf_cbf_qp  | |u - u_nom|^2 / 2 + p delta^2         | barriers, CLF + delta |
    | safety_filter | |u - u_nom|^2 / 2                     | barriers              |
    | clf_min_norm  | |u - u*|^2 / 2                        | CLF                   |
    | cbf_min_norm  | |u - u*|^2 / 2                        | barriers              |
    """

    name: str = "safety_qp"
    epsilon: float = 0.01
    slack_penalty: float = 1.0

    def __post_init__(self) -> None:
        if self.name not in LAW_NAMES:
            raise ValueError(f"unknown law {self.name!r}: choose one of {', '.join(LAW_NAMES)}")
        for name, value in (("epsilon", self.epsilon), ("slack_penalty", self.slack_penalty)):
            if not 0.0 < value < math.inf:
                raise ValueError(f"{name} must be positive and finite, got {value}")

    @property
    def is_safe(self) -> bool:
        """Whether the barriers are hard rows."""
        return self.name not in ("stability_qp", "clf_min_norm")

    @property
    def needs_nominal(self) -> bool:
        """Whether the law is meant to run with a nominal command."""
        return self.name in ("m_clf_cbf_qp", "safety_filter")

    def solve(self, objective: Objective, barriers: Rows, limits: Rows) -> tuple[Vector, bool]:
        """Return the law's input, and whether it meets all of the law's hard rows."""
        about_rest = self.name in ("clf_cbf_qp", "clf_min_norm", "cbf_min_norm")
        target = objective.rest if about_rest else objective.nominal
        if self.name == "safety_qp":
            target = target - objective.b / self.epsilon
        elif self.name == "stability_qp":
            target = target - barriers.normals.sum(axis=0) / self.epsilon
        elif self.name in ("clf_cbf_qp", "m_clf_cbf_qp"):
            return self._solve_with_slack(target, objective, barriers + limits)
        if self.is_safe:
            return project(target, barriers + limits)
        clf = Rows.ranked(objective.b[None], np.array([-objective.a]), SAFE)
        return project(target, clf + limits)

    def _solve_with_slack(
        self, target: Vector, objective: Objective, rows: Rows
    ) -> tuple[Vector, bool]:
        """With s = sqrt(2 p) delta the cost is a squared distance in (u, s)."""
        normals = np.hstack((rows.normals, np.zeros((len(rows.bounds), 1))))
        clf_normal = np.append(objective.b, -1.0 / math.sqrt(2.0 * self.slack_penalty))
        clf = Rows.ranked(clf_normal[None], np.array([-objective.a]), LIMIT)
        solution, feasible = project(
            np.append(target, 0.0), Rows(normals, rows.bounds, rows.ranks) + clf
        )
        return solution[:-1], feasible

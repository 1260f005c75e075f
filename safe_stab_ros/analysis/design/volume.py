"""The volume of a certified set, estimated along rays from the goal."""

import math

import numpy as np

from safe_stab_ros.analysis import search
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.proof.certificate import Proof
from safe_stab_ros.analysis.region import directions

_RAYS = 20_000  # for about 1 % if a third of the level set is safe
_RADII = np.geomspace(1e-4, 1.0, 400)  # of the region's size, at which V is tried along a ray


def volume(problem: Problem, proof: Proof | None) -> float:
    """Return the volume of the safe states below the proof's level, in the states' units."""
    if proof is None or proof.level is None:
        return 0.0
    n, count = problem.n, search.affordable(problem, _RAYS)
    rays, edges = directions(n, count), np.full(count, math.sqrt(2.0 * proof.level))
    if proof.within is not None:
        inside = np.ones(count, dtype=bool)
        for radius in _RADII * np.linalg.norm(proof.within.half_widths):
            edges[inside] = radius
            inside[inside] = problem.values(rays[inside] * radius) <= proof.level
    radii = edges * np.random.default_rng(1).uniform(size=count) ** (1.0 / n)
    safe = problem.at(rays * radii[:, None]).margin >= 0.0
    unit_ball = math.pi ** (n / 2) / math.gamma(n / 2 + 1)
    return float(unit_ball * np.linalg.det(problem.frame) * np.mean(edges**n * safe))

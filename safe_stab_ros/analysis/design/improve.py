"""Searches for the quadratic V and the epsilon whose certified set has the largest volume.

Volume alone would reward a loop that is endlessly slow, or too stiff to be held. So the slowest
mode keeps a part of its speed, and the fastest stays well within what the rate allows.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from safe_stab_ros.analysis.design.growing import Grower
from safe_stab_ros.analysis.design.shape import Shape
from safe_stab_ros.analysis.design.volume import volume
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.proof.effort import Progress
from safe_stab_ros.analysis.proof.obstructions import falls_at_goal
from safe_stab_ros.analysis.summary import Survey
from safe_stab_ros.model.arrays import Matrix

Parameters = dict[str, Any]  # by dotted name
Prover = Callable[[Parameters], Survey]  # of the controller with these in place of its own V

_ROUNDS = 400  # of growing
_MARGINS = 0.1, 0.4  # for `Grower`, in the first attempt and in the second
ATTEMPTS = len(_MARGINS)
_NEAR_ENOUGH = 0.8  # of the level that was hoped for, with which no second attempt is made
_WORTHWHILE = 1.05  # a smaller gain is near the error of the volumes
_GAINS = 0.25, 1.0  # for `Shape.on_gain`: the present one, brought into this range. 2 is unstable


@dataclass(frozen=True)
class Design:
    """What is proved for one V and epsilon. The volumes are estimates."""

    survey: Survey
    volume: float
    held_volume: float
    slowest: float  # [1/s] at which the slowest mode decays at the goal

    @classmethod
    def of(cls, survey: Survey) -> "Design":
        problem = survey.problem
        assert problem is not None
        slowest = _slowest(problem, problem.local.gain(problem.controller.law.epsilon))
        return cls(survey, volume(problem, survey.proof), volume(problem, survey.held), slowest)


@dataclass(frozen=True)
class Improvement:
    """A better design with its parameters, or the `reason` why there is none."""

    reason: str | None
    before: Design | None = None
    after: Design | None = None
    parameters: Parameters | None = None


@np.errstate(all="ignore")
def improve(present: Survey, prove: Prover, progress: Progress | None = None) -> Improvement:
    """Return the best design that was proved, if it is better than the present one."""
    problem, limit = present.problem, present.proof.limit
    if problem is None or not present.provable or not problem.local.is_finite:
        return Improvement(present.reason)
    before = Design.of(present)
    if limit is not None and limit.cause == "reach":
        return Improvement("nothing limits the present level", before)
    try:
        start = _start(problem, present.level)
    except (ValueError, np.linalg.LinAlgError):
        return Improvement("the model's linearisation at the goal cannot be stabilised", before)
    best, to_beat = None, _WORTHWHILE * before.volume
    for parameters, found in _attempts(present, start, prove, progress):
        if found.level is None:
            continue
        after = Design.of(found)
        loses_hold = before.held_volume and not after.held_volume
        if after.volume > to_beat and not loses_hold:
            best, to_beat = Improvement(None, before, after, parameters), after.volume
    return best or Improvement(found.reason or "no V with a larger certified set was found", before)


def _attempts(
    present: Survey, start: Shape, prove: Prover, progress: Progress | None
) -> Iterator[tuple[Parameters, Survey]]:
    """Grow the shape and prove it. If the proof falls short, do so again with more to spare."""
    problem, whitening = start.problem, start.whitening
    gain = problem.local.nominal_gain + problem.local.b.T @ whitening.T @ whitening / start.epsilon
    decay = min(_slowest(problem, gain), problem.controller.decay)
    grower = Grower(start, decay, float(np.clip(start.gains()[0].max(), *_GAINS)))
    found = present
    for margin in _MARGINS:
        limit = found.proof.limit
        if limit is not None and limit.state is not None and limit.cause == "undecided":
            grower.bar(limit.state)  # a corner, say, which the search cannot see
        for number, _ in enumerate(grower.rounds(_ROUNDS, margin), start=1):
            if progress is not None:
                progress(number / _ROUNDS, _level(grower.shape))
        parameters = _parameters(grower.shape)
        found = prove(parameters)
        yield parameters, found
        if (found.level or 0.0) >= _NEAR_ENOUGH * _level(grower.shape):
            return


def _start(problem: Problem, level: float | None) -> Shape:
    """Return the present level set or, if V does not even fall at the goal, the LQR's."""
    local, frame, epsilon = problem.local, problem.frame, problem.controller.law.epsilon
    if not (local.has_minimum and falls_at_goal(local, epsilon)):
        from scipy.linalg import solve_continuous_are

        p = solve_continuous_are(local.drift, local.b, np.eye(problem.n), np.eye(problem.m))
        frame, epsilon = np.linalg.cholesky(np.linalg.inv(p)), 1.0
    square = 2.0 * (level or 0.5)
    return Shape(problem, frame * np.sqrt(square), epsilon / square)


def _level(shape: Shape) -> float:
    """Return the shape's level, if its P is scaled to have the present determinant.

    Only P / epsilon matters to the law. Scaled so, the same level stands for the same volume.
    """
    ratio = np.linalg.solve(shape.problem.frame, shape.frame)
    return 0.5 * float(np.exp(2.0 * np.linalg.slogdet(ratio)[1] / len(ratio)))


def _parameters(shape: Shape) -> Parameters:
    """Return P and epsilon in few digits, and the goal if so far only V has given one."""
    problem, scale = shape.problem, 2.0 * _level(shape)
    p = scale * shape.whitening.T @ shape.whitening
    sizes = np.outer(np.sqrt(np.diag(p)), np.sqrt(np.diag(p)))
    # With this many digits in each entry, rounding changes V by about 0.1 %.
    digits = 4 + int(np.log10(np.linalg.cond(p / sizes)) + 0.5)
    places = digits - 1 - np.floor(np.log10(sizes)).astype(int)
    entries = map(round, (0.5 * (p + p.T)).ravel().tolist(), places.ravel().tolist())
    found = {"clf.p": [x + 0.0 for x in entries], "epsilon": float(f"{scale * shape.epsilon:.3g}")}
    return found | ({"goal": problem.goal.tolist()} if problem.controller.goal is None else {})


def _slowest(problem: Problem, gain: Matrix) -> float:
    return float(-np.linalg.eigvals(problem.local.mean_change(gain, 0.0)).real.max())

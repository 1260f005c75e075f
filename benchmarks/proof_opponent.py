"""Search the certified sets of random systems for a start that fails under the real controller.

The opponent uses none of the proof's formulas. It calls the controller as a user does, and moves
the state with its own integrator. The exit status is 1 if it refutes a certificate.
"""

from __future__ import annotations

import argparse
import math
from collections import Counter, deque
from collections.abc import Callable
from functools import partial

import numpy as np
from harness import run_all, run_script
from proof_random import random_system

from safe_stab_ros.analysis.linearisation import resting_state
from safe_stab_ros.analysis.summary import survey
from safe_stab_ros.config import Config, ConfigError, build_controller, resolve
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.model.barriers import Barrier

_NEAREST, _FARTHEST = 1e-3, 3e3  # of a ray's steps, where V = |z|^2 / 2 near the goal
_RAY_STEPS = 60
_BISECTIONS = 30  # of a ray's last step, so that it ends on the edge of the set
_CLIMBERS = 3  # starts from which the search goes on
_STRIDE, _FINEST = 0.003, 1e-6  # of the distance to the goal, in a step of continuous time
_DIP = 0.02  # of a barrier's value at the goal, by which such steps may cut a corner
_ROUNDING = 1e-6  # relative


class Refuted(Exception):
    """The certificate is false. The message names the state."""


class Opponent:
    """Attacks the claim that every safe state with V <= level stays safe and converges."""

    def __init__(self, config: Config, level: float, effort: int = 40) -> None:
        self._config, self._level, self._effort = config, level, effort
        self._controller = controller = build_controller(config)
        self._goal, self._random = resting_state(controller), np.random.default_rng(0)
        self._levels = [level for chain in controller.chains for level in chain]
        steps = np.diag(1e-7 * (1.0 + np.abs(self._goal)))
        hessian = np.array([self._gradient(self._goal + dx) / dx.sum() for dx in steps])
        self._whiten = np.linalg.cholesky(0.5 * (hessian + hessian.T)).T
        self._frame = np.linalg.inv(self._whiten)

    def attack(self, kind: str, start: Vector | None = None) -> None:
        """Raise Refuted if the `continuous` or the `held` claim fails, from `start` if given."""
        if kind == "held":
            score = partial(self._follow_commands, ticks=1)
            follow = partial(self._follow_commands, ticks=2 * self._effort)
        else:
            score, follow = self._rate, self._follow_law
        for x in self._worst(score) if start is None else [start]:
            score(x)
            follow(x)

    def _worst(self, score: Callable[[Vector], float]) -> list[Vector]:
        """Return starts with a high score: the best of many rays, each improved by random steps."""
        n, random = len(self._goal), self._random
        # A zero in a direction keeps that state exactly at the goal's, where corners often lie.
        directions = random.normal(size=(self._effort, n)) @ self._frame.T
        directions *= random.uniform(size=directions.shape) < 0.8
        edges = [self._edge(direction) for direction in directions if direction.any()]
        starts = edges + [self._goal + random.uniform(0.05, 1.0) * (x - self._goal) for x in edges]
        scored = [(score(x), x) for x in starts if self._is_claimed(x)]
        found = []
        for best, x in sorted(scored, key=lambda pair: -pair[0])[:_CLIMBERS]:
            for spread in np.geomspace(0.3, 0.003, self._effort):
                step = self._frame @ random.normal(size=n) * spread * self._distance(x)
                near = self._towards(x, x + step)
                if self._distance(near) > 0.03 * self._distance(x) and (new := score(near)) > best:
                    best, x = new, near
            found.append(x)
        return found + edges[:_CLIMBERS]

    def _edge(self, direction: Vector) -> Vector:
        """Walk out from the goal, so that the end is connected to it."""
        x, unit = self._goal, direction / np.linalg.norm(self._whiten @ direction)
        radius = math.sqrt(2.0 * self._level)
        for distance in np.geomspace(_NEAREST * radius, min(3.0 * radius, _FARTHEST), _RAY_STEPS):
            farther = self._goal + distance * unit
            if (x := self._towards(x, farther)) is not farther:
                break
        return x

    def _towards(self, inside: Vector, other: Vector) -> Vector:
        """Return `other`, or the edge of the claimed set on the way there."""
        if self._controller.value(crest := self._crest(inside, other)) > self._level:
            other = crest  # what lies behind a ridge of V is not connected to the goal
        if self._is_claimed(other):
            return other
        for _ in range(_BISECTIONS):
            middle = 0.5 * (inside + other)
            inside, other = (middle, other) if self._is_claimed(middle) else (inside, middle)
        return inside

    def _crest(self, start: Vector, end: Vector) -> Vector:
        """Return a place on the way where V turns from rising to falling, or else the end."""
        way = end - start
        if self._gradient(end) @ way < 0.0 < self._gradient(start) @ way:
            for _ in range(_BISECTIONS):
                middle = 0.5 * (start + end)
                rising = self._gradient(middle) @ way > 0.0
                start, end = (middle, end) if rising else (start, middle)
        return end

    def _rate(self, x: Vector) -> float:
        """Return V' / V, which must be negative."""
        controller = self._controller
        velocity = controller.dynamics.derivative(x, controller.feedback(x))
        rate = float(self._gradient(x) @ velocity) / controller.value(x)
        if self._is_resolved(x) and not rate < 0.0:
            raise Refuted(f"V' / V is {rate:.3g} at {x.tolist()}")
        for level in self._levels:
            h, slopes = level.evaluate(x)
            terms = np.abs(slopes) @ np.abs(velocity) + controller.alpha * self._size(level)
            if not (slopes @ velocity + controller.alpha * h >= -_ROUNDING * terms).all():
                raise Refuted(f"the row of {level.name} is not met at {x.tolist()}")
        return rate if self._is_resolved(x) else -math.inf

    def _follow_law(self, start: Vector) -> None:
        """Follow it in even steps, which slide along a corner, and then in steps that adapt.

        On a corner of V each side's V' is negative, yet V stays where it is.
        """
        self._euler(start, _STRIDE)
        values, promises = self._euler(start, _FINEST)
        half = len(values) // 2
        if half and not values[-1] - values[half] <= 0.1 * sum(promises[half + 1 :]):
            raise Refuted(f"V does not fall as V' says, on the way from {start.tolist()}")

    def _euler(self, start: Vector, finest: float) -> tuple[list[float], list[float]]:
        """Return V after each step, and the change that V' promised for that step."""
        controller, x, before, seconds = self._controller, start, None, math.inf
        values, promises = [], []
        for _ in range(5 * self._effort):
            velocity = controller.dynamics.derivative(x, controller.feedback(x))
            speed = self._whiten @ velocity
            if before is not None:  # a stiff law needs shorter steps
                seconds *= 0.5 if np.linalg.norm(speed - before) > np.linalg.norm(speed) else 1.2
            to_goal = self._distance(x) / np.linalg.norm(speed)
            seconds = min(max(seconds, finest * to_goal), _STRIDE * to_goal)
            promise = seconds * self._gradient(x) @ velocity
            x, before = x + seconds * velocity, speed
            if np.isfinite(x).all() and not self._is_resolved(x):
                break
            self._require_safe(start, x, _DIP)
            values.append(controller.value(x))
            promises.append(promise)
        return values, promises

    def _follow_commands(self, start: Vector, ticks: int) -> float:
        """Return the last period's relative change of V, which must be negative."""
        latency, period = self._controller.robot.latency, 1.0 / self._controller.rate
        controller = build_controller(self._config) if latency else self._controller
        late, part = divmod(latency, period)
        x, change = start, -math.inf
        under_way = deque([controller.resting_input(start)] * (int(late) + 1))
        for tick in range(ticks + int(late)):
            command = controller(x)
            if command.status != "ok" and self._is_clear(x):
                raise Refuted(f"the status is {command.status} on the way from {start.tolist()}")
            under_way.append(command.u)
            arrival = self._hold(start, x, under_way.popleft(), part)
            x = self._hold(start, arrival, under_way[0], period - part)
            if tick >= late and self._is_resolved(arrival):
                end = self._hold(start, x, under_way[0], part)
                change = controller.value(end) / controller.value(arrival) - 1.0
                if not change < 0.0:
                    raise Refuted(f"V rises in period {tick} from {start.tolist()}")
        return change

    def _hold(self, start: Vector, x: Vector, u: Vector, seconds: float) -> Vector:
        slope, dt = self._controller.dynamics.derivative, seconds / 3.0
        for _ in range(3 if seconds else 0):  # Runge-Kutta's 3/8 rule
            a = slope(x, u)
            b = slope(x + dt * a / 3.0, u)
            c = slope(x + dt * (b - a / 3.0), u)
            x = x + dt * (a + 3.0 * (b + c) + slope(x + dt * (a - b + c), u)) / 8.0
            self._require_safe(start, x, _ROUNDING)
        return x

    def _require_safe(self, start: Vector, x: Vector, tolerance: float) -> None:
        for level in self._levels:
            if not (level.evaluate(x)[0] >= -tolerance * self._size(level)).all():
                raise Refuted(f"{level.name} is crossed on the way from {start.tolist()}")

    def _is_claimed(self, x: Vector) -> bool:
        safe = all((level.evaluate(x)[0] >= 0.0).all() for level in self._levels)
        return safe and self._controller.value(x) <= self._level

    def _is_clear(self, x: Vector) -> bool:
        """Tell whether the state is so far inside the barriers that rounding cannot cross one."""
        return all((h.evaluate(x)[0] > 1e-9 * self._size(h)).all() for h in self._levels)

    def _is_resolved(self, x: Vector) -> bool:
        """Tell whether the state is farther from the goal than its floats can blur."""
        blur = np.abs(self._whiten) @ np.spacing(np.abs(self._goal))
        return self._distance(x) > 1e6 * blur.max() + 1e-9 * math.sqrt(self._level)

    def _size(self, level: Barrier) -> Vector:
        return level.evaluate(self._goal)[0]

    def _distance(self, x: Vector) -> float:
        return float(np.linalg.norm(self._whiten @ (x - self._goal)))

    def _gradient(self, x: Vector) -> Vector:
        return self._controller.lyapunov.evaluate(x, self._goal)[1]


@np.errstate(all="ignore")
def contest(seed: int, work: float = 2.0, effort: int = 40) -> list[str]:
    """Prove one random system and attack each level. Return what became of each."""
    try:
        config = resolve(random_system(seed))
    except ConfigError:
        return ["the file is refused"]
    found, outcomes = survey(build_controller(config), held=True, work=work), []
    for kind, proof in (("continuous", found.proof), ("held", found.held)):
        if proof.level is None:
            outcomes.append(f"{kind}: refused ({proof.hypothesis.label})")
            continue
        try:
            Opponent(config, proof.level, effort).attack(kind)
            outcomes.append(f"{kind}: stands")
        except Refuted as refutation:
            outcomes.append(f"{kind}: REFUTED for seed {seed} at {proof.level}: {refutation}")
    return outcomes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--systems", type=int, default=400, help="how many (default 400)")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default 0)")
    parser.add_argument("--workers", type=int, default=1, help="processes (default 1)")


def main(args: argparse.Namespace) -> bool:
    seeds = range(args.first, args.first + args.systems)
    counts = Counter(line for lines in run_all(contest, seeds, args, "systems") for line in lines)
    for outcome, count in sorted(counts.items()):
        print(f"{count:5d}  {outcome}")
    return not any("REFUTED" in outcome for outcome in counts)


if __name__ == "__main__":
    run_script(__doc__, add_arguments, main)

"""The judge of a run's safety. It looks between the ticks too."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.dynamics import Dynamics
from safe_stab_ros.model.robot import Robot
from safe_stab_ros.sim.clearance import Clearance
from safe_stab_ros.sim.geometry import to_poses
from safe_stab_ros.sim.plant import Motion
from safe_stab_ros.sim.world import World

RESOLUTION = 0.001  # [m] the most that any point of the body moves between two looks
SHARE_OF_GAP = 0.05  # or this share of its gap, if that is more: far away, h is smooth
MAX_LOOKS = 1000  # in one period; binds only beyond a metre a tick


class Judge:
    """Keep `h`, its value at the last tick, and `min_h`, its lowest value on the whole path.

    h is the smallest of the true clearance to the world and the user's own `barriers`. Every
    value reported was attained at a true state, so interpolation never causes a false alarm.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        world: World,
        robot: Robot | None,
        barriers: Sequence[Barrier],
        start: Vector,
        time: float = 0.0,
    ) -> None:
        self._dynamics = dynamics
        self.clearance = Clearance(world, robot)
        self._has_shapes = not world.is_empty
        self._barriers = tuple(barriers)
        self.has_body = self.clearance.has_body
        self._gap = self._gap_at(start)
        lows = (float(_evaluate(h.at(time), start)[0].min(initial=math.inf)) for h in barriers)
        self.h = self.min_h = min([self._gap, *lows])

    @np.errstate(all="ignore")
    def watch(self, motion: Motion) -> None:
        """Take in the path of one more period."""
        if self._has_shapes:
            self._watch_shapes(motion)
        self.h = self._gap
        for barrier in self._barriers:
            self._watch_barrier(barrier, motion)

    def _gap_at(self, state: Vector) -> float:
        return float(self.clearance(to_poses(self._dynamics, state[None]))[0])

    def _watch_shapes(self, motion: Motion) -> None:
        poses = to_poses(self._dynamics, motion.states)
        steps, lever = poses[1:] - poses[:-1], self.clearance.lever
        travel = sum(math.hypot(x, y) + lever * abs(yaw) for x, y, yaw in steps.tolist())
        if travel == 0.0:
            return
        before, self._gap = self._gap, self._gap_at(motion.states[-1])
        self.min_h = min(self.min_h, self._gap)
        resolution = RESOLUTION
        if self.has_body:
            # A gap in metres changes no faster than the body moves, which bounds it from both ends.
            least_possible = (before + self._gap - travel) / 2.0
            if least_possible >= self.min_h:
                return
            resolution = max(RESOLUTION, SHARE_OF_GAP * least_possible)
        looks = max(1, math.ceil(min(travel / resolution, MAX_LOOKS) / len(steps)))
        shares = np.arange(looks)[:, None] / looks
        between = (poses[:-1, None] + shares * steps[:, None]).reshape(-1, 3)
        gaps = self.clearance(between)
        lowest = int(gaps.argmin())
        if gaps[lowest] < self.min_h:
            self.min_h = min(self.min_h, self._gap_at(motion.at(lowest / looks)))

    def _watch_barrier(self, barrier: Barrier, motion: Motion) -> None:
        moments = [barrier] * len(motion.states)
        if barrier.timed:
            moments = [barrier.at(motion.time_at(index)) for index in range(len(moments))]
        evaluated = [_evaluate(moment, state) for moment, state in zip(moments, motion.states)]
        values: Matrix = np.array([h for h, _ in evaluated])
        if not values.size:
            return
        # Where a row's slope along a substep turns from down to up, look at the turning point.
        gradients = np.array([gradient for _, gradient in evaluated])
        steps = np.diff(motion.states, axis=0)[:, None]
        falling, rising = (gradients[:-1] * steps).sum(axis=2), (gradients[1:] * steps).sum(axis=2)
        if barrier.timed:
            slopes = np.array([h.time_slope(state) for h, state in zip(moments, motion.states)])
            falling += slopes[:-1] * motion.durations[:, None]
            rising += slopes[1:] * motion.durations[:, None]
        dips = (falling < 0.0) & (rising > 0.0) & (values[:-1] + falling < self.min_h)
        lows = [values.min()]
        for substep, row in np.argwhere(dips):
            share = falling[substep, row] / (falling[substep, row] - rising[substep, row])
            place = substep + share
            lows.append(_evaluate(barrier.at(motion.time_at(place)), motion.at(place))[0].min())
        self.h = min(self.h, float(values[-1].min()))
        self.min_h = min(self.min_h, float(min(lows)))


def _evaluate(barrier: Barrier, state: Vector) -> tuple[Vector, Matrix]:
    """Return h and its gradients. Where h has no value, as sqrt(-1), the state is unsafe."""
    with np.errstate(all="ignore"):
        h, gradients = barrier.evaluate(state)
    return np.where(np.isnan(h), -math.inf, h), gradients

"""Grows a shape's level set against a swarm of states, each of which seeks a place where it fails.

In each round the swarm takes a random step toward failure. The shape then takes the move that is
nearest to pure growth among those that meet every demand, to first order.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis import search
from safe_stab_ros.analysis.design.shape import Demands, Shape, growth
from safe_stab_ros.model.arrays import Matrix, Vector

_SEEKERS, _TRIALS = 48, 12  # states in the swarm, and steps that each tries in a round
_FRESH = 6  # seekers that start anew in each round
_STALE = 8  # rounds, after which the equilibria are found again
_STRIDES = 0.1, 0.005  # the length of a move in the first round, and in the last
_SAME_PLACE = 0.1  # of two seekers this near, one starts anew
_GIVE = 0.01  # of each demand, so that demands in conflict still leave a move
_LONGEST_AXIS = 500.0  # [state's unit] half of the distance out to which the proof looks


class Grower:
    """`decay` [1/s] is the least -V' / V at the goal, and `gain` the most for `Shape.on_gain`."""

    def __init__(self, shape: Shape, decay: float, gain: float) -> None:
        self.shape, self._decay, self._gain = shape, decay, gain
        controller = shape.problem.controller
        self._far_decay = min(decay, controller.alpha) if controller.chains else decay
        self._longest = max(_LONGEST_AXIS, float(np.linalg.norm(shape.frame, 2)))
        self._random = np.random.default_rng(0)
        self._seekers = self._on_sphere(_SEEKERS) @ shape.frame.T  # from the goal, in x
        edge, rows = search.boundary(shape.problem)
        self._edge, self._edge_rows = edge @ shape.problem.frame.T, rows
        self._barred, self._rests, self._rest_rows = self._edge[:0], self._edge[:0], rows[:0]

    def bar(self, state: Vector) -> None:
        """Keep a state at which a proof has ended outside the level set."""
        self._barred = np.vstack((self._barred, state - self.shape.problem.goal))

    def rounds(self, count: int, margin: float) -> Iterator[None]:
        """Improve `shape` in ever shorter strides, and yield after each.

        Away from the goal V must fall at the share `margin` of the decay, or of alpha if that is
        less. A V that only just falls is hard to prove, and brings the state in slowly.
        """
        for number, stride in enumerate(np.geomspace(*_STRIDES, count)):
            if len(self._edge) and not number % _STALE:
                self._find_equilibria()
            shape, rim = self.shape, self._on_sphere(_SEEKERS * 4)
            demands = self._seek(margin * self._far_decay) + shape.at_goal(self._decay)
            demands += shape.on_gain(self._gain) + shape.on_size(self._longest)
            demands += shape.outside(np.vstack((self._barred, self._rests)))
            move = _nearest(stride * growth(rim[shape.is_safe(rim)]), demands)
            self.shape = shape.moved(move / max(np.linalg.norm(move) / (2.0 * stride), 1.0))
            yield

    def _find_equilibria(self) -> None:
        """Follow the known ones, look for more, and send seekers to the nearest."""
        fresh = self._random.integers(len(self._edge), size=_SEEKERS)
        whitening = self.shape.whitening
        rests, rows = self.shape.equilibria(
            np.vstack((self._rests, self._edge[fresh])),
            np.append(self._rest_rows, self._edge_rows[fresh]),
        )
        order = np.argsort(np.linalg.norm(rests @ whitening.T, axis=1))
        kept = order[~_crowded(rests[order] @ whitening.T)][: _SEEKERS // 2]
        self._rests, self._rest_rows = rests[kept], rows[kept]
        nearest = self._rests[:_FRESH]
        self._seekers[-_FRESH - len(nearest) : -_FRESH] = nearest

    def _seek(self, decay: float) -> Demands:
        """Move each seeker to the worst of its trials, and return what they demand there."""
        shape, random, n = self.shape, self._random, self.shape.problem.n
        z = self._seekers @ shape.whitening.T
        spreads = 10.0 ** random.uniform(-2.5, -0.3, (_TRIALS, _SEEKERS, 1)) / np.sqrt(n)
        steps = spreads * random.normal(size=(_TRIALS, _SEEKERS, n))
        steps[0] = 0.0
        trials = z + steps * np.linalg.norm(z, axis=1, keepdims=True)
        # The last seekers are the least promising ones, so they look elsewhere.
        fresh = self._on_sphere(_TRIALS * _FRESH) * random.uniform(0.2, 1.3, (_TRIALS * _FRESH, 1))
        trials[:, -_FRESH:] = fresh.reshape(_TRIALS, _FRESH, n)
        trials = trials.reshape(-1, n)
        found = shape.at_states(trials, decay)
        excess = np.nan_to_num(found.excess, nan=-np.inf, neginf=-np.inf)
        best = excess.reshape(_TRIALS, _SEEKERS).argmax(axis=0) * _SEEKERS + np.arange(_SEEKERS)
        best = best[np.argsort(-excess[best], kind="stable")]
        order = np.argsort(_crowded(trials[best]), kind="stable")
        self._seekers = trials[best[order]] @ shape.frame.T
        return Demands(excess[best], found.slopes[best])

    def _on_sphere(self, count: int) -> Matrix:
        points = self._random.normal(size=(count, self.shape.problem.n))
        return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def _crowded(z: Matrix) -> NDArray[np.bool_]:
    """Tell which points lie next to an earlier one."""
    return np.asarray(np.tril(np.linalg.norm(z[:, None] - z, axis=2) < _SAME_PLACE, -1).any(axis=1))


def _nearest(wish: Vector, demands: Demands) -> Vector:
    """Return the move nearest to `wish` that meets the demands, by least squares on its dual."""
    from scipy.optimize import nnls

    kept = np.isfinite(demands.excess + demands.slopes.sum(axis=1)) & (demands.excess > -1.0)
    if not kept.any():
        return wish
    slopes = demands.slopes[kept]
    root = np.linalg.cholesky(slopes @ slopes.T + _GIVE * np.eye(len(slopes)))
    excess = np.minimum(demands.excess[kept], 1.0) + slopes @ wish
    weights = nnls(root.T, np.linalg.solve(root, excess), maxiter=100 * len(slopes))[0]
    return np.asarray(wish - weights @ slopes)

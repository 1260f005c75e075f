"""A candidate for V and epsilon, and how far each state is from being fine under it.

The candidate's level set is the unit ball |z| <= 1, with x = goal + frame z and V = |z|^2 / 2. A
*move* changes V to z' exp(D) z / 2 and epsilon to epsilon / exp(d). It is the vector (D, d), with
the symmetric D written out row by row. All of this is in floats: the proof has the last word.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis import search
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.program.projections import project_all
from safe_stab_ros.analysis.search import Indices
from safe_stab_ros.model.arrays import Matrix, Vector

_SOFTNESS = 0.03  # of the choice between mending a state and leaving it out, in a move's units
_NUDGE = 1e-4  # of the gain, for a forward difference
_NEWTON_STEPS = 12
_STILL = 1e-6  # a speed, a distance or a barrier's value below this counts as zero


@dataclass(frozen=True)
class Demands:
    """A move must make excess + slopes . move <= 0. Each row of `slopes` is at most a unit long."""

    excess: Vector
    slopes: Matrix

    def __add__(self, other: "Demands") -> "Demands":
        return Demands(np.append(self.excess, other.excess), np.vstack((self.slopes, other.slopes)))


@dataclass(frozen=True)
class Shape:
    problem: Problem
    frame: Matrix
    epsilon: float

    @property
    def whitening(self) -> Matrix:
        """The frame's inverse, W. P is W' W."""
        return np.asarray(np.linalg.inv(self.frame), dtype=float)

    def moved(self, move: Vector) -> "Shape":
        n = self.problem.n
        logarithms, axes = np.linalg.eigh(move[:-1].reshape(n, n))
        frame = self.frame @ (axes * np.exp(-0.5 * logarithms)) @ axes.T
        return replace(self, frame=frame, epsilon=self.epsilon / np.exp(move[-1]))

    def is_safe(self, z: Matrix) -> NDArray[np.bool_]:
        """Tell which of the states are safe."""
        return np.asarray(self.problem.at(self._located(z)).margin >= 0.0)

    def at_states(self, z: Matrix, decay: float) -> Demands:
        """Demand of each safe state that it lies outside the ball, or that V falls at `decay`."""
        terms, whitening = self.problem.at(self._located(z)), self.whitening
        f, g = terms.f @ whitening.T, whitening @ terms.g
        target = self._target(z, g)
        command = project_all(target, terms.normals, terms.bounds)
        stronger = project_all(target * (1.0 + _NUDGE), terms.normals, terms.bounds)
        velocity, by_gain = (
            np.einsum("nim,nm->ni", g, v)
            for v in (command.inputs, (stronger.inputs - command.inputs) / _NUDGE)
        )
        mending = self._falling(z, f + velocity, by_gain, decay)
        to_mend = np.where(command.feasible & np.isfinite(mending.excess), mending.excess, np.inf)
        leaving = self.outside(z @ self.frame.T)
        excess = -_SOFTNESS * np.logaddexp(-to_mend / _SOFTNESS, -leaving.excess / _SOFTNESS)
        share = np.exp((excess - leaving.excess) / _SOFTNESS)[:, None]
        slopes = share * leaving.slopes + (1.0 - share) * np.nan_to_num(mending.slopes)
        return Demands(np.where(terms.margin >= 0.0, excess, -np.inf), slopes)

    def equilibria(self, starts: Matrix, rows: Indices) -> tuple[Matrix, Indices]:
        """Return the equilibria on the barriers of `rows` that Newton's method finds from `starts`.

        Both are errors x - goal. No random search would hit these states: they fill no volume.
        """
        problem, whitening = self.problem, self.whitening

        def sliding(z: Matrix, own: Indices) -> Matrix:
            terms = problem.at(self._located(z), rows[own])
            normal, target = terms.normals[:, 0], self._target(z, whitening @ terms.g)
            excess = ((normal * target).sum(axis=1) - terms.bounds[:, 0]) / (normal**2).sum(axis=1)
            return (terms.f + terms.along(target - excess[:, None] * normal)) @ whitening.T

        z, arrived = search.solve(sliding, starts @ whitening.T, _NEWTON_STEPS)
        z, rows = z[arrived], rows[arrived]
        terms = problem.at(self._located(z))
        command = project_all(self._target(z, whitening @ terms.g), terms.normals, terms.bounds)
        speeds = np.linalg.norm((terms.f + terms.along(command.inputs)) @ whitening.T, axis=1)
        sizes = np.linalg.norm(z, axis=1)
        found = (speeds < _STILL * sizes) & (sizes > _STILL) & (terms.margin > -_STILL)
        return z[found] @ self.frame.T, rows[found]

    def outside(self, errors: Matrix) -> Demands:
        """Demand that the states goal + errors lie outside the ball."""
        z = errors @ self.whitening.T
        squares = np.square(z).sum(axis=1)
        return Demands(-np.log(squares), -_as_moves(z, z, 0.0) / squares[:, None])

    def at_goal(self, decay: float) -> Demands:
        """Demand that V falls at `decay` along each principal direction next to the goal."""
        local, whitening = self.problem.local, self.whitening
        inputs = whitening @ local.b
        pull = -inputs @ inputs.T / self.epsilon
        change = whitening @ local.drift @ self.frame + pull
        mean = self._mean_flow() @ change
        z = np.linalg.eigh(mean + mean.T + self._period * mean.T @ mean)[1].T
        return self._falling(z, z @ change.T, z @ pull, decay)

    def gains(self) -> tuple[Vector, Matrix]:
        """Return the share of each driven mode that one period takes off it, and those modes."""
        modes, strengths, _ = np.linalg.svd(self.whitening @ self.problem.local.b, False)
        return self._period * strengths**2 / self.epsilon, modes.T

    def on_gain(self, most: float) -> Demands:
        """Demand that none of the `gains` exceeds `most`."""
        shares, modes = self.gains()
        slopes = _as_moves(modes, modes, 1.0)
        return Demands(np.log(shares / most + 1e-100) / np.sqrt(2.0), slopes / np.sqrt(2.0))

    def on_size(self, longest: float) -> Demands:
        """Demand that no axis of the level set is longer than `longest`, in the states' units."""
        _, lengths, axes = np.linalg.svd(self.frame)
        return Demands(2.0 * np.log(lengths / longest), -_as_moves(axes, axes, 0.0))

    @property
    def _period(self) -> float:
        return 1.0 / self.problem.controller.rate

    def _located(self, z: Matrix) -> Matrix:
        return z @ np.linalg.solve(self.problem.frame, self.frame).T

    def _target(self, z: Matrix, g: Matrix) -> Matrix:
        """Return -L_g V / epsilon, given g in the coordinates z."""
        return np.asarray(-np.einsum("nim,ni->nm", g, z) / self.epsilon)

    def _mean_flow(self) -> Matrix:
        """Return the matrix from a velocity to its mean over a period, to first order."""
        turning = self.whitening @ self.problem.local.a @ self.frame
        return np.eye(len(turning)) + 0.5 * self._period * turning

    def _falling(self, z: Matrix, velocity: Matrix, by_gain: Matrix, decay: float) -> Demands:
        """Linearise V's mean rate + decay V <= 0. `by_gain` is the velocity's slope by d.

        A move adds D z to the gradient of V. That acts on the velocity, and on the command.
        """
        mean = velocity @ self._mean_flow().T
        value = ((z + 0.5 * self._period * mean) * mean + 0.5 * decay * z * z).sum(axis=1)
        slopes = _as_moves(z, velocity + by_gain + 0.5 * decay * z, (z * by_gain).sum(axis=1))
        lengths = np.linalg.norm(slopes, axis=1) + 1e-100
        return Demands(value / lengths, slopes / lengths[:, None])


def growth(z: Matrix) -> Vector:
    """Return the move that adds most volume, given safe points scattered on the unit sphere."""
    move = -_as_moves(z, z, 0.0).sum(axis=0)
    return np.asarray(move / (np.linalg.norm(move) + 1e-100))


def _as_moves(left: Matrix, right: Matrix, by_gain: Vector | float) -> Matrix:
    """Return the slopes of left' D right + by_gain d, row by row."""
    outer = left[:, :, None] * right[:, None, :]
    symmetric = 0.5 * (outer + outer.transpose(0, 2, 1))
    flat = symmetric.reshape(len(left), left.shape[1] ** 2)
    return np.column_stack((flat, np.broadcast_to(by_gain, len(left))))

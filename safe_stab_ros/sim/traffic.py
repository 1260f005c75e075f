"""Everything that moves in one world: the tracks, and the robots."""

from __future__ import annotations

import cmath

import numpy as np

from safe_stab_ros.model.arrays import Matrix, Vector
from safe_stab_ros.sim.clearance import Clearance
from safe_stab_ros.sim.geometry import Indices, to_poses
from safe_stab_ros.sim.plant import Motion
from safe_stab_ros.sim.tracks import Tracks
from safe_stab_ros.sim.world import Shapes

_UNDECIDED, _ADMITTED, _LEFT_OUT = 0, 1, 2


class Body:
    """A robot as the others meet it: its shape, and its path in the latest period."""

    def __init__(self, shape: Clearance, pose: Vector) -> None:
        self.name = ""
        self.shape = shape
        self.times: Vector = np.zeros(1)  # [s]
        self.poses: Matrix = pose[None]  # x, y, yaw at each of them

    def follow(self, motion: Motion | None, time: float) -> None:
        """Take the path of the period that ends at `time`. With no motion, the body stays."""
        if motion is None:
            self.times, self.poses = np.array([self.times[-1], time]), self.poses[[-1, -1]]
        else:
            substeps = self.times[-1] + np.cumsum(motion.durations[:-1])
            self.times = np.concatenate([self.times[-1:], substeps, [time]])
            self.poses = to_poses(motion.dynamics, motion.states)

    @property
    def position(self) -> complex:
        return complex(*self.poses[-1, :2])

    @property
    def travel(self) -> float:
        """The most that any point of the body has moved in that period [m]."""
        x, y, yaw = np.diff(self.poses, axis=0).T
        return float((np.hypot(x, y) + self.shape.lever * np.abs(yaw)).sum())

    def poses_at(self, times: Vector) -> Matrix:
        return np.column_stack([np.interp(times, self.times, column) for column in self.poses.T])


class Traffic:
    """The `tracks`, and the `bodies` of the robots that share them.

    Recorded people appear out of nowhere, which no sensor could foresee. So a track that begins
    within `skip` [m] of a robot's position is left out.
    """

    def __init__(self, tracks: Tracks | None = None, skip: float = 0.0) -> None:
        self.tracks = Tracks() if tracks is None else tracks
        self.skip = skip
        self.bodies: list[Body] = []
        self._fates = np.full(len(self.tracks), _UNDECIDED)

    @property
    def left_out(self) -> Indices:
        """The tracks that have begun too near so far."""
        return np.flatnonzero(self._fates == _LEFT_OUT)

    def will_move(self, time: float) -> bool:
        """Tell whether a robot has company at or after this time."""
        return len(self.bodies) > 1 or bool((self.tracks.ends >= time).any())

    def present(self, start: float, end: float) -> Indices:
        """Return the tracks that are in the world at some time between these two."""
        which = self.tracks.during(start, end)
        new = which[self._fates[which] == _UNDECIDED]
        if len(new):
            robots = np.array([[body.position] for body in self.bodies])
            apart = np.abs(self.tracks.centres(np.array([start]), new) - robots).min(axis=0)
            self._fates[new] = np.where(apart < self.skip, _LEFT_OUT, _ADMITTED)
        return which[self._fates[which] == _ADMITTED]

    def seen_by(self, viewer: Body) -> Shapes | None:
        """Return what moves, but for the viewer itself, at the viewer's latest time."""
        if len(self.bodies) == 1 and not len(self.tracks):
            return None
        now = viewer.times[-1:]
        which = self.present(now[0], now[0])
        centres, radii = [self.tracks.centres(now, which)[0]], [self.tracks.radii[which]]
        starts, ends = [centres[0][:0]], [centres[0][:0]]
        for body in self.bodies:
            if body is viewer:
                continue
            outline, turn = body.shape.outline, cmath.rect(1.0, body.poses[-1, 2])
            if outline is None:
                centres.append(np.array([body.position]))
                radii.append(np.array([body.shape.radius]))
            else:
                starts.append(body.position + turn * outline.corners)
                ends.append(body.position + turn * outline.ends)
        return Shapes._make(np.concatenate(parts) for parts in (centres, radii, starts, ends))

"""Recorded runs, put back into their world at any moment."""

from __future__ import annotations

import copy
from collections.abc import Mapping

import numpy as np

from safe_stab_ros.model.arrays import Points
from safe_stab_ros.sim.fleet import Fleet
from safe_stab_ros.sim.geometry import Indices, to_poses
from safe_stab_ros.sim.run import Run
from safe_stab_ros.sim.traffic import Body, Traffic


class Playback:
    """The `runs` of a fleet's robots, by name. The fleet itself need not have run."""

    def __init__(self, fleet: Fleet, runs: Mapping[str, Run]) -> None:
        self.simulations = list(fleet.simulations.values())
        self.names = list(fleet.simulations)
        self.runs = [runs[name] for name in self.names]
        self.times = self.runs[0].times
        self.poses = [
            to_poses(simulation.controller.dynamics, run.states)
            for simulation, run in zip(self.simulations, self.runs)
        ]
        self.traffic = Traffic(fleet.traffic.tracks, fleet.traffic.skip)
        self.traffic.bodies = [
            Body(simulation.body.shape, poses[0])
            for simulation, poses in zip(self.simulations, self.poses)
        ]
        self._lidars = [copy.deepcopy(simulation.lidars) for simulation in self.simulations]
        # Each track is admitted or left out by where the robots were when it began.
        tracks = self.traffic.tracks
        begins = tracks.begins[tracks.during(0.0, self.times[-1])]
        for row in np.unique(np.searchsorted(self.times, begins)).tolist():
            self.go_to(row)
            self.traffic.present(self.times[max(row - 1, 0)], self.times[row])

    @property
    def tracks(self) -> Indices:
        """The tracks that were in the world at some time of the run."""
        return self.traffic.present(0.0, self.times[-1])

    def go_to(self, row: int) -> None:
        """Put every body where this row of its run has it."""
        for body, run, poses in zip(self.traffic.bodies, self.runs, self.poses):
            own = min(np.searchsorted(run.times, self.times[row]), len(poses) - 1)
            body.times, body.poses = self.times[[row]], poses[[own]]

    def returns(self, robot: int) -> Points:
        """Return where one robot's lidars hit something, at the present row."""
        body, world = self.traffic.bodies[robot], self.simulations[robot].world
        pose, moving = body.poses[-1], self.traffic.seen_by(body)
        hits = [lidar.hits(lidar.measure(world, pose, moving)) for lidar in self._lidars[robot]]
        return body.position + np.exp(1j * pose[2]) * np.concatenate([[], *hits])

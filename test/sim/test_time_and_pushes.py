"""Models and barriers that change with time, and disturbances, against closed forms."""

import math

import numpy as np
import pytest

from safe_stab_ros import Barrier, Circles, Controller, Dynamics, Quadratic, SingleIntegrator
from safe_stab_ros.sim.judge import Judge
from safe_stab_ros.sim.plant import Plant
from safe_stab_ros.sim.pushes import pushes_named
from safe_stab_ros.sim.simulation import Simulation
from safe_stab_ros.sim.world import World


class Swaying(Dynamics):
    """x' = cos t + u."""

    n = m = 1
    timed = True

    def drift(self, x):
        return np.array([math.cos(self.time)])

    def input_matrix(self, x):
        return np.eye(1)


class Flick(Barrier):
    """A wall that comes up to 0.001 past x = 0 at t = 1.0123, and leaves again."""

    timed = True

    def evaluate(self, x):
        return x + 1000.0 * (self.time - 1.0123) ** 2 - 0.001, np.eye(1)


@pytest.mark.parametrize("push", [0.0, 0.3])
def test_the_plant_keeps_the_time_through_delays_and_substeps(push):
    plant = Plant(Swaying(), np.zeros(1), 0.1, delay=0.03)
    for _ in range(20):
        motion = plant.advance(np.zeros(1), np.array([push]))
    held = 0.03  # until the first command arrives, u = -cos 0
    for place in (0.0, 7.5, 20.0):
        time = motion.time_at(place)
        assert motion.at(place) == pytest.approx(math.sin(time) - held + push * time)
    assert motion.time_at(20.0) == pytest.approx(2.0)


def test_the_judge_finds_a_barriers_dip_between_two_substeps():
    dynamics, start = SingleIntegrator(1), np.zeros(1)
    plant, judge = Plant(dynamics, start, 0.1), Judge(dynamics, World(), None, [Flick()], start)
    for _ in range(12):
        judge.watch(plant.advance(np.zeros(1)))
    assert judge.min_h == pytest.approx(-0.001)
    assert judge.h == pytest.approx(1000.0 * (1.2 - 1.0123) ** 2 - 0.001)


def drifted(name, seed=0):
    model = SingleIntegrator(2).disturbed([0.5, 0.2])
    controller = Controller(model, Quadratic(np.eye(2)), [Circles([[9.0, -9.0]], [1.0])], rate=10.0)
    simulation = Simulation(controller, [0.0, 0.0], pushes=pushes_named(name, seed))
    for _ in range(20):
        simulation.step([0.0, 0.0])
    return simulation.run.states


def test_the_worst_disturbance_pushes_at_the_barrier_with_all_that_it_has():
    assert drifted("worst")[-1] == pytest.approx([1.0, -0.4])
    assert not drifted("none").any()


def test_a_random_disturbance_fills_its_bounds_and_repeats_with_its_seed():
    pushes = np.abs(np.diff(drifted("random"), axis=0)).max(axis=0) / 0.1
    assert (pushes <= [0.5, 0.2]).all() and (pushes > [0.35, 0.14]).all()
    assert (drifted("random") == drifted("random")).all()
    assert (drifted("random") != drifted("random", seed=1)).any()

"""The plant against SciPy's integrator and against answers worked out by hand."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from safe_stab_ros.model.dynamics import Dynamics, Holonomic, Linear, SingleIntegrator, Unicycle
from safe_stab_ros.sim.plant import Plant


class Pendulum(Dynamics):
    n, m = 2, 1

    def drift(self, x):
        return np.array([x[1], 9.81 * np.sin(x[0])])

    def input_matrix(self, x):
        return np.array([[0.0], [np.cos(x[0])]])


def turned(x, forward, left, turn):
    cos, sin = np.cos(x[2]), np.sin(x[2])
    return [forward * cos - left * sin, forward * sin + left * cos, turn]


MODELS = {
    "linear": (
        Linear([[0, 1], [-2, 0.5]], [[0], [1]]),
        lambda x, u: [x[1], x[1] / 2 - 2 * x[0] + u[0]],
    ),
    "pendulum": (Pendulum(), lambda x, u: [x[1], 9.81 * np.sin(x[0]) + np.cos(x[0]) * u[0]]),
    "unicycle": (Unicycle(), lambda x, u: turned(x, u[0], 0.0, u[1])),
    "holonomic": (Holonomic(), lambda x, u: turned(x, *u)),
}


def reference(derivative, state, commands, period, delay, acceleration):
    """Integrate from each command's arrival to the next, ramping the input explicitly."""
    end = len(commands) * period
    edges = np.minimum([0.0, *(delay + period * np.arange(len(commands))), end], end)
    velocity = np.zeros(commands.shape[1])
    for begin, finish, target in zip(edges[:-1], edges[1:], [velocity, *commands], strict=True):
        if finish <= begin:
            continue

        def acting(t, initial=velocity, target=target):
            if acceleration is None:
                return target
            return initial + np.clip(target - initial, -acceleration * t, acceleration * t)

        solution = solve_ivp(
            lambda t, x, u=acting: derivative(x, u(t)),
            (0.0, finish - begin),
            state,
            rtol=1e-10,
            atol=1e-12,
        )
        state, velocity = solution.y[:, -1], acting(finish - begin)
    return state


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("delay", [0.0, 0.013, 0.05, 0.1, 0.137])
@pytest.mark.parametrize("ramped", [False, True])
def test_the_plant_agrees_with_solve_ivp(name, delay, ramped):
    dynamics, derivative = MODELS[name]
    commands = np.random.default_rng(1).uniform(-2.0, 2.0, (12, dynamics.m))
    acceleration = np.array([20.0, 4.0, 60.0][: dynamics.m]) if ramped else None
    start = np.zeros(dynamics.n)
    plant = Plant(dynamics, start, 0.05, delay=delay, acceleration=acceleration)
    for command in commands:
        plant.advance(command)
    expected = reference(derivative, start, commands, 0.05, delay, acceleration)
    assert plant.state == pytest.approx(expected, abs=2e-5 if ramped else 1e-8)


def test_a_base_brakes_over_v_squared_over_2a_after_its_delay():
    plant = Plant(Unicycle(), np.zeros(3), 0.02, delay=0.1, acceleration=np.array([2.0, 4.0]))
    for _ in range(100):
        plant.advance(np.array([2.0, 0.0]))
    told_to_stop_at = plant.state[0]
    for _ in range(100):
        plant.advance(np.zeros(2))
    assert plant.state[0] - told_to_stop_at == pytest.approx(2.0 * 0.1 + 2.0**2 / (2 * 2.0))
    assert not plant.velocity.any()


@pytest.mark.parametrize(("timeout", "held"), [(0.5, 0.5), (0.25, 0.3), (0.01, 0.1)])
def test_a_command_expires_after_whole_periods(timeout, held):
    plant = Plant(SingleIntegrator(1), np.zeros(1), 0.1, delay=0.03, command_timeout=timeout)
    plant.advance(np.ones(1))
    for _ in range(20):
        plant.advance(None)
    assert plant.state == pytest.approx([held])


def test_with_no_command_a_drifting_plant_is_held_still():
    plant = Plant(Linear(np.eye(2), np.eye(2)), np.array([1.0, 9.0]), 0.005)
    for _ in range(100):
        plant.advance(None)
    assert plant.state == pytest.approx([1.0, 9.0])


def test_a_motion_gives_its_effort_and_the_true_state_between_samples():
    motion = Plant(Unicycle(), np.zeros(3), 0.01).advance(np.array([3.0, 4.0]))
    angle = 4.0 * 0.0075
    assert motion.effort == pytest.approx(25.0 * 0.01)
    assert motion.at(1.5) == pytest.approx(
        [0.75 * np.sin(angle), 0.75 * (1 - np.cos(angle)), angle]
    )


def test_a_negative_delay_is_refused():
    with pytest.raises(ValueError, match="delay"):
        Plant(Unicycle(), np.zeros(3), 0.02, delay=-0.1)

"""Constants, definitions, mechanical models, and the warning about epsilon."""

import re

import numpy as np
import pytest

from safe_stab_ros import ConfigError
from safe_stab_ros.config import build_controller, build_simulation, load_config, resolve
from safe_stab_ros.sim.closed_loop import run_closed_loop
from safe_stab_ros.supervision.progress import held_by, why_stuck

CART_POLE = {
    "constants": {"M": 1.0, "m": 0.1, "l": 0.5, "g": 9.8},
    "definitions": {"coupling": "ml*cos(th)", "ml": "m*l"},
    "model.type": "mechanical",
    "model.states": ["p", "th", "v", "w"],
    "model.mass": [["M + m", "coupling"], ["coupling", "4/3*m*l^2"]],
    "model.bias": ["-ml*w^2*sin(th)", "-ml*g*sin(th)"],
    "model.actuation": [1, 0],
    "goal": [0.0, 0.0, 0.0, 0.0],
    "epsilon": 1.0,
}
CRUISE = {  # as in the textbook, with the force in newtons
    "model.type": "expression",
    "model.states": ["v", "gap"],
    "model.f": ["-(0.1 + 5*v + 0.25*v^2)/1650", "13.89 - v"],
    "model.g": ["1/1650", "0"],
    "clf.expression": "(v - 24)^2",
    "cbf.expressions": ["gap - 1.8*v", "30 - v"],
    "rate": 20.0,
    "sim.start": [18.0, 45.0],
}


def test_a_cart_pole_moves_as_its_solved_equations_say():
    model = build_controller(resolve(CART_POLE)).dynamics
    for _, th, v, w, force in np.random.default_rng(0).normal(size=(20, 5)) * 2.0:
        shared = (force + 0.05 * w**2 * np.sin(th)) / 1.1
        turn = (9.8 * np.sin(th) - np.cos(th) * shared) / (0.5 * (4 / 3 - np.cos(th) ** 2 / 11))
        expected = [v, w, shared - 0.05 * turn * np.cos(th) / 1.1, turn]
        assert model.derivative(np.array([0, th, v, w]), [force]) == pytest.approx(expected)


def chain_of(k):
    """Return the weights of a chain of k unit links, and its parameters."""
    weights = k - np.maximum.outer(np.arange(k), np.arange(k))
    bias = [
        f"{k - i}*sin(q{i})"
        + "".join(f" + {weights[i, j]}*sin(q{i} - q{j})*w{j}^2" for j in range(k))
        for i in range(k)
    ]  # fmt: skip
    parameters = {
        "model.type": "mechanical",
        "model.states": [f"{letter}{i}" for letter in "qw" for i in range(k)],
        "model.mass": [f"{weights[i, j]}*cos(q{i} - q{j})" for i, j in np.ndindex(k, k)],
        "model.bias": bias,
        "cbf.expressions": ["3 - q4"],
        "controller": "safety_filter",
    }
    return weights, parameters


def test_a_chain_too_long_to_invert_is_refused():
    with pytest.raises(ConfigError, match="model.mass: with M inverted, an equation passes"):
        resolve(chain_of(10)[1])


def test_a_chain_of_five_links_agrees_with_a_numerical_solve():
    k, rng, (weights, parameters) = 5, np.random.default_rng(1), chain_of(5)
    controller = build_controller(resolve(parameters))
    q, w, u = rng.normal(size=(3, k)) * 0.3
    apart = np.subtract.outer(q, q)
    c = (k - np.arange(k)) * np.sin(q) + (weights * np.sin(apart)) @ w**2
    expected = np.linalg.solve(weights * np.cos(apart), u - c)
    assert controller.dynamics.derivative(np.append(q, w), u) == pytest.approx([*w, *expected])
    assert controller(np.append(q, w), nominal=u).u == pytest.approx(u)


def test_a_changed_constant_changes_the_barrier():
    config = load_config("pendulum", {"constants.wall": 1.0, "cbf.expressions": ["wall - theta"]})
    for wall in (0.5, 2.0):
        command = build_controller(config.changed({"constants.wall": wall}))([0.25, 0.0])
        assert (command.h, command.barrier) == (wall - 0.25, "wall - theta")


@pytest.mark.parametrize("owner", [{"constants.t": 0.25}, {"definitions.t": "1/4"}])
def test_a_name_of_the_users_hides_the_time(owner):
    controller = build_controller(
        load_config("pendulum", {**owner, "cbf.expressions": "t - theta"})
    )
    assert controller([0.0, 0.0], time=9.0).h == 0.25 and not controller.timed


DOUBLING = {f"d{i}": f"sin(d{i - 1})*cos(d{i - 1})" if i else "th" for i in range(60)}
NESTING = {f"d{i}": f"sin(d{i - 1})" if i else "th" for i in range(190)}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"constants.th": 1.0}, "constants.th has the name of a state"),
        ({"definitions.g": "1"}, "constants.g and definitions.g share a name"),
        ({"definitions.ml": "coupling"}, "go round in a circle: .*ml needs coupling"),
        ({"definitions.ml": "m*L"}, "definitions.ml: .*'L' is unknown.*also named are M, g, l, m"),
        ({"constants.l": 0.0, "cbf.expressions": "1/l - p"}, "model.mass: M is not positive"),
        ({"model.mass": ["1", "2", "2", "1"]}, r"not positive definite at q = \(0, 0\)"),
        ({"model.mass": ["1", "0", "1"]}, "model.mass must be 2 by 2"),
        ({"model.bias": None}, "model.bias is not set"),
        ({"model.states": ["p", "th"]}, "the coordinates, and then their rates"),
        ({"model.actuation": ["1", "0", "0"]}, "model.bias gives 2 coordinates"),
        ({"model.actuation": [["1", "0"]]}, "must be 2 by 1, but is 1 by 2"),
        ({"model.disturbance": [0.1]}, "one entry for each state"),
        ({"model.disturbance": [0, 0, -1, 0]}, "model.disturbance"),
        ({"definitions": DOUBLING}, "passes the limit of 20,000 terms"),
        ({"definitions": NESTING}, "passes the limit of 20,000 terms"),
    ],
)
def test_a_slip_is_refused_by_name(change, cause):
    with pytest.raises(ConfigError, match=cause):
        resolve(CART_POLE).changed(change)


def test_a_base_takes_no_disturbance():
    with pytest.raises(ConfigError, match="model.disturbance .* robot.margin"):
        load_config("jackal", {"model.disturbance": [0.1, 0.1, 0.0]})


def test_a_name_that_nothing_uses_is_reported():
    config = resolve(CART_POLE)
    assert config.warnings == ()
    assert config.changed({"constants.L": 2.0, "definitions.spare": "L"}).warnings == (
        "constants.L has no effect, because no expression uses it",
        "definitions.spare has no effect, because no expression uses it",
    )


def test_the_odd_list_is_the_one_that_is_refused():
    lists = {"goal": [0, 0], "limits.min": [-1, -1, -1], "limits.max": [1, 1]}
    with pytest.raises(ConfigError, match="limits.min needs .* has 3 .* taken from limits.max"):
        resolve({"model.type": "single_integrator", **lists})


def test_a_base_takes_no_v_that_moves():
    with pytest.raises(ConfigError, match="V cannot depend on t"):
        load_config(
            "jackal", {"clf.expression": "(x1 - t)^2 + x2^2", "escape": False, "goal": None}
        )


def test_a_relaxed_law_is_told_a_penalty_with_which_the_car_speeds_up():
    relaxed = {**CRUISE, "controller": "clf_cbf_qp"}
    (warning,) = resolve(relaxed).warnings
    better = resolve({**relaxed, "slack_penalty": float(warning.split()[-1])})
    assert better.warnings == ()
    pushes = [build_controller(each)([23.0, 500.0]).u[0] for each in (resolve(relaxed), better)]
    assert pushes[0] < 1.0 and pushes[1] > 0.85 * (0.5 * 1650 + 247)  # V' = -V, and the drag


def test_a_coasting_car_is_told_an_epsilon_with_which_it_follows_the_lead_car():
    (warning,) = resolve(CRUISE).warnings
    config = resolve({**CRUISE, "epsilon": float(re.search(r"use epsilon (\S+);", warning)[1])})
    assert config.warnings == ()
    simulation = build_simulation(config)
    run = run_closed_loop(simulation.controller, simulation, 60.0)
    assert run.states[:, 0].max() > 19.0 and run.min_h >= 0.0
    assert run.final_state == pytest.approx([13.89, 1.8 * 13.89], abs=0.02)
    assert held_by(simulation.controller, run.final_state) == "gap - 1.8*v"
    assert "gap - 1.8*v holds the state" in why_stuck(simulation.controller, run.final_state)

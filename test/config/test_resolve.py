"""Whole configurations: defaults, overrides from Python, and refusals by name."""

import array
import math
import random

import numpy as np
import pytest

from safe_stab_ros.config import (
    SCHEMA,
    ConfigError,
    build_controller,
    check_drivable,
    load_config,
    load_controller,
    resolve,
)
from safe_stab_ros.config.locations import shipped_names

SQUARE = [[5.0, 5.0], [6.0, 5.0], [6.0, 6.0], [5.0, 6.0]]
BOW_TIE = "[[0, 0], [1, 1], [1, 0], [0, 1]]"
CART = {"model.type": "linear", "model.a": [0, 1, 0, 0], "model.b": [0, 1], "goal": [0, 0]}


def paper(overrides=None):
    return load_config("paper_example", overrides)


def test_every_default_is_a_valid_value():
    defaults = {name: parameter.default for name, parameter in SCHEMA.items()}
    minimal = {"model.type": "unicycle"}
    assert dict(resolve(defaults | minimal)) == dict(resolve(minimal))


@pytest.mark.parametrize("name", shipped_names())
def test_shipped_configurations_may_drive_and_raise_no_warning(name):
    config = load_config(name)
    check_drivable(config, build_controller(config))
    assert config.warnings == ()


@pytest.mark.parametrize(
    "p",
    [
        (2, 0, 0, 1),
        [[2, 0], [0, 1]],
        np.diag([2, 1]),
        np.diag([2.0, 1.0]).astype(np.float32).ravel(),
        [np.array([2, 0]), (0, 1)],
        array.array("d", [2, 0, 0, 1]),
        "[[2, 0], [0, 1]]",
    ],
)
def test_a_matrix_may_be_any_kind_of_sequence(p):
    assert repr(paper({"clf.p": p})["clf.p"]) == "[2.0, 0.0, 0.0, 1.0]"


@pytest.mark.parametrize(
    "given", [[str(SQUARE)], str(SQUARE), [SQUARE], SQUARE, np.array([SQUARE])]
)
def test_polygons_may_be_text_or_lists(given):
    assert paper({"obstacles.polygons": given})["obstacles.polygons"] == [str(SQUARE)]


def test_overrides_may_be_numpy_scalars_or_nested_groups():
    config = paper({"rate": np.int64(300), "escape": np.bool_(True), "cbf": {"alpha": np.array(2)}})
    assert repr([config["rate"], config["escape"], config["cbf.alpha"]]) == "[300.0, True, 2.0]"


def test_an_empty_list_clears_the_obstacles():
    controller = load_controller("paper_example", {"obstacles.circles": []})
    assert controller([0.0, 9.0]).u == pytest.approx([0.0, -900.0])


@pytest.mark.parametrize(
    ("given", "states"),
    [
        ({}, 2),
        ({"goal": [1]}, 1),
        ({"goal": [1, 2, 3]}, 3),
        ({"goal": [1, 2], "sim.start": [0, 0, 0, 0]}, 4),
        ({"model.states": ["a", "b", "c"]}, 3),
        ({"clf.p": np.eye(5)}, 5),
        ({"limits.max": [1, 1, 1]}, 3),
    ],
)
def test_a_single_integrator_takes_its_size_from_the_other_parameters(given, states):
    config = resolve({"model.type": "single_integrator", **given})
    assert build_controller(config).dynamics.n == states


def test_the_default_p_is_the_identity_or_the_riccati_solution():
    assert paper({"clf.p": None})["clf.p"] == [1, 0, 0, 1]
    assert resolve({"model.type": "unicycle"})["clf.p"] == np.eye(3).ravel().tolist()
    assert resolve(CART)["clf.p"] == pytest.approx([math.sqrt(3), 1, 1, math.sqrt(3)])


def test_the_default_p_follows_the_linearisation_at_the_goal():
    config = load_config("pendulum").changed({"goal": [0.5, 0.0]})
    p, b = np.reshape(config["clf.p"], (2, 2)), np.array([[0.0], [1.0]])
    a = np.array([[0.0, 1.0], [9.81 * math.cos(0.5), -0.1]])
    assert a.T @ p + p @ a - p @ b @ b.T @ p == pytest.approx(-np.eye(2), abs=1e-6)


def test_a_model_that_cannot_be_stabilised_has_no_default_p():
    with pytest.raises(ConfigError, match="clf.p has no default"):
        resolve(CART | {"model.a": [1, 0, 0, 1]})


def test_a_base_has_a_wider_goal_tolerance():
    assert paper()["goal_tolerance"] == 0.01
    assert resolve({"model.type": "holonomic"})["goal_tolerance"] == 0.05


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"model.type": None}, "model.type is not set"),
        ({"model.type": "liner"}, "did you mean linear?"),
        ({"model.a": [1, 0, 0]}, "model.a must be a square matrix"),
        ({"model.b": [1, 0, 0]}, "model.b has 3 entries"),
        ({"model.b": [[0, 1]]}, "model.b must be 2 by 1, but is 1 by 2"),
        ({"model.b": None}, "model.b is not set"),
        ({"model.states": [True, False]}, "put them in quotes"),
        ({"model.states": ["a", "a"], "cbf.expressions": ["a"]}, "model.states: two states"),
        ({"epsilon": -1}, "epsilon must be positive, but is -1"),
        ({"epsilon": math.nan}, "epsilon must be a number"),
        ({"epsilon": math.inf}, "epsilon must be finite"),
        ({"epsilon": True}, "epsilon must be a number"),
        ({"epsilon": 10**5000}, "epsilon is too large"),
        ({"rate": 10_001}, "rate must be at most 10,000"),
        ({"state_timeout": 0}, "state_timeout must be positive"),
        ({"scan.timeout": 0}, "scan.timeout must be positive"),
        ({"escape": "maybe"}, "escape must be true or false"),
        ({"goal": [0, 4]}, "goal"),
        ({"goal": [0, 0, 0]}, "goal has 3 numbers"),
        ({"goal": "1,2"}, "goal must be a list in brackets"),
        ({"model.b": [0, 1], "goal": [1, 0]}, "goal"),
        ({"sim.start": [1]}, "sim.start needs one entry for each state"),
        ({"clf.p": [1, 0, 0, -1]}, "clf.p: P must be positive definite"),
        ({"clf.p": [1, 1, 0, 1]}, "clf.p: P must be symmetric"),
        ({"clf.p": np.eye(3)}, "clf.p must be 2 by 2"),
        ({"clf.expression": "x1^2 - x2^2"}, "clf.expression is not positive definite"),
        ({"clf.expression": "x1^2"}, "clf.expression is not positive definite"),
        ({"clf.expression": "(x1 - 0.3*x2)^2"}, "clf.expression is not positive definite"),
        ({"clf.expression": "x1^2 + 2.01*x1*x2 + x2^2"}, "is not positive definite"),
        ({"clf.expression": "x1^2 + x2^2 + 1"}, "clf.expression is 1 at the goal"),
        ({"clf.expression": "-x1^2", "goal": None}, "is not positive definite"),
        ({"clf.expression": "3", "goal": None}, "clf.expression is constant"),
        ({"cbf.expressions": ["x3"]}, "cbf.expressions: in 'x3', the name 'x3' is unknown"),
        ({"limits.min": [1, 0], "limits.max": [0, 1]}, "limits.min (1) must be below limits.max"),
        ({"limits.max": [1]}, "limits.max needs one entry for each input"),
        ({"obstacles.circles": [0, 4]}, "obstacles.circles needs 3 numbers"),
        ({"obstacles.circles": [0, 4, 0]}, "each radius in obstacles.circles must be positive"),
        ({"keep_in.circle": [0, 0, 9, 0, 0, 9]}, "keep_in.circle needs 3 numbers"),
        ({"robot.footprint": BOW_TIE}, "robot.footprint: the polygon crosses itself"),
        ({"obstacles.polygons": [SQUARE, BOW_TIE]}, "polygon 2 of obstacles.polygons"),
        ({"keep_in.polygon": "[[0, 0], [1, 1]]"}, "keep_in.polygon needs three or more"),
        ({"keep_in.polygon": "[[0, 0], [1, 1"}, "keep_in.polygon cannot be read as a list"),
        ({"nominal.source": "gain"}, "nominal.gain is not set"),
        ({"sim.rays": 1.5}, "sim.rays must be"),
        ({"sim.rays": 10**6}, "sim.rays must be at most 100,000"),
        ({"obstacles.circles": np.ones((10**6, 3))}, "the limit is 100,000"),
        ({"robot.footprint": np.ones((10**6, 2))}, "the limit is 2,000"),
        ({"cbf.expressions": ["x1" + " + 1" * 999] * 20}, "limit of 50,000 characters"),
    ],
)
def test_a_bad_value_is_refused_by_name(overrides, cause):
    with pytest.raises(ConfigError) as refusal:
        paper(overrides)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    "v", ["x1^4 + x2^2", "1 - cos(x1) + x2^2", "1e-6*x1^2 + 1e3*x2^2", "log(1 + x1^2 + x2^2)"]
)
def test_a_positive_definite_expression_is_accepted(v):
    assert paper({"clf.expression": v})["clf.expression"] == v


@pytest.mark.parametrize(
    ("overrides", "warning"),
    [
        ({"controller": "safety_filter"}, "needs a nominal command"),
        ({"nominal.gain": [2, 0, 0, 2]}, "nominal.gain has no effect"),
        ({"model.type": "single_integrator"}, "model.a and model.b have no effect"),
        ({"clf.expression": "x1^2 + x2^2"}, "clf.p has no effect"),
        ({"sim.world": "world.csv"}, "scan.enabled is false"),
    ],
)
def test_a_setting_with_no_effect_gets_a_warning(overrides, warning):
    (sentence,) = paper(overrides).warnings
    assert warning in sentence


@pytest.mark.parametrize(
    ("name", "overrides", "warning"),
    [
        ("double_integrator", {"cbf.alpha": 150}, "may brake too late"),
        ("jackal", {"robot.footprint": None}, "no body"),
        ("jackal", {"limits.min": None}, "not bounded"),
    ],
)
def test_a_setting_that_weakens_safety_gets_a_warning(name, overrides, warning):
    (sentence,) = load_config(name, overrides).warnings
    assert warning in sentence


def test_only_the_node_refuses_an_unsafe_law_or_an_unstable_pair():
    for overrides, cause in [
        ({"controller": "stability_qp"}, "allow_unsafe"),
        ({"rate": 30}, "use"),
    ]:
        config = paper(overrides)
        with pytest.raises(ConfigError, match=cause):
            check_drivable(config, build_controller(config))
    allowed = paper({"controller": "clf_min_norm", "allow_unsafe": True})
    check_drivable(allowed, build_controller(allowed))


def test_a_change_is_checked_as_a_whole_and_leaves_the_original_alone():
    config = paper()
    with pytest.raises(ConfigError):
        config.changed({"epsilon": 0.5, "goal": [0, 4]})
    moved = config.changed({"goal": [0, 4], "obstacles.circles": [0, 0, 1]})
    config["goal"].append(1.0)
    assert moved["goal"] == [0, 4] and dict(config) == dict(paper())


def test_a_new_goal_cannot_resize_a_single_integrator():
    config = resolve({"model.type": "single_integrator", "goal": [1, 2]})
    with pytest.raises(ConfigError, match="goal has 3 numbers"):
        config.changed({"goal": [1, 2, 3]})


def test_any_value_for_any_parameter_is_accepted_or_refused_cleanly():
    values = [0, -1, 2.5, 1e308, math.nan, True, None, "", "x1", "[", "[1, {a: b}]", b"\xff", {}]
    values += [[], [[]], [None], [1, 2], [1, [2]], [[1], 2], ["a", 1], [[[1]]], object(), 1j, {1}]
    values += [np.zeros((2, 0)), np.ones((2, 2, 2)), [1e12] * 4, [-math.inf] * 2, SQUARE, {"a": 1}]
    generator = random.Random(0)
    cases = [{name: value} for name in SCHEMA for value in values]
    cases += [generator.choice(cases) | generator.choice(cases) for _ in range(300)]
    config = paper()
    for overrides in cases:
        try:
            config.changed(overrides)
        except ConfigError as refusal:
            assert "\n" not in str(refusal)

"""Systems on which a proof of a tidier law certifies a start that fails under the real one."""

from pathlib import Path

import numpy as np
import pytest

from safe_stab_ros.analysis.hypotheses import Hypothesis
from safe_stab_ros.analysis.summary import survey
from safe_stab_ros.config import build_controller, resolve


def system(states, f, g, **more):
    values = {"model.type": "expression", "model.states": states.split(), "model.f": f}
    values |= {"model.g": g, "goal": [0.0] * len(f), "epsilon": 0.5, "rate": 500.0}
    values |= {name.replace("__", "."): value for name, value in more.items()}
    return {name: value for name, value in values.items() if value is not None}


PLANE = ("x y", ["0", "0"], ["1", "0", "0", "1"])
MASS = ("p v", ["v", "0"], ["0", "1"])
# The parameters, the kind of claim, a start that fails, and the hypothesis that stops the proof.
TRAPS = {
    "the law slides out along a barrier's corner": (
        system(
            "a b w",
            ["6*w", "0", "-w"],
            ["1", "0", "0", "1", "0", "0"],
            clf__p=[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 30.0],
            cbf__expressions=["0.5 - a - 2*abs(b)"],
        ),
        "continuous", [0.4, 0.0001, 2.0], "smooth_barrier",
    ),
    "the command chatters on a corner of V": (
        system(
            "x y",
            ["-x", "0"],
            ["0.25", "-0.25", "1", "1"],
            clf__expression="x^2 + (y - x)^2 + 5*(abs(y - 0.8) + y - 0.8)",
            limits__min=[-1.0, -13.0],
            limits__max=[13.0, 1.0],
            epsilon=0.02,
            rate=4000.0,
        ),
        "continuous", [2.5, 0.8], "smooth_v",
    ),
    "a slope is 0/0 where its symbols cancel": (
        system("x y", ["1 - x", "0"], ["0", "1"], goal=[1.0, 0.0], clf__p=[1.0, 0.0, 0.0, 1.0],
               cbf__expressions=["3 + y - sqrt((x - 1)^2)"]),
        "continuous", [1.0, 0.5], "defined",
    ),
    "a barrier is smaller than the cushion": (
        system(*PLANE, cbf__expressions=["(3 + y)/1e12"]),
        "continuous", [0.0, 1.0], "cushion",
    ),
    "the minimum of V is not zero": (
        system("x", ["0"], ["1"], goal=None, clf__expression="(x - 4000)^2 - 9e6",
               cbf__expressions=["5000 - x", "(x - 2000)^2 - 1100^2"]),
        "continuous", [900.0], "minimum",
    ),
    "the held command overshoots far from the goal": (
        system("x", ["x^3"], ["2 + x^4"], epsilon=0.2, rate=5000.0),
        "held", [4.0], "held_decrease",
    ),
    "the wall is hit before a command arrives": (
        system(*MASS, cbf__expressions=["1.5 + p"], cbf__alpha=5.0, robot__latency=0.4, rate=50.0),
        "held", [0.0, -5.0], "latency",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", TRAPS)
@np.errstate(all="ignore")
def test_a_start_that_fails_is_not_certified(name, opponent):
    values, kind, start, hypothesis = TRAPS[name]
    config = resolve(values)
    controller, start = build_controller(config), np.array(start)
    with pytest.raises(opponent.Refuted):
        opponent.Opponent(config, controller.value(start)).attack(kind, start)
    found = survey(controller, held=kind == "held", work=1.0 if kind == "held" else 4.0)
    proof = found.held or found.proof
    assert proof.level is None or proof.level < controller.value(start)
    assert (proof.hypothesis or proof.limit.hypothesis).label == hypothesis


@pytest.mark.parametrize("seed", [3, 8, 17, 658])
def test_the_opponent_finds_no_fault_in_a_random_system(seed, opponent):
    outcomes = opponent.contest(seed, work=0.5, effort=15)
    assert outcomes[0] == "continuous: stands"
    assert "REFUTED" not in outcomes[1]


@pytest.mark.parametrize("kind", ["continuous", "held"])
@np.errstate(all="ignore")
def test_the_opponent_refutes_a_level_that_is_a_little_too_high(kind, opponent):
    # x' = x + u outruns the limit 2 at |x| = 2, where V = 2.
    limits = {"limits__min": [-2.0, -2.0], "limits__max": [2.0, 2.0]}
    config = resolve(system("x y", ["x", "y"], PLANE[2], epsilon=0.1, **limits))
    opponent.Opponent(config, 1.95).attack(kind)
    with pytest.raises(opponent.Refuted):
        opponent.Opponent(config, 2.1).attack(kind)


SWING = {
    "model.type": "mechanical",
    "model.states": ["q", "w"],
    "model.mass": ["inertia"],
    "model.bias": ["-weight*sin(q)"],
    "definitions.inertia": "m*(1.5 - q)",
    "constants.m": 2.0,
    "constants.weight": 3.0,
    "goal": [0.0, 0.0],
    "epsilon": 0.2,
}


def test_constants_definitions_and_a_mass_matrix_are_covered(opponent):
    config = resolve(SWING)
    controller = build_controller(config)
    found = survey(controller, work=1.0)
    # The mass matrix is singular at q = 1.5, and the level set must stay short of that.
    widest = np.sqrt(2.0 * found.level * np.linalg.inv(controller.lyapunov.p)[0, 0])
    assert 1.0 < widest < 1.5
    opponent.Opponent(config, found.level, effort=10).attack("continuous")


@pytest.mark.parametrize(
    ("change", "hypothesis"),
    [
        ({"model.bias": ["-weight*sin(q)*cos(t)"]}, "time_invariant"),
        ({"cbf.expressions": ["2 + sin(t) - q"]}, "time_invariant"),
        ({"clf.expression": "(2 + sin(t))*(q^2 + q*w + w^2)"}, "time_invariant"),
        ({"model.disturbance": [0.0, 0.1]}, "undisturbed"),
    ],
)
def test_time_and_disturbances_are_refused_by_name(change, hypothesis):
    found = survey(build_controller(resolve(SWING | change)), held=True)
    for proof in (found.proof, found.held):
        assert proof.level is None and f"(hypothesis: {hypothesis})" in proof.reason


def test_the_manual_lists_every_hypothesis():
    manual = (Path(__file__).parents[2] / "docs" / "paper.md").read_text(encoding="utf-8")
    for hypothesis in Hypothesis:
        assert f"| `{hypothesis.label}` | {hypothesis.statement} |" in manual

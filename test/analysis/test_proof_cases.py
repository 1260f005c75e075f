"""The proof on problems whose answer is known, and on those that it must refuse."""

import math

import numpy as np
import pytest

from safe_stab_ros import load_controller
from safe_stab_ros.analysis.design.largest_epsilon import tune
from safe_stab_ros.analysis.program.patch import Patch
from safe_stab_ros.analysis.program.problem import Problem
from safe_stab_ros.analysis.proof.boxes.witness import prove_boxes
from safe_stab_ros.analysis.proof.effort import Budget
from safe_stab_ros.analysis.proof.prove import prove
from safe_stab_ros.analysis.summary import survey
from safe_stab_ros.config import build_controller, resolve
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.model.barriers import Circles
from safe_stab_ros.model.dynamics import SingleIntegrator
from safe_stab_ros.model.lyapunov import Quadratic

FREE = {"obstacles.circles": []}
LIMITS = {"limits.min": [-10, -10], "limits.max": [10, 10]}
THREE_CIRCLES = {"obstacles.circles": [0, 4, 2, 5, 0, 1.5, -4, -4, 1], **LIMITS}
SQUARE = {**FREE, "obstacles.polygons": ["[[-1, 3], [1, 3], [1, 5], [-1, 5]]"]}
ROOM = {**FREE, "keep_in.polygon": "[[-3, -2], [-3, 5], [4, 5], [1, 1.5], [4, -2]]"}
GAIN = {"nominal.source": "gain", "nominal.gain": [2, 0, 0, 2]}


def example(overrides=None):
    return load_controller("paper_example", overrides)


def system(f, g, **more):
    values = {"model.type": "expression", "model.f": f, "model.g": g}
    return build_controller(resolve(values | {k.replace("__", "."): v for k, v in more.items()}))


def rate(controller, x):
    gradient = controller.lyapunov.evaluate(x, controller.goal)[1]
    return gradient @ controller.dynamics.derivative(x, controller.feedback(x))


def is_safe(controller, x):
    return all(b.evaluate(x)[0].min() >= 0 for chain in controller.chains for b in chain)


@pytest.mark.parametrize(
    ("make", "truth"),
    [
        (example, 18.0),
        (lambda: example(THREE_CIRCLES), 18.0),
        (lambda: example(GAIN | {"epsilon": 5.0}), 18.0),
        (lambda: example({"goal": [0.0, -1.3]}), 7.3**2 / 2),
        # The drift beats the limit at x1 = 3. Here the plain witness bound would lose 16 %.
        (lambda: example({"limits.min": [-3, -3], "limits.max": [3, 3], "epsilon": 0.3}), 4.5),
        (lambda: example(SQUARE | {"robot.margin": 0.2}), 5.2**2 / 2),
        (lambda: example(SQUARE), 5.0),  # with no margin, the corner's row stops the robot
        (lambda: system(["x1^3"], ["1"], clf__expression="x1^2/2", epsilon=0.05), 10.0),
        (lambda: system(["0"], ["1"], clf__expression="1 - cos(x1)"), 2.0),
        (lambda: system(["log(1 + x1)"], ["1"], goal=[0.0], clf__p=[1.0]), 0.5),
    ],
)
def test_the_level_is_just_below_the_true_one(make, truth):
    assert 0.998 * truth <= survey(make()).level < truth


@pytest.mark.parametrize("overrides", [{}, THREE_CIRCLES])
def test_the_false_claim_fails_without_being_told_of_the_saddle(overrides):
    problem = Problem(example(overrides))
    assert prove(problem, 0.01, Budget(40.0), target=17.99).level >= 17.99
    assert prove(problem, 0.01, Budget(40.0), target=18.01).level < 18.0
    proof = prove(problem, 0.01, Budget(40.0))
    assert 17.99 < proof.level < 18.0
    np.testing.assert_allclose(proof.limit.state, [0, 6], atol=0.02)


CONTROLLERS = {
    "three circles": lambda: example(THREE_CIRCLES | GAIN | {"goal": [0.5, -0.5]}),
    "fence": lambda: example({"keep_in.circle": [1, 1, 6], "epsilon": 0.6}),
    "square": lambda: example(SQUARE | LIMITS),
    "room": lambda: example(ROOM | {"robot.radius": 0.2}),
    "pendulum": lambda: load_controller("pendulum", {"goal": [0.3, 0.0]}),
    "cruise control": lambda: load_controller("cruise_control"),
    "double integrator": lambda: load_controller("double_integrator", LIMITS),
    "lifted square": lambda: load_controller("double_integrator", SQUARE | {"robot.margin": 0.3}),
    "expressions": lambda: system(
        ["x2 - abs(x1)*x1", "tanh(x1) + x1*x2"],
        ["1", "0", "sin(x2)/2", "2 + cos(x1)"],
        clf__expression="x1^2 + x1*x2 + cosh(x2) - 1",
        cbf__expressions=["sqrt(x1^2 + (x2 - 3)^2) - 1", "30 - (2 + x1^2)^1.3"],
        epsilon=0.4,
    ),
}


@pytest.mark.parametrize("name", CONTROLLERS)
@np.errstate(all="ignore")
def test_each_box_agrees_with_the_real_controller(name):
    controller = CONTROLLERS[name]()
    problem, random = Problem(controller), np.random.default_rng(0)
    lo = random.uniform(-7, 7, (3000, problem.n))
    hi = lo + 10 ** random.uniform(-2, 0.3, (3000, 1))
    boxes = Patch.boxes(problem, lo, hi).terms()
    proved = prove_boxes(boxes, controller.law.epsilon)
    z = np.where(random.uniform(size=lo.shape) < 0.5, lo, hi)  # corners are the hardest
    states, terms = problem.state(z), problem.at(z)
    assert proved.sum() > 50
    assert not terms.refutes(controller.law.epsilon)[proved].any()
    assert not any(is_safe(controller, x) for x in states[boxes.unsafe][:150])
    commands = terms.nominal + terms.command(controller.law.epsilon).inputs
    for index in np.flatnonzero(proved & (terms.margin > 0))[:150]:
        x = states[index]
        assert is_safe(controller, x) and rate(controller, x) < 0
        np.testing.assert_allclose(commands[index], controller.feedback(x), rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", ["pendulum", "cruise_control"])
def test_the_shipped_systems_are_sound_and_tight(name):
    controller = load_controller(name)
    found = survey(controller)
    z = np.random.default_rng(0).uniform(-1, 1, (1500, 2)) * math.sqrt(2 * found.level)
    for x in found.problem.state(z):
        if controller.value(x) <= found.level and is_safe(controller, x):
            assert rate(controller, x) < 0
    limit = found.proof.limit.state
    assert is_safe(controller, limit) and controller.value(limit) < 1.02 * found.level
    assert rate(controller, limit) >= 0 or controller(limit).status == "infeasible"


def test_the_double_integrator_is_proved_nearly_to_its_saddle():
    controller = load_controller("double_integrator", {"epsilon": 0.01, "rate": 500.0})
    saddle = controller.value(np.array([0.0, 6.0, 0.0, 0.0]))
    assert 0.98 * saddle < survey(controller).level < saddle


@pytest.mark.parametrize("overrides", [FREE, FREE | {"keep_in.circle": [1, 0, 5]}])
def test_with_nothing_in_the_way_the_level_is_where_the_search_ends(overrides):
    proof = survey(example(overrides)).proof
    assert (proof.level, proof.limit.cause) == (1e6, "reach")


def test_a_spent_budget_leaves_a_smaller_level():
    proof = survey(example(), 1e-9).proof
    assert 0 < proof.level < 17 and proof.limit.cause == "budget"


def test_rounding_of_the_feedforward_is_reported():
    assert survey(example({"goal": [0.1, 0.7]}), 1e-9).proof.offset == 0.0
    upright = system(["x2", "-9.81*sin(x1)"], ["0", "1"], goal=[math.pi, 0.0])
    assert 0.0 < survey(upright, 1e-9).proof.offset < 1e-12


class OwnCircles(Circles):
    def evaluate(self, x):
        h, gradients = super().evaluate(x)
        return h - 1.0, gradients


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: example({"controller": "clf_cbf_qp"}), "not clf_cbf_qp"),
        (lambda: example({"escape": True}), "escape"),
        (lambda: example({"epsilon": 1.0}), "none at epsilon 0.5"),
        (lambda: example({"goal": [0.0, 2.0]}), "not strictly inside"),
        (lambda: example({"limits.min": [0, -1], "limits.max": [1, 1]}), "not inside the limits"),
        (lambda: load_controller("jackal"), "wheeled base"),
        (lambda: load_controller("pendulum", {"clf.p": [1, 0, 0, 1]}), "not a control Lyapunov"),
        (lambda: system(["0"], ["1"]), "no goal"),
        (lambda: system(["0"], ["1"], clf__expression="x1^4"), "does not curve upward"),
        (lambda: system(["1"], ["1"], clf__expression="x1^2"), "no equilibrium"),
        # The slope of V jumps at the goal, which SymPy's second derivative does not show.
        (lambda: system(["0"], ["1"], clf__expression="x1^2 + abs(x1)"), "not smooth"),
        (
            lambda: Controller(
                SingleIntegrator(), Quadratic(np.eye(2)), [OwnCircles([0, 4], [2])], goal=[0, 0]
            ),
            "OwnCircles is Python code",
        ),
    ],
)
def test_what_is_not_proved_has_a_reason(make, words):
    found = survey(make())
    assert found.level is None and words in found.reason


def test_the_largest_epsilon_for_a_level():
    # V' = x^4 - x^2 / epsilon is negative on V <= 2 for epsilon < 1 / 4.
    problem = Problem(system(["x1^3"], ["1"], clf__expression="x1^2/2"))
    assert 0.248 < tune(problem, 2.0, Budget(40.0)).epsilon < 0.25


def test_a_level_that_limits_forbid():
    tuning = tune(Problem(example(FREE | LIMITS)), 51.0, Budget(40.0))
    assert tuning.epsilon is None
    assert np.abs(tuning.state).max() == pytest.approx(10.0, rel=1e-3)

"""Expressions: the grammar, its limits, the derivatives, and the shipped systems."""

import builtins
import math
import random

import numpy as np
import pytest

from safe_stab_ros.config import build_controller, build_simulation, load_config, load_controller
from safe_stab_ros.model.dynamics import Linear
from safe_stab_ros.model.expression import ExpressionBarrier, ExpressionDynamics
from safe_stab_ros.model.expression.functions import FUNCTIONS
from safe_stab_ros.sim.closed_loop import run_closed_loop

X, Y = 0.3, -0.7


def evaluate(text, state=(X, Y), names=("x", "y")):
    h, gradient = ExpressionBarrier(names, text).evaluate(np.array(state))
    return h[0], gradient[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*x - y/4", 1 + 2 * X - Y / 4),
        ("-x^2", -(X**2)),
        ("1 + x^2*3", 1 + X**2 * 3),
        ("2^3^2 * x", 512 * X),
        ("2**-x", 2**-X),
        ("x - y - 1", X - Y - 1),
        ("x / y / 2", X / Y / 2),
        ("1/2*x", X / 2),
        ("--x + +y", X + Y),
        (".5e1*x + 2.*y + 1E-2", 5 * X + 2 * Y + 0.01),
        ("x^0.37 + x^(1/3) + x^y", X**0.37 + X ** (1 / 3) + X**Y),
        ("sin(pi*x)\n + sqrt(2)", math.sin(math.pi * X) + math.sqrt(2)),
        ("y*abs(y) + sqrt(y^2)", -(Y**2) - Y),
        ("abs(log(x))", -math.log(X)),
        ("sqrt(((sqrt(x) - 1.5)^99 + 3)^1.37)", ((math.sqrt(X) - 1.5) ** 99 + 3) ** 0.685),
        ("atan2(y, x)", math.atan2(Y, X)),
    ],
)
def test_arithmetic_means_what_it_does_in_python(text, value):
    assert evaluate(text)[0] == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_the_right_value_and_slope(name):
    text = "atan2(x, y)" if name == "atan2" else f"{name}(x - y/2)"
    reference = getattr(math, name, abs)

    def exact(x, y):
        return reference(x, y) if name == "atan2" else reference(x - y / 2)

    value, gradient = evaluate(text)
    slopes = [exact(X + dx, Y + dy) - exact(X - dx, Y - dy) for dx, dy in 1e-6 * np.eye(2)]
    assert value == pytest.approx(exact(X, Y))
    assert gradient == pytest.approx(np.array(slopes) / 2e-6, rel=1e-6)


def test_random_formulas_agree_with_floats():
    generator = random.Random(1)

    def formula(depth):
        if depth == 0:
            return generator.choice([("x", X), ("y", Y), ("2", 2.0), ("0.1", 0.1)])
        (left, a), (right, b) = formula(depth - 1), formula(depth - 1)
        return generator.choice(
            [
                (f"({left} + {right})", a + b),
                (f"({left} - {right})", a - b),
                (f"{left} * {right}", a * b),
                (f"{left} / (1 + ({right})^2)", a / (1 + b**2)),
                (f"cos(atan({left}))", math.cos(math.atan(a))),
                (f"abs({left})^1.5", abs(a) ** 1.5),
                (f"tanh(-{left})", math.tanh(-a)),
            ]
        )

    for _ in range(40):
        text, value = formula(4)
        assert evaluate(text)[0] == pytest.approx(value, abs=1e-9), text


@pytest.mark.parametrize("name", ["lambda", "E", "I", "N", "S", "gamma", "pi", "sin", "θ", "_0"])
def test_any_word_may_name_a_state(name):
    value, gradient = evaluate(f"{name}^2 + sin(y)", names=(name, "y"))
    assert [value, *gradient] == pytest.approx([X**2 + math.sin(Y), 2 * X, math.cos(Y)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('math')", "the function '__import__' is not one of"),
        ("x.real", "'.real' is not allowed"),
        ("x[0]", "'[' is not allowed"),
        ("lambda: 1", "the name 'lambda' is unknown"),
        ("x if y else 1", "before 'if'"),
        ("z + 1", "the name 'z' is unknown; the states are x, y"),
        ("x >= 1", "write a barrier as the h of h >= 0"),
        ("x % 2", "'%' is not allowed"),
        ("x // 2", "'//' is not allowed"),
        ("2x", "an operator such as * is missing before 'x'"),
        ("1,5*x", "a decimal needs a point"),
        ("(x + 1", "ends too soon"),
        ("", "ends too soon"),
        ("sin x", "needs brackets"),
        ("sin(x, y)", "sin takes one argument"),
        ("x/(y - y)", "division by zero"),
        ("sqrt(-1)*x", "not a real number"),
        ("(-2)^x", "positive base"),
        ("1e999*x", "too large"),
        ("1e300*1e300*x", "too large"),
        ("9**9**9", "the limit for an exponent is 100"),
        ("((x^99)^99)^99", "the limit for an exponent is 100"),
        ("exp(exp(exp(9)))", "too large"),
        ("(" * 31 + "x" + ")" * 31, "limit of 30 levels"),
        ("-" * 4000 + "x", "limit of 30 levels"),
        ("x+" * 3000 + "x", "limit of 5,000 characters"),
        ("*".join(f"(x+{i})" for i in range(1, 150)), "too intricate"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused_by_name(text, cause):
    with pytest.raises(ValueError) as refusal:
        evaluate(text)
    assert cause in str(refusal.value)


@pytest.mark.parametrize("name", ["sin", "tanh", "abs", "sqrt", "log", "atan"])
def test_the_deepest_nesting_allowed_still_loads(name):
    value = X
    for _ in range(30):
        value = getattr(math, name, abs)(1 + value)
    assert evaluate(f"{name}(1 + " * 30 + "x" + ")" * 30)[0] == pytest.approx(value)


def test_no_code_is_compiled_or_run_for_an_expression(monkeypatch):
    evaluate("exp(x) * y + x^2")  # lets SymPy finish its imports
    with monkeypatch.context() as patch:
        for name in ("eval", "exec", "compile"):
            patch.delattr(builtins, name)
        value, _ = evaluate("exp(y) * x + y^2")
    assert value == pytest.approx(math.exp(Y) * X + Y**2)


@pytest.mark.parametrize(
    "text",
    ["log(y)", "abs(y^(1/3))", "1/(x - 0.3)", "asin(2*y)", "exp(-2000*y)", "log(y)^(x - 0.3)"],
)
def test_outside_its_domain_an_expression_is_nan(text):
    assert math.isnan(evaluate(text)[0])


def test_an_undefined_barrier_stops_the_robot():
    controller = load_controller("paper_example", {"cbf.expressions": ["sqrt(x1 + 9) - 1"]})
    assert controller([1.0, -1.0]).status == "ok"
    command = controller([-10.0, -1.0])
    assert command.status == "infeasible" and command.u == pytest.approx([10.0, 1.0])


@pytest.mark.parametrize(
    "dynamics",
    [Linear([[0, 1], [0, 0]], [[0], [1]]), ExpressionDynamics(["p", "v"], ["v", "0"], ["0", "1"])],
)
def test_a_barrier_is_lifted_exactly(dynamics):
    lifted = ExpressionBarrier(["x", "y"], "1 - x^2").lifted(dynamics, 3.0)
    psi, gradient = lifted.evaluate(np.array([X, Y]))
    assert psi[0] == pytest.approx(-2 * X * Y + 3 * (1 - X**2), rel=1e-15)
    assert gradient[0] == pytest.approx([-2 * Y - 6 * X, -2 * X], rel=1e-15)


AS_TEXT = {
    "model": {"model.type": "expression", "model.f": ["x1", "x2"], "model.g": [1, 0, 0, 1]},
    "V": {"clf.expression": "(x1^2 + x2**2) / 2"},
    "h": {"cbf.expressions": ["x1^2 + (x2 - 4)^2 - 4"], "obstacles.circles": []},
}


@pytest.mark.parametrize("parts", [["model"], ["V"], ["h"], ["model", "V", "h"]], ids="+".join)
def test_the_papers_example_as_text_gives_the_papers_commands(parts):
    overrides = {name: value for part in parts for name, value in AS_TEXT[part].items()}
    controller = load_controller("paper_example", overrides)
    assert controller([3.0, 6.0]).u == pytest.approx([178.73076923, -280.84615385])
    assert controller([0.0, 9.0]).u == pytest.approx([0.0, -11.1])


def test_a_circle_is_lifted_on_an_expression_model_as_on_a_linear_one():
    text = {"type": "expression", "f": ["vx", "vy", 0, 0], "g": [[0, 0], [0, 0], [1, 0], [0, 1]]}
    state = [0.5, 7.0, 0.0, -1.0]
    expected = load_controller("double_integrator")(state).u
    assert load_controller("double_integrator", {"model": text})(state).u == pytest.approx(expected)


def simulate(name, overrides=None, seconds=60.0):
    config = load_config(name, overrides)
    return run_closed_loop(build_controller(config), build_simulation(config), seconds)


def test_an_expression_barrier_holds_a_unicycle_back():
    wall = {"cbf.expressions": ["1 - x1"], "goal": None, "nominal.source": "topic"}
    controller = load_controller("teleop_filter", wall | {"scan.enabled": False})
    state = np.zeros(3)
    for _ in range(300):
        u = controller(state, nominal=[0.5, 0.0]).u
        state = controller.dynamics.flow(state, u, 1.0 / controller.rate)
    assert 0.8 < state[0] <= 1.0


@pytest.mark.parametrize(
    ("name", "is_safe"),
    [
        ("double_integrator", lambda x: np.hypot(x[0], x[1] - 4.0) >= 2.0),
        ("pendulum", lambda x: np.abs(x[0]) <= 1.0),
        ("cruise_control", lambda x: (x[1] >= 1.8 * x[0]) & (x[0] <= 27.0)),
    ],
)
def test_a_shipped_system_reaches_its_goal_safely(name, is_safe):
    run = simulate(name)
    assert run.outcome == "reached" and run.min_h >= 0.0
    assert is_safe(np.transpose(run.states)).all()


def test_a_start_too_fast_to_stop_is_unsafe():
    assert load_controller("double_integrator")([0.0, 6.5, 0.0, -20.0]).status == "unsafe"


def test_the_shipped_pendulum_needs_its_barriers():
    assert simulate("pendulum", {"cbf.expressions": []}, 1.0).states[:, 0].max() > 1.03

"""The compiled tick gives what the stages give, and what a general solver gives."""

import ast
import copy
import pickle
import re
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from test_laws import program

from safe_stab_ros import (
    Circles,
    Controller,
    Law,
    Limits,
    Linear,
    Obstacles,
    Quadratic,
    Robot,
    load_controller,
)
from safe_stab_ros.control.disturbance import worst_disturbance
from safe_stab_ros.control.laws import LAW_NAMES
from safe_stab_ros.model.expression import (
    ExpressionBarrier,
    ExpressionDynamics,
    ExpressionLyapunov,
)
from safe_stab_ros.qp import closed_form

BENDS = ("sin({})", "{}^2", "tanh({})", "atan({})", "(exp({}/3) - 1)", "{0}/(2 + cos({0}))", "{}")


def staged(controller):
    twin = copy.copy(controller)
    twin._compiled_for = None
    return copy.deepcopy(twin)


def compiled(controller, state, nominal=None, points=None, period=None, time=0.0):
    return controller._compiled(state, nominal, points, period, time, controller._clock)


def assert_same(ours, theirs, tolerance):
    assert ours.u == pytest.approx(theirs.u, rel=tolerance, abs=tolerance)
    assert (ours.V, ours.h) == pytest.approx((theirs.V, theirs.h))
    assert (ours.status, ours.barrier) == (theirs.status, theirs.barrier)


def random_model(rng, names, m):
    """Return a model that rests at the origin. If it has 2 m states, the inputs are forces."""
    n = len(names)
    free = m if n == 2 * m else 0
    a, b = rng.normal(size=(n, n)) * rng.choice([0.0, 0.7]), rng.normal(size=(n, m)).round(2)
    a[:free], b[:free] = np.eye(n, k=m)[:free], 0.0
    if rng.random() < 0.4:
        return Linear(a, b if free or m != n or rng.random() < 0.5 else np.eye(n))
    wave = "*cos(t)" * (rng.random() < 0.3)
    bent = [rng.choice(BENDS).format(rng.choice(names)) for _ in range(2 * n)]
    f = [*names[m : m + free], *(f"{rng.normal():.2f}*{term}{wave}" for term in bent[free:n])]
    swell = [f"*(1 + {term}/9)" * (rng.random() < 0.3) for term in bent[n:]]
    return ExpressionDynamics(names, f, [f"{b[i, j]}{swell[i]}" for i, j in np.ndindex(n, m)])


def random_barrier(rng, names):
    x, y, c = *rng.choice(names, 2), rng.choice([-1, 1], 2) * rng.uniform(1.0, 1.5, 2).round(2)
    return rng.choice(
        [
            f"2 - {c[0]}*{x}",
            f"({x} - {c[0]})^2 + ({y} - {c[1]})^2 - 0.5",
            f"3 - {x}^2 - {y}^4/9",
            f"sqrt(({x} - 2)^2 + {y}^2 + 0.1) - 0.8",
            f"cos({x}) + 0.5 + {y}/9",
            f"1.8 + sin(2*t)/2 - {x}",
        ]
    )


def random_controller(rng, law):
    m = int(rng.integers(1, 4))
    n = int(rng.choice([m, m, m + 1, 2 * m, 2 * m]))
    names = [f"s{i}" for i in range(n)]
    dynamics, placed = random_model(rng, names, m), names[: m if n == 2 * m else n]
    if rng.random() < 0.25:
        dynamics = dynamics.disturbed(rng.choice([0.0, 0.05, 0.2], n))
    texts = {random_barrier(rng, placed) for _ in range(rng.integers(0, 4))}
    root, own_v = rng.normal(size=(n, n)), rng.random() < 0.2
    bound = rng.choice([3.0, 10.0, 1e4], m)
    return Controller(
        dynamics,
        ExpressionLyapunov(names, " + ".join(f"(2 + sin(t))*log(cosh({x}))" for x in names))
        if own_v
        else Quadratic(root @ root.T + np.eye(n)),
        [ExpressionBarrier(names, text) for text in sorted(texts)],
        Law(law, rng.uniform(0.1, 2.0), rng.uniform(0.5, 5.0)),
        goal=np.zeros(n) if rng.random() < 0.8 else None,
        rate=rng.choice([20.0, 100.0]),
        alpha=rng.uniform(1.0, 4.0),
        limits=Limits(-bound, bound) if rng.random() < 0.8 else None,
        nominal_gain=rng.normal(size=(m, n)) if rng.random() < 0.2 else None,
        obstacles=Obstacles([[1.5, 1.0, 0.7]], keep_in_circle=[0.0, 0.0, 3.0])
        if len(placed) > 1 and rng.random() < 0.3
        else None,
    )


def solved_in_general(daqp, controller, x, nominal, time):
    """Return daqp's answer, on rows from SymPy's gradients. The tick has its own derivatives."""
    model, lyapunov = controller.dynamics.at(time), controller.lyapunov.at(time)
    f, g, normals, bounds = model.drift(x), model.input_matrix(x), [np.zeros((0, model.m))], [[]]
    sizes = np.zeros(model.n) if model.disturbance is None else model.disturbance
    for *_, level in controller.chains:
        h, slopes = level.at(time).evaluate(x)
        rate = (level.at(time + 1e-5).evaluate(x)[0] - level.at(time - 1e-5).evaluate(x)[0]) / 2e-5
        normals.append(-slopes @ g)
        bounds.append(rate + slopes @ f - np.abs(slopes) @ sizes + controller.alpha * h)
    value, gradient = lyapunov.evaluate(x, controller.goal)
    a = lyapunov.time_slope(x, None) + gradient @ f + value
    law, limit = controller.law, np.minimum(controller.limits.upper, 1e20)
    terms = a, gradient @ g, np.zeros(model.m), nominal, np.vstack(normals), np.concatenate(bounds)
    u, _, flag, _ = daqp.solve(*program(law.name, law, *terms, limit), primal_tol=1e-11)
    assert flag == 1
    return u[:-1]


@pytest.mark.parametrize("law", LAW_NAMES)
def test_on_random_systems_it_equals_the_stages_and_a_general_solver(law):
    daqp = pytest.importorskip("daqp", reason="daqp has no rosdep key; pip install daqp")
    rng, seen = np.random.default_rng(LAW_NAMES.index(law)), Counter()
    for _ in range(12):
        controller = random_controller(rng, law)
        twin, (n, m) = staged(controller), (controller.dynamics.n, controller.dynamics.m)
        for x in rng.normal(size=(16, n)) * 0.7:
            nominal = rng.normal(size=m) * 8.0 if rng.random() < 0.7 else None
            period, time = rng.choice([None, None, 0.12]), rng.uniform(0.0, 7.0)
            expected = twin(x, nominal=nominal, period=period, time=time)
            command = compiled(controller, x, nominal, None, period, time)
            seen[expected.status, command is not None] += 1
            if command is not None:
                assert_same(command, expected, 1e-6)  # some of the stages' lifts are differenced
                if nominal is not None and controller.has_task:
                    u = solved_in_general(daqp, controller, x, nominal, time)
                    assert command.u == pytest.approx(u, rel=1e-5, abs=1e-5)
    assert seen["ok", True] > 80 and seen["ok", True] > 5 * seen["ok", False]


def random_round_robot(rng):
    root, angles = rng.normal(size=(2, 2)), rng.uniform(0.0, 7.0, size=rng.integers(0, 6))
    circles = np.column_stack((4 * np.cos(angles), 4 * np.sin(angles), 1.0 + 0.0 * angles))
    bounded = rng.random() < 0.6
    return Controller(
        Linear(rng.choice([0.0, 0.0, 1.0, -0.5]) * np.eye(2), np.eye(2)),
        Quadratic(root @ root.T + np.eye(2)),
        law=Law(rng.choice(["safety_qp", "safety_qp", "safety_filter"]), rng.uniform(0.01, 1.0)),
        goal=rng.uniform(-0.5, 0.5, 2) if rng.random() < 0.8 else None,
        alpha=rng.uniform(0.2, 5.0),
        limits=Limits(-rng.uniform(1, 9, 2), rng.uniform(1, 9, 2)) if bounded else None,
        obstacles=Obstacles(np.repeat(circles, rng.integers(1, 3), axis=0)),
        robot=Robot(radius=rng.choice([0.0, 0.3])),
    )


def test_among_circles_and_lidar_points_it_equals_the_stages():
    rng, answered = np.random.default_rng(0), 0
    for _ in range(80):
        controller = random_round_robot(rng)
        for state in rng.uniform(-7.0, 7.0, size=(12, 2)):
            nominal = rng.normal(size=2) * 3.0 if rng.random() < 0.5 else None
            points = rng.normal(size=(rng.integers(0, 90), 2)) * 4.0 if rng.random() < 0.5 else None
            if command := compiled(controller, state, nominal, points):
                answered += 1
                assert_same(
                    command, staged(controller)(state, nominal=nominal, points=points), 1e-9
                )
    assert answered > 600


@pytest.mark.parametrize("period", [None, 0.027])
@pytest.mark.parametrize(
    "model",
    [
        {},  # whose barrier is a polynomial in time
        {"model.a": (np.eye(4, k=2) - 0.3 * np.diag([0, 0, 1, 1])).tolist()},
        {"model.disturbance": [0.0, 0.0, 0.1, 0.1]},
    ],
    ids=["series", "samples", "disturbed"],
)
def test_sliding_along_a_curved_wall_it_corrects_the_hold_itself(model, period):
    wall = {"obstacles.circles": [], "keep_in.circle": [0.0, 0.0, 2.0], "sim.start": [0.0] * 4}
    law = {"controller": "safety_filter", "rate": 50.0, "cbf.alpha": 5.0}
    controller = load_controller("double_integrator", wall | law | model)
    twin, x, answered = staged(controller), np.array([1.9, 0.0, 0.0, 0.5]), 0
    for tick in range(120):
        nominal = 2.0 * x[:2] + 0.15 * np.array([-x[1], x[0]])
        quick = compiled(controller, x, nominal, None, period)
        command = quick or controller(x, nominal=nominal, period=period)
        if tick % 4 == 0:
            assert_same(command, twin(x, nominal=nominal, period=period), 1e-6)
        plant = controller.dynamics.pushed(worst_disturbance(controller, x))
        x = plant.flow(x, command.u, period or 0.02)
        assert command.status == "ok" and 1.8 < np.hypot(*x[:2]) <= 2.0
        answered += quick is not None
    assert answered > 115


def test_with_latency_it_equals_the_stages_all_along_a_run():
    controller = load_controller("pendulum", {"robot.latency": 0.012, "sim.start": [0.0, 0.0]})
    twin, x = staged(controller), np.array([0.3, 3.0])
    for _ in range(100):
        command = compiled(controller, x)
        assert_same(command, twin(x), 1e-9)
        x = controller.dynamics.flow(x, command.u, 0.005)


@pytest.mark.parametrize("name", ["paper_example", "pendulum", "double_integrator"])
def test_the_papers_closed_form_is_what_runs_where_one_barrier_binds(name, monkeypatch):
    state = {"paper_example": [3, 6], "pendulum": [0.5, 3.9]}.get(name, [0.5, 7.0, 0.0, -0.5])
    true = compiled(load_controller(name), state).u
    monkeypatch.setattr(closed_form, "multiplier", lambda e, d_squared: 1.01 * e / d_squared)
    assert compiled(load_controller(name), state).u != pytest.approx(true, rel=1e-3)


def test_nothing_that_a_user_wrote_is_in_the_generated_code():
    names = {"constants.exit": 2.0, "definitions.quit": "exit*sin(open)"}
    model = {"model.states": ["open", "eval"], "model.f": ["eval", "quit"]}
    controller = load_controller("pendulum", {**names, **model, "cbf.expressions": ["1 - open"]})
    tree = ast.parse(controller._compiled.__globals__["__source__"])
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    builtins = {"type", "float", "len", "max", "range"}
    builtins |= {"ArithmeticError", "TypeError", "ValueError"}
    assert {name for name in used if not re.fullmatch(r"[vtk]\d+|tick|_", name)} <= builtins
    assert not [n for n in ast.walk(tree) if isinstance(n, ast.Constant) and type(n.value) is str]


@pytest.mark.parametrize("size", [1e3, 1e9, 1e18])
@pytest.mark.parametrize("circles", [[0.3, 4.0, 2.0], [0.3, 4.0, 2.0, 9.0, 9.0, 1.0], []])
def test_a_huge_nominal_input_is_not_rounded_past_a_barrier(size, circles):
    changes = {"controller": "safety_filter", "obstacles.circles": circles, "robot.radius": 0.0}
    controller, x = load_controller("paper_example", changes), np.array([0.0, 7.0])
    points, radius = (None, 2.0) if circles else ([[0.3, -3.0]], 0.01)
    u = controller(x, nominal=size * np.array([0.3, -3.0]) / 3.7, points=points).u
    assert [0.3, -3.0] @ (x + u) <= 0.5 * (9.09 - radius**2) + 1e-9


def test_a_subclass_is_not_compiled_from_its_parents_formula():
    class Swollen(Circles):
        def evaluate(self, x):
            h, gradients = super().evaluate(x)
            return h - 3.0, gradients

    model, circle = Linear(np.zeros((2, 2)), np.eye(2)), Swollen([0.0, 4.0], [1.0])
    assert Controller(model, Quadratic(np.eye(2)), [circle], goal=[0, 0])([0.0, 7.0]).h == 5.0


@pytest.mark.parametrize("name", ["paper_example", "pendulum", "jackal"])
def test_a_pickled_controller_goes_on_by_itself(name):
    changes = {"robot.latency": 0.03, "escape": False, "goal": [0.0, 0.0]}
    controller = load_controller(name, changes)
    x = np.full(controller.dynamics.n, 0.3)
    controller(x)
    other = pickle.loads(pickle.dumps(controller))
    assert (other._compiled is None) == (controller._compiled is None)
    assert [other(x).u.tolist() for _ in range(4)] == [controller(x).u.tolist() for _ in range(4)]


def test_no_tick_imports_anything():
    script = """
import sys, numpy, safe_stab_ros
controller = safe_stab_ros.load_controller("double_integrator", {"clf.p": numpy.eye(4)})
before = set(sys.modules)
print(*(controller([0.0, 7.0, 0.0, speed]).status for speed in (0.0, -30.0)))
print(*set(sys.modules) - before)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [
        "ok",
        "unsafe",
    ]


def test_a_compiled_tick_advances_the_clock():
    controller = load_controller("paper_example", {"cbf.expressions": ["t + 1"], "rate": 100.0})
    calls = [{}, {"period": 0.03}, {}, {"time": 2.0}, {}]
    heights = [controller([9.0, 9.0], **arguments).h for arguments in calls]
    assert heights == pytest.approx([1.0, 1.01, 1.04, 3.0, 3.01])


def test_a_new_goal_needs_no_new_code():
    controller = load_controller("paper_example")
    code = controller._compiled.__code__
    controller.set_goal([1.0, -2.0])
    assert controller._compiled.__code__ is code
    assert compiled(controller, [1.0, -2.0]).u == pytest.approx([-1.0, 2.0])


@pytest.mark.parametrize("name", ["paper_example", "cruise_control"])
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"state": [np.nan, 0.0]}, "state must be finite"),
        ({"state": [np.inf, 0.0]}, "state must be finite"),
        ({"state": [1.0, 2.0, 3.0]}, "list of 2 numbers, got 3"),
        ({"state": np.ones((2, 1))}, "list of 2 numbers"),
        ({"state": "ab"}, "array of numbers"),
        ({"state": {1.0, 9.0}}, "array of numbers"),
        ({"nominal": [np.nan, 0]}, "nominal input must be finite"),
        ({"nominal": 3.0}, "nominal input must be a list"),
        ({"points": [[np.nan, 1.0]]}, "points must be finite"),
        ({"points": [[1.0, 2.0, 3.0]]}, "N x 2"),
        ({"period": np.nan}, "must be finite"),
        ({"time": np.inf}, "must be finite"),
    ],
)
def test_bad_input_is_refused(name, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        load_controller(name)(**{"state": [1.0, 9.0], **arguments})


@pytest.mark.parametrize("kind", [int, np.float32])
def test_any_type_of_number_gives_the_same_command_in_floats(kind):
    controller = load_controller("cruise_control", {"controller": "safety_filter"})
    u = controller(np.array([20, 60], dtype=kind), nominal=np.array([1], dtype=kind)).u
    assert u.dtype == float and u.tolist() == [1.0]

"""Systems of 4 to 12 states for benchmarks/proof.py, each as a dictionary of parameters."""

from itertools import combinations
from typing import Any

import numpy as np

Parameters = dict[str, Any]


def _system(states: str, f: list[str], g: list[list[str]], **more: Any) -> Parameters:
    names = states.split()
    return {
        "model.type": "expression",
        "model.states": names,
        "model.f": f,
        "model.g": [entry for row in g for entry in row],
        "goal": [0.0] * len(names),
        "epsilon": 1.0,
        "rate": 500.0,
    } | {name.replace("__", "."): value for name, value in more.items()}


def _limits(low: list[float], high: list[float]) -> Parameters:
    return {"limits.min": low, "limits.max": high}


def two_link_arm() -> Parameters:
    """Two links of 1 kg and 1 m on a table, with stops at 1.5 rad and 5 N m in each joint."""
    m11, m12, m22 = "(3 + 2*cos(b + 1))", "(1 + cos(b + 1))", "1"
    det = f"({m11}*{m22} - {m12}^2)"
    c1, c2 = "(-sin(b + 1)*(2*da*db + db^2))", "(sin(b + 1)*da^2)"
    f = ["da", "db", f"({m12}*{c2} - {m22}*{c1})/{det}", f"({m12}*{c1} - {m11}*{c2})/{det}"]
    g = [["0", "0"]] * 2 + [[f"{m22}/{det}", f"-{m12}/{det}"], [f"-{m12}/{det}", f"{m11}/{det}"]]
    stops = ["1.5 - a", "1.5 + a", "1.5 - b", "1.5 + b"]
    return _system("a b da db", f, g, cbf__expressions=stops, cbf__alpha=2.0) | _limits(
        [-5.0] * 2, [5.0] * 2
    )


def planar_quadrotor() -> Parameters:
    """0.5 kg on two rotors of up to 5 N, 1 m above the floor and beside a disc."""
    g = [["0", "0"]] * 3 + [["-2*sin(th)"] * 2, ["2*cos(th)"] * 2, ["-60", "60"]]
    return _system(
        "x z th vx vz w",
        ["vx", "vz", "w", "0", "-9.81", "0"],
        g,
        cbf__expressions=["z + 1"],
        cbf__alpha=2.0,
        obstacles__circles=[2.0, 0.5, 0.5],
    ) | _limits([0.0] * 2, [5.0] * 2)


def pendulum_chain() -> Parameters:
    """Three inverted pendulums, coupled by springs, each with a motor and stops at 1 rad."""
    f = ["w1", "w2", "w3", "9.81*sin(a1) + 2*(a2 - a1)", "9.81*sin(a2) + 2*(a1 + a3 - 2*a2)"]
    g = np.eye(6, 3, -3, dtype=int).astype(str).tolist()
    return _system(
        "a1 a2 a3 w1 w2 w3",
        [*f, "9.81*sin(a3) + 2*(a2 - a3)"],
        g,
        cbf__expressions=[f"1 - a{i}^2" for i in (1, 2, 3)],
        cbf__alpha=5.0,
    ) | _limits([-12.0] * 3, [12.0] * 3)


def spacecraft() -> Parameters:
    """A rigid body's attitude as a Rodrigues vector, with bounded torques and spin."""
    along = "(a*p + b*q + c*r)"
    f = [f"(p + b*r - c*q + a*{along})/2", f"(q + c*p - a*r + b*{along})/2"]
    f += [f"(r + a*q - b*p + c*{along})/2", "-q*r/2", "2*p*r/3", "-p*q/4"]
    g = [["0"] * 3] * 3 + [["1/2", "0", "0"], ["0", "1/3", "0"], ["0", "0", "1/4"]]
    return _system("a b c p q r", f, g, cbf__expressions=["1 - p^2 - q^2 - r^2"]) | _limits(
        [-1.0] * 3, [1.0] * 3
    )


def robots(count: int) -> Parameters:
    """Single integrators that keep 1 m apart, with goals on a grid of 2.5 m by 3 m."""
    pairs = combinations(range(count), 2)
    return {
        "model.type": "single_integrator",
        "model.states": [f"{axis}{i}" for i in range(count) for axis in "xy"],
        "goal": [x for i in range(count) for x in (2.5 * (i % 2), 3.0 * (i // 2))],
        "cbf.expressions": [f"(x{i} - x{j})^2 + (y{i} - y{j})^2 - 1" for i, j in pairs],
        "epsilon": 1.0,
    } | _limits([-1.0] * 2 * count, [1.0] * 2 * count)


def mass_chain() -> Parameters:
    """Five masses on springs between walls, pushed at both ends, each within 1 m of its rest."""
    springs = np.eye(5, k=1) + np.eye(5, k=-1) - 2.0 * np.eye(5)
    a = np.block([[np.zeros((5, 5)), np.eye(5)], [springs, 0.05 * springs]])
    return {
        "model.type": "linear",
        "model.a": a.ravel().tolist(),
        "model.b": np.eye(10)[:, [5, 9]].ravel().tolist(),
        "goal": [0.0] * 10,
        "cbf.expressions": ["1 - x1", "1 + x1", "1 - x5", "1 + x5"],
        "cbf.alpha": 2.0,
        "epsilon": 1.0,
        "rate": 200.0,
    } | _limits([-1.0] * 2, [1.0] * 2)


def quadrotor() -> Parameters:
    """0.5 kg in space, with Euler angles: thrust and three torques, 1 m above the floor."""
    turning = "(q*sin(ro) + r*cos(ro))"
    f = ["vx", "vy", "vz", f"p + {turning}*tan(pi_)", "q*cos(ro) - r*sin(ro)"]
    f += [f"{turning}/cos(pi_)", "0", "0", "-9.81", "-0.8*q*r", "0.8*p*r", "0"]
    g = [["0"] * 4 for _ in range(12)]
    g[6][0] = "2*(cos(ro)*sin(pi_)*cos(ya) + sin(ro)*sin(ya))"
    g[7][0] = "2*(cos(ro)*sin(pi_)*sin(ya) - sin(ro)*cos(ya))"
    g[8][0], g[9][1], g[10][2], g[11][3] = "2*cos(ro)*cos(pi_)", "200", "200", "110"
    return _system(
        "x y z ro pi_ ya vx vy vz p q r", f, g, cbf__expressions=["z + 1"], cbf__alpha=2.0
    ) | _limits([0.0, -0.5, -0.5, -0.2], [10.0, 0.5, 0.5, 0.2])


SYSTEMS = {
    "two_link_arm": two_link_arm(),
    "planar_quadrotor": planar_quadrotor(),
    "pendulum_chain": pendulum_chain(),
    "spacecraft": spacecraft(),
    "four_robots": robots(4),
    "mass_chain": mass_chain(),
    "six_robots": robots(6),
    "quadrotor": quadrotor(),
}

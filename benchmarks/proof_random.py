"""Seeded random systems for the proof's opponent, with corners, odd scales and offsets.

Each is drawn in tidy coordinates e, with the goal at 0 and every size near 1. It is then written
in the states x = offset + scale e, as a user's units might make it.
"""

from typing import Any

import numpy as np
from scipy.linalg import solve_continuous_are

Parameters = dict[str, Any]

# In the templates a and b are two of the coordinates, and k is a distance from 0.3 to 2.
_DRIFTS = (
    "{a}^3",
    "sin(2*{a}) - 2*{a}",
    "{a}*{b}",
    "{a}*abs({b})",
    "abs({a} - {k}) + {a} - {k}",
    "{a}^2*tanh({b})",
    "log(1 + {a}/{k}) - {a}/{k}",
    "{a}^2/({k} - {b})",
)
_GAINS = ("1", "1", "1", "(1 + {a}^2)", "cos({a})", "(1 - {a}/{k})")
_ADDED_TO_V = (
    "0",
    "{a}^4",
    "3*(abs({a} - {k}) + {a} - {k})",
    "-{a}^4/20",
    "(abs({a} - {k}) + {a} - {k})^2",
    "-{k}",
    "{a}^2*sin(3*{b})/4",
)
_BARRIERS = (
    "{k} - {a}",
    "{k} + {a} - {b}/2",
    "({a} - {k} - 0.5)^2 + {b}^2 - 0.25",
    "{k}^2 - {a}^2 - {b}^2",
    "{k} - {a} - abs({b})",
    "{k} - {a} + abs({b} - 0.2)",
    "{k} - {a} - sqrt(({b} - 0.2)^2)",
    "sqrt(({a} - {k} - 0.5)^2 + {b}^2) - 0.5",
    "log({k} + 1 - {a})",
    "{k} - {a} + sin(4*{b})/5",
    "({a} - {k})^2 - 0.0001",
    "({k} - {a})^3",
)


def random_system(seed: int) -> Parameters:
    """Return the parameters of one system. One in five has enough states for the shells."""
    random = np.random.default_rng(seed)
    n = int(random.choice([1, 2, 3, 5, 6], p=[0.15, 0.5, 0.15, 0.1, 0.1]))
    return _Draw(random, n).parameters()


class _Draw:
    def __init__(self, random: np.random.Generator, n: int) -> None:
        self._random, self._n = random, n
        self._scales = self._odd(3.0, n) if self._chance(0.4) else np.ones(n)
        self._offsets = self._scales * random.normal(size=n) * self._odd(4.0) * self._chance(0.4)
        # The inputs drive the last m states. Each of the others follows a later one.
        self._m = m = n if self._chance(0.5) else (n + 1) // 2
        self._a = random.normal(0.0, 0.5, (n, n)).round(2) * self._chance(0.7)
        self._a[: n - m] = np.eye(n, k=m)[: n - m]
        self._b = np.eye(n, m, m - n)
        self._b[n - m :] += random.normal(0.0, 0.2, (m, m)).round(2)
        self._input_unit = self._odd(3.0) if self._chance(0.3) else 1.0
        self._v_unit = self._odd(3.0) if self._chance(0.3) else 1.0

    def parameters(self) -> Parameters:
        random, m = self._random, self._m
        epsilon = 10.0 ** random.uniform(-1.3, 0.0) * self._v_unit / self._input_unit**2
        found = self._model() | self._lyapunov() | self._barriers()
        found |= {
            "model.states": [f"x{i}" for i in range(self._n)],
            "goal": self._offsets.tolist(),
            "epsilon": epsilon,
            "rate": float(random.choice([30.0, 100.0, 1000.0])),
            "cbf.alpha": 10.0 ** random.uniform(-0.3, 1.5),
        }
        if self._chance(0.6):
            rest = np.zeros(m)
            if found["model.type"] == "linear":
                drift = np.reshape(found["model.a"], (self._n, -1)) @ self._offsets
                rest = -np.linalg.pinv(np.reshape(found["model.b"], (self._n, -1))) @ drift
            low, high = self._input_unit * random.uniform(0.5, 6.0, (2, m))
            found |= {"limits.min": (rest - low).tolist(), "limits.max": (rest + high).tolist()}
        if self._chance(0.2):
            gain = self._input_unit * random.normal(0.0, 0.2, (m, self._n)) / self._scales
            found |= {"nominal.source": "gain", "nominal.gain": gain.ravel().tolist()}
        if self._chance(0.3 if found["model.type"] == "linear" else 0.05):
            found["robot.latency"] = round(random.uniform(0.005, 0.2), 3)
        return found

    def _model(self) -> Parameters:
        n, m, scales = self._n, self._m, self._scales
        b = scales[:, None] * self._b / self._input_unit
        if self._chance(0.35):
            self._offsets[m:] = 0.0  # or no input would hold the goal
            a = scales[:, None] * self._a / scales
            return {"model.type": "linear", "model.a": [*a.flat], "model.b": [*b.flat]}
        f = [self._sum(row) for row in self._a]
        for i in self._random.integers(n - m, n, 2):
            f[i] += f" + {self._random.normal(0.0, 0.5):.2f}*({self._pick(_DRIFTS)})"
        gain = self._pick(_GAINS)
        return {
            "model.type": "expression",
            "model.f": [f"{scale}*({entry})" for scale, entry in zip(scales, f)],
            "model.g": [f"{entry}*{gain}" for entry in b.flat],
        }

    def _lyapunov(self) -> Parameters:
        weights = np.diag(10.0 ** self._random.uniform(-0.5, 0.5, self._n))
        p = solve_continuous_are(self._a, self._b, weights, np.eye(self._m))
        if self._n > 3 or self._chance(0.6):
            return {"clf.p": [*(self._v_unit * p / np.outer(self._scales, self._scales)).flat]}
        square = " + ".join(f"{self._e(i)}*({self._sum(row / 2)})" for i, row in enumerate(p))
        added = self._pick(_ADDED_TO_V)
        return {"clf.expression": f"{self._v_unit}*({square} + {added})"}

    def _barriers(self) -> Parameters:
        random, found = self._random, {}
        units = 10.0 ** random.choice([0, 0, 0, 0, 0, -11, -9, -6, 6], random.integers(0, 3))
        found["cbf.expressions"] = [f"{unit}*({self._pick(_BARRIERS)})" for unit in units]
        if self._n > 1 and self._chance(0.3):
            size, turn = self._scales[:2].min(), np.exp(1j * random.uniform(0.0, 7.0))
            goal = complex(*self._offsets[:2])
            corners = goal + size * turn * np.array([1 - 1j, 2.5, 1.5 + 1j, 1.4])
            found |= [
                {"obstacles.circles": [corners[1].real, corners[1].imag, 1.5 * size]},
                {"keep_in.circle": [corners[3].real, corners[3].imag, 2.5 * size]},
                {"obstacles.polygons": [str(np.c_[corners.real, corners.imag].tolist())]},
            ][random.integers(3)]
            found["robot.margin"] = 0.1 * size * self._chance(0.7)
        return found

    def _e(self, i: int) -> str:
        return f"((x{i} - {self._offsets[i]})/{self._scales[i]})"

    def _sum(self, weights: Any) -> str:
        return " + ".join(f"{weight}*{self._e(i)}" for i, weight in enumerate(weights))

    def _pick(self, templates: tuple[str, ...]) -> str:
        a, b = (self._e(i) for i in self._random.choice(self._n, 2, replace=self._n < 2))
        distance = round(self._random.uniform(0.3, 2.0), 1)
        return str(self._random.choice(templates)).format(a=a, b=b, k=distance)

    def _odd(self, decades: float, size: int | None = None) -> Any:
        return 10.0 ** self._random.uniform(-decades, decades, size)

    def _chance(self, probability: float) -> bool:
        return bool(self._random.uniform() < probability)

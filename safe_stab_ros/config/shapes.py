"""Finds the model's dimensions, and holds every vector and matrix to them."""

import math
from collections.abc import Mapping
from typing import Any

from safe_stab_ros.config.declared.kinds import MAX_STATES
from safe_stab_ros.config.errors import ConfigError

# The parameters of each type of model. It needs the first two.
MODEL_PARAMETERS: dict[str, tuple[str, ...]] = {
    "linear": ("model.a", "model.b"),
    "expression": ("model.f", "model.g"),
    "mechanical": ("model.mass", "model.bias", "model.actuation"),
}
BASE_INPUTS = {"unicycle": 2, "holonomic": 3}

# Rows and columns, where n counts the states, m the inputs and k the coordinates.
_MATRICES = {"model.a": "nn", "model.b": "nm", "model.g": "nm", "clf.p": "nn", "nominal.gain": "mn"}
_MECHANICAL = {"model.mass": "kk", "model.actuation": "km"}
_VECTORS = {
    "model.states": "n",
    "sim.start": "n",
    "limits.min": "m",
    "limits.max": "m",
    "robot.acceleration": "m",
    "sim.acceleration": "m",
    "sim.nominal": "m",
    "model.disturbance": "n",
}
_NOUNS = {"n": "state", "m": "input", "k": "coordinate"}


def dimensions(values: Mapping[str, Any]) -> tuple[int, int]:
    """Return the numbers of states and of inputs."""
    model = values.get("model.type")
    if model is None:
        raise ConfigError(
            "model.type is not set and has no default; if you gave a parameter file, check that "
            "it was loaded and that its section matches this node (/** matches every node)"
        )
    if model in BASE_INPUTS:
        return 3, BASE_INPUTS[model]
    if model == "single_integrator":
        n = _integrator_size(values)[0]
        return n, n
    for name in MODEL_PARAMETERS[model][:2]:
        if values.get(name) is None:
            raise ConfigError(f"{name} is not set, and model.type {model} needs it")
    if model == "mechanical":
        k = len(values["model.bias"])
        if not values.get("model.actuation"):
            return 2 * k, k
        return 2 * k, _inputs(values, "model.actuation", k, f"model.bias gives {k} coordinates")
    drift, gain = MODEL_PARAMETERS[model]
    n = _side(values, drift) if model == "linear" else len(values[drift])
    return n, _inputs(values, gain, n, f"{drift} gives {n} states")


def _inputs(values: Mapping[str, Any], name: str, rows: int, origin: str) -> int:
    m, rest = divmod(len(values[name]), rows)
    if rest or m > MAX_STATES:
        raise ConfigError(
            f"{name} has {len(values[name])} entries, but {origin}, so it needs "
            f"{rows} rows with one entry for each of up to {MAX_STATES} inputs"
        )
    return m


def _side(values: Mapping[str, Any], name: str) -> int:
    count = len(values[name])
    if math.isqrt(count) ** 2 != count:
        raise ConfigError(
            f"{name} must be a square matrix (1, 4, 9, ... numbers, row by row), but has {count}"
        )
    return math.isqrt(count)


def _integrator_size(values: Mapping[str, Any]) -> tuple[int, str]:
    """Return the size that most lists agree on, and the first of them. The names decide alone."""
    sizes = {name: len(values[name]) for name in _VECTORS if values.get(name)}
    if not sizes and values.get("clf.p"):
        return _side(values, "clf.p"), "clf.p"
    # The goal comes last, since it may be a position only.
    goal = len(values.get("goal") or values.get("sim.goal") or ())
    if not sizes:
        return goal or 2, "goal"
    votes = [*sizes.values(), goal]
    name = max(sizes, key=lambda name: (name == "model.states", votes.count(sizes[name])))
    return sizes[name], name


def _matrices(values: Mapping[str, Any]) -> dict[str, str]:
    return _MATRICES | _MECHANICAL if values.get("model.type") == "mechanical" else _MATRICES


def check_sizes(values: Mapping[str, Any], n: int, m: int) -> None:
    """Refuse any vector or matrix whose size does not fit n states and m inputs."""
    size, origin = {"n": n, "m": m, "k": n // 2}, ""
    if values["model.type"] == "single_integrator":
        origin = f" (the model's size is taken from {_integrator_size(values)[1]})"
    for name, count in _VECTORS.items():
        if values.get(name) and len(values[name]) != size[count]:
            if name == "model.states" and values["model.type"] == "mechanical":
                origin = " (the coordinates, and then their rates)"
            raise ConfigError(
                f"{name} needs one entry for each {_NOUNS[count]} of the model, which has "
                f"{size[count]}, but it has {len(values[name])}{origin}"
            )
    for name, (rows, columns) in ((name, tuple(axes)) for name, axes in _matrices(values).items()):
        if values.get(name) and len(values[name]) != size[rows] * size[columns]:
            raise ConfigError(
                f"{name} must be {size[rows]} by {size[columns]} ({_NOUNS[rows]}s by "
                f"{_NOUNS[columns]}s), row by row, but has {len(values[name])} numbers{origin}"
            )
    for name in ("goal", "sim.goal"):
        if values.get(name) and len(values[name]) not in (min(n, 2), n):
            wanted = f"2 (a position) or {n} (a whole state)" if n > 2 else n
            raise ConfigError(f"{name} has {len(values[name])} numbers, but needs {wanted}")


def check_columns(values: Mapping[str, Any], columns: Mapping[str, int]) -> None:
    """Refuse a nested matrix of the wrong shape, such as a transposed B, before it is flattened."""
    matrices = [name for name in columns if name in _matrices(values) and values.get(name)]
    if not matrices or "model.type" not in values:
        return
    n, m = dimensions(values)
    size = {"n": n, "m": m, "k": n // 2}
    for name in matrices:
        rows, wanted = (size[letter] for letter in _matrices(values)[name])
        count = len(values[name])
        if count == rows * wanted and columns[name] != wanted:
            raise ConfigError(
                f"{name} must be {rows} by {wanted}, but is {count // columns[name]} by "
                f"{columns[name]}"
            )

"""Finds the model's dimensions, and holds every vector and matrix to them."""

import math
from collections.abc import Mapping
from typing import Any

from safe_stab_ros.config.declared.kinds import MAX_STATES
from safe_stab_ros.config.errors import ConfigError

# The parameters that each type of model needs.
MODEL_PARAMETERS = {"linear": ("model.a", "model.b"), "expression": ("model.f", "model.g")}
BASE_INPUTS = {"unicycle": 2, "holonomic": 3}

# Rows and columns, where n counts the states and m the inputs.
_MATRICES = {"model.a": "nn", "model.b": "nm", "model.g": "nm", "clf.p": "nn", "nominal.gain": "mn"}
_VECTORS = {
    "model.states": "n",
    "sim.start": "n",
    "limits.min": "m",
    "limits.max": "m",
    "robot.acceleration": "m",
    "sim.acceleration": "m",
    "sim.nominal": "m",
}
_NOUNS = {"n": "state", "m": "input"}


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
        n = _integrator_size(values)
        return n, n
    drift, gain = MODEL_PARAMETERS[model]
    for name in (drift, gain):
        if values.get(name) is None:
            raise ConfigError(f"{name} is not set, and model.type {model} needs it")
    n = _side(values, drift) if model == "linear" else len(values[drift])
    m, rest = divmod(len(values[gain]), n)
    if rest or m > MAX_STATES:
        raise ConfigError(
            f"{gain} has {len(values[gain])} entries, but {drift} gives {n} states, so it needs "
            f"{n} rows with one entry for each of up to {MAX_STATES} inputs"
        )
    return n, m


def _side(values: Mapping[str, Any], name: str) -> int:
    count = len(values[name])
    if math.isqrt(count) ** 2 != count:
        raise ConfigError(
            f"{name} must be a square matrix (1, 4, 9, ... numbers, row by row), but has {count}"
        )
    return math.isqrt(count)


def _integrator_size(values: Mapping[str, Any]) -> int:
    for name in _VECTORS:
        if values.get(name):
            return len(values[name])
    if values.get("clf.p"):
        return _side(values, "clf.p")
    # The goal comes last, since it may be a position only.
    return len(values.get("goal") or values.get("sim.goal") or (0.0, 0.0))


def check_sizes(values: Mapping[str, Any], n: int, m: int) -> None:
    """Refuse any vector or matrix whose size does not fit n states and m inputs."""
    size = {"n": n, "m": m}
    for name, count in _VECTORS.items():
        if values.get(name) and len(values[name]) != size[count]:
            raise ConfigError(
                f"{name} needs one entry for each {_NOUNS[count]} of the model, which has "
                f"{size[count]}, but it has {len(values[name])}"
            )
    for name, (rows, columns) in ((name, tuple(_MATRICES[name])) for name in _MATRICES):
        if values.get(name) and len(values[name]) != size[rows] * size[columns]:
            raise ConfigError(
                f"{name} must be {size[rows]} by {size[columns]} ({_NOUNS[rows]}s by "
                f"{_NOUNS[columns]}s), row by row, but has {len(values[name])} numbers"
            )
    for name in ("goal", "sim.goal"):
        if values.get(name) and len(values[name]) not in (min(n, 2), n):
            wanted = f"2 (a position) or {n} (a whole state)" if n > 2 else n
            raise ConfigError(f"{name} has {len(values[name])} numbers, but needs {wanted}")


def check_columns(values: Mapping[str, Any], columns: Mapping[str, int]) -> None:
    """Refuse a nested matrix of the wrong shape, such as a transposed B, before it is flattened."""
    matrices = [name for name in columns if name in _MATRICES and values.get(name)]
    if not matrices or "model.type" not in values:
        return
    size = dict(zip("nm", dimensions(values)))
    for name in matrices:
        rows, wanted = (size[letter] for letter in _MATRICES[name])
        count = len(values[name])
        if count == rows * wanted and columns[name] != wanted:
            raise ConfigError(
                f"{name} must be {rows} by {wanted}, but is {count // columns[name]} by "
                f"{columns[name]}"
            )

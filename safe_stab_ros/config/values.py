"""Turns whatever a file, ROS or Python gives for a parameter into its one clean form.

Clean values are floats, ints, bools, strings, and flat lists of floats or of strings.
"""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from safe_stab_ros.config.errors import ConfigError, blaming, shown
from safe_stab_ros.config.parameter import Kind, Parameter
from safe_stab_ros.config.scalars import in_range, to_choice, to_flag, to_number
from safe_stab_ros.config.yaml_tree import Row, parse_yaml

MAX_VERTICES = 2000  # of one polygon
MAX_TOTAL_VERTICES = 20_000  # of all obstacles.polygons


def clean_value(parameter: Parameter, value: Any) -> Any:
    """Return the clean form of `value`, or None for a value that means "unset"."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None or _is_empty(value):
        return None
    clean = _CLEANERS[parameter.kind](parameter, value)
    return None if clean in ("", []) else clean


def row_length(value: Any) -> int | None:
    """Return the number of columns of a matrix that was written as nested lists."""
    rows = parse_yaml(value) if _is_bracketed(value) else value
    return len(rows[0]) if _is_list(rows) and len(rows) and _is_list(rows[0]) else None


def polygon_vertices(text: str) -> list[list[float]]:
    """Return the vertices of a polygon in its clean form."""
    numbers = [float(word.strip("[] ")) for word in text.split(",")]
    return [[x, y] for x, y in zip(numbers[::2], numbers[1::2])]


def _is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _is_empty(value: Any) -> bool:
    """Tell whether this is '' or [], which is how `ros2 param` writes what is unset."""
    if isinstance(value, str):
        return value.strip() in ("", "[]")
    return _is_list(value) and len(value) == 0


def _is_bracketed(value: Any) -> bool:
    return isinstance(value, str) and value.lstrip().startswith("[")


def _as_list(value: Any, subject: str) -> Any:
    """Accept a list, a list in quotes, or a lone entry."""
    if _is_bracketed(value):
        with blaming(f"{subject} cannot be read as a list"):
            value = parse_yaml(value)
    if isinstance(value, np.ndarray):
        value = np.asarray(value)  # the rows of an np.matrix are matrices again
    if _is_list(value):
        return value
    return [] if isinstance(value, str) and not value.strip() else [value]


def _entries(parameter: Parameter, value: Any) -> list[Any]:
    """Return a list's entries, row by row if it is nested."""
    name, width = parameter.name, len(parameter.fields)
    rows = _as_list(value, name)
    nested = len(rows) > 0 and _is_list(rows[0])
    count = len(rows) * (len(rows[0]) if nested else 1)
    if count > parameter.most * max(width, 1) and parameter.most > 1:
        raise ConfigError(
            f"{name} has {count // max(width, 1):,} entries, and the limit is {parameter.most:,}"
        )
    if not nested:
        _refuse_decimal_comma(parameter, rows)
        return list(rows)
    for number, row in enumerate(rows, start=1):
        _refuse_decimal_comma(parameter, row)
        if not _is_list(row) or len(row) != (width or len(rows[0])):
            wanted = ", ".join(parameter.fields) or f"{len(rows[0])} entries, as row 1 does"
            raise ConfigError(f"row {number} of {name} must hold {wanted}")
    if parameter.kind is Kind.NUMBERS and not width and min(len(rows), len(rows[0])) > 1:
        raise ConfigError(f"{name} must be a flat list, not a matrix")
    return [entry for row in rows for entry in row]


def _refuse_decimal_comma(parameter: Parameter, row: Any) -> None:
    if not isinstance(row, Row) or not (found := row.decimal_comma()):
        return
    # [1,0, 0,1] is also how people set the rows of a matrix apart.
    if parameter.kind in (Kind.MATRIX, Kind.EXPRESSIONS) and len(row) == 2 * len(row.runs):
        square = math.isqrt(len(row)) ** 2 == len(row)
        if square or parameter.name not in ("model.a", "clf.p"):
            return
    raise ConfigError(
        f"{parameter.name} seems to have a decimal comma in {found}; write "
        f"{found.replace(',', '.')} for one number, or {found.replace(',', ', ')} for two"
    )


def _number(parameter: Parameter, value: Any) -> float:
    return in_range(to_number(value, parameter.name), parameter, parameter.name)


def _integer(parameter: Parameter, value: Any) -> int:
    number = _number(parameter, value)
    if not number.is_integer():
        raise ConfigError(f"{parameter.name} must be a whole number, but is {number}")
    return int(number)


def _numbers(parameter: Parameter, value: Any) -> list[float]:
    name, fields = parameter.name, parameter.fields
    if isinstance(value, str) and not _is_bracketed(value) and len(value.split(",")) > 1:
        raise ConfigError(f"{name} must be a list in brackets, such as [1.0, 2.5]")
    subject = f"each entry of {name}"
    numbers = [to_number(entry, subject) for entry in _entries(parameter, value)]
    if fields and (len(numbers) % len(fields) or len(numbers) > parameter.most * len(fields)):
        raise ConfigError(
            f"{name} needs {len(fields)} numbers ({', '.join(fields)})"
            f"{' for each' if parameter.most > 1 else ''}, but has {len(numbers)}"
        )
    numbers = [in_range(number, parameter, subject) for number in numbers]
    if "radius" in fields and numbers and min(numbers[2::3]) <= 0:
        raise ConfigError(f"each radius in {name} must be positive, not {min(numbers[2::3]):g}")
    return numbers


def _text(parameter: Parameter, value: Any) -> str:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, bool):
        raise ConfigError(
            f"{parameter.name} holds {value} where text belongs; ROS reads a bare y or n as true "
            'or false, so put them in quotes: "y"'
        )
    if isinstance(value, Real) and parameter.kind in (Kind.EXPRESSION, Kind.EXPRESSIONS):
        return repr(to_number(value, parameter.name))
    if not isinstance(value, str):
        raise ConfigError(f"{parameter.name} must be text, not {shown(value)}")
    return value.strip()


def _texts(parameter: Parameter, value: Any) -> list[str]:
    texts = [_text(parameter, entry) for entry in _entries(parameter, value)]
    return [] if texts == [""] else texts  # [""] is how ROS users write an empty list


def _polygon(parameter: Parameter, value: Any) -> str:
    name = parameter.name
    vertices = _as_list(value, name)
    if len(vertices) == 0:
        return ""
    if len(vertices) > MAX_VERTICES:
        raise ConfigError(f"{name} has {len(vertices):,} vertices; the limit is {MAX_VERTICES:,}")
    for vertex in vertices:
        _refuse_decimal_comma(parameter, vertex)
    if len(vertices) < 3 or not all(_is_list(vertex) and len(vertex) == 2 for vertex in vertices):
        raise ConfigError(
            f'{name} needs three or more [x, y] vertices, as in "[[0, 0], [1, 0], [0, 1]]"'
        )
    subject = f"each coordinate of {name}"
    return str([[in_range(to_number(c, subject), parameter, subject) for c in v] for v in vertices])


def _polygons(parameter: Parameter, value: Any) -> list[str]:
    polygons = _as_list(value, parameter.name)
    first = polygons[0] if len(polygons) else ""
    if _is_list(first) and len(first) and not _is_list(first[0]):
        polygons = [polygons]  # the vertices of a lone polygon
    if len(polygons) > parameter.most:
        raise ConfigError(
            f"{parameter.name} has {len(polygons):,} polygons; the limit is {parameter.most:,}"
        )
    texts, vertices = [], 0
    for polygon in polygons:
        texts.append(_polygon(parameter, polygon))
        vertices += texts[-1].count("[") - 1
        if vertices > MAX_TOTAL_VERTICES:
            raise ConfigError(
                f"{parameter.name} has more vertices than the limit of {MAX_TOTAL_VERTICES:,}"
            )
    return [text for text in texts if text]


_CLEANERS: Mapping[Kind, Callable[[Parameter, Any], Any]] = {
    Kind.NUMBER: _number,
    Kind.INTEGER: _integer,
    Kind.FLAG: lambda parameter, value: to_flag(value, parameter.name),
    Kind.CHOICE: lambda parameter, value: to_choice(value, parameter),
    Kind.TEXT: _text,
    Kind.PATH: _text,
    Kind.EXPRESSION: _text,
    Kind.POLYGON: _polygon,
    Kind.NUMBERS: _numbers,
    Kind.MATRIX: _numbers,
    Kind.NAMES: _texts,
    Kind.EXPRESSIONS: _texts,
    Kind.POLYGONS: _polygons,
}

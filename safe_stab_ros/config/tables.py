"""Reads the CSV files of a world's circles and a plan's points, as spreadsheets save them."""

import csv
import os
import re
from itertools import islice
from pathlib import Path

import numpy as np

from safe_stab_ros.config.errors import ConfigError, blaming, shown
from safe_stab_ros.config.parameter import LARGEST
from safe_stab_ros.config.text import read_text
from safe_stab_ros.model.arrays import Matrix

MAX_ROWS = 100_000

_SYNONYMS = {"r": "radius"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_HEADING = re.compile(r"#?\s*([a-z]+)(?:[\s_]*[(\[]?m[)\]]?)?")  # x, X (m), x_m or "# x"
_COMMENT = re.compile(r"\s*#+(\s|$)")  # with the space: #VALUE! is a broken cell, and a lost row
_Line = tuple[int, str]


def read_world(path: str | os.PathLike[str]) -> Matrix:
    """Return the circles of a world file, one row of x, y, radius each [m]."""
    with blaming(os.fspath(path)):
        return _read_table(Path(path), ("x", "y", "radius"))


def read_plan(path: str | os.PathLike[str]) -> Matrix:
    """Return the points of a plan file, one row of x, y each [m]."""
    with blaming(os.fspath(path)):
        points = _read_table(Path(path), ("x", "y"))
        if len(points) == 0:
            raise ConfigError("the plan has no points")
        return points


def _read_table(path: Path, names: tuple[str, ...]) -> Matrix:
    numbered = enumerate(read_text(path).split("\n"), start=1)
    filled = ((number, line) for number, line in numbered if line.strip(' \t,;|"'))
    lines = list(islice(filled, MAX_ROWS + 100))
    if not lines:
        raise ConfigError(f"the file is empty; it needs the columns {', '.join(names)}")
    start, delimiter, columns, width = _layout(lines, names)
    body = [line for line in lines[start:] if not _COMMENT.match(line[1])]
    if len(body) > MAX_ROWS or next(filled, None):
        raise ConfigError(f"it has more rows than the limit of {MAX_ROWS:,}")
    rows = []
    marks: set[str] = set()  # the decimal marks met so far
    for number, line in body:
        cells = _cells((number, line), delimiter)
        if len(cells) <= max(columns) or any(cells[width:]):
            comma = delimiter == "," and len(cells) > width
            raise ConfigError(
                f"line {number} must have {width} cells with {', '.join(names)}, not {shown(line)}"
                + ("; if a number has a decimal comma, write a decimal point" if comma else "")
            )
        rows.append([_number(cells[i], name, number) for i, name in zip(columns, names)])
        marks.update(mark for mark in ".," for i in columns if mark in cells[i])
        if len(marks) > 1:
            raise ConfigError(
                f"line {number}: the numbers so far mix points and commas; use one of them as the "
                "decimal mark, and do not group digits"
            )
    return np.array(rows, dtype=float).reshape(-1, len(names))


def _layout(lines: list[_Line], names: tuple[str, ...]) -> tuple[int, str, list[int], int]:
    """Return the first data line, the delimiter, the columns of `names` and the table's width.

    Lines above the header are titles. Without a header, the columns are `names` in order.
    """
    for index, (number, line) in enumerate(lines[:50]):
        delimiter = next((mark for mark in ";\t|," if mark in line.strip()), " ")
        cells = _cells((number, line), delimiter)
        matches = (_HEADING.fullmatch(cell.lower()) for cell in cells)
        headings = [_SYNONYMS.get(match[1], match[1]) if match else "" for match in matches]
        if all(name in headings for name in names):
            if any(headings.count(name) > 1 for name in names):
                raise ConfigError(f"line {number} names a column twice")
            return index + 1, delimiter, [headings.index(name) for name in names], len(cells)
        if any(_NUMBER.fullmatch(cell) for cell in cells) and not _COMMENT.match(line):
            # Unknown headings may hide another order or another unit, so they are not skipped.
            if all(_COMMENT.match(above) for _, above in lines[:index]):
                return index, delimiter, list(range(len(names))), len(names)
            break
    raise ConfigError(
        f"the header must name the columns {', '.join(names)}, in metres, but the file begins "
        f"with {shown(lines[0][1])}"
    )


def _cells(line: _Line, delimiter: str) -> list[str]:
    number, text = line
    if delimiter == " ":
        return text.lstrip("# ").split()
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ConfigError(f"line {number} is not CSV ({error})") from None
    return [cell.strip() for cell in cells]


def _number(cell: str, name: str, line: int) -> float:
    text = cell.replace("\N{MINUS SIGN}", "-")
    value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else np.nan
    if not abs(value) <= LARGEST:
        raise ConfigError(f"line {line}: {name} must be a finite number, not {shown(cell)}")
    if name == "radius" and value <= 0:
        raise ConfigError(f"line {line}: the radius must be positive, but is {value:g}")
    return value

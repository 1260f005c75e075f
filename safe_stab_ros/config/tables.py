"""Reads the CSV files of circles, plans and tracks, as spreadsheets save them."""

import csv
import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from unicodedata import normalize

import numpy as np

from safe_stab_ros.config.errors import ConfigError, blaming, shown
from safe_stab_ros.config.parameter import LARGEST
from safe_stab_ros.config.text import read_text
from safe_stab_ros.model.arrays import Matrix
from safe_stab_ros.sim.tracks import Tracks

MAX_ROWS = 100_000

_SYNONYMS = {"r": "radius", "t": "time", "timestamp": "time", "track": "id", "person": "id"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# x, X (m), x_m, "# x", time [s] or track_id
_HEADING = re.compile(r"#?\s*([a-z]+)(?:[\s_]*[(\[]?(m|s|id)[)\]]?)?")
_SUFFIXES = {"time": "s", "id": "id"}  # and m for every other column
_COMMENT = re.compile(r"\s*#+(\s|$)")  # with the space: #VALUE! is a broken cell, and a lost row
_Line = tuple[int, str]


def read_world(path: str | os.PathLike[str]) -> Matrix:
    """Return the circles of a world file, one row of x, y, radius each [m]."""
    with blaming(os.fspath(path)):
        return _read_numbers(Path(path), ("x", "y", "radius"))


def read_plan(path: str | os.PathLike[str]) -> Matrix:
    """Return the points of a plan file, one row of x, y each [m]."""
    with blaming(os.fspath(path)):
        points = _read_numbers(Path(path), ("x", "y"))
        if len(points) == 0:
            raise ConfigError("the plan has no points")
        return points


def read_tracks(path: str | os.PathLike[str], radius: float = 0.25, start: float = 0.0) -> Tracks:
    """Return a file's tracks, with `start` [s] as the time 0. `radius` [m] is the default."""
    with blaming(os.fspath(path)):
        ids: dict[str, int] = {}
        spellings: dict[str, str] = {}  # of each id, by its plainest form
        rows = []
        for line, cells in _rows(Path(path), ("time", "id", "x", "y"), ("radius",)):
            # A spreadsheet may write the id 7 as 7.0 in some rows.
            name = re.sub(r"^(\d+)[.,]0*$", r"\1", normalize("NFKC", cells.pop("id")))
            if not name or name.startswith("#"):
                raise ConfigError(f"line {line}: the id is missing")
            if (other := spellings.setdefault(name.casefold().rstrip("."), name)) != name:
                raise ConfigError(
                    f"line {line}: the id {shown(name)} is nearly {shown(other)}; spell them alike "
                    "for one track, or rename one"
                )
            if cells.get("radius") == "":
                del cells["radius"]
            time, x, y, *own = (_number(cell, column, line) for column, cell in cells.items())
            rows.append([time, ids.setdefault(name, len(ids)), x, y, *(own or [radius])])
        return Tracks(rows, list(ids), start)


def _read_numbers(path: Path, names: tuple[str, ...]) -> Matrix:
    rows = [[_number(cells[n], n, line) for n in names] for line, cells in _rows(path, names)]
    return np.array(rows, dtype=float).reshape(-1, len(names))


def _rows(
    path: Path, names: tuple[str, ...], optional: tuple[str, ...] = ()
) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each row's line, and its cells by name: `names`, then the `optional` that are there."""
    numbered = enumerate(read_text(path).split("\n"), start=1)
    filled = ((number, line) for number, line in numbered if line.strip(' \t,;|"'))
    lines = list(islice(filled, MAX_ROWS + 100))
    if not lines:
        raise ConfigError(f"the file is empty; it needs the columns {', '.join(names)}")
    start, delimiter, columns, width = _layout(lines, names, optional)
    body = [line for line in lines[start:] if not _COMMENT.match(line[1])]
    if len(body) > MAX_ROWS or next(filled, None):
        raise ConfigError(f"it has more rows than the limit of {MAX_ROWS:,}")
    marks: set[str] = set()  # the decimal marks met so far
    for number, line in body:
        cells = _cells((number, line), delimiter)
        if len(cells) <= max(columns.values()) or any(cells[width:]):
            comma = delimiter == "," and len(cells) > width
            raise ConfigError(
                f"line {number} must have {width} cells with {', '.join(names)}, not {shown(line)}"
                + ("; if a number has a decimal comma, write a decimal point" if comma else "")
            )
        yield number, {name: cells[i] for name, i in columns.items()}
        numeric = "".join(cells[i] for name, i in columns.items() if name != "id")
        marks.update(mark for mark in ".," if mark in numeric)
        if len(marks) > 1:
            raise ConfigError(
                f"line {number}: the numbers so far mix points and commas; use one of them as the "
                "decimal mark, and do not group digits"
            )


def _layout(
    lines: list[_Line], names: tuple[str, ...], optional: tuple[str, ...]
) -> tuple[int, str, dict[str, int], int]:
    """Return the first data line, the delimiter, the columns by name and the table's width.

    Lines above the header are titles. Without a header, the columns stand in order.
    """
    for index, (number, line) in enumerate(lines[:50]):
        delimiter = next((mark for mark in ";\t|," if mark in line.strip()), " ")
        cells = _cells((number, line), delimiter)
        headings = [_heading(cell) for cell in cells]
        if all(name in headings for name in names):
            present = [name for name in (*names, *optional) if name in headings]
            if any(headings.count(name) > 1 for name in present):
                raise ConfigError(f"line {number} names a column twice")
            for name in set(optional) - set(present):
                for cell in (cell for cell in cells if cell.lower().startswith(name)):
                    raise ConfigError(f"the column {shown(cell)} must be {name}, in metres")
            return index + 1, delimiter, {n: headings.index(n) for n in present}, len(cells)
        if any(_NUMBER.fullmatch(cell) for cell in cells) and not _COMMENT.match(line):
            # Unknown headings may hide another order or another unit, so they are not skipped.
            if all(_COMMENT.match(above) for _, above in lines[:index]):
                present = [*names, *optional[: sum(map(bool, cells[len(names) :]))]]
                return index, delimiter, {n: i for i, n in enumerate(present)}, len(present)
            break
    units = "metres and seconds" if "time" in names else "metres"
    raise ConfigError(
        f"the header must name the columns {', '.join(names)}, in {units}, but the file begins "
        f"with {shown(lines[0][1])}"
    )


def _heading(cell: str) -> str:
    """Return the column that a heading names in its proper unit, or nothing."""
    match = _HEADING.fullmatch(cell.lower())
    if match is None:
        return ""
    name = _SYNONYMS.get(match[1], match[1])
    return name if match[2] in (None, _SUFFIXES.get(name, "m")) else ""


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

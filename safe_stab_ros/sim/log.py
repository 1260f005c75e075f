"""The CSV form of a run.

Version 1 has the columns of `numeric_columns`. Version 2 adds, after them, the nominal command,
the status and the barrier. So each column of version 1 keeps its place.
"""

from __future__ import annotations

import csv
import math
import os
import re
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from safe_stab_ros.model.arrays import Matrix

VERSION = 2
TAIL = ("h", "min_h", "effort", "reached", "stuck", "diverged", "version")
MAX_BYTES = 512 * 2**20
MAX_LINE = 2**16  # characters; 500 states and 500 inputs need 40,000
MAX_TEXT = 200  # characters of a status or of a barrier's name
NUMBER_BYTES = 25  # the longest float, and its comma

# A spreadsheet runs a cell that begins with one of the first four. A quote before it prevents that.
_ESCAPED = ("=", "+", "-", "@", "'")

Note = tuple[str, str]  # the status and the barrier; empty where they are not known


class Contents(NamedTuple):
    table: Matrix
    n: int
    m: int
    nominal: Matrix  # NaN where there was none
    notes: Sequence[Note]


def numeric_columns(n: int, m: int) -> list[str]:
    return ["t", *(f"x{i + 1}" for i in range(n)), *(f"u{i + 1}" for i in range(m)), *TAIL]


def _added_columns(m: int) -> list[str]:
    return [*(f"nominal{i + 1}" for i in range(m)), "status", "barrier"]


def most_rows(n: int, m: int) -> int:
    """Return how many rows are sure to fit in `MAX_BYTES`, so that every log written opens."""
    return MAX_BYTES // (NUMBER_BYTES * (len(numeric_columns(n, m)) + m) + 2 * MAX_TEXT + 10) - 2


def write(path: str | Path, contents: Contents) -> None:
    table, n, m, nominal, notes = contents
    texts = {text: as_cell(text) for note in set(notes) for text in note}
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(numeric_columns(n, m) + _added_columns(m))
        for row, wish, (status, barrier) in zip(table, nominal, notes, strict=True):
            numbers = [repr(value).removesuffix(".0") for value in row[:-1].tolist()]
            wished = ["" if math.isnan(v) else repr(v).removesuffix(".0") for v in wish.tolist()]
            writer.writerow([*numbers, VERSION, *wished, texts[status], texts[barrier]])


def as_cell(text: str) -> str:
    """Return text on one line, short, and harmless also where a semicolon separates the cells."""
    text = " ".join(text.replace(";", ",").split())
    text = text.encode()[:MAX_TEXT].decode(errors="ignore")
    return f"'{text}" if text.startswith(_ESCAPED) else text


def read(path: str | Path, max_bytes: int = MAX_BYTES) -> Contents:
    """Read a log of any version. A row that is not whole is refused by its line."""
    if os.path.getsize(path) > max_bytes:
        raise ValueError(f"the run log {path} is larger than the limit of {max_bytes >> 20:,} MiB")
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        lines = _lines(file, path, max_bytes)
        header = next(lines, (0, ""))[1].split(",")
        n, m = (sum(bool(re.fullmatch(rf"{kind}\d+", name)) for name in header) for kind in "xu")
        width = len(numeric_columns(n, m))
        if header[:width] != numeric_columns(n, m):
            raise ValueError(f"{path} is not a run log: its first line is not the header of one")
        version = {(): 1, tuple(_added_columns(m)): 2}.get(tuple(header[width:]))
        values, notes, known = array("d"), [], dict[Note, Note]()
        for number, line in lines:
            try:
                numbers, note = _row(line, header, width, m, version)
            except _OtherVersion as error:
                raise ValueError(
                    f"{path} is a run log of version {error}, but this program reads versions 1 "
                    f"to {VERSION}"
                ) from None
            except ValueError as error:
                raise ValueError(f"the run log {path} is damaged: line {number} {error}") from None
            values.extend(numbers)
            notes.append(known.setdefault(note, note))
    if not notes:
        raise ValueError(f"{path} is not a run log: it has no first row")
    table = np.frombuffer(values).reshape(len(notes), -1)
    return Contents(table[:, :width], n, m, table[:, width:], notes)


class _OtherVersion(Exception):
    pass


def _lines(file: TextIO, path: str | Path, max_bytes: int) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not blank. A pipe has no size, so the limit is kept here too."""
    for number, line in enumerate(iter(lambda: file.readline(MAX_LINE), ""), start=1):
        max_bytes -= len(line)
        if len(line) == MAX_LINE or max_bytes < 0:
            raise ValueError(f"{path} is not a run log: line {number} goes past the size limit")
        if line.strip():
            yield number, line.rstrip("\n")


def _row(
    line: str, header: list[str], width: int, m: int, version: int | None
) -> tuple[list[float], Note]:
    try:
        cells = next(csv.reader([line], strict=True))
    except csv.Error as error:
        raise ValueError(f"is not CSV ({error})") from None
    if len(cells) != len(header):
        raise ValueError(f"has {len(cells)} cells, and the header {len(header)}")
    numbers = [_number(cell, name) for cell, name in zip(cells[:width], header)]
    if numbers[-1] > VERSION:
        raise _OtherVersion(f"{numbers[-1]:g}")
    if numbers[-1] != version:
        raise ValueError(f"says version {numbers[-1]:g}, which the header does not match")
    if not set(numbers[-4:-1]) <= {0.0, 1.0}:
        raise ValueError("has a flag that is neither 0 nor 1")
    if version == 1:
        return numbers + [math.nan] * m, ("", "")
    wished = zip(cells[width:-2], header[width:])
    numbers += [_number(cell, name) if cell else math.nan for cell, name in wished]
    return numbers, (cells[-2].removeprefix("'"), cells[-1].removeprefix("'"))


def _number(cell: str, name: str) -> float:
    try:
        value = float(cell)
    except ValueError:
        raise ValueError(f"has {cell[:30]!r} for {name}, which is not a number") from None
    if math.isnan(value) and name not in ("h", "effort"):  # an overflow can leave those undefined
        raise ValueError(f"has no value for {name}")
    return value

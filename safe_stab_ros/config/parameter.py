"""What the schema says about one parameter."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

LARGEST = 1e12  # bound on every number, so that squares and products stay finite


class Kind(Enum):
    """A parameter's type. Each value is the wording on the reference page."""

    NUMBER = "number"
    INTEGER = "integer"
    FLAG = "true or false"
    CHOICE = "choice"
    TEXT = "text"
    PATH = "file"
    EXPRESSION = "expression"
    POLYGON = "polygon"
    NUMBERS = "numbers"
    MATRIX = "matrix"
    NAMES = "names"
    EXPRESSIONS = "expressions"
    POLYGONS = "polygons"


@dataclass(frozen=True)
class Parameter:
    """A parameter's name, type, meaning, default and range."""

    name: str
    kind: Kind
    description: str
    default: Any = None  # None: unset, or derived from the others as the description says
    unit: str = ""
    minimum: float | None = None  # inclusive; for a list, of each entry
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    read_only: bool = False  # a running node cannot change it
    fields: tuple[str, ...] = ()  # what the numbers of a list stand for, if that is fixed
    most: int = 1  # the most entries in a list, or groups of `fields`

"""Reads one number, flag or choice, from text or from a Python value."""

import math
import re
from numbers import Real

import numpy as np

from safe_stab_ros.config.errors import ConfigError, closest, shown
from safe_stab_ros.config.parameter import LARGEST, Parameter

# The spellings that ROS's own parser takes.
_FLAGS = dict.fromkeys(("true", "yes", "on", "y"), True) | dict.fromkeys(
    ("false", "no", "off", "n"), False
)
# The messages' names, which users write as often as ours.
_SYNONYMS = {"odometry": "odom", "posestamped": "pose", "float64multiarray": "array"}


def to_number(value: object, subject: str) -> float:
    """Return `value` as a float, which may be infinite but is not NaN."""
    number = math.nan
    if isinstance(value, str):
        number = _read_number(value.strip().replace("\N{MINUS SIGN}", "-"), subject)
    elif isinstance(value, Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            raise ConfigError(f"{subject} is too large a number") from None
    if math.isnan(number):
        raise ConfigError(f"{subject} must be a number, not {shown(value)}")
    return number


def _read_number(text: str, subject: str) -> float:
    if re.fullmatch(r"[+-]?0+[1-9]\d+", text):
        raise ConfigError(
            f"{subject} is {shown(text)}, which ROS reads as octal; drop the leading zero, or "
            "write a decimal point if it follows a decimal comma"
        )
    try:
        return float(text.lower().replace(".inf", "inf"))
    except ValueError:
        if re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?", text):
            fixed = shown(text.replace(",", "."))
            raise ConfigError(f"{subject} has a decimal comma; write {fixed}") from None
        return math.nan


def in_range(number: float, parameter: Parameter, subject: str) -> float:
    """Return `number` if the parameter's range admits it."""
    low = -LARGEST if parameter.minimum is None else parameter.minimum
    high = LARGEST if parameter.maximum is None else parameter.maximum
    if low <= number <= high:
        return number
    if number <= 0 < low:
        rule = "be positive"
    elif math.isinf(number):
        rule = "be finite"
    elif number < low:
        rule = f"be at least {low:,.10g}"
    else:
        rule = f"be at most {high:,.10g}"
    raise ConfigError(f"{subject} must {rule}, but is {number:.10g}")


def to_flag(value: object, subject: str) -> bool:
    """Return `value` as a bool."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and value.strip().lower() in _FLAGS:
        return _FLAGS[value.strip().lower()]
    raise ConfigError(f"{subject} must be true or false, not {shown(value)}")


def to_choice(value: object, parameter: Parameter) -> str:
    """Return the choice that `value` spells, whatever its case and its word breaks."""
    guess = None
    if isinstance(value, str):
        letters = re.sub(r"[\s_-]", "", value.lower())
        for choice in parameter.choices:
            if _SYNONYMS.get(letters, letters) == choice.replace("_", ""):
                return choice
        guess = closest(value, parameter.choices)
    raise ConfigError(
        f"{parameter.name} must be one of {', '.join(parameter.choices)}, not {shown(value)}"
        + (f"; did you mean {guess}?" if guess else "")
    )

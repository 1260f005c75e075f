"""`safe-stab analyze --improve`: its answer as JSON, as a report and as lines of a file."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from safe_stab_ros.analysis.design.improve import Design, Improvement, Parameters
from safe_stab_ros.config import Config

_REPLACED = ("clf.p", "clf.q", "clf.r", "clf.expression")
_WIDTH = 100


def changed_v(config: Config, parameters: Parameters) -> Config:
    """Return the configuration that the printed lines make."""
    return config.changed(dict.fromkeys(_REPLACED) | parameters)


def improvement_data(improvement: Improvement) -> dict[str, Any]:
    """Return the JSON object. A gain is null if nothing was certified before."""
    before, after = improvement.before, improvement.after
    data = dict.fromkeys(("parameters", "certified_level", "held_level", "held_reason"))
    data |= dict.fromkeys(("volume", "gain", "held_gain", "slowest_mode"))
    if before is not None and after is not None and (held := after.survey.held) is not None:
        data = {
            "parameters": improvement.parameters,
            "certified_level": after.survey.level,
            "held_level": held.level,
            "held_reason": held.reason,
            "volume": after.volume,
            "gain": after.volume / before.volume if before.volume else None,
            "held_gain": after.held_volume / before.held_volume if before.held_volume else None,
            "slowest_mode": after.slowest,
        }
    return data | {"volume_before": before and before.volume, "reason": improvement.reason}


def improvement_lines(improvement: Improvement) -> Iterator[tuple[str, str]]:
    """Yield each label of the report with its text."""
    before, after = improvement.before, improvement.after
    if before is None or after is None or after.survey.held is None:
        yield "none", str(improvement.reason)
        return
    held = after.survey.held
    if held.level is None:
        yield "held level", f"none, because {held.reason}"
    else:
        yield "held level", _level(held.level, after.held_volume, before.held_volume)
    yield "certified level", _level(after.survey.level, after.volume, before.volume)
    yield "slowest mode", f"{_mode(after)}; at present it {_mode(before)}"
    replaced = f"epsilon and any {', '.join(_REPLACED[:-1])} or {_REPLACED[-1]}"
    yield "to use it", f"put these lines under ros__parameters, in place of {replaced}"


def file_lines(improvement: Improvement) -> list[str]:
    """Return the lines for the parameter file, with one row of P on each."""
    lines = []
    for name, value in (improvement.parameters or {}).items():
        numbers = [_number(entry) for entry in np.ravel(value)]
        if not isinstance(value, list):
            lines.append(f"    {name}: {numbers[0]}")
            continue
        length = round(len(numbers) ** 0.5) if name == "clf.p" else len(numbers)
        rows = [", ".join(numbers[i : i + length]) for i in range(0, len(numbers), length)]
        start = f"    {name}: ["
        wrapper = textwrap.TextWrapper(_WIDTH - len(start), break_on_hyphens=False)
        wrapped = [part for row in rows for part in wrapper.wrap(row + ",")]
        lines.append(start + ("\n" + " " * len(start)).join(wrapped)[:-1] + "]")
    return lines


def _level(level: float | None, volume: float, before: float) -> str:
    gain = f"{volume / before:.3g} times the present" if before else "at present there is none"
    return f"{level:.7g}, with a volume of about {volume:.3g}: {gain}"


def _mode(design: Design) -> str:
    return f"decays at {design.slowest:.3g}/s" if design.slowest > 0.0 else "does not decay"


def _number(value: float) -> str:
    """Return a float as both ROS and YAML read one: with a point, even before an exponent."""
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")

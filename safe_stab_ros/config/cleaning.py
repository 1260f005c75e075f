"""Cleans a whole set of parameters, each on its own, by the schema."""

import math
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from safe_stab_ros.config.errors import ConfigError, blaming
from safe_stab_ros.config.parameter import Kind, Parameter
from safe_stab_ros.config.schema import belongs_to_ros, find, lookup
from safe_stab_ros.config.shapes import check_columns, check_sizes, dimensions
from safe_stab_ros.config.values import clean_value, row_length
from safe_stab_ros.config.yaml_tree import MAX_DEPTH


def clean_parameters(
    raw: Mapping[str, Any],
    base: Mapping[str, Any] | None = None,
    lines: Mapping[str, int] | None = None,
) -> dict[str, Any]:
    """Return the clean parameters `base` with `raw` laid over them, and unset ones left out.

    `lines` tells on which line of a file each name stands, for the messages.
    """
    values = dict(base or {})
    columns = {}
    # The model comes first, since it tells how long the lists must be.
    for name, value in sorted(_dotted(raw), key=lambda item: not item[0].startswith("model.")):
        if belongs_to_ros(name):
            continue
        with blaming(f"line {lines[name]}") if lines else nullcontext():
            values[name] = _clean(lookup(name), value, values)
        if values[name] is None:
            del values[name]
        elif isinstance(values[name], list) and (length := row_length(value)):
            columns[name] = length
    check_columns(values, columns)
    return values


def _clean(parameter: Parameter, value: Any, others: Mapping[str, Any]) -> Any:
    """Clean a value. A list of the wrong length is refused for that, whatever its entries are."""
    try:
        return clean_value(parameter, value)
    except ConfigError:
        if parameter.kind is Kind.NUMBERS and "model.type" in others:
            unbounded = replace(parameter, minimum=-math.inf, maximum=math.inf)
            lone = {parameter.name: clean_value(unbounded, value)}
            model = {name: other for name, other in others.items() if name.startswith("model.")}
            check_sizes(model | lone, *dimensions({**others, **lone}))
        raise


def _dotted(raw: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(raw, Mapping) or prefix.count(".") > MAX_DEPTH:
        raise ConfigError('parameters must be a dictionary by name, such as {"cbf.alpha": 2.0}')
    for key, value in raw.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping) and find(name) is None:
            yield from _dotted(value, f"{name}.")
        else:
            yield name, value

"""Builds what a file writes as text. SymPy is imported only if there is some."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from safe_stab_ros.config.errors import blaming
from safe_stab_ros.config.schema import chosen
from safe_stab_ros.config.shapes import MODEL_PARAMETERS
from safe_stab_ros.model.barriers import Barrier
from safe_stab_ros.model.dynamics import Dynamics
from safe_stab_ros.model.lyapunov import Lyapunov

Values = Mapping[str, Any]

_NAME_LENGTH = 80  # characters of a barrier's text that serve as its name


def expression_model(values: Values) -> Dynamics:
    from safe_stab_ros.model.expression import ExpressionDynamics

    f, g = _trees(values, "model.f"), _trees(values, "model.g")
    with blaming("model.f or model.g"):
        return ExpressionDynamics(values["model.states"], f, g)


def mechanical_model(values: Values) -> Dynamics:
    from safe_stab_ros.model.expression.mechanical import check_mass, mechanical

    states, k = values["model.states"], len(values["model.bias"])
    mass, bias = _trees(values, "model.mass"), _trees(values, "model.bias")
    actuation = _trees(values, "model.actuation") or [f"{one:g}" for one in np.eye(k).flat]
    with blaming("model.mass"):
        check_mass(states, mass, values["sim.start"], values["goal"])
        return mechanical(states, mass, bias, actuation)


def expression_lyapunov(values: Values) -> Lyapunov:
    from safe_stab_ros.model.expression import ExpressionLyapunov

    (tree,) = _trees(values, "clf.expression")
    with blaming("clf.expression"):
        return ExpressionLyapunov(values["model.states"], tree)


def expression_barriers(values: Values) -> list[Barrier]:
    if not values["cbf.expressions"]:
        return []
    from safe_stab_ros.model.expression import ExpressionBarrier

    pairs = zip(_trees(values, "cbf.expressions"), values["cbf.expressions"])
    with blaming("cbf.expressions"):
        return [ExpressionBarrier(values["model.states"], h, t[:_NAME_LENGTH]) for h, t in pairs]


def texts_in_force(values: Values) -> list[str]:
    """Return the model's, V's and the barriers' expressions, without the definitions."""
    model = values["model.type"]
    names = [*MODEL_PARAMETERS.get(model, ()) * (model != "linear"), "clf.expression"]
    return [text for name in (*names, "cbf.expressions") for text in _texts(values, name)]


def named(values: Values, group: str) -> dict[str, Any]:
    """Return the constants or the definitions, by the names that expressions use."""
    return {name: values[f"{group}.{name}"] for name in chosen(values, group)}


def unused_names(values: Values) -> Iterator[str]:
    """Yield the parameter of each constant and definition that nothing in force leads to."""
    constants, definitions = named(values, "constants"), named(values, "definitions")
    used: set[str] = set()
    if (constants or definitions) and (waiting := texts_in_force(values)):
        from safe_stab_ros.model.expression.parser import words

        while waiting:
            new = set(words(waiting.pop())) - used
            used |= new
            waiting += [definitions[name] for name in new if name in definitions]
    yield from (f"constants.{name}" for name in constants if name not in used)
    yield from (f"definitions.{name}" for name in definitions if name not in used)


def _texts(values: Values, name: str) -> list[str]:
    value = values[name] or []
    return [value] if isinstance(value, str) else list(value)


def _trees(values: Values, name: str) -> list[Any]:
    """Parse one parameter, so that a refusal names the right one."""
    from safe_stab_ros.model.expression.names import named_trees
    from safe_stab_ros.model.expression.parser import parse, state_symbols

    with blaming("model.states"):
        symbols = state_symbols(values["model.states"])
    names = named_trees(symbols, named(values, "constants"), named(values, "definitions"))
    with blaming(name):
        return [parse(text, symbols, names) for text in _texts(values, name)]

"""Constants and definitions: names that stand for a number or for a formula."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy

from safe_stab_ros.model.expression.parser import Names, parse, words


def named_trees(
    symbols: tuple[Any, ...], constants: Mapping[str, float], definitions: Mapping[str, str]
) -> Names:
    """Return the tree of each name. Definitions may use each other, in any order."""
    states = {symbol.name for symbol in symbols}
    for group, names in (("constants", constants), ("definitions", definitions)):
        for name in states.intersection(names):
            raise ValueError(f"{group}.{name} has the name of a state; rename one of them")
    for name in constants.keys() & definitions.keys():
        raise ValueError(f"constants.{name} and definitions.{name} share a name; keep one of them")

    needs = {name: definitions.keys() & words(text) for name, text in definitions.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = " needs ".join(reversed(error.args[1]))
        raise ValueError(f"the definitions go round in a circle: {circle}") from None
    trees = {name: sympy.Rational(value) for name, value in constants.items()}
    for name in order:
        try:
            trees[name] = parse(definitions[name], symbols, tuple(trees.items()))
        except ValueError as error:
            raise ValueError(f"definitions.{name}: {error}") from None
    return tuple(trees.items())

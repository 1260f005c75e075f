"""Arithmetic on tuples of floats, written out for one length. On short ones it beats NumPy."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from safe_stab_ros.model.tracing.source import Source

Floats = Sequence[float]


class Vectors(NamedTuple):
    dot: Callable[[Floats, Floats], float]
    moved: Callable[[Floats, float, Floats], Floats]  # a + s b
    scaled: Callable[[float, Floats], Floats]  # s a


@lru_cache(maxsize=64)
def vectors(size: int) -> Vectors:
    """Return the operations on vectors of this length."""
    return Vectors(
        _written(lambda a, b: a @ b, size, size),
        _written(lambda a, s, b: list(a + s * b), size, None, size),
        _written(lambda s, a: list(s * a), None, size),
    )


def _written(formula: Callable[..., Any], *sizes: int | None) -> Callable[..., Any]:
    """Compile a formula of vectors of these sizes. None stands for a scalar."""
    source = Source()
    parameters = source.variables(len(sizes))
    arguments = []
    for parameter, size in zip(parameters, sizes):
        arguments.append(parameter if size is None else source.variables(size))
        if size is not None:
            source.unpack(arguments[-1], "{0}", parameter)
    source.line("return {0}", formula(*arguments))
    return source.function(parameters)

"""The nearest point of a box at which two rows bind, written out for one number of inputs.

With multipliers p and q on the rows a.u <= b and c.u <= d, the point is u = clip(t - p a - q c).
Given which inputs are clipped, p and q solve two linear equations. If the result clips the same
inputs, and neither multiplier is negative, the optimality conditions hold. If it clips others,
those are the next guess (a semismooth Newton method).
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from safe_stab_ros.model.tracing.source import Source
from safe_stab_ros.model.tracing.terms import array, choice, greater, lesser

_GUESSES = 4  # at the clipped inputs. Two nearly always do, and the method can cycle
_PARALLEL = 1e-4  # a squared sine between the rows, below which the equations lose four digits


@lru_cache(maxsize=64)
def on_two_rows(size: int) -> Callable[..., Any]:
    """Return (*t, *lower, *upper, *a, b, *c, d) -> u. That is None if it is not found so."""
    source = Source()
    target, lower, upper, a, c = (source.variables(size) for _ in range(5))
    b, d = source.variables(2)
    start, free_a, free_c = source.stored(target), source.stored(a), source.stored(c)
    with source.block("for _ in {0}:", tuple(range(_GUESSES))):
        aa, ac, cc = free_a @ a, free_a @ c, free_c @ c
        over_a, over_c, determinant = a @ start - b, c @ start - d, aa * cc - ac * ac
        source.require("{0} > {1}", determinant, _PARALLEL * aa * cc)
        p, q = (cc * over_a - ac * over_c) / determinant, (aa * over_c - ac * over_a) / determinant
        point = target - p * a - q * c
        u = array(map(greater, map(lesser, point, upper), lower))

        def by_clipping(if_free: Any, if_clipped: Any) -> list[Any]:
            form = "{0} if {2} == {3} else {1}"
            return [choice(form, *parts) for parts in zip(if_free, if_clipped, u, point)]

        zeros = [0.0] * size
        guess = [*by_clipping(target, u), *by_clipping(a, zeros), *by_clipping(c, zeros)]
        with source.block("if {0} == {1}:", guess, [*start, *free_a, *free_c]):
            source.line("return {0} if {1} >= 0.0 and {2} >= 0.0 else None", list(u), p, q)
        source.assign([*start, *free_a, *free_c], guess)
    source.line("return None")
    return source.function([*target, *lower, *upper, *a, b, *c, d])

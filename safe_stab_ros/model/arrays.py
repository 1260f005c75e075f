"""Array types, and the checks that turn a caller's numbers into them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
# Points and directions of the plane as x + iy, so that a rotation is one product.
Points = NDArray[np.complex128]

NO_POINTS: Points = np.zeros(0, dtype=complex)


def as_finite(values: Any, name: str) -> Vector:
    """Return a float copy of `values`, or raise a ValueError that names them."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be an array of numbers") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def as_vector(values: Any, size: int, name: str) -> Vector:
    """Return `values` as `size` finite floats."""
    vector = as_finite(values, name)
    if vector.shape != (size,):
        got = vector.size if vector.ndim == 1 else f"an array of shape {vector.shape}"
        raise ValueError(f"{name} must be a list of {size} numbers, got {got}")
    return vector


def as_points(values: Any, name: str) -> Points:
    """Return an N x 2 array of finite coordinates as N points. N may be 0."""
    pairs = as_finite(values, name)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise ValueError(f"{name} must be an N x 2 array, got shape {pairs.shape}")
    return pairs.ravel().view(np.complex128)


def as_pairs(points: Points) -> Matrix:
    """Return N points as an N x 2 array."""
    return np.ascontiguousarray(points).reshape(-1).view(np.float64).reshape(-1, 2)


def dot(a: Any, b: Any) -> Any:
    """Return the scalar product of plane vectors."""
    return a.real * b.real + a.imag * b.imag


def cross(a: Any, b: Any) -> Any:
    """Return the cross product of plane vectors: positive if b is to the left of a."""
    return a.real * b.imag - a.imag * b.real


def unit(vectors: Points) -> Points:
    """Return plane vectors scaled to length 1. The zero vector stays zero."""
    return vectors * (1.0 / np.maximum(np.abs(vectors), 1e-300))


def wrap(angle: Any) -> Any:
    """Return the same angle in [-pi, pi)."""
    return (angle + np.pi) % (2.0 * np.pi) - np.pi

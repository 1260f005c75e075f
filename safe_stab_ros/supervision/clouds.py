"""Reads a PointCloud2, or anything with its fields."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from safe_stab_ros.model.scan import Scan
from safe_stab_ros.supervision.frames import Mount
from safe_stab_ros.supervision.settings import Sensor

MOST_POINTS = 10_000_000
FARTHEST = 1e4  # [m] from the sensor; a point beyond it is garbage
_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), start=1))


def read_cloud(message: Any, mount: Mount, sensor: Sensor, origin: Sequence[float]) -> Scan:
    """Return what a cloud shows to a sensor at `origin` on the body.

    `mount` places the cloud's frame on the body. Heights are measured from the floor.
    """
    with np.errstate(all="ignore"):
        x, y, z = _coordinates(message)
        size = np.abs(x) + np.abs(y) + np.abs(z)
        is_valid = (size > 0.0) & (size < FARTHEST)  # drivers mark a missing point by NaN or zeros
    if not is_valid.all():
        x, y, z = x[is_valid], y[is_valid], z[is_valid]
    xyz = np.empty((3, len(x)), dtype=np.float32)
    for axis, (a, b, c) in enumerate(mount.rotation.tolist()):
        xyz[axis] = a * x + b * y + c * z + mount[axis]
    scan = Scan.from_cloud(xyz.T, origin, sensor.min_height, sensor.max_height)
    is_dark = len(size) > 0 and not len(x) and sensor.invalid != "free"
    return replace(scan, blind=True) if is_dark else scan


def _coordinates(message: Any) -> list[np.ndarray]:
    """Return x, y and z of every point. Points and rows may be padded."""
    rows, columns, step = message.height, message.width, message.point_step
    if rows * columns > MOST_POINTS:
        raise ValueError(f"it has {rows * columns} points, and the limit is {MOST_POINTS}")
    if not rows * columns:
        return [np.zeros(0, dtype=np.float32)] * 3
    data = np.frombuffer(message.data, dtype=np.uint8)
    row_step = max(message.row_step, columns * step)  # some drivers leave it at zero
    needed = (rows - 1) * row_step + columns * step
    if len(data) < needed:
        raise ValueError(f"its data has {len(data)} bytes, where its points need {needed}")
    fields = {field.name: field for field in message.fields}
    axes = []
    for name in "xyz":
        if name not in fields or fields[name].datatype not in _TYPES:
            raise ValueError(f"it has no numeric field {name}")
        kind = np.dtype((">" if message.is_bigendian else "<") + _TYPES[fields[name].datatype])
        if fields[name].offset + kind.itemsize > step:
            raise ValueError(f"its field {name} lies beyond point_step")
        view = np.ndarray((rows, columns), kind, data, fields[name].offset, (row_step, step))
        axes.append(view.astype(np.float32).ravel())
    return axes

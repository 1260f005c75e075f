"""A building's occupancy grid, as walls that rays and bodies can meet."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.model.arrays import Points
from safe_stab_ros.sim.geometry import Indices, distance_to_segments, spans

FREE, OCCUPIED, UNKNOWN = 0, 1, 2
TILE = 16  # [cells] walls are kept in squares of this side, so that far ones are never touched
MAX_EDGES = 4_000_000  # sides of cells between free and solid ground; a building has far fewer
SEARCH_CELLS = 1_000_000  # the search for a free place coarsens the grid to about this many


class Grid:
    """`cells[j, i]` is the square whose lower left corner is (i, j) * `resolution` [m].

    That is in a frame that lies at `origin` (x, y, yaw). Whatever is not FREE is solid, and so is
    all that lies outside. The walls are the boundary of the solid ground.
    """

    def __init__(
        self, cells: NDArray[np.uint8], resolution: float, origin: Sequence[float] = (0.0, 0.0, 0.0)
    ) -> None:
        self.cells, self.resolution, self.origin = cells, resolution, tuple(origin)
        self._corner = complex(origin[0], origin[1])
        self._step = cmath.rect(resolution, origin[2])  # from one column to the next
        solid = np.pad(cells != FREE, 1, constant_values=True)
        along_x, along_y = solid[1:, 1:-1] != solid[:-1, 1:-1], solid[1:-1, 1:] != solid[1:-1, :-1]
        edges = np.count_nonzero(along_x) + np.count_nonzero(along_y)
        if not edges:
            raise ValueError("the map has no free cell; check negate and free_thresh")
        if edges > MAX_EDGES:
            raise ValueError(
                f"the map has {edges:,} edges between free and blocked cells, and the limit is "
                f"{MAX_EDGES:,}; is the image a photograph, or dithered?"
            )
        (y, first_x, last_x), (x, first_y, last_y) = _runs(along_x), _runs(along_y.T)
        starts = np.concatenate([first_x + 1j * y, x + 1j * first_y])
        ends = np.concatenate([last_x + 1j * y, x + 1j * last_y])
        tiles = starts.real // TILE + 1j * (starts.imag // TILE)
        order = np.lexsort((tiles.real, tiles.imag))
        tiles = tiles[order]
        self._starts, self._ends = self._to_world(starts[order]), self._to_world(ends[order])
        self._firsts = np.flatnonzero(np.append(True, tiles[1:] != tiles[:-1]))
        self._counts = np.diff(self._firsts, append=len(tiles))
        # The circle round each tile that has a wall.
        self.tile_centres = self._to_world(TILE * (tiles[self._firsts] + 0.5 + 0.5j))
        self.tile_radius = TILE * resolution * math.sqrt(0.5)

    def _to_world(self, places: Points) -> Points:
        return self._corner + self._step * places

    @property
    def corners(self) -> Points:
        """The four corners of the whole grid."""
        rows, columns = self.cells.shape
        return self._to_world(np.array([0, columns, columns + 1j * rows, 1j * rows]))

    def kinds(self, points: Points) -> NDArray[np.uint8]:
        """Return FREE, OCCUPIED or UNKNOWN for each point."""
        local, (rows, columns) = (points - self._corner) / self._step, self.cells.shape
        i, j = local.real, local.imag
        inside = (i >= 0.0) & (i < columns) & (j >= 0.0) & (j < rows)
        kinds = np.full(points.shape, UNKNOWN, dtype=np.uint8)
        kinds[inside] = self.cells[j[inside].astype(np.intp), i[inside].astype(np.intp)]
        return kinds

    def walls(self, tiles: Indices) -> tuple[Points, Points]:
        """Return the starts and the ends of the walls in some tiles."""
        chosen = spans(self._firsts[tiles], self._counts[tiles])
        return self._starts[chosen], self._ends[chosen]

    def walls_near(self, point: complex, slack: float) -> tuple[Points, Points]:
        """Return the walls that are at most `slack` [m] further from a point than the nearest."""
        apart = np.abs(self.tile_centres - point)
        limit = apart.min() + 2.0 * self.tile_radius + slack
        starts, ends = self.walls(np.flatnonzero(apart <= limit))
        distances = distance_to_segments(np.array(point), starts, ends)
        near = distances <= distances.min() + slack
        return starts[near], ends[near]

    def free_place(self, near: complex, room: float) -> complex | None:
        """Return the nearest place with `room` [m] all round, in the largest such area."""
        from scipy import ndimage

        size = math.ceil(math.sqrt(self.cells.size / SEARCH_CELLS))
        free = self.cells == FREE
        free = np.pad(free, [(size, size + -length % size) for length in free.shape])
        free = free.reshape(len(free) // size, size, -1, size).all(axis=(1, 3))
        # A distance between two cells' centres exceeds that to the cell by half a diagonal at most.
        clearances = (ndimage.distance_transform_edt(free) - math.sqrt(0.5)) * size
        areas, count = ndimage.label(clearances * self.resolution >= room)
        if not count:
            return None
        j, i = np.nonzero(areas == np.bincount(areas.ravel())[1:].argmax() + 1)
        places = self._to_world(size * (i - 0.5 + 1j * (j - 0.5)))
        return complex(places[np.abs(places - near).argmin()])


def _runs(edges: NDArray[np.bool_]) -> tuple[Indices, Indices, Indices]:
    """Join the neighbours in each row, within a tile. Return each run's row, start and end."""
    row, column = np.nonzero(edges)
    begins = column % TILE == 0
    begins[1:] |= (np.diff(row) != 0) | (np.diff(column) != 1)
    begins[0] = True
    return row[begins], column[begins], column[np.append(begins[1:], True)] + 1

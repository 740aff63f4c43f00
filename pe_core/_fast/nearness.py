"""The particles near some chosen ones, found on a coarse grid in one pass over the cloud."""

from collections.abc import Sequence

import numpy as np
import scipy  # it loads `ndimage` on first use, which spares an even cloud the wait

from pe_core._checks import Array, Integers
from pe_core._fast.gauss_transform.simd import larger, smaller
from pe_core._fast.gauss_transform.splines import bounds
from pe_core._fast.jit import compiled
from pe_core._fast.rows import by_rows, take

_CELLS_PER_MARGIN = 3
_PARTICLES_PER_CELL = 4  # at least, so that the grid costs less than the pass over the cloud


def near(points: Array, chosen: Integers, margins: Array, periodic: Sequence[bool]) -> Integers:
    """Return all the points within `margins` of a chosen one, and some that lie a little further.

    Along a `periodic` axis, every point counts as near.
    """
    centres = take(points, chosen)
    low, high = bounds(centres).T
    most_cells = (len(points) / _PARTICLES_PER_CELL) ** (1 / len(margins))
    finest = high / most_cells - low / most_cells
    scales = np.where(periodic, 0, 1 / np.maximum(margins / _CELLS_PER_MARGIN, finest))
    reach = np.ceil(margins * scales).astype(int)
    # One more cell at each end takes all that lies beyond the margins.
    shape = np.ceil(finest * scales * most_cells).astype(int) + 2 * reach + 3
    frame = np.column_stack([low, scales, reach + 1, shape])

    marked = np.zeros(shape, bool)
    marked.ravel()[_cells(centres, frame=frame)] = True
    marked = scipy.ndimage.maximum_filter(marked, 2 * reach + 1, mode="constant")
    return np.flatnonzero(by_rows(lambda part: marked.take(_cells(part, frame=frame)))(points))


@by_rows
@compiled
def _cells(points: Array, frame: Array) -> Integers:
    """Return each point's cell. A row of `frame` is an origin, a scale, its cell, and a size."""
    cells = np.zeros(len(points), np.int64)
    for axis in range(len(frame)):
        origin, scale, first, size = frame[axis, 0], frame[axis, 1], frame[axis, 2], frame[axis, 3]
        for i in range(len(points)):
            cell = smaller(larger((points[i, axis] - origin) * scale + first, 0.0), size - 1)
            cells[i] = cells[i] * np.int64(size) + np.int64(cell)
    return cells

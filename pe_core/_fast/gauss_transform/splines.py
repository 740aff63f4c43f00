"""From particles to a grid and back, in compiled loops over particles `begin` to `end`.

A grid is flat, with the last axis fastest. A particle in `cell`, a share `offset` of the way
across it on each axis, touches the 4^d nodes from `cell` upwards with cubic B-spline weights.
`strides` holds the step from one node to the next along each axis but the last.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import Array
from pe_core._fast.gauss_transform.simd import lane, larger, load, smaller, store, total, zeros
from pe_core._fast.jit import compiled, inlined
from pe_core._fast.threads import chunks, in_parallel

Cells = NDArray[np.int32]

# With u = (1 − t, t, 1 − t, t), the four weights are a + u²(b + cu), which cannot round below 0.
_SPLINE = np.array([[6, 0, 6, 0], [-6, 6, -6, 6], [0, 4, 4, 0], [0, -6, -6, 0], [1, 3, 3, 1]]) / 6
BAND_BITS = 14
"""Sorted particles visit the grid in bands of 2^14 nodes, which stay in the core's cache."""


@inlined
def _weights(t: float) -> Any:
    u = load(_SPLINE, 0, 4) + load(_SPLINE, 4, 4) * t
    return load(_SPLINE, 8, 4) + u * u * (load(_SPLINE, 12, 4) + load(_SPLINE, 16, 4) * u)


def threaded_bounds(points: Array) -> Array:
    """Return `bounds`, found by all the threads."""
    parts = in_parallel(bounds, [(points[begin:end],) for begin, end in chunks(len(points))])
    if len(parts) == 1:
        return parts[0]
    ends = np.hstack(parts)
    return np.column_stack([ends.min(axis=1), ends.max(axis=1)])


@compiled
def bounds(points: Array) -> Array:
    """Return the least and greatest coordinate, shape (d, 2), much faster than NumPy does."""
    d, width = points.shape[1], 24  # a multiple of every d, so that each lane keeps to one axis
    ends = np.empty((d, 2))
    whole = len(points) * d // width * width
    for axis in range(d):
        ends[axis, 0] = ends[axis, 1] = points[0, axis]
        for i in range(whole // d, len(points)):
            ends[axis, 0] = smaller(ends[axis, 0], points[i, axis])
            ends[axis, 1] = larger(ends[axis, 1], points[i, axis])
    if whole:
        low = high = load(points, 0, 24)
        for at in range(0, whole, width):
            low, high = smaller(low, load(points, at, 24)), larger(high, load(points, at, 24))
        for k in range(width):
            ends[k % d, 0] = smaller(ends[k % d, 0], lane(low, k))
            ends[k % d, 1] = larger(ends[k % d, 1], lane(high, k))
    return ends


def locate(begin: int, end: int, points: Array, frame: Array, cell: Cells, offset: Array) -> None:
    """Fill in `cell` and `offset` (d, n). Each row of `frame` is an origin, spacing and length.

    With no `points`, the coordinates are taken from `offset`, where `move` has put them.
    """
    if points.size:
        offset[:, begin:end] = points[begin:end].T
    cell[begin:end] = 0
    for along, axis in zip(offset, frame.tolist(), strict=True):
        locate_along(along[begin:end], cell[begin:end], *axis)


@compiled
def locate_along(along: Array, cell: Cells, low: float, spacing: float, nodes: float) -> None:
    """Turn the coordinates `along` an axis into offsets, and add that axis to each `cell`."""
    scale = 1 / spacing
    for i in range(cell.size):
        cells = (along[i] - low) * scale
        whole = smaller(np.floor(cells), nodes - 4)
        along[i] = smaller(cells - whole, 1.0)
        cell[i] = np.int32(cell[i] * np.int32(nodes) + np.int32(whole))


@compiled
def count_bands(
    begin: int, end: int, counts: Cells, points: Array, frame: Array, band: Cells
) -> None:
    """Find the band of the grid that each particle is in, and count those in each."""
    for axis in range(len(frame)):
        low, scale, nodes = frame[axis, 0], 1 / frame[axis, 1], np.int32(frame[axis, 2])
        for i in range(np.uint64(begin), np.uint64(end)):
            whole = np.int32(smaller((points[i, axis] - low) * scale, nodes - 4.0))
            band[i] = (band[i] * nodes if axis else 0) + whole
    for i in range(np.uint64(begin), np.uint64(end)):
        band[i] >>= BAND_BITS
    for i in range(np.uint64(begin), np.uint64(end)):
        counts[np.uint32(band[i])] += 1


@compiled
def move(begin: int, end: int, free: Cells, points: Array, place: Cells, offset: Array) -> None:
    """Turn each particle's band into the next `free` place in it, and copy the particle there."""
    for i in range(np.uint64(begin), np.uint64(end)):
        band = np.uint32(place[i])
        place[i] = free[band]
        free[band] += 1
    for axis in range(len(offset)):
        for i in range(np.uint64(begin), np.uint64(end)):
            offset[axis, np.uint32(place[i])] = points[i, axis]


def spread(
    begin: int,
    end: int,
    grids: Array,
    first: int,
    cell: Cells,
    offset: Array,
    strides: list[int],
    rows: Array,
) -> None:
    """Fill the grid of each row of values, which starts at the node `first`."""
    loop = (spread_on_a_line, _spread_on_a_plane, _spread_in_space)[len(offset) - 1]
    grids.fill(0)
    for grid, values in zip(grids, rows, strict=True):
        loop(grid, first, values[begin:end], cell[begin:end], *offset[:, begin:end], *strides)


def gather(
    begin: int, end: int, cell: Cells, offset: Array, strides: list[int], rows: Array, grids: Array
) -> None:
    """Read each grid into its row of values: the transpose of `spread`."""
    loop = (gather_on_a_line, _gather_on_a_plane, _gather_in_space)[len(offset) - 1]
    for grid, values in zip(grids, rows, strict=True):
        loop(grid, values[begin:end], cell[begin:end], *offset[:, begin:end], *strides)


# Each dimension has loops of its own, so that a first call compiles no more than it needs.
@compiled
def spread_on_a_line(grid: Array, first: int, values: Array, cell: Cells, x: Array) -> None:
    if grid.size >= cell.size // 4:
        for i in range(cell.size):
            at = cell[i] - first
            store(grid, at, load(grid, at, 4) + _weights(x[i]) * values[i])
        return
    # Overlapping writes stall the processor, so a crowded cell gets four slots of its own.
    slots = np.zeros(4 * grid.size + 12)
    for i in range(cell.size):
        at = 4 * (cell[i] - first) + 12
        store(slots, at, load(slots, at, 4) + _weights(x[i]) * values[i])
    for node in range(grid.size):
        at = np.uint64(4 * node)
        grid[node] += slots[at + 3] + slots[at + 6] + slots[at + 9] + slots[at + 12]


@compiled
def _spread_on_a_plane(
    grid: Array, first: int, values: Array, cell: Cells, x: Array, y: Array, row: int
) -> None:
    for i in range(cell.size):
        wx, wy = _weights(x[i]), _weights(y[i]) * values[i]
        corner = cell[i] - first
        for j in range(4):
            at = corner + j * row
            store(grid, at, load(grid, at, 4) + wy * lane(wx, j))


@compiled
def _spread_in_space(
    grid: Array,
    first: int,
    values: Array,
    cell: Cells,
    x: Array,
    y: Array,
    z: Array,
    plane: int,
    row: int,
) -> None:
    for i in range(cell.size):
        wx, wy, wz = _weights(x[i]), _weights(y[i]), _weights(z[i]) * values[i]
        corner = cell[i] - first
        for j in range(4):
            line = wz * lane(wx, j)
            for k in range(4):
                at = corner + j * plane + k * row
                store(grid, at, load(grid, at, 4) + line * lane(wy, k))


@compiled
def gather_on_a_line(grid: Array, values: Array, cell: Cells, x: Array) -> None:
    for i in range(cell.size):
        values[i] = total(load(grid, cell[i], 4) * _weights(x[i]))


@compiled
def _gather_on_a_plane(
    grid: Array, values: Array, cell: Cells, x: Array, y: Array, row: int
) -> None:
    for i in range(cell.size):
        wx, line = _weights(x[i]), zeros(4)
        for j in range(4):
            line = line + load(grid, cell[i] + j * row, 4) * lane(wx, j)
        values[i] = total(line * _weights(y[i]))


@compiled
def _gather_in_space(
    grid: Array, values: Array, cell: Cells, x: Array, y: Array, z: Array, plane: int, row: int
) -> None:
    for i in range(cell.size):
        wx, wy, line = _weights(x[i]), _weights(y[i]), zeros(4)
        for j in range(4):
            part = zeros(4)
            for k in range(4):
                part = part + load(grid, cell[i] + j * plane + k * row, 4) * lane(wy, k)
            line = line + part * lane(wx, j)
        values[i] = total(line * _weights(z[i]))

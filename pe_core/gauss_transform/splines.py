"""The compiled loops of the grid sum: particles to grid, along the grid, and back.

A grid is flat, with the last axis fastest. A particle in `cell`, a share `offset` of the way
across it on each axis, touches the 4^d nodes from `cell` upwards with cubic B-spline weights.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from pe_core._checks import Array
from pe_core._jit import compiled
from pe_core._simd import lane, load, store, total, zeros

Cells = NDArray[np.int32]

# With u = (1 − t, t, 1 − t, t), the four weights are a + u²(b + cu), which cannot round below 0.
_SPLINE = np.array([[6, 0, 6, 0], [-6, 6, -6, 6], [0, 4, 4, 0], [0, -6, -6, 0], [1, 3, 3, 1]]) / 6
_STRIP = 16


@register_jitable
def _weights(t: float) -> Any:
    u = load(_SPLINE, 0, 4) + load(_SPLINE, 4, 4) * t
    return load(_SPLINE, 8, 4) + u * u * (load(_SPLINE, 12, 4) + load(_SPLINE, 16, 4) * u)


@compiled
def locate(
    points: Array, origin: Array, spacing: Array, shape: Array, cell: Cells, offset: Array
) -> None:
    """Fill in `cell` and `offset`, which is flat like `points`."""
    d = origin.size
    for axis in range(d):
        low, scale, nodes = origin[axis], 1 / spacing[axis], np.int32(shape[axis])
        last = nodes - 4.0
        if d == 1:
            for i in range(cell.size):
                x = (points[i] - low) * scale
                whole = min(np.floor(x), last)
                cell[i], offset[i] = np.int32(whole), min(x - whole, 1.0)
            return
        for i in range(cell.size):
            at = np.uint64(d * i + axis)
            x = (points[at] - low) * scale
            whole = min(np.floor(x), last)
            cell[i] = (cell[i] * nodes if axis else 0) + np.int32(whole)
            offset[at] = min(x - whole, 1.0)


@compiled
def band_order(cell: Cells, nodes: int) -> Cells:
    """Return an order in which particles visit the grid band by band: a counting sort."""
    shift = 12  # a band of 4096 nodes stays in the fastest cache
    next_place = np.zeros((nodes >> shift) + 2, np.int32)
    for c in cell:
        next_place[(c >> shift) + 1] += 1
    next_place = np.cumsum(next_place)
    order = np.empty_like(cell)
    for i, c in enumerate(cell):
        order[next_place[c >> shift]] = i
        next_place[c >> shift] += 1
    return order


@compiled
def spread(
    cell: Cells, offset: Array, values: Array, strides: Cells, grid: Array, first: int
) -> None:
    """Add the values to `grid`, whose first node has the number `first`."""
    d = strides.size
    if d == 1:
        # Overlapping writes stall the processor, so each cell first gets four slots of its own.
        slots = np.zeros((grid.size - 3, 4))
        for i in range(cell.size):
            at = 4 * (cell[i] - first)
            store(slots, at, load(slots, at, 4) + _weights(offset[i]) * values[i])
        for k in range(4):
            for c in range(len(slots)):
                grid[c + k] += slots[c, k]
    elif d == 2:
        row = strides[0]
        for i in range(cell.size):
            wx, wy = _weights(offset[2 * i]), _weights(offset[2 * i + 1]) * values[i]
            corner = cell[i] - first
            for j in range(4):
                at = corner + j * row
                store(grid, at, load(grid, at, 4) + wy * lane(wx, j))
    else:
        plane, row = strides[0], strides[1]
        for i in range(cell.size):
            wx, wy = _weights(offset[3 * i]), _weights(offset[3 * i + 1])
            wz, corner = _weights(offset[3 * i + 2]) * values[i], cell[i] - first
            for j in range(4):
                line = wz * lane(wx, j)
                for k in range(4):
                    at = corner + j * plane + k * row
                    store(grid, at, load(grid, at, 4) + line * lane(wy, k))


@compiled
def gather(cell: Cells, offset: Array, values: Array, strides: Cells, grid: Array) -> None:
    """Read the grid into `values`: the transpose of `spread`."""
    d = strides.size
    if d == 1:
        for i in range(cell.size):
            values[i] = total(load(grid, cell[i], 4) * _weights(offset[i]))
    elif d == 2:
        row = strides[0]
        for i in range(cell.size):
            wx, line = _weights(offset[2 * i]), zeros(4)
            for j in range(4):
                line = line + load(grid, cell[i] + j * row, 4) * lane(wx, j)
            values[i] = total(line * _weights(offset[2 * i + 1]))
    else:
        plane, row = strides[0], strides[1]
        for i in range(cell.size):
            wx, wy, line = _weights(offset[3 * i]), _weights(offset[3 * i + 1]), zeros(4)
            for j in range(4):
                part = zeros(4)
                for k in range(4):
                    part = part + load(grid, cell[i] + j * plane + k * row, 4) * lane(wy, k)
                line = line + part * lane(wx, j)
            values[i] = total(line * _weights(offset[3 * i + 2]))


@compiled
def gaussian_taps(width: float) -> Array:
    """Return the half kernel that, with a spline at each end, makes a Gaussian `width` cells wide.

    Each spline adds 1/3 to the variance and −1/30 to the fourth cumulant; the taps take both back.
    """
    variance = width**2 - 2 / 3
    taps = np.empty(int(6 * width + 0.5) + 1)
    for k in range(taps.size):
        z2 = k * k / variance
        correction = 1 + (z2 * z2 - 6 * z2 + 3) / (15 * 24 * variance**2)
        taps[k] = np.exp(-z2 / 2) * correction * width / np.sqrt(variance)
    return taps


@compiled
def convolve(
    grid: Array, length: int, stride: int, taps: Array, periodic: bool, part: int, parts: int
) -> None:
    """Convolve one of `parts` shares of the grid's lines in place, along an axis of `length` nodes.

    The last axis goes line by line; other axes go in strips of neighbouring lines.
    """
    reach = taps.size - 1 if periodic else min(taps.size, length) - 1
    step = 1 if stride == 1 else _STRIP
    strips = (stride + step - 1) // step
    count = grid.size // (length * stride) * strips
    padded = np.zeros((length + 2 * reach) * step + _STRIP)
    result = np.empty(length * step + _STRIP)
    middle = reach * step
    for task in range(count * part // parts, count * (part + 1) // parts):
        column = task % strips * step
        start, width = task // strips * length * stride + column, min(step, stride - column)
        _copy(grid[start:], stride, padded[middle:], step, length, width)
        if periodic:
            _wrap(padded, middle, (length - 3) * step, 3 * step)
        for at in range(middle, middle + length * step, _STRIP):
            sums = load(padded, at, _STRIP) * taps[0]
            for k in range(1, reach + 1):
                pair = load(padded, at - k * step, _STRIP) + load(padded, at + k * step, _STRIP)
                sums = sums + pair * taps[np.uint64(k)]
            store(result, at - middle, sums)
        _copy(result, step, grid[start:], stride, length, width)


@register_jitable
def _copy(source: Array, step: int, target: Array, stride: int, rows: int, width: int) -> None:
    if step == stride == 1:
        for i in range(rows):
            target[i] = source[i]
    elif width == _STRIP:
        for i in range(rows):
            store(target, i * stride, load(source, i * step, _STRIP))
    else:
        for i in range(rows):
            for j in range(width):
                target[i * stride + j] = source[i * step + j]


@register_jitable
def _wrap(padded: Array, start: int, period: int, overhang: int) -> None:
    """Fold the nodes past one period onto the first, then repeat that period in both directions."""
    for at in range(start, start + overhang):
        padded[at] += padded[at + period]
    for at in range(start + period, padded.size):
        padded[at] = padded[at - period]
    for at in range(start - 1, -1, -1):
        padded[at] = padded[at + period]

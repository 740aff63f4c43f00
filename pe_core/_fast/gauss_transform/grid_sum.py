"""The Gaussian sum through a grid, at a cost that does not depend on the number of neighbours.

Values are spread onto nodes h/4 apart, convolved along each axis, and read back with the same
splines. That operator is symmetric and non-negative, which is all that conservation needs.
"""

import math
from collections.abc import Sequence

import numpy as np

from pe_core._checks import Array
from pe_core._fast.gauss_transform import splines
from pe_core._fast.gauss_transform.convolution import convolve, gaussian_taps
from pe_core._fast.threads import chunks, in_parallel

MAX_NODES = 2**28
NODES_PER_BANDWIDTH = 4  # the kernel is then Gaussian to 1e-4
_COARSE_NODES_PER_BANDWIDTH = 1.5  # Gaussian to 1%, on a twentieth of the nodes in three dimensions
_LEAST_PERIOD = 4  # nodes, so that a spline does not overlap itself
_CACHED_NODES = 2**17  # a larger grid does not fit the cache, so the particles are sorted first
_BATCH_NODES = 2**22  # the most nodes in the grids of all the rows that are summed together


class Grid:
    """Nodes for a kernel of the given `widths`, over the `bounds` of n points or their `period`."""

    def __init__(
        self, n: int, bounds: Array, widths: Sequence[float], period: Sequence[float], coarse: bool
    ) -> None:
        self.period = period
        self.widths = []  # of the kernel, in spacings
        self.frame = []  # each axis's origin, spacing and number of nodes
        self.shape = []
        for (start, stop), h, length in zip(bounds.tolist(), widths, period, strict=True):
            spacing = h / (_COARSE_NODES_PER_BANDWIDTH if coarse else NODES_PER_BANDWIDTH)
            cells = math.ceil(min((length or stop - start) / spacing, 2 * MAX_NODES)) or 1
            if length:
                cells = max(cells, _LEAST_PERIOD)
                start, spacing = 0.0, length / cells
            self.widths.append(h / spacing)
            self.frame.append((start, spacing, cells + 3))
            self.shape.append(cells + 3)
        self.nodes: int = math.prod(self.shape)
        d = len(self.shape)
        self.cost = 3e4 + (8, 25, 90)[d - 1] * n + (8 + 6 * d) * self.nodes
        """The rough time of the sums of one step, in nanoseconds."""
        if self.nodes > MAX_NODES:
            self.cost = math.inf


class GridSum:
    """The sum for fixed particles, with their values at `place` unless that is None."""

    def __init__(self, points: Array, grid: Grid) -> None:
        n, d = points.shape
        strides = [math.prod(grid.shape[axis + 1 :]) for axis in range(d)]
        self._nodes = grid.nodes
        self._cuts = chunks(n)
        self.place = None
        self._axes = [
            (grid.shape[a], strides[a], gaussian_taps(grid.widths[a]), grid.period[a] > 0)
            for a in range(d)
        ]
        frame = np.array(grid.frame)
        cell = np.empty(n, np.int32)
        offset = np.empty((d, n))
        if grid.nodes > _CACHED_NODES:
            self.place = self._sort(points, frame, offset)
            points = points[:0]  # `_sort` has copied them into `offset`
        in_parallel(splines.locate, self._cuts, points, frame, cell, offset)
        self._windows = [(0, grid.nodes)] * len(self._cuts)
        if self.place is not None and len(self._cuts) > 1:
            corner = 3 * sum(strides) + 1
            self._windows = in_parallel(_window, self._cuts, cell, corner)
        self._particles = cell, offset, strides[:-1]

    def __call__(self, values: Array) -> Array:
        """Replace each row of `values` by its sums, and return it."""
        batch = _BATCH_NODES // self._nodes or 1
        for first in range(0, len(values), batch):
            rows = values[first : first + batch]
            grids = self._spread(rows)
            parts = len(chunks(grids.size))
            for axis in self._axes:
                in_parallel(convolve, [(k, parts) for k in range(parts)], grids.ravel(), *axis)
            in_parallel(splines.gather, self._cuts, *self._particles, rows, grids)
        return values

    def _sort(self, points: Array, frame: Array, offset: Array) -> splines.Cells:
        """Copy the points into `offset` by a counting sort on bands, and return their places."""
        place = np.empty(len(points), np.int32)
        counts = np.zeros((len(self._cuts), 1 + (self._nodes >> splines.BAND_BITS)), np.int32)
        tasks = [(*cut, row) for cut, row in zip(self._cuts, counts, strict=True)]
        in_parallel(splines.count_bands, tasks, points, frame, place)
        counts[:] = counts.T.cumsum().reshape(counts.T.shape).T - counts
        in_parallel(splines.move, tasks, points, place, offset)
        return place

    def _spread(self, rows: Array) -> Array:
        # The first chunk spreads onto the grid. Each other one spreads onto a copy of the range of
        # nodes that it touches, its window, so that no two threads write to one node.
        ends = [(0, self._nodes), *self._windows[1:]]
        windows = [(np.empty((len(rows), last - first)), first) for first, last in ends]
        tasks = [(*cut, *window) for cut, window in zip(self._cuts, windows, strict=True)]
        in_parallel(splines.spread, tasks, *self._particles, rows)
        grids = windows[0][0]
        if len(windows) > 1:
            in_parallel(_add_windows, chunks(self._nodes, _CACHED_NODES), grids, windows[1:])
        return grids


def _window(begin: int, end: int, cell: splines.Cells, corner: int) -> tuple[int, int]:
    """Return the range of nodes that some particles touch."""
    return int(cell[begin:end].min()), int(cell[begin:end].max()) + corner


def _add_windows(begin: int, end: int, grids: Array, windows: list[tuple[Array, int]]) -> None:
    """Add to the nodes from `begin` to `end` whatever the windows hold of them."""
    for window, first in windows:
        low = max(begin, first)
        high = min(end, first + window.shape[1])
        if low < high:
            grids[:, low:high] += window[:, low - first : high - first]

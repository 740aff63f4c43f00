"""The Gaussian sum through a grid, at a cost that does not depend on the number of neighbours.

Values are spread onto nodes h/4 apart, convolved along each axis, and read back with the same
splines. That operator is symmetric and non-negative, which is all that conservation needs.
"""

import math
from collections.abc import Sequence

import numpy as np

from pe_core._checks import Array
from pe_core._threads import chunks, share
from pe_core.gauss_transform import splines
from pe_core.gauss_transform.convolution import convolve, gaussian_taps

MAX_NODES = 2**28
_NODES_PER_BANDWIDTH = 4
_CACHED_NODES = 2**17  # past this the grid leaves the core's own cache, and sorting pays
_BATCH_NODES = 2**22  # rows of values go together while their grids hold no more than this


class Grid:
    """Nodes for a kernel of the given `widths`, over the points or the `period` of each axis."""

    def __init__(self, points: Array, widths: Sequence[float], period: Sequence[float]) -> None:
        self.period, self.widths, self.frame, self.shape = period, [], [], []
        bounds = splines.bounds(points).tolist()
        for (start, stop), h, length in zip(bounds, widths, period, strict=True):
            spacing = h / _NODES_PER_BANDWIDTH
            cells = math.ceil(min((length or stop - start) / spacing, 2 * MAX_NODES)) or 1
            if length:
                start, spacing = 0.0, length / cells
            self.widths.append(h / spacing)
            self.frame.append((start, spacing, cells + 3))
            self.shape.append(cells + 3)
        self.nodes: int = math.prod(self.shape)
        d = len(self.shape)
        self.cost = 10_000 + (2, 6, 25)[d - 1] * len(points) + (3 + 2.5 * d) * self.nodes
        """The rough time of one sum, in nanoseconds."""
        if self.nodes > MAX_NODES:
            self.cost = math.inf


class GridSum:
    """The sum for fixed particles, with their values at `place` unless that is None."""

    def __init__(self, points: Array, grid: Grid) -> None:
        n, d = points.shape
        strides = [math.prod(grid.shape[axis + 1 :]) for axis in range(d)]
        self._nodes, self._cuts, self.place = grid.nodes, chunks(n), None
        self._axes = [
            (grid.shape[a], strides[a], gaussian_taps(grid.widths[a]), grid.period[a] > 0)
            for a in range(d)
        ]
        cell, offset = np.empty(n, np.int32), np.empty((d, n))
        share(splines.locate, self._cuts, points, np.array(grid.frame), cell, offset)
        self._windows = [(0, grid.nodes)] * len(self._cuts)
        if grid.nodes > _CACHED_NODES:
            self.place, unsorted = np.empty_like(cell), (cell, offset)
            splines.places(
                cell, np.zeros(2 + (grid.nodes >> splines.BAND_BITS), np.int32), self.place
            )
            cell, offset = np.empty_like(cell), np.empty_like(offset)
            share(splines.move, self._cuts, self.place, *unsorted, cell, offset)
            if len(self._cuts) > 1:
                corner = 3 * sum(strides) + 1
                parts = [cell[begin:end] for begin, end in self._cuts]
                self._windows = [(int(part.min()), int(part.max()) + corner) for part in parts]
        self._particles = cell, offset, np.array(strides, np.int32)

    def __call__(self, values: Array) -> Array:
        """Replace each row of `values` by its sums, and return it."""
        batch = _BATCH_NODES // self._nodes or 1
        for first in range(0, len(values), batch):
            rows = values[first : first + batch]
            grids = self._spread(rows)
            parts = len(chunks(grids.size))
            for axis in self._axes:
                share(convolve, [(k, parts) for k in range(parts)], grids.ravel(), *axis)
            share(splines.gather, self._cuts, *self._particles, rows, grids)
        return values

    def _spread(self, rows: Array) -> Array:
        grids = np.zeros((len(rows), self._nodes))

        def spread(k: int) -> Array:
            # Each chunk but the first has a window of its own, so that threads never collide.
            first, last = self._windows[k] if k else (0, 0)
            window = np.zeros((len(rows), last - first)) if k else grids
            splines.spread(*self._cuts[k], *self._particles, rows, window, first)
            return window

        windows = share(spread, [(k,) for k in range(len(self._cuts))])
        for (first, last), window in zip(self._windows[1:], windows[1:], strict=True):
            grids[:, first:last] += window
        return grids

"""The Gaussian sum through a grid, at a cost that does not depend on the number of neighbours.

Values are spread onto nodes h/4 apart, convolved along each axis, and read back with the same
splines. That operator is symmetric and non-negative, which is all that conservation needs.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pe_core._checks import Array
from pe_core._threads import chunks, share
from pe_core.gauss_transform import splines

MAX_NODES = 2**28
_NODES_PER_BANDWIDTH = 4
_CACHED_NODES = 2**17  # past this the grid leaves the core's own cache, and sorting pays
_CHUNK = 2**16

_taps = lru_cache(16)(splines.gaussian_taps)


class Grid:
    """Nodes for a kernel of the given `widths`, over a box or over the `period` of each axis."""

    def __init__(
        self, low: Array, high: Array, widths: Sequence[float], period: Sequence[float]
    ) -> None:
        self.period = period
        axes = []
        for start, stop, h, length in zip(low.tolist(), high.tolist(), widths, period, strict=True):
            spacing = h / _NODES_PER_BANDWIDTH
            cells = math.ceil(min((length or stop - start) / spacing, 2 * MAX_NODES)) or 1
            if length:
                start, spacing = 0.0, length / cells
            axes.append((start, spacing, cells + 3, h / spacing))
        self.origin, self.spacing, self.shape, self.widths = zip(*axes, strict=True)
        self.nodes: int = math.prod(self.shape)

    def cost(self, n: int) -> float:
        """Return the rough time of one sum over `n` particles, in nanoseconds."""
        if self.nodes > MAX_NODES:
            return math.inf
        d = len(self.shape)
        return 10_000 + (2, 6, 25)[d - 1] * n + (3 + 2.5 * d) * self.nodes


class GridSum:
    """The sum for fixed particles. If `order` is not None, it takes values in that order."""

    def __init__(self, points: Array, grid: Grid) -> None:
        n, d = points.shape
        self._grid = grid
        self._strides = np.array([math.prod(grid.shape[a + 1 :]) for a in range(d)], np.int32)
        cuts = chunks(n, _CHUNK)
        frame = np.array([grid.origin, grid.spacing, grid.shape])
        cell, offset = np.empty(n, np.int32), np.empty((n, d))
        self.order = None
        self._pieces = [
            (slice(*cut), cell[slice(*cut)], offset[slice(*cut)].ravel()) for cut in cuts
        ]
        share(lambda p: splines.locate(points[p[0]].ravel(), *frame, p[1], p[2]), self._pieces)
        if grid.nodes > _CACHED_NODES:
            order = self.order = splines.band_order(cell, grid.nodes)
            self._pieces = share(
                lambda p: (p[0], cell.take(order[p[0]]), offset.take(order[p[0]], 0).ravel()),
                self._pieces,
            )

    def __call__(self, values: Array) -> Array:
        """Replace each row of `values` by its sums, and return it."""
        grid, strides, pieces = self._grid, self._strides, self._pieces
        batch = max(1, min(len(values), 2**22 // grid.nodes))
        for first in range(0, len(values), batch):
            rows = values[first : first + batch]
            fields = self._spread(rows)
            parts = len(chunks(fields.size, _CHUNK))
            for axis, (length, stride) in enumerate(zip(grid.shape, strides.tolist(), strict=True)):
                line = (
                    fields.ravel(),
                    length,
                    stride,
                    _taps(grid.widths[axis]),
                    grid.period[axis] > 0,
                )
                share(
                    lambda k, line=line, parts=parts: splines.convolve(*line, k, parts),
                    range(parts),
                )

            def gather(piece: tuple, rows: Array = rows, fields: Array = fields) -> None:
                for row, field in zip(rows, fields, strict=True):
                    splines.gather(piece[1], piece[2], row[piece[0]], strides, field)

            share(gather, pieces)
        return values

    def _spread(self, rows: Array) -> Array:
        nodes, strides = self._grid.nodes, self._strides

        def spread(piece: tuple) -> tuple[int, Array]:
            place, cell, offset = piece
            first, last = 0, nodes
            if self.order is not None and len(self._pieces) > 1:
                first, last = int(cell.min()), int(cell.max() + 3 * strides.sum() + 1)
            windows = np.zeros((len(rows), last - first))
            for row, window in zip(rows, windows, strict=True):
                splines.spread(cell, offset, row[place], strides, window, first)
            return first, windows

        windows = share(spread, self._pieces)
        fields = (
            windows.pop()[1] if windows[-1][1].shape[1] == nodes else np.zeros((len(rows), nodes))
        )
        for first, window in windows:
            fields[:, first : first + window.shape[1]] += window
        return fields

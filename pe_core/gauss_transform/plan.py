"""The choice, by estimated cost, between a grid, pairs, and grids for the crowded parts only."""

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import Array
from pe_core.gauss_transform import pairs
from pe_core.gauss_transform.cells import CellList, Integers, cell_list
from pe_core.gauss_transform.grid import Grid, GridSum
from pe_core.gauss_transform.pairs import REACH, PairSum

MAX_PAIRS = 2e11
_CROWDED = 250  # candidates per particle, past which a local grid is worth a look


class GaussSum(Protocol):
    """Σ_j K_ij q_j for fixed particles, with K symmetric and non-negative."""

    @property
    def place(self) -> NDArray[np.int32] | None:
        """Where in a row each particle's value and sum stand; None if in the order given."""

    def __call__(self, values: Array) -> Array:
        """Return the sums for each row of `values`, which it may overwrite."""


def plan(points: Array, variances: Array, period: Sequence[float]) -> GaussSum:
    """Return the quickest sum for `points` (n, d), wrapped into each `period` that is not 0.

    `variances` holds h² for each axis, in one column or in one for each particle.
    """
    (n, d), constant = points.shape, variances.shape[1] == 1
    widths = [math.sqrt(v) for v in (variances[:, 0] if constant else variances.max(1)).tolist()]
    whole = math.inf
    if constant:
        # Past one period the kernel is flat to 1e-8, and more width would only add images.
        widths = [min(h, length or h) for h, length in zip(widths, period, strict=True)]
        grid = Grid(points, widths, period)
        whole = grid.cost
        # An even cloud has the fewest pairs that this box allows.
        fewest = n * n * math.prod(min(1, 45 / size) for size in grid.shape)
        if whole <= pairs.cost(n, d, fewest):
            return GridSum(points, grid)
        variances = np.square(widths)[:, None]
    cells = cell_list(points, [REACH * h for h in widths], period)
    counts = cells.candidates() * cells.real
    islands: list[tuple[Integers, Array, Grid]] = []
    on_grid = np.zeros(n, bool)
    if constant and counts.max() > _CROWDED:
        candidates = np.bincount(cells.owner, counts, n)
        crowded = np.flatnonzero(candidates > _CROWDED)
        for index, local, local_grid in _islands(points[crowded], crowded, widths, period):
            if local_grid.cost < pairs.cost(len(index), d, candidates[index].sum()):
                islands.append((index, local, local_grid))
                on_grid[index] = True
    # A pair with one end on a grid is counted from the other end, and visited from both.
    left = float(counts[~on_grid[cells.owner]].sum()) * (2 if islands else 1)
    if whole < pairs.cost(n, d, left) + sum(g.cost for *_, g in islands):
        return GridSum(points, grid)
    if left > MAX_PAIRS:
        raise ValueError(
            f"positions form {left:.1e} pairs within reach of the kernel, and no grid fits them; "
            f"the limit is {MAX_PAIRS:.0e}. Use fewer particles, or a smaller dt or bandwidth"
        )
    if not islands:
        return PairSum(cells, cells, variances)
    return _Patchwork(islands, cells, on_grid, variances)


class _Patchwork:
    """Grids within each crowded island, and pairs wherever one particle is outside them."""

    place = None

    def __init__(
        self,
        islands: list[tuple[Integers, Array, Grid]],
        cells: CellList,
        on_grid: NDArray[np.bool_],
        variances: Array,
    ) -> None:
        grids = [(index, GridSum(points, grid)) for index, points, grid in islands]
        self._grids = [
            (index if g.place is None else index[np.argsort(g.place)], g) for index, g in grids
        ]
        inside, outside = cells.only(on_grid[cells.owner]), cells.only(~on_grid[cells.owner])
        self._pairs = [PairSum(outside, cells, variances), PairSum(inside, outside, variances)]

    def __call__(self, values: Array) -> Array:
        sums = self._pairs[0](values) + self._pairs[1](values)
        for index, grid in self._grids:
            sums[:, index] += grid(values.take(index, axis=1))
        return sums


def _islands(
    points: Array, index: Integers, widths: Sequence[float], period: Sequence[float]
) -> Iterator[tuple[Integers, Array, Grid]]:
    """Yield the groups that lie out of each other's reach, each with its smallest grid."""
    waiting = [(points, index, list(period), False)]
    while waiting:
        points, index, period, turned = waiting.pop()
        for axis, h in enumerate([1.0] * len(widths) if turned else widths):
            order = np.argsort(points[:, axis])
            x = points[order, axis]
            cuts = np.flatnonzero(np.diff(x) > REACH * h) + 1
            if period[axis] and (cuts.size or x[0] + period[axis] - x[-1] > REACH * h):
                # An empty stretch lets a periodic axis be cut open there.
                points[order[: cuts[0] if cuts.size else 0], axis] += period[axis]
                waiting.append((points, index, [*period[:axis], 0, *period[axis + 1 :]], turned))
                break
            if cuts.size:
                waiting += [
                    (points[k], index[k], list(period), turned) for k in np.split(order, cuts)
                ]
                break
        else:
            grid = Grid(points, [1.0] * len(widths) if turned else widths, period)
            if not turned and not any(period):
                # In units of h the kernel is round, so the cloud can be turned to fit its box.
                scaled = (points - points[0]) / widths
                scaled -= scaled.mean(axis=0)
                scaled = scaled @ np.linalg.eigh(scaled.T @ scaled)[1]
                if Grid(scaled, [1.0] * len(widths), period).nodes < grid.nodes / 2:
                    waiting.append((scaled, index, list(period), True))
                    continue
            yield index, points, grid

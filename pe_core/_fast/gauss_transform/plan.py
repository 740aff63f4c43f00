"""The choice, by estimated cost, between a grid, pairs, and grids for the crowded parts only."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import Array
from pe_core._fast.gauss_transform import pair_sum
from pe_core._fast.gauss_transform.boxes import LANES, Boxes, sort_into_boxes
from pe_core._fast.gauss_transform.grid_sum import Grid, GridSum
from pe_core._fast.gauss_transform.ordering import GaussSum
from pe_core._fast.gauss_transform.pair_sum import SEARCH, PairSum
from pe_core._fast.gauss_transform.patchwork import Cluster, Patchwork, find_clusters
from pe_core._fast.gauss_transform.splines import threaded_bounds

MAX_PAIRS = 2e11
_CROWDED = 500  # candidates per particle, above which a local grid may be cheaper than pairs
_PER_CLUSTER = 100_000  # nanoseconds of bookkeeping
_SEARCHED_SIDE = 11  # bandwidths: the side of a cube as large as the region that a search covers
# A coarse kernel has many neighbours. Its only rival is a patchwork, which is slow to lay out.
_COARSE_ALLOWANCE = 2


def plan(
    points: Array,
    variances: Array,
    period: Sequence[float],
    *,
    harmonic: bool = False,
    coarse: bool = False,
    bounds: Array | None = None,
) -> GaussSum:
    """Return the quickest sum for `points` (n, d), wrapped into each `period` that is not 0.

    `variances` holds h² for each axis, in one column or in one for each particle. A pair uses the
    mean of its two. If that mean is `harmonic`, each kernel also has the height at which it
    encloses the volume of the widest. A `coarse` kernel has the exact variance, but is Gaussian
    only to 1%. A caller that has the `bounds` of the points can save a pass over them.
    """
    if variances.shape[1] > 1:
        reach = SEARCH * np.sqrt(variances.max(axis=1))
        boxes = sort_into_boxes(points, reach.tolist(), period)
        sums = PairSum(boxes, boxes, variances, harmonic)
        sums.fit_reaches(by_candidates=False)
        _refuse_too_many(LANES * sums.candidates().sum())
        sums.fit_reaches(by_candidates=True)
        return sums
    # Past one period the kernel is flat to 1e-8, and more width would only add images.
    widths = np.sqrt(variances[:, 0]).tolist()
    widths = [min(h, length or h) for h, length in zip(widths, period, strict=True)]
    n, d = points.shape
    grid = Grid(n, threaded_bounds(points) if bounds is None else bounds, widths, period, coarse)
    least_by_pairs = pair_sum.cost(n, d, _fewest_candidates(n, grid))
    if grid.cost <= least_by_pairs * (_COARSE_ALLOWANCE if coarse else 1):
        return GridSum(points, grid)
    return _cheapest_by_count(points, widths, grid, coarse)


def _fewest_candidates(n: int, grid: Grid) -> float:
    """Return the pairs to visit in an even cloud, which has the fewest that its box allows."""
    sides = zip(grid.widths, grid.shape, strict=True)
    return n * n * math.prod(min(1, _SEARCHED_SIDE * h / size) for h, size in sides)


def _cheapest_by_count(points: Array, widths: list[float], grid: Grid, coarse: bool) -> GaussSum:
    """Count the pairs, and return the cheapest of pairs, a patchwork and the whole `grid`."""
    n, d = points.shape
    variances = np.square(widths)[:, None]
    boxes = sort_into_boxes(points, [SEARCH * h for h in widths], grid.period)
    direct = PairSum(boxes, boxes, variances, False)
    by_tile = direct.candidates()
    visits = float(LANES * by_tile.sum())
    clusters: list[Cluster] = []
    on_grid = np.zeros(n, bool)
    if by_tile.max() > _CROWDED:
        candidates = _by_particle(by_tile, boxes, n)
        crowded = np.flatnonzero(candidates > _CROWDED)
        for cluster in find_clusters(points, crowded, widths, grid.period, coarse):
            members = cluster.members
            if cluster.grid.cost + _PER_CLUSTER < pair_sum.PER_VISIT * candidates[members].sum():
                clusters.append(cluster)
                on_grid[members] = True
        if clusters:
            # A pair with only one particle on a grid is counted once here, but summed twice.
            visits = 2.0 * candidates[~on_grid].sum()
    if grid.cost < pair_sum.cost(n, d, visits) + sum(cluster.grid.cost for cluster in clusters):
        return GridSum(points, grid)
    _refuse_too_many(visits)
    return Patchwork(clusters, boxes, on_grid, variances) if clusters else direct


def _by_particle(by_tile: NDArray[np.int64], boxes: Boxes, n: int) -> NDArray[np.int64]:
    candidates = np.empty(n, np.int64)
    candidates[boxes.owner[boxes.real]] = np.repeat(by_tile, LANES)[:n]
    return candidates


def _refuse_too_many(visits: float) -> None:
    if visits > MAX_PAIRS:
        raise ValueError(
            f"positions form {visits:.1e} pairs within reach of the kernel, and no grid fits them; "
            f"the limit is {MAX_PAIRS:.0e}. Use fewer particles, a smaller dt, or bandwidth='auto'"
        )

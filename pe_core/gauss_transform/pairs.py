"""The Gaussian sum over pairs, for narrow kernels and for widths that vary between particles.

Kernel values are recomputed for each sum. That is as quick as reading them from memory, and no
list of pairs is ever stored.
"""

import numpy as np

from pe_core._checks import Array
from pe_core._jit import compiled
from pe_core._simd import decay, larger, load, smaller, store, total, zeros
from pe_core._threads import checkpoint, chunks, share
from pe_core.gauss_transform.cells import LANES, CellList, Integers, columns

REACH = 6.0
"""The kernel ends at this many bandwidths."""
# Less its value at the end, the kernel is continuous, so rounding cannot break its symmetry.
_FLOOR = 1.6e-8
_LANE = np.arange(LANES, dtype=float)
_BLOCK = 256
_CHUNK = 2**12


def cost(n: int, d: int, candidates: float) -> float:
    """Return the rough time of one sum, in nanoseconds."""
    return 20_000 + (15, 35, 90)[d - 1] * n + 0.7 * candidates


class PairSum:
    """The sums at the real entries of `targets`, over `sources`, both from one cell list.

    `variances` holds h² for each axis, in one column or in one for each particle.
    A pair uses the mean of its two.
    """

    order = None

    def __init__(self, targets: CellList, sources: CellList, variances: Array) -> None:
        self._targets, self._sources = targets.only(targets.real), sources
        varied = variances.shape[1] > 1
        self._variances = [
            columns(variances, cells.owner) if varied else variances
            for cells in (self._targets, sources)
        ]

    def __call__(self, values: Array) -> Array:
        """Return the sums of each row of `values`, with zero at particles that are no target."""
        targets, sources = self._targets, self._sources
        weights, sums = columns(values, sources.owner), np.zeros_like(values)
        here = targets.keys, targets.coordinates, self._variances[0], targets.owner, sums
        there = sources.keys, sources.coordinates, self._variances[1], weights, sources.spans

        def add(cut: tuple[int, int]) -> None:
            checkpoint()
            _add_pairs(*cut, *here, *there)

        share(add, chunks(len(targets.keys), _CHUNK))
        return sums


@compiled
def _add_pairs(
    begin: int,
    end: int,
    target_keys: Integers,
    target_x: Array,
    target_variance: Array,
    owner: Integers,
    sums: Array,
    keys: Integers,
    x: Array,
    variance: Array,
    weights: Array,
    spans: Integers,
) -> None:
    if begin == end:
        return
    (d, size), varied = x.shape, variance.shape[1] > 1
    scale = np.sqrt(0.5 / variance[:, 0])
    starts = np.searchsorted(keys, target_keys[begin] + spans[:, 0])
    stops = starts.copy()
    firsts, left = np.empty(_BLOCK, np.int64), np.empty(_BLOCK)
    kernel = np.empty((_BLOCK, LANES))
    for i in range(begin, end):
        blocks = 0
        for s in range(len(spans)):
            start, stop = starts[s], stops[s]
            while start < keys.size and keys[start] < target_keys[i] + spans[s, 0]:
                start += 1
            while stop < keys.size and keys[stop] <= target_keys[i] + spans[s, 1]:
                stop += 1
            starts[s], stops[s] = start, stop
        s, j = 0, starts[0]
        while s < len(spans):
            # List the next blocks of candidates, work out their kernel, then weigh each row by it.
            blocks = 0
            while s < len(spans) and blocks < _BLOCK:
                firsts[blocks], left[blocks] = j, stops[s] - j
                blocks += j < stops[s]
                j += LANES
                if j >= stops[s]:
                    s += 1
                    j = starts[s % len(spans)]
            for b in range(blocks):
                exponent = zeros(LANES)
                for a in range(d):
                    at = a * size + firsts[b]
                    gap = load(x, at, LANES) - target_x[a, i]
                    if varied:
                        spread = load(variance, at, LANES) + target_variance[a, i]
                        exponent = exponent + gap * gap / spread
                    else:
                        gap = gap * scale[a]
                        exponent = exponent + gap * gap
                value = decay(smaller(exponent, REACH**2 / 2)) - _FLOOR
                store(kernel, b * LANES, larger(smaller(value, left[b] - load(_LANE, 0, LANES)), 0))
            for row in range(len(weights)):
                partial = zeros(LANES)
                for b in range(blocks):
                    weight = load(weights, row * size + firsts[b], LANES)
                    partial = partial + load(kernel, b * LANES, LANES) * weight
                sums[row, owner[i]] += total(partial)

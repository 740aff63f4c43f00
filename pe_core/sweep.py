"""The sweep transfer scheme, with which the paper's figures were made.

Particles are taken in index order. Each visits its later neighbours within 3h in random order,
and the two exchange β_ij K_ij (m_j − m_i) / s_i at once, with s_i the sum of K over all of them.
"""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from pe_core._checks import Array
from pe_core._jit import compiled
from pe_core._progress import steps
from pe_core._simd import decay
from pe_core.gauss_transform.cells import Integers, cell_list, columns

REACH = 3.0
MAX_PAIRS = 2e11
_PAIRS_PER_CALL = 1e8  # short enough for an interrupt to be prompt


def step(
    points: Array,
    masses: Array,
    variances: Array,
    rates: Array,
    period: Sequence[float],
    generator: np.random.Generator,
) -> Array:
    """Return the masses (species, n) after one step; see `transfer.kernel_of` for the arguments."""
    n = len(points)
    reach = REACH * np.sqrt(variances.max(axis=1))
    if any(0 < length <= r for r, length in zip(reach, period, strict=True)):
        raise ValueError("period must be longer than three bandwidths for scheme='sweep'")
    cells = cell_list(points, (1.001 * reach).tolist(), period)
    counts = cells.candidates()[cells.real]
    if counts.sum() > MAX_PAIRS:
        raise ValueError(
            f"scheme='sweep' would visit {counts.sum():.1e} pairs in one step, and the limit is "
            f"{MAX_PAIRS:.0e}. Use fewer particles, or scheme='symmetric'"
        )
    entry = np.empty(n, np.int64)
    entry[cells.owner[cells.real]] = np.flatnonzero(cells.real)
    runs = cells.keys, cells.spans, cells.owner, entry, int(counts.max())
    kernel = (
        cells.coordinates,
        columns(variances, cells.owner) if variances.shape[1] > 1 else variances,
    )
    new, sums, calls = masses.copy(), np.ones(n), math.ceil(counts.sum() / _PAIRS_PER_CALL)
    for k in steps(calls, "sweep", "block"):
        seed = generator.integers(2**63, dtype=np.uint64)
        _sweep(n * k // calls, n * (k + 1) // calls, seed, new, sums, rates, *kernel, *runs)
    if rates.max() > 1 and not np.allclose(new.sum(axis=1), masses.sum(axis=1), rtol=1e-9, atol=0):
        warnings.warn(
            "the sweep clamped negative masses at zero, which added mass; "
            "use a wider bandwidth, a smaller dt, or scheme='symmetric'",
            stacklevel=4,
        )
    return new


@compiled
def _sweep(
    begin: int,
    end: int,
    seed: np.uint64,
    masses: Array,
    sums: Array,
    rates: Array,
    x: Array,
    variance: Array,
    keys: Integers,
    spans: Integers,
    owner: Integers,
    entry: Integers,
    most: int,
) -> None:
    exponent, kernel = np.empty(most), np.empty(most + 1)
    partner = np.empty(most + 1, np.uint32)
    for i in range(begin, end):
        own, count = entry[i], np.uint64(0)
        for s in range(len(spans)):
            start = np.searchsorted(keys, keys[own] + spans[s, 0])
            stop = np.searchsorted(keys, keys[own] + spans[s, 1] + 1)
            exponent[: stop - start] = 0
            for a in range(len(x)):
                there, here = x[a, start:stop], x[a, own]
                if variance.shape[1] > 1:
                    spread, mine = variance[a, start:stop], variance[a, own]
                    for k in range(there.size):
                        exponent[k] += (there[k] - here) ** 2 / (spread[k] + mine)
                else:
                    scale = 0.5 / variance[a, 0]
                    for k in range(there.size):
                        exponent[k] += (there[k] - here) ** 2 * scale
            others = owner[start:stop]
            for k in range(others.size):
                partner[count], kernel[count] = others[k], exponent[k]
                count += np.uint64((others[k] > i) & (exponent[k] <= REACH**2 / 2))
        # Earlier neighbours added their share to sums[i] when they were swept.
        neighbourhood = sums[i]
        for k in range(count):
            kernel[k] = decay(kernel[k])
            neighbourhood += kernel[k]
        # A Fisher–Yates shuffle, on the high bits of Knuth's 64-bit congruential generator.
        for k in range(count):
            seed = seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            pick = ((seed >> np.uint64(32)) * np.uint64(k + 1)) >> np.uint64(32)
            j, value = partner[k], kernel[k]
            partner[k], kernel[k] = partner[pick], kernel[pick]
            partner[pick], kernel[pick] = j, value
            sums[j] += value
        if rates.size > 1:
            for k in range(count):
                kernel[k] *= (rates[i] + rates[partner[k]]) / 2
        rate = (1.0 if rates.size > 1 else rates[0]) / neighbourhood
        for species in range(len(masses)):
            mass = masses[species]
            mine = mass[i]
            for k in range(count):
                share, theirs = rate * kernel[k], mass[partner[k]]
                mass[partner[k]] = max(theirs + share * (mine - theirs), 0.0)
                mine = max(mine * (1 - share) + share * theirs, 0.0)
            mass[i] = mine

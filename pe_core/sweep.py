"""The sweep transfer scheme, with which the paper's figures were made.

Particles are taken in index order. Each visits its later neighbours within 3h in random order,
and the two exchange β_ij K_ij (m_j − m_i) / s_i at once, with s_i the sum of K over all of them.
"""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numba.extending import register_jitable

from pe_core._checks import Array
from pe_core._jit import compiled
from pe_core._progress import steps
from pe_core._simd import decay, larger, smaller
from pe_core.gauss_transform.cells import Integers, cell_list, columns, first_from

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
    """Return the masses (n, species) after one step; see `transfer.kernel_of` for the arguments."""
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
    state = np.column_stack([np.ones(n), masses])  # s_i lies beside the masses, in one cache line
    blocks = math.ceil(max(counts.sum() / _PAIRS_PER_CALL, min(counts.mean() / 100, 12)))
    for k in steps(blocks, "sweep", "block"):
        begin, end = n * k // blocks, n * (k + 1) // blocks
        cells = cells.only(cells.owner >= begin)  # swept particles are no one's partners
        entry = np.empty(n, np.int64)
        entry[cells.owner[cells.real]] = np.flatnonzero(cells.real)
        widths = columns(variances, cells.owner) if variances.shape[1] > 1 else variances
        runs = cells.keys, cells.spans, cells.owner, entry, int(counts.max())
        seed = generator.integers(2**63, dtype=np.uint64)
        _sweep(begin, end, seed, state, rates, cells.coordinates, widths, *runs)
    new = state[:, 1:].copy()
    if rates.max() > 1 and not np.allclose(new.sum(axis=0), masses.sum(axis=0), rtol=1e-9, atol=0):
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
    state: Array,
    rates: Array,
    x: Array,
    variance: Array,
    keys: Integers,
    spans: Integers,
    owner: Integers,
    entry: Integers,
    most: int,
) -> None:
    exponent, kernel, partner = np.empty(most), np.empty(most), np.empty(most, np.uint32)
    for i in range(begin, end):
        # Earlier neighbours added their share to s_i when they were swept.
        own, count, neighbourhood = entry[i], np.uint64(0), state[i, 0]
        for s in range(len(spans)):
            start = first_from(keys, keys[own] + spans[s, 0])
            others = owner[start : first_from(keys, keys[own] + spans[s, 1] + 1)]
            for k in range(others.size):
                exponent[k] = 0 if others[k] > i else REACH**2
            for a in range(len(x)):
                there, here = x[a, start:], x[a, own]
                if variance.shape[1] > 1:
                    spread, mine = variance[a, start:], variance[a, own]
                    for k in range(others.size):
                        exponent[k] += (there[k] - here) ** 2 / (spread[k] + mine)
                else:
                    scale = 0.5 / variance[a, 0]
                    for k in range(others.size):
                        exponent[k] += (there[k] - here) ** 2 * scale
            # A candidate that is no partner gets K = 0, which is quicker than leaving it out.
            for k in range(others.size):
                value = decay(smaller(exponent[k], REACH**2))
                exponent[k] = value if exponent[k] <= REACH**2 / 2 else 0
                neighbourhood += exponent[k]
            for k in range(others.size):
                # A Fisher–Yates shuffle, on the high bits of Knuth's 64-bit congruential generator.
                seed = seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                pick = ((seed >> np.uint64(32)) * (count + np.uint64(1))) >> np.uint64(32)
                partner[count], kernel[count] = partner[pick], kernel[pick]
                partner[pick], kernel[pick] = others[k], exponent[k]
                count += np.uint64(1)
        rate = (1.0 if rates.size > 1 else rates[0]) / neighbourhood
        for species in range(1, state.shape[1]):
            mine = state[i, species]
            for k in range(count):
                j, value = partner[k], kernel[k]
                if species == 1:
                    state[j, 0] += value
                share = rate * value * ((rates[i] + rates[j]) / 2 if rates.size > 1 else 1)
                mine, state[j, species] = _exchange(mine, state[j, species], share)
            state[i, species] = mine


# Without fast maths the compiler keeps this form, in which each exchange waits least on the last.
@register_jitable(fastmath={"contract"})
def _exchange(mine: float, theirs: float, share: float) -> tuple[float, float]:
    kept = 1 - share
    return larger(theirs * share + mine * kept, 0), larger(mine * share + theirs * kept, 0)

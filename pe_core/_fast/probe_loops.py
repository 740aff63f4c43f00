"""The neighbours of a few particles, the probes, found without sorting the cloud."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe import numbers
from numpy.typing import NDArray

from pe_core._checks import Array, Integers
from pe_core._fast.gauss_transform.pair_sum import quick_gaussian
from pe_core._fast.gauss_transform.simd import larger, smaller
from pe_core._fast.jit import compiled, inlined
from pe_core._fast.rows import by_rows
from pe_core._fast.threads import chunks, in_parallel

REACH = 4.0
"""A probe's neighbours lie within this many bandwidths, which hold 99% of the second moment."""
_BATCH = 64  # probes that are searched for in one pass, each with one bit of a mask
_FIRST_ROOM = 1500  # candidates of one probe; if there are more, they are listed again
_BINS = 1024  # along each axis, in the tables of masks
_DROPPED_BITS = 24  # of a coordinate, so that its last digits do not change a rank
_SHELLS_PER_OCTAVE = 4  # of r²: they are told apart by the first two bits of its mantissa
_FIRST_SHELL = (1023 - 4) * _SHELLS_PER_OCTAVE  # the bits of r² = 2⁻⁴
_SHELLS = 48 * _SHELLS_PER_OCTAVE
_trailing_zeros: Any = numbers.trailing_zeros


@by_rows
@compiled
def ranks_of(points: Array) -> Array:
    """Return a number in [0, 1) for each point, which looks random but depends on its position."""
    n, d = points.shape
    bits = points.ravel().view(np.uint64)
    ranks = np.empty(n)
    # An axis that the cloud lacks repeats another, which is quicker than a loop over the axes.
    x, y, z = bits, bits[d // 2 :], bits[d - 1 :]
    for i in range(n):
        at = np.uint64(i * d)
        mixed = _scrambled(_rounded(x[at]) + np.uint64(1)) + _rounded(y[at])
        mixed = _scrambled(_scrambled(mixed) + _rounded(z[at]))
        ranks[i] = np.int64(mixed >> np.uint64(11)) * 2.0**-53
    return ranks


@inlined
def _rounded(bits: np.uint64) -> np.uint64:
    return (bits + np.uint64(1 << (_DROPPED_BITS - 1))) >> np.uint64(_DROPPED_BITS)


@inlined
def _scrambled(bits: np.uint64) -> np.uint64:
    """Multiply by 2⁶⁴ over the golden ratio, and fold the high half into the low."""
    bits = bits * np.uint64(0x9E3779B97F4A7C15)
    return bits ^ (bits >> np.uint64(32))


@compiled
def lowest(ranks: Array, points: Array, size: int) -> Integers:
    """Return the particles of the `size` lowest ranks, in order. Infinite ranks are left out.

    Of particles with one rank, only that with the least sum of coordinates is taken.
    """
    chosen = np.empty(size + 1, np.int64)
    found = np.empty(size + 1)
    count = 0
    limit = 1e300
    for i in range(len(ranks)):
        if ranks[i] > limit:
            continue
        at = np.searchsorted(found[:count], ranks[i])
        if at < count and found[at] == ranks[i]:
            if points[i].sum() < points[chosen[at]].sum():
                chosen[at] = i
            continue
        for k in range(count, at, -1):
            chosen[k] = chosen[k - 1]
            found[k] = found[k - 1]
        chosen[at] = i
        found[at] = ranks[i]
        count = min(count + 1, size)
        if count == size:
            limit = found[size - 1]
    return chosen[:count]


class Search(NamedTuple):
    """Probes, and for each the particles in the box around its kernel.

    Probe p is the particle `chosen[p]`, and measures lengths in `1 / scales[p]`. It sees a sample:
    the particles with a rank below `kept[p]`. Those near it are `candidates[p, :found[p]]`,
    itself first. `volumes` is empty if all are equal.
    """

    points: Array
    volumes: Array
    chosen: Integers
    scales: Array
    kept: Array
    candidates: NDArray[np.uint32]
    found: Integers


def search(
    points: Array, volumes: Array | None, ranks: Array, chosen: Integers, scales: Array, kept: Array
) -> Search:
    """Find the candidates of each probe."""
    hits = []
    for first in range(0, len(chosen), _BATCH):
        batch = slice(first, first + _BATCH)
        bins = _masks(points, chosen[batch], scales[batch])
        parts = in_parallel(_hits, chunks(len(points)), points, ranks, kept.max(), *bins)
        hits += [(batch, *part) for part in parts]
    room = _FIRST_ROOM
    while True:
        candidates = np.empty((len(chosen), room), np.uint32)
        candidates[:, 0] = chosen
        found = np.ones(len(chosen), np.int64)
        for batch, particles, masks in hits:
            _add_candidates(particles, masks, ranks, kept[batch], candidates[batch], found[batch])
        if found.max() < room:
            given = np.empty(0) if volumes is None else volumes
            return Search(points, given, chosen, scales, kept, candidates, found)
        room = found.max() + 1


@compiled
def _hits(
    begin: int,
    end: int,
    points: Array,
    ranks: Array,
    limit: float,
    masks: np.ndarray,
    origin: Array,
    per_length: Array,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the particles below a rank that some probes reach, and the mask of those for each."""
    d = points.shape[1]
    y, z = d // 2, d - 1
    particles = _ranked_below(begin, end, ranks, limit)
    reached_by = np.empty(len(particles), np.uint64)
    count = 0
    for j in particles:
        mask = masks[0, _bin(points[j, 0], origin[0], per_length[0])]
        mask &= masks[y, _bin(points[j, y], origin[y], per_length[y])]
        if d > 2:
            mask &= masks[z, _bin(points[j, z], origin[z], per_length[z])]
        # An entry is always written, and is kept by moving on. That spares a branch.
        particles[np.uint64(count)], reached_by[np.uint64(count)] = j, mask
        count += mask != 0
    return particles[:count].copy(), reached_by[:count].copy()


@compiled
def _add_candidates(
    particles: np.ndarray,
    masks: np.ndarray,
    ranks: Array,
    kept: Array,
    candidates: np.ndarray,
    found: Integers,
) -> None:
    """Append to each probe's candidates as many as there is room for, and count them all."""
    last = candidates.shape[1] - 1
    for k in range(len(particles)):
        j, mask = particles[k], masks[k]
        while mask:
            p = _trailing_zeros(mask)
            mask &= mask - np.uint64(1)
            candidates[p, np.uint64(min(found[p], last))] = j
            found[p] += (ranks[j] < kept[p]) & (j != candidates[p, 0])


@compiled
def _ranked_below(begin: int, end: int, ranks: Array, limit: float) -> np.ndarray:
    sample = np.empty(end - begin + 1, np.uint32)
    count = 0
    for i in range(np.uint64(begin), np.uint64(end)):
        sample[np.uint64(count)] = i
        count += ranks[i] < limit
    return sample[:count]


@compiled
def _masks(points: Array, chosen: Integers, scales: Array) -> tuple[np.ndarray, Array, Array]:
    """Return for each bin of each axis the probes that reach it, and the bins' origin and scale."""
    size, d = scales.shape
    masks = np.zeros((d, _BINS + 2), np.uint64)
    origin, per_length = np.empty(d), np.empty(d)
    for axis in range(d):
        low, high = 1e300, -1e300
        for p in range(size):
            low = min(low, points[chosen[p], axis] - REACH / scales[p, axis])
            high = max(high, points[chosen[p], axis] + REACH / scales[p, axis])
        origin[axis], per_length[axis] = low, (_BINS - 1) / max(high - low, 1e-150)
        for p in range(size):
            start = _bin(points[chosen[p], axis] - REACH / scales[p, axis], low, per_length[axis])
            stop = _bin(points[chosen[p], axis] + REACH / scales[p, axis], low, per_length[axis])
            for k in range(np.int64(start), np.int64(stop) + 1):
                masks[axis, k] |= np.uint64(1) << np.uint64(p)
    return masks, origin, per_length


@inlined
def _bin(x: float, origin: float, per_length: float) -> np.uint64:
    """Return the bin of x. The first and the last take all that lies beyond the others."""
    return np.uint64(np.int64(min(max((x - origin) * per_length + 1, 0.0), _BINS + 1.0)))


@inlined
def _weigh(near: Search, p: int, offsets: Array, weights: Array) -> None:
    """Write the offset r, in the first d rows of three, and K V for each candidate of probe p."""
    points, candidates, count = near.points, near.candidates[p], near.found[p]
    for axis in range(points.shape[1]):
        centre, scale = points[candidates[0], axis], near.scales[p, axis]
        for k in range(count):
            offset = (points[candidates[k], axis] - centre) * scale
            offsets[axis, k] = smaller(larger(offset, -REACH), REACH)
    kept = near.kept[p]
    for k in range(count):
        squared = offsets[0, k] ** 2 + offsets[1, k] ** 2 + offsets[2, k] ** 2
        weight = quick_gaussian(squared, 0.5) if squared < REACH**2 else 0.0
        # No sample omits the probe, or a particle in the same place, so these count for less.
        weights[k] = weight if squared > 0 else kept
    if near.volumes.size:
        for k in range(count):
            weights[k] *= near.volumes[candidates[k]]


@compiled
def pairs(near: Search) -> tuple[Integers, Integers, Array, Array]:
    """Return the probe, the neighbour, the offset r (d, pairs) and the weight K V of every pair."""
    room, d = near.found.sum(), near.points.shape[1]
    probe, neighbour = np.empty(room, np.int64), np.empty(room, np.int64)
    all_offsets, all_weights = np.empty((d, room)), np.empty(room)
    offsets, weights = np.zeros((3, near.found.max())), np.empty(near.found.max())
    count = 0
    for p in range(len(near.chosen)):
        _weigh(near, p, offsets, weights)
        for k in range(near.found[p]):
            probe[count], neighbour[count], all_weights[count] = (
                p,
                near.candidates[p, k],
                weights[k],
            )
            for axis in range(d):
                all_offsets[axis, count] = offsets[axis, k]
            count += weights[k] > 0
    return probe[:count], neighbour[:count], all_offsets[:, :count], all_weights[:count]


@compiled
def moments(near: Search) -> tuple[Array, Array, Array, Array]:
    """Return each probe's own w, Σ w r, the covariance of r and Σ w² r rᵀ, with w = KV/ΣKV."""
    size, d = near.scales.shape
    own, mean = np.empty(size), np.empty((size, d))
    covariance, by_chance = np.empty((size, d, d)), np.empty((size, d, d))
    offsets, weights = np.zeros((3, near.found.max())), np.empty(near.found.max())
    for p in range(size):
        _weigh(near, p, offsets, weights)
        count = near.found[p]
        total = 0.0
        for k in range(count):
            total += weights[k]
        scale = 1 / total
        own[p] = weights[0] * scale
        for a in range(d):
            for b in range(a + 1):
                first = second = squares = 0.0
                for k in range(count):
                    weight = weights[k] * scale
                    first += weight * offsets[a, k]
                    second += weight * offsets[a, k] * offsets[b, k]
                    squares += weight * weight * offsets[a, k] * offsets[b, k]
                mean[p, a] = first
                covariance[p, a, b] = covariance[p, b, a] = second - first * mean[p, b]
                by_chance[p, a, b] = by_chance[p, b, a] = squares
    return own, mean, covariance, by_chance


@compiled
def shells(
    points: Array, ranks: Array, chosen: Integers, scales: Array, directions: Array, kept: float
) -> Array:
    """Return Σ 1, Σ r² and Σ (r · direction)² over shells about the probes, a row for each shell.

    The shells grow in geometric steps, and take in all the particles with a rank below `kept`.
    """
    sample = _ranked_below(np.intp(0), len(ranks), ranks, kept)
    coordinates = np.empty((points.shape[1], len(sample)))
    for axis in range(len(coordinates)):
        for k in range(len(sample)):
            coordinates[axis, k] = points[sample[k], axis]
    sums = np.zeros((_SHELLS + 1, 3))
    squared, along = np.empty(len(sample)), np.empty(len(sample))
    bits = squared.view(np.int64)
    for p in range(len(chosen)):
        squared.fill(0)
        along.fill(0)
        for axis in range(len(coordinates)):
            centre, scale, direction = points[chosen[p], axis], scales[p, axis], directions[p, axis]
            for k in range(len(sample)):
                offset = (coordinates[axis, k] - centre) * scale
                squared[k] += offset * offset
                along[k] += offset * direction
        for k in range(len(sample)):
            shell = np.uint64(min(max((bits[k] >> 50) - _FIRST_SHELL, 0), _SHELLS))
            sums[shell, 0] += 1
            sums[shell, 1] += squared[k]
            sums[shell, 2] += along[k] * along[k]
    return sums[:_SHELLS]  # the last row took all that lies too far off

"""The search among particles for places where tight material may be a thin layer.

Space is cut into cells as wide as the radius of a ball, which are kept in a hash table. The
tightest particle of a cell is a probe if the cell also holds open material, unless a cell beside it
is tight throughout. So the edge of a thick body has few probes, and a thin layer has one in each
cell.
"""

import math
from collections.abc import Iterator

import numpy as np

from pe_core._checks import Array, Integers
from pe_core._fast.jit import compiled, inlined
from pe_core._fast.rows import by_rows

_PARTICLES_PER_SLOT = 8  # of the hash table. A cell holds some dozens, so few cells share a slot
_MOST_PER_CELL = 64  # a fuller cell is thinned to about this many particles
_GOLDEN = (math.sqrt(5) - 1) / 2
# To keep the cost under a tenth of a step, this share of the particles are probes at most.
_PROBED, _LEAST_PROBED = 0.0005, 24
# A layer that is thinner than the ball's radius fills less than this share of the ball.
_MOST_TIGHT_SHARE = 0.6
_NO_LAYER = 0.6  # a ball with this misfit or more is not worth measuring
_HASH = 0x9E3779B1  # a prime near 2³² over the golden ratio
_NONE = -1


def balls_at_edges(
    points: Array,
    diffusion: Array,
    periods: Array,
    least_radii: Array,
    squared_radius_per_diffusion: float,
    largest: Array,
    tight: float,
) -> Iterator[tuple[Array, Array]]:
    """Yield the particles around probes, beginning with those most like a thin layer.

    Each ball comes as offsets in its radii, and D as a share of the open material's. Its probe is
    first. `diffusion` is (1 or d, n), `largest` is its maximum on each axis, and an open axis has
    the period 0. Material is tight up to the share `tight`.
    """
    widths = np.maximum(least_radii, np.sqrt(squared_radius_per_diffusion * largest))
    per_period = (periods // widths).astype(np.int64)
    if per_period.any():
        np.divide(periods, per_period, out=widths, where=per_period > 0)
    cells = 1 / widths, per_period, periods
    keys = _keys(points, per_width=cells[0])
    probes, contrasts, open_values, counts = _probes(points, diffusion, keys, cells, tight)
    if not len(probes):
        return
    chosen = np.argsort(contrasts, kind="stable")[: max(int(_PROBED * len(points)), _LEAST_PROBED)]
    search = points, cells, *_linked_lists(points, keys, cells, probes[chosen], counts)

    # Each probe also gets a ball of half the size, which can stay clear of the base of a low wall.
    twice = np.r_[chosen, chosen]
    probes, contrasts, open_values = probes[twice], contrasts[twice], open_values[twice]
    radii = np.maximum(least_radii, np.sqrt(squared_radius_per_diffusion * open_values))
    radii[len(chosen) :] /= 2
    # The layer is what is tight and not far above the probe, on the axes on which the probe is.
    own, limits = diffusion[:, probes].T, tight * open_values
    limits = np.where(own < limits, np.minimum(limits, own / tight), -1)
    misfits = _misfits(probes, radii, diffusion, limits, search)
    suspects = np.flatnonzero(misfits < _NO_LAYER)
    # An uneven medium has many slightly tight specks, which must not come before a tight wall.
    ranks = misfits[suspects] + 2 * np.sqrt(contrasts[suspects])
    for k in suspects[np.argsort(ranks, kind="stable")]:
        members, offsets = _ball(probes[k], radii[k], search)
        is_open = open_values[k] > 0
        values = diffusion[:, members].T
        yield offsets, np.divide(values, open_values[k], out=np.ones(values.shape), where=is_open)


@by_rows
@compiled
def _keys(points: Array, per_width: Array) -> Integers:
    """Return the hash of each particle's cell."""
    keys = np.zeros(len(points), np.int64)
    for a in range(points.shape[1]):
        scale = per_width[a]
        for i in range(len(points)):
            keys[i] = (keys[i] + math.floor(points[i, a] * scale)) * _HASH
    return keys


@inlined
def _key_beside(points: Array, i: int, neighbour: int, cells: tuple) -> int:
    """Return the hash of one of the 3^d cells around particle i. Number 0 is its own."""
    per_width, per_period, _ = cells
    key = 0
    for a in range(points.shape[1]):
        cell = math.floor(points[i, a] * per_width[a]) + (neighbour + 1) % 3 - 1
        neighbour //= 3
        key = (key + (cell % per_period[a] if per_period[a] else cell)) * _HASH
    return key


@inlined
def _slot(key: int, n_slots: int) -> int:
    return (key >> 16) & (n_slots - 1)


@compiled
def _probes(
    points: Array, diffusion: Array, keys: Integers, cells: tuple, tight: float
) -> tuple[Integers, Array, Array, Integers]:
    """Return the probes, their share of the largest D in their cells, that D, and cells' counts."""
    n, d = points.shape
    n_slots = 512
    while n_slots * _PARTICLES_PER_SLOT < n:
        n_slots *= 2
    counts = np.zeros(n_slots, np.int64)
    largest = np.zeros((n_slots, len(diffusion)))
    least = np.full(largest.shape, 1e300)
    tightest = np.zeros(largest.shape, np.int64)
    for i in range(n):
        counts[_slot(keys[i], n_slots)] += 1
    for a in range(len(diffusion)):
        for i in range(n):
            slot = _slot(keys[i], n_slots)
            largest[slot, a] = max(largest[slot, a], diffusion[a, i])
            if diffusion[a, i] < least[slot, a]:
                least[slot, a], tightest[slot, a] = diffusion[a, i], i

    probes, contrasts = np.empty(n_slots, np.int64), np.empty(n_slots)
    open_values = np.empty(largest.shape)
    found = 0
    for slot in range(n_slots):
        axis, contrast = _NONE, tight
        for a in range(len(diffusion)):
            if least[slot, a] < contrast * largest[slot, a]:
                axis, contrast = a, least[slot, a] / largest[slot, a]
        if axis == _NONE:
            continue
        as_tight = min(tight * largest[slot, axis], least[slot, axis] / tight)
        beside_a_body = False
        for neighbour in range(1, 3**d):
            other = _slot(_key_beside(points, tightest[slot, axis], neighbour, cells), n_slots)
            # A cell at the boundary may hold so few particles that they are all in a thin layer.
            beside_a_body |= largest[other, axis] <= as_tight and 3 * counts[other] > counts[slot]
        if not beside_a_body:
            probes[found], contrasts[found] = tightest[slot, axis], contrast
            for a in range(len(diffusion)):
                open_values[found, a] = largest[slot, a]
            found += 1
    return probes[:found], contrasts[:found], open_values[:found], counts


@compiled
def _linked_lists(
    points: Array, keys: Integers, cells: tuple, probes: Integers, counts: Integers
) -> tuple[Integers, Integers]:
    """Return a first particle for each cell around the probes, and the next for each particle."""
    n, d = points.shape
    kept = np.zeros(len(counts))
    for probe in probes:
        for neighbour in range(3**d):
            slot = _slot(_key_beside(points, probe, neighbour, cells), len(counts))
            kept[slot] = _MOST_PER_CELL / max(counts[slot], 1)
    first, following = np.full(len(counts), _NONE), np.empty(n, np.int64)
    for i in range(n):
        slot = _slot(keys[i], len(counts))
        if i * _GOLDEN - np.floor(i * _GOLDEN) < kept[slot]:
            following[i], first[slot] = first[slot], i
    return first, following


@compiled
def _ball(probe: int, radii: Array, search: tuple) -> tuple[Integers, Array]:
    """Return the probe and the particles within these radii of it, and their offsets in radii."""
    points, cells, first, following = search
    d, periods, per_radius = points.shape[1], cells[2], 1 / radii
    room = 3**d * 2 * _MOST_PER_CELL
    members, offsets = np.empty(room, np.int64), np.empty((room, d))
    members[0], offsets[0] = probe, 0.0
    found = 1
    for neighbour in range(3**d):
        j = first[_slot(_key_beside(points, probe, neighbour, cells), len(first))]
        while j != _NONE and found < room:
            square = 0.0
            for a in range(d):
                gap = points[j, a] - points[probe, a]
                if periods[a]:
                    gap -= periods[a] * np.rint(gap / periods[a])
                offsets[found, a] = gap * per_radius[a]
                square += offsets[found, a] ** 2
            members[found] = j
            found += (square < 1) & (j != probe)
            j = following[j]
    return members[:found], offsets[:found]


@compiled
def _misfits(
    probes: Integers, radii: Array, diffusion: Array, limits: Array, search: tuple
) -> Array:
    """Score each ball: low if its tight part is central, thin, and made of many particles."""
    d = radii.shape[1]
    misfits = np.full(len(probes), _NO_LAYER)
    for k in range(len(probes)):
        members, offsets = _ball(probes[k], radii[k], search)
        n_tight, sum_tight, sum_all = 0, np.zeros(d), np.zeros(d)
        for m, j in enumerate(members):
            is_tight = False
            for a in range(len(diffusion)):
                is_tight |= diffusion[a, j] <= limits[k, a]
            n_tight += is_tight
            for a in range(d):
                sum_tight[a] += is_tight * offsets[m, a]
                sum_all[a] += offsets[m, a]
        square = 0.0
        for a in range(d):
            square += (sum_tight[a] / n_tight - sum_all[a] / len(members)) ** 2
        off_centre, share = math.sqrt(square), n_tight / len(members)
        if share < _MOST_TIGHT_SHARE and (n_tight > d or d == 1):
            misfits[k] = off_centre + share / 2 + 1 / n_tight
    return misfits

"""A cell list: particles sorted so that the neighbours of each lie in a few runs of memory."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import MAX_PARTICLES, Array
from pe_core._jit import compiled, inlined

Integers = NDArray[np.int64]

LANES = 8
"""Loops over a run read this many values at once, so columns end in as many spare entries."""
_SLICES = 8  # cells per reach along the last axis, where finer cells cost nothing


@dataclass(frozen=True)
class CellList:
    """Particles and their periodic images, in the order of their cells.

    Entry k is particle `owner[k]`, itself where `real[k]` and else an image. Its neighbours have
    keys from `keys[k] + first` to `keys[k] + last`, for each row (first, last) of `spans`.
    """

    keys: Integers
    owner: Integers
    real: NDArray[np.bool_]
    coordinates: Array
    spans: Integers

    def only(self, keep: NDArray[np.bool_]) -> "CellList":
        """Return the list of the entries that `keep` marks."""
        if keep.all():
            return self
        kept = np.flatnonzero(keep)
        return replace(
            self,
            keys=self.keys[kept],
            owner=self.owner[kept],
            real=self.real[kept],
            coordinates=columns(self.coordinates, kept),
        )

    def candidates(self) -> Integers:
        """Return the number of entries in the runs around each entry."""
        counts = np.zeros_like(self.keys)
        _count(self.keys, self.spans, counts)
        return counts


def columns(rows: Array, index: Integers) -> Array:
    """Return rows[:, index], with spare zeros at the end of each row."""
    padded = np.empty((len(rows), len(index) + LANES))
    padded[:, len(index) :] = 0
    for row, target in zip(rows, padded, strict=True):
        row.take(index, out=target[: len(index)], mode="clip")
    return padded


def cell_list(points: Array, reach: Sequence[float], period: Sequence[float]) -> CellList:
    """Sort `points`, already wrapped into their period, to find neighbours within an ellipsoid."""
    n, d = points.shape
    coordinates, source = _with_images(points.T, reach, period)
    reaches = [
        (float(x.max()) - float(x.min())) / r for x, r in zip(coordinates, reach, strict=True)
    ]
    crowding = n / math.prod(max(length, 1) for length in reaches)
    # Thinner rows hug the ellipsoid, but each run has a fixed cost.
    rows = 1 + (crowding > 40) + (crowding > 200)
    fineness = [rows] * (d - 1) + [_SLICES]
    too_long = (
        math.prod(length * _SLICES + 99 for length in reaches) > 2**62 or max(reaches) > 2**36
    )
    cells = [
        ((_closed_up(x, r) if too_long else (x - x.min()) / r) * fine).astype(np.int64)
        for x, r, fine in zip(coordinates, reach, fineness, strict=True)
    ]
    while math.prod(sizes := [int(c.max()) + _SLICES + 1 for c in cells]) > 2**62:
        cells = [c // 2 for c in cells]  # coarser cells only add candidates
    keys = np.ravel_multi_index(tuple(cells), sizes)
    order = np.argsort(keys)
    strides = np.array([math.prod(sizes[axis + 1 :]) for axis in range(d)])
    return CellList(
        keys=keys[order],
        owner=order if len(source) == n else source[order],
        real=order < n,
        coordinates=columns(coordinates, order),
        spans=_stencil(d, rows) @ strides,
    )


def _with_images(
    coordinates: Array, reach: Sequence[float], period: Sequence[float]
) -> tuple[Array, Integers]:
    """Append the periodic images within reach of the box, and return the particle behind each."""
    source = np.arange(coordinates.shape[1])
    for axis, (r, length) in enumerate(zip(reach, period, strict=True)):
        if not length:
            continue
        if r > 100 * length or len(source) * 2 * r / length > 2 * MAX_PARTICLES:
            raise ValueError(
                f"period {length:g} is too short for a kernel that reaches {r:g}; use a smaller dt"
            )
        x, parts = coordinates[axis], [(coordinates, source)]
        laps = math.ceil(r / length)
        for shift in length * np.delete(np.arange(-laps, laps + 1), laps):
            near = np.flatnonzero((x > -r - shift) & (x < length + r - shift))
            parts.append((coordinates[:, near], source[near]))
            parts[-1][0][axis] += shift
        coordinates, source = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    return coordinates, source


def _closed_up(x: Array, reach: float) -> Array:
    """Return x in units of `reach`, from zero, with each longer gap cut down to 1.5."""
    order = np.argsort(x)
    closed = np.zeros_like(x)
    closed[order[1:]] = np.cumsum(np.minimum(np.diff(x[order]), 1.5 * reach) / reach)
    return closed


@cache
def _stencil(d: int, rows: int) -> Integers:
    """Return the first and last cell, as offsets, of each row that can hold a neighbour."""
    ends = []
    for row in itertools.product(range(-rows, rows + 1), repeat=d - 1):
        left = 1 - sum((max(abs(k) - 1, 0) / rows) ** 2 for k in row)
        if left > 0:
            span = math.ceil(_SLICES * math.sqrt(left))
            ends.append([[*row, -span], [*row, span]])
    return np.array(ends)


@inlined
def first_from(keys: Integers, key: int) -> int:
    """Return the first entry whose key is `key` or more, by bisection."""
    low, high = 0, keys.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low


@inlined
def advance(keys: Integers, entry: int, key: int) -> int:
    """Return the first entry from `entry` on whose key is `key` or more."""
    # Most moves are short, and these first steps cannot be mispredicted.
    if entry + 3 < keys.size:
        at = np.uint64(entry)
        entry += np.intp(keys[at] < key) + (keys[at + 1] < key) + (keys[at + 2] < key)
    while entry < keys.size and keys[np.uint64(entry)] < key:
        entry += 1
    return entry


@compiled
def _count(keys: Integers, spans: Integers, counts: Integers) -> None:
    for s in range(len(spans)):
        start = stop = 0
        for i in range(keys.size):
            start = advance(keys, start, keys[i] + spans[s, 0])
            stop = advance(keys, stop, keys[i] + spans[s, 1] + 1)
            counts[i] += stop - start

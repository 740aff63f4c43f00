"""Loops over the values and slopes of a field, with one row for each particle.

A row of a tensor holds 1 entry if it is isotropic, d if it is diagonal, and d² if it is full.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import Array, Integers
from pe_core._fast.jit import compiled, inlined
from pe_core._fast.rows import by_rows


class Chords(NamedTuple):
    """Straight paths of `lengths` × `vectors`, along which a field goes from `here` to `there`.

    `slopes` is its rate of change along each vector, at the start.
    """

    vectors: Array
    lengths: Array
    here: Array
    there: Array
    slopes: Array


@inlined
def entry_of(width: int, d: int, j: int, k: int) -> int:
    """Return where a row of this width keeps D_jk. Only a full one has entries with j ≠ k."""
    return j * d + k if width > d else min(j, width - 1)


@by_rows
def multiply(tensors: Array, vectors: Array) -> Array:
    """Return the product of each tensor, given as a row, with its vector."""
    products = np.zeros(vectors.shape)
    _multiply(products, tensors, vectors)
    return products


@compiled
def _multiply(products: Array, tensors: Array, vectors: Array) -> None:
    n, d = vectors.shape
    width = tensors.shape[1]
    varies = len(tensors) > 1
    for j in range(d):
        for k in range(d):
            if width > d or j == k:
                entry = entry_of(width, d, j, k)
                for i in range(n):
                    products[i, j] += tensors[i * varies, entry] * vectors[i, k]


@by_rows
def divergence(*slopes: Array) -> Array:
    """Return Σ_k ∂D_jk/∂x_k from the slopes along each axis. For one entry, it is the gradient."""
    total = np.zeros((len(slopes[0]), len(slopes)))
    for axis, along_axis in enumerate(slopes):
        _add_column(total, along_axis, axis)
    return total


@compiled
def _add_column(total: Array, tensors: Array, column: int) -> None:
    n, d = total.shape
    width = tensors.shape[1]
    for j in range(d):
        if width > d or j == column:
            entry = entry_of(width, d, j, column)
            for i in range(n):
                total[i, j] += tensors[i, entry]


@by_rows
def linear_change(chords: Array, *slopes: Array) -> Array:
    """Return the change that the slopes along each axis predict over `chords`."""
    total = np.zeros(slopes[0].shape)
    for axis, along_axis in enumerate(slopes):
        _add_change(total, along_axis, chords, axis)
    return total


@compiled
def _add_change(total: Array, slopes: Array, chords: Array, axis: int) -> None:
    for i in range(len(total)):
        length = chords[i, axis]
        for entry in range(total.shape[1]):
            total[i, entry] += slopes[i, entry] * length


@by_rows
@compiled
def limited_slopes(
    before: Array, here: Array, after: Array, behind: Array, points: Array, ahead: Array, axis: int
) -> Array:
    """Return the slopes from the values `before`, `here` and `after`, at the three sets of places.

    The central difference is held to twice the smaller one-sided difference, except at a wall.
    """
    slopes = np.empty(here.shape)
    for i in range(len(here)):
        back = points[i, axis] - behind[i, axis]
        forth = ahead[i, axis] - points[i, axis]
        per_length = 1 / (back + forth)
        at_wall = min(back, forth) < 0.5 * max(back, forth)
        for entry in range(here.shape[1]):
            first = here[i, entry] - before[i, entry]
            second = after[i, entry] - here[i, entry]
            rise = first + second
            if not at_wall:
                most = 4 * min(abs(first), abs(second))
                rise = min(max(rise, -most), most)
            slopes[i, entry] = rise * per_length
    return slopes


@by_rows
@compiled
def misses_change(
    here: Array, there: Array, first: Array, second: Array, of_change: float, of_field: float
) -> NDArray[np.bool_]:
    """Return where the mean of two predictions misses the change from `here` to `there`.

    It may miss by a share `of_change` of the predictions and a share `of_field` of `here`.
    """
    missed = np.empty(len(here), np.bool_)
    for i in range(len(here)):
        excess = 0.0
        for entry in range(here.shape[1]):
            change = there[i, entry] - here[i, entry]
            excess += _excess(change, first[i, entry], second[i, entry], of_change)
            excess -= of_field * abs(here[i, entry])
        missed[i] = excess > 0
    return missed


@by_rows
@compiled
def misses_trapezoid(
    rows: Integers, near_end: Array, chords: Chords, gap: float, of_change: float, of_field: float
) -> NDArray[np.bool_]:
    """Do the same for some `rows`, with the slopes at both ends of their chords as predictions.

    `near_end` holds the field for those rows, at the share `gap` of a chord before its end.
    """
    here, there, slopes = chords.here, chords.there, chords.slopes
    missed = np.empty(len(rows), np.bool_)
    for k in range(len(rows)):
        i, excess = np.uint64(rows[k]), 0.0
        for entry in range(here.shape[1]):
            leaving = chords.lengths[i] * slopes[i, entry]
            arriving = (there[i, entry] - near_end[k, entry]) / gap
            excess += _excess(there[i, entry] - here[i, entry], leaving, arriving, of_change)
            excess -= of_field * abs(here[i, entry])
        missed[k] = excess > 0
    return missed


@inlined
def _excess(change: float, first: float, second: float, of_change: float) -> float:
    return abs(change - (first + second) / 2) - of_change * (abs(first) + abs(second)) / 2


@by_rows
@compiled
def misses_parabola(
    slopes: Array,
    before: Array,
    here: Array,
    after: Array,
    back: Array,
    forth: Array,
    of_change: float,
    of_field: float,
) -> NDArray[np.bool_]:
    """Return where `slopes` misses that of the parabola through the values at −a, 0 and b.

    They may differ by a share `of_change` and a share `of_field`. Both are multiplied by
    ab(a + b), so that nothing is divided by zero at a wall.
    """
    missed = np.empty(len(here), np.bool_)
    for i in range(len(here)):
        a, b = back[i], forth[i]
        error, allowed = 0.0, 0.0
        for entry in range(here.shape[1]):
            first = b * b * (here[i, entry] - before[i, entry])
            second = a * a * (after[i, entry] - here[i, entry])
            error += abs(first + second - a * b * (a + b) * slopes[i, entry])
            allowed += of_change * (abs(first) + abs(second))
            allowed += of_field * (a * a + b * b) * abs(here[i, entry])
        missed[i] = error > allowed
    return missed

"""The arithmetic of the symmetric scheme, which `transfer.symmetric` states.

`Exchange` takes one step, on threads if it is large. `steps_on_a_line` takes many small steps in
one compiled call, because each of them would take less time than the Python around it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import Array
from pe_core._fast.gauss_transform import GaussSum
from pe_core._fast.gauss_transform.convolution import convolve_lines, gaussian_taps, padded_line
from pe_core._fast.gauss_transform.grid_sum import NODES_PER_BANDWIDTH
from pe_core._fast.gauss_transform.simd import larger, smaller
from pe_core._fast.gauss_transform.splines import gather_on_a_line, locate_along, spread_on_a_line
from pe_core._fast.jit import compiled
from pe_core._fast.threads import chunks, in_parallel

ROUNDING = 1e-13
"""An outflow that exceeds a whole number of parts by this share needs no further part."""
_UNSORTED = np.empty(0, np.int32)
_LINE_PARTICLES = 2**17  # with more, the general step gains from its sorting and its threads
_LINE_NODES = 20_000  # or one for each particle; with more, a sum over pairs may be quicker
_LINE_RATE = 10  # a step with more parts needs the general step's progress bar and limit


class Exchange:
    """Concentrations c (n, species) under the weights W_ij = K_ij V_j / √(s_i s_j).

    K comes from `sums`. s is `water` and V is `volumes`, both in the order of `sums`.
    The array `water` is overwritten.

    Attributes
    ----------
    largest_outflow
        The largest Σ_j W_ij.
    """

    def __init__(
        self, sums: GaussSum, concentrations: Array, water: Array, volumes: Array | None
    ) -> None:
        n, species = concentrations.shape
        self._sums = sums
        self._volumes = volumes
        self._chunks = chunks(n)
        self._place = _UNSORTED if sums.place is None else sums.place
        # New memory is slow to touch, so the result's array holds the working values until the end.
        self._result = np.empty((n, species))
        self._current = self._result.reshape(species, n)
        ranges = in_parallel(_copy_in, self._chunks, concentrations, self._place, self._current)
        self._least, self._most = np.min(ranges, axis=(0, 2)), np.max(ranges, axis=(0, 2))

        # One call sums the weights, in the first row, and the weighted concentrations.
        rows = np.empty((species + 1, n))
        self._norm = water  # `_start_rows` turns it into 1/√s
        given = water[:0] if volumes is None else volumes
        in_parallel(_start_rows, self._chunks, self._norm, given, self._current, rows)
        rows = sums(rows)
        self._outflow = rows[0]
        self._rows = rows[1:]
        self._rows_hold_sums = True
        outflows = in_parallel(_largest_product, self._chunks, self._norm, self._outflow)
        self.largest_outflow: float = max(outflows)

    def add_differences(self, rate: float) -> None:
        """Add `rate` × Σ_j W_ij (c_j − c_i) to each c_i."""
        if not self._rows_hold_sums:
            self._current[:] = self._rows
            self._rows *= self._norm if self._volumes is None else self._norm * self._volumes
            self._rows = self._sums(self._rows)
        arrays = self._current, self._rows, self._outflow, self._norm
        in_parallel(_apply_part, self._chunks, *arrays, rate, self._least, self._most)
        self._rows_hold_sums = False

    def result(self) -> Array:
        """Return c after the last of one or more parts, in the order of the particles."""
        in_parallel(_copy_out, self._chunks, self._result, self._place, self._rows)
        return self._result


def suits_a_line(n: int, length: float, variances: Array, rates: Array) -> bool:
    """Return whether `steps_on_a_line` is the quicker way for n particles within `length`."""
    narrowest = length * NODES_PER_BANDWIDTH / max(_LINE_NODES, n)
    fits_a_grid = n <= _LINE_PARTICLES and variances.min() > narrowest**2
    return bool(fits_a_grid and rates.max() <= _LINE_RATE)


def steps_on_a_line(path: Array, masses: Array, variances: Array, rates: Array) -> Array:
    """Return the masses after each step, given a row of `path`, an h² and a β for each."""
    lows = path.min(axis=1)
    spacings = np.sqrt(variances) / NODES_PER_BANDWIDTH
    nodes = np.maximum(np.ceil((path.max(axis=1) - lows) / spacings), 1) + 3
    taps = gaussian_taps(NODES_PER_BANDWIDTH)
    grid = np.empty(int(nodes.max()))
    line = np.empty(len(masses), np.int32), grid, taps, padded_line(len(grid), taps)
    history = path.copy()
    _steps_on_a_line(history, masses[None].copy(), rates, lows, spacings, nodes, *line)
    return history


@compiled
def _copy_in(begin: int, end: int, given: Array, place: NDArray[np.int32], rows: Array) -> Array:
    """Copy the concentrations to their places, a row for each species; return each one's range."""
    limits = np.empty((len(rows), 2))
    for k in range(len(rows)):
        least = most = given[begin, k]
        for i in range(np.uint64(begin), np.uint64(end)):
            rows[k, np.uint64(place[i]) if place.size else i] = given[i, k]
            least = smaller(least, given[i, k])
            most = larger(most, given[i, k])
        limits[k, 0] = least
        limits[k, 1] = most
    return limits


@compiled
def _copy_out(begin: int, end: int, result: Array, place: NDArray[np.int32], rows: Array) -> None:
    for k in range(len(rows)):
        for i in range(np.uint64(begin), np.uint64(end)):
            result[i, k] = rows[k, np.uint64(place[i]) if place.size else i]


@compiled
def _start_rows(
    begin: int, end: int, norm: Array, volumes: Array, current: Array, rows: Array
) -> None:
    """Turn `norm` from s into 1/√s, and fill `rows` with V/√s and its products with c."""
    for i in range(np.uint64(begin), np.uint64(end)):
        norm[i] = 1 / np.sqrt(norm[i])
        rows[0, i] = norm[i] * volumes[i] if volumes.size else norm[i]
    for k in range(len(current)):
        for i in range(np.uint64(begin), np.uint64(end)):
            rows[k + 1, i] = rows[0, i] * current[k, i]


@compiled
def _largest_product(begin: int, end: int, a: Array, b: Array) -> float:
    """Return the largest a_i b_i."""
    largest = 0.0
    for i in range(np.uint64(begin), np.uint64(end)):
        largest = larger(largest, a[i] * b[i])
    return largest


@compiled
def _apply_part(
    begin: int,
    end: int,
    current: Array,
    received: Array,
    outflow: Array,
    norm: Array,
    rate: float,
    lowest: Array,
    highest: Array,
) -> None:
    """Replace the sums in `received` by the concentrations after one part."""
    for k in range(len(current)):
        least, most = lowest[k], highest[k]
        for i in range(np.uint64(begin), np.uint64(end)):
            gain = received[k, i] - current[k, i] * outflow[i]
            changed = current[k, i] + rate * norm[i] * gain
            received[k, i] = smaller(larger(changed, least), most)  # undoes only rounding


@compiled
def _steps_on_a_line(
    history: Array,
    current: Array,
    rates: Array,
    lows: Array,
    spacings: Array,
    nodes: Array,
    cell: NDArray[np.int32],
    grid: Array,
    taps: Array,
    padded: Array,
) -> None:
    """Replace each row of positions by the masses, through the loops of `Exchange`'s step."""
    n = len(cell)
    zero = np.intp(0)  # a plain 0 would make Numba compile each loop again, for that constant
    rows = np.empty((3, n))
    norm, outflow, received = rows[0], rows[1], rows[2:]
    least, most = np.empty(1), np.empty(1)
    for k in range(len(history)):
        offset = history[k]
        low = high = current[0, 0]
        for i in range(n):
            cell[i] = 0
            norm[i] = 1
            low, high = smaller(low, current[0, i]), larger(high, current[0, i])
        least[0], most[0] = low, high
        locate_along(offset, cell, lows[k], spacings[k], nodes[k])
        line = cell, offset, grid[: int(nodes[k])], taps, padded

        _sum_on_a_line(norm, *line)
        _start_rows(zero, n, norm, norm[:0], current, rows[1:])
        _sum_on_a_line(outflow, *line)
        largest = _largest_product(zero, n, norm, outflow)
        parts = max(math.ceil(rates[k] * largest * (1 - ROUNDING)), 1)
        for _ in range(parts):
            _sum_on_a_line(received[0], *line)
            _apply_part(zero, n, current, received, outflow, norm, rates[k] / parts, least, most)
            for i in range(n):
                current[0, i] = received[0, i]
                received[0, i] *= norm[i]
        for i in range(n):
            offset[i] = current[0, i]


@compiled
def _sum_on_a_line(
    values: Array, cell: NDArray[np.int32], offset: Array, grid: Array, taps: Array, padded: Array
) -> None:
    """Replace the values by their kernel sums."""
    for node in range(grid.size):
        grid[node] = 0
    for beyond in range(taps.size - 1 + grid.size, padded.size):  # a longer grid may have been here
        padded[np.uint64(beyond)] = 0
    spread_on_a_line(grid, np.intp(0), values, cell, offset)
    convolve_lines(grid, grid.size, taps, np.bool_(False), padded)
    gather_on_a_line(grid, values, cell, offset)

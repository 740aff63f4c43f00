"""The convolution of a flat grid with a Gaussian, along one axis."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from pe_core._checks import Array
from pe_core._fast.gauss_transform.simd import load, store
from pe_core._fast.jit import compiled, inlined

_STRIP = 16


@lru_cache(16)
def gaussian_taps(width: float) -> Array:
    """Return the half kernel that, with a spline at each end, makes a Gaussian `width` cells wide.

    Each spline adds 1/3 to the variance and −1/30 to the fourth cumulant; the taps take both back.
    """
    variance = width**2 - 2 / 3
    z2 = np.arange(2 * int(3 * width + 0.5) + 1) ** 2 / variance
    correction = 1 + (z2**2 - 6 * z2 + 3) / (15 * 24 * variance**2)
    return np.exp(-z2 / 2) * correction * width / np.sqrt(variance)


def convolve(
    part: int, parts: int, grid: Array, length: int, stride: int, taps: Array, periodic: bool
) -> None:
    """Convolve the lines of one of the grid's `parts` in place, along an axis of `length` nodes.

    The last axis goes line by line; other axes go in strips of neighbouring lines.
    """
    step = 1 if stride == 1 else _STRIP
    count = grid.size // (length * stride) * math.ceil(stride / step)
    begin, end = count * part // parts, count * (part + 1) // parts
    padded = padded_line(length, taps, step)
    if stride == 1:
        convolve_lines(grid[begin * length : end * length], length, taps, periodic, padded)
    else:
        _convolve_strips(begin, end, grid, length, stride, taps, periodic, padded)


def padded_line(length: int, taps: Array, step: int = 1) -> Array:
    """Return zeros for `step` lines, with room for the reach of the taps at both ends."""
    return np.zeros((length + 2 * taps.size) * step + 2 * _STRIP)


@compiled
def convolve_lines(grid: Array, length: int, taps: Array, periodic: bool, padded: Array) -> None:
    """Convolve each run of `length` nodes. `padded` must hold zeros around the line's place."""
    middle = taps.size - 1
    line, last = padded[middle:], np.empty(_STRIP)
    for start in range(0, grid.size, length):
        nodes = grid[start:]
        for i in range(length):
            line[i] = nodes[i]
        if periodic:
            _repeat(padded, middle, length - 3, 3)
        for at in range(0, length, _STRIP):
            _put(nodes, at, length - at, _smoothed(line, at, 1, taps), last)


@compiled
def _convolve_strips(
    begin: int,
    end: int,
    grid: Array,
    length: int,
    stride: int,
    taps: Array,
    periodic: bool,
    padded: Array,
) -> None:
    padded = padded[-np.intp(padded.ctypes.data) % 64 // 8 :]  # starts on a cache line
    strips = (stride + _STRIP - 1) // _STRIP
    middle = (taps.size - 1) * _STRIP
    line, last = padded[middle:], np.empty(_STRIP)
    for task in range(begin, end):
        column = task % strips * _STRIP
        nodes, width = grid[task // strips * length * stride + column :], stride - column
        if width >= _STRIP:
            for i in range(length):
                store(line, i * _STRIP, load(nodes, i * stride, _STRIP))
        else:
            for i in range(length):
                for j in range(width):
                    line[np.uint64(i * _STRIP + j)] = nodes[np.uint64(i * stride + j)]
        if periodic:
            _repeat(padded, middle, (length - 3) * _STRIP, 3 * _STRIP)
        for i in range(length):
            _put(nodes, i * stride, width, _smoothed(line, i * _STRIP, _STRIP, taps), last)


@inlined
def _repeat(padded: Array, start: int, period: int, overlap: int) -> None:
    """Fold the `overlap` past a period onto its `start`, then repeat the period both ways."""
    for at in range(start, start + overlap):
        padded[np.uint64(at)] += padded[np.uint64(at + period)]
    for at in range(start + period, padded.size):
        padded[np.uint64(at)] = padded[np.uint64(at - period)]
    for at in range(start - 1, -1, -1):
        padded[np.uint64(at)] = padded[np.uint64(at + period)]


@inlined
def _smoothed(line: Array, at: int, step: int, taps: Array) -> Any:
    """Return the convolution for the values from `at` on, whose neighbours lie `step` apart."""
    # Two independent sums let the processor overlap their additions.
    even = load(line, at, _STRIP) * taps[0]
    odd = even * 0
    for pair in range((taps.size - 1) // 2):
        near = (2 * pair + 1) * step
        both = load(line, at - near, _STRIP) + load(line, at + near, _STRIP)
        odd = odd + both * taps[np.uint64(2 * pair + 1)]
        both = load(line, at - near - step, _STRIP) + load(line, at + near + step, _STRIP)
        even = even + both * taps[np.uint64(2 * pair + 2)]
    return even + odd


@inlined
def _put(nodes: Array, at: int, room: int, vector: Any, spare: Array) -> None:
    """Write as much of a vector as there is room for."""
    if room >= _STRIP:
        store(nodes, at, vector)
    else:
        store(spare, 0, vector)
        for j in range(room):
            nodes[np.uint64(at + j)] = spare[j]

"""Moves of particles that reflect at walls and wrap around periodic axes."""

import operator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import Array
from pe_core._fast.jit import compiled, inlined
from pe_core._fast.rows import by_rows
from pe_core._fast.threads import chunks, in_parallel

# Where an open end lies. Compiled code assumes that every number is finite.
OPEN_END = 1e300
# A tensor with less than this share of its trace across a wall lies along it but for rounding.
_ALONG_WALL = 1e-12
# A path that is still bouncing after this many walls is wedged in a corner, and ends there.
_MAX_BOUNCES = 10_000
# So that no other path needs as many, a jump may span only this many widths of the box.
_MAX_WIDTHS = 500
_BLOCK = 2**17  # particles that one thread moves at a time


class Box(NamedTuple):
    """The two ends of each axis, and whether it wraps or reflects there."""

    low: Array
    high: Array
    wraps: NDArray[np.bool_]

    def euler_step(
        self, points: Array, shift: Array, scale: Array, rng: np.random.Generator
    ) -> Array:
        """Do as `move` does, with new normal numbers.

        One block of particles moves while the numbers of the next are drawn. They are drawn in
        order, so threads do not change the result.
        """
        ends = np.empty(points.shape)

        def draw(block: slice) -> None:
            rng.standard_normal(out=ends[block])

        def move(block: slice) -> None:
            own_shift = shift[block] if len(shift) > 1 else shift
            own_scale = scale[block] if len(scale) > 1 else scale
            self.move(points[block], own_shift, own_scale, ends[block])

        blocks = [slice(*limits) for limits in chunks(len(points), _BLOCK)]
        draw(blocks[0])
        for drawn, following in pairwise(blocks):
            in_parallel(operator.call, [(draw, following), (move, drawn)])
        move(blocks[-1])
        return ends

    @by_rows
    def moved(self, points: Array, shift: Array, scale: Array, normals: Array) -> Array:
        """Do as `move` does, and leave `normals` as they are."""
        return self.move(points, shift, scale, normals.copy())

    def move(self, points: Array, shift: Array, scale: Array, normals: Array) -> Array:
        """Return where `points` end after moving by shift + scale × normals.

        `scale` is √(2DΔt): shape (1 or n, 1 or d) for a diagonal D, or (1 or n, d, d). `shift`
        has shape (1 or n, d). To save memory, `normals` is overwritten by the result.
        """
        if scale.ndim == 2:
            _move(points, shift, scale, normals, self)
        else:
            normals[:] = self.bounce(points, shift, scale, normals)
        return normals

    def bounce(self, points: Array, shift: Array, scale: Array, normals: Array) -> Array:
        """Do the same for a full tensor, and turn `normals` in place as the path turns.

        A wall with the normal n reflects along D n, which is a mirror in the coordinates that make
        D isotropic. A plain mirror would drive a false current along the wall.
        """
        ends = points.copy()
        if not _bounce(ends, shift, scale, normals, self):
            raise ValueError(
                f"dt is too long for a full tensor: a jump is over {_MAX_WIDTHS} times the "
                "distance between the walls"
            )
        return ends

    def holds(self, points: Array) -> bool:
        """Return whether all the points lie in the box."""
        return not _any_outside(points.reshape(-1), self.low, self.high)

    @by_rows
    def shifted(self, points: Array, shift: Array) -> Array:
        """Return `points` + `shift`, mirrored or wrapped into the box."""
        return self.move(points, shift, np.zeros((1, 1)), np.zeros(points.shape))

    @by_rows
    def either_side(self, points: Array, axis: int, distance: float) -> tuple[Array, Array]:
        """Return the places a `distance` behind and ahead of `points`, or at the box's ends."""
        behind, ahead = points.copy(), points.copy()
        _separate(behind, ahead, axis, distance, self.low[axis], self.high[axis])
        return behind, ahead

    @by_rows
    def until_wall(self, points: Array, paths: Array) -> tuple[Array, Array]:
        """Follow `paths` no further than a wall. Return the ends, and the part of each path."""
        ends, shares = np.empty(points.shape), np.empty(len(points))
        _until_wall(ends, shares, points, paths, self)
        return ends, shares

    @by_rows
    def chord(self, starts: Array, ends: Array) -> Array:
        """Return the shortest vectors from `starts` to `ends`."""
        chord = ends - starts
        for axis in np.flatnonzero(self.wraps):
            chord[:, axis] -= self.high[axis] * np.rint(chord[:, axis] / self.high[axis])
        return chord


@compiled
def _any_outside(coordinates: Array, low: Array, high: Array) -> bool:
    """Compare long runs of coordinates with the ends repeated, which vector instructions can do."""
    run = 64 * len(low)
    lows, highs = np.empty(run), np.empty(run)
    for j in range(run):
        lows[j], highs[j] = low[j % len(low)], high[j % len(low)]
    outside = False
    for begin in range(0, len(coordinates), run):
        part = coordinates[begin : begin + run]
        for j in range(len(part)):
            outside |= (part[j] < lows[j]) | (part[j] > highs[j])
    return outside


@compiled
def _separate(
    behind: Array, ahead: Array, axis: int, distance: float, low: float, high: float
) -> None:
    for i in range(len(behind)):
        behind[i, axis] = max(behind[i, axis] - distance, low)
        ahead[i, axis] = min(ahead[i, axis] + distance, high)


@compiled
def _until_wall(ends: Array, shares: Array, points: Array, paths: Array, box: Box) -> None:
    n, d = points.shape
    low, high, wraps = box
    for i in range(n):
        share = 1.0
        for j in range(d):
            room = high[j] - points[i, j] if paths[i, j] > 0 else points[i, j] - low[j]
            if not wraps[j] and room < share * abs(paths[i, j]):
                share = room / abs(paths[i, j])
        shares[i] = share
        for j in range(d):
            x = points[i, j] + share * paths[i, j]
            ends[i, j] = x if low[j] <= x < high[j] else _confine(x, low[j], high[j], wraps[j])


@inlined
def _confine(x: float, low: float, high: float, wraps: bool) -> float:
    """Wrap or mirror one coordinate into its range, however far it has gone."""
    width = high - low
    if wraps:
        x -= width * np.floor(x / width)
        return x if 0 <= x < width else 0.0  # a tiny negative x rounds up to the width
    if x < low - width or x > high + width:
        x -= 2 * width * np.floor((x - low) / (2 * width))
    if x < low:
        return min(2 * low - x, high)
    return max(2 * high - x, low) if x > high else x


@compiled
def _move(points: Array, shift: Array, scale: Array, normals: Array, box: Box) -> None:
    n, d = points.shape
    low, high, wraps = box
    shift_varies = len(shift) > 1
    scale_varies = len(scale) > 1
    for axis in range(d):
        column = min(axis, scale.shape[1] - 1)
        start, end = low[axis], high[axis]
        for i in range(n):
            x = points[i, axis] + shift[i * shift_varies, axis]
            x += scale[i * scale_varies, column] * normals[i, axis]
            if x < start or x >= end:
                x = _confine(x, start, end, wraps[axis])
            normals[i, axis] = x


@compiled
def _bounce(points: Array, shift: Array, scale: Array, normals: Array, box: Box) -> bool:
    """Follow each path from wall to wall, in place. Return whether none was too long for that."""
    n, d = points.shape
    low, high = box.low, box.high
    path = np.empty(d)
    for i in range(n):
        root = i if len(scale) > 1 else 0
        leaves = False
        for j in range(d):
            step = shift[i if len(shift) > 1 else 0, j]
            for k in range(d):
                step += scale[root, j, k] * normals[i, k]
            path[j] = step
            leaves |= not low[j] <= points[i, j] + step < high[j]
        if not leaves:
            for j in range(d):
                points[i, j] += path[j]
        elif not _follow(points[i], path, scale[root], normals[i], box):
            return False
    return True


@inlined
def _follow(point: Array, path: Array, scale: Array, normal: Array, box: Box) -> bool:
    """Move one particle along `path`, turning at each wall in the order in which it meets them."""
    d = len(point)
    low, high, wraps = box
    for j in range(d):
        if not wraps[j] and abs(scale[j, j]) > _MAX_WIDTHS * (high[j] - low[j]):
            return False
    left = 1.0
    for _ in range(_MAX_BOUNCES):
        share, wall = left, -1
        for j in range(d):
            room = max(high[j] - point[j] if path[j] > 0 else point[j] - low[j], 0.0)
            if not wraps[j] and room < share * abs(path[j]):
                share, wall = room / abs(path[j]), j
        for j in range(d):
            point[j] += share * path[j]
        if wall < 0:
            break
        left -= share
        _reflect(path, scale, normal, wall)
    for j in range(d):
        point[j] = _confine(point[j], low[j], high[j], wraps[j])
    return True


@inlined
def _reflect(path: Array, scale: Array, normal: Array, wall: int) -> None:
    """Reverse `path` across a wall by adding a multiple of D n, and turn `normal` to match."""
    d = len(path)
    across, trace = 0.0, 0.0
    for k in range(d):
        across += scale[wall, k] ** 2
        for j in range(d):
            trace += scale[j, k] ** 2
    if across <= _ALONG_WALL * trace:
        path[wall] = -path[wall]
        return
    push = -2 * path[wall] / across
    for k in range(d):
        turn = push * scale[wall, k]
        normal[k] += turn
        for j in range(d):
            path[j] += scale[j, k] * turn

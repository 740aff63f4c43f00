"""Velocities and paths in a periodic flow, whose ψ − y is a cubic B-spline.

The spline's coefficients come `padded` with one periodic image before each axis and two after it.
"""

import math
from typing import Any

import numpy as np

from pe_core._checks import MAX_TIMES, Array
from pe_core._fast.gauss_transform.simd import lane, load, total, zeros
from pe_core._fast.jit import compiled, inlined
from pe_core._fast.threads import checkpoint, chunks, in_parallel

NODES_PER_LENGTH = 8
# A Runge–Kutta step moves a particle by about this many nodes at most, and lasts no longer than
# the mean flow takes for them. Streamlines bend over about that distance.
_STRIDE = 2.0
_LONGEST_STEP = _STRIDE / NODES_PER_LENGTH
# Ctrl-C cannot stop a compiled loop, so one call takes about a million steps at most.
LONGEST_TRAVEL = MAX_TIMES * _LONGEST_STEP
_PER_CALL = 2**13  # particles, whose working arrays then stay in the cache
# The four B-splines that reach a place, as cubics in its share of the way between two nodes.
_CUBICS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


def velocities(padded: Array, points: Array) -> Array:
    """Return v = (∂ψ/∂y, −∂ψ/∂x) at each point."""
    result = np.empty_like(points)
    in_parallel(_velocities, chunks(len(points)), padded, points, result)
    return result


def advected(padded: Array, points: Array, dt: float) -> Array:
    """Return the points after a time `dt`, by Runge–Kutta steps of fourth order."""
    ends = points.copy()

    def advect(begin: int, end: int) -> None:
        checkpoint()
        _advect(padded, ends[begin:end], dt)

    per_call = min(int(LONGEST_TRAVEL / max(dt, _LONGEST_STEP)), _PER_CALL)
    in_parallel(advect, chunks(len(points), per_call))
    return ends


@inlined
def _spline(x: float, n_nodes: int) -> tuple[int, Any, Any]:
    """Return the node below x, and the weights and slopes of the four B-splines that reach x."""
    node = math.floor(x * NODES_PER_LENGTH)
    f = x * NODES_PER_LENGTH - node
    linear, square, cube = load(_CUBICS, 4, 4), load(_CUBICS, 8, 4), load(_CUBICS, 12, 4)
    weights = load(_CUBICS, 0, 4) + f * (linear + f * (square + f * cube))
    slopes = linear + f * (2 * square + f * (3 * cube))
    if not 0 <= node < n_nodes:
        node %= n_nodes
    return node, weights, slopes


@compiled
def _velocities(begin: int, end: int, padded: Array, points: Array, result: Array) -> None:
    n_rows, n_columns = padded.shape
    for k in range(np.uint64(begin), np.uint64(end)):
        i, weights_x, slopes_x = _spline(points[k, 0], n_rows - 3)
        j, weights_y, slopes_y = _spline(points[k, 1], n_columns - 3)
        level = rise = zeros(4)
        for a in range(4):
            row = load(padded, (i + a) * n_columns + j, 4)
            level = level + row * lane(weights_x, a)
            rise = rise + row * lane(slopes_x, a)
        result[k, 0] = 1 + total(level * slopes_y) * NODES_PER_LENGTH
        result[k, 1] = -total(rise * weights_y) * NODES_PER_LENGTH


@compiled
def _advect(padded: Array, points: Array, dt: float) -> None:
    """Move the points in place.

    A stage of a step must wait for the stage before. So each is taken for all the particles that
    are still moving, which keeps the processor busy meanwhile.
    """
    n = len(points)
    moving, left, steps = np.arange(n), np.full(n, dt), np.empty(n)
    trial, stages = points.copy(), np.empty((4, n, 2))
    zero = np.intp(0)  # a plain 0 would make Numba compile `_velocities` again, for that constant
    while n:
        _velocities(zero, n, padded, trial, stages[0])
        for k in range(n):
            speed = math.sqrt(stages[0, k, 0] ** 2 + stages[0, k, 1] ** 2)
            steps[k] = min(left[k], _LONGEST_STEP / max(speed, 1.0))
        for stage, share in enumerate((0.5, 0.5, 1.0)):
            for k in range(n):
                for axis in range(2):
                    shift = share * steps[k] * stages[stage, k, axis]
                    trial[k, axis] = points[moving[k], axis] + shift
            _velocities(zero, n, padded, trial, stages[stage + 1])
        still_moving = 0
        for k in range(n):
            for axis in range(2):
                outer = stages[0, k, axis] + stages[3, k, axis]
                inner = stages[1, k, axis] + stages[2, k, axis]
                points[moving[k], axis] += steps[k] / 6 * (outer + 2 * inner)
                trial[still_moving, axis] = points[moving[k], axis]
            moving[still_moving], left[still_moving] = moving[k], left[k] - steps[k]
            still_moving += left[still_moving] > 0
        n = still_moving

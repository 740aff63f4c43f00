"""Loops over one small tensor for each particle: filling, checking and taking square roots."""

import math

import numpy as np

from pe_core._checks import Array
from pe_core._fast.jit import compiled, inlined
from pe_core._fast.threads import chunks, in_parallel

# Asymmetry or a negative eigenvalue below this share of the largest entry is taken for rounding.
# A singular tensor that was stored in single precision has that much.
_ROUNDING = 1e-6
# Jacobi's method stops at off-diagonal entries of this share of the trace. It converges
# quadratically, so a 3 × 3 matrix needs about five sweeps and never reaches the limit.
_DIAGONAL = 1e-15
_MAX_SWEEPS = 20
# An eigenvalue below this share of the trace is the rounding of zero, which a root would magnify.
_NULL = 1e-14
# A smaller tensor counts as zero, since dividing by it would overflow.
_NO_TENSOR = 1e-300
# Below this speed the squares of a velocity underflow, and the direction of the flow is lost.
_STILL = 1e-150


def dispersion_tensors(velocity: Array, *coefficients: Array) -> Array:
    """Return the tensors of `dispersion_tensor`. α_L, α_T, α_V and D_m each have 1 or n values."""
    n, d = velocity.shape
    tensors = np.empty((n, d, d))
    in_parallel(_fill_tensors, chunks(n), tensors, velocity, *coefficients)
    return tensors


@compiled
def _fill_tensors(
    begin: int,
    end: int,
    tensors: Array,
    velocity: Array,
    longitudinal: Array,
    transverse: Array,
    vertical: Array,
    molecular: Array,
) -> None:
    d = velocity.shape[1]
    for i in range(np.uint64(begin), np.uint64(end)):
        x = velocity[i, 0]
        y = velocity[i, 1] if d > 1 else 0.0
        z = velocity[i, 2] if d > 2 else 0.0
        speed = math.sqrt(x * x + y * y + z * z)
        per_speed = 1 / speed if speed > _STILL else 0.0
        along = _of(longitudinal, i) * per_speed
        across = _of(transverse, i) * per_speed
        up = _of(vertical, i) * per_speed
        still = _of(molecular, i)
        tensors[i, 0, 0] = still + along * x * x + across * y * y + up * z * z
        if d > 1:
            tensors[i, 1, 1] = still + across * x * x + along * y * y + up * z * z
            tensors[i, 0, 1] = tensors[i, 1, 0] = (along - across) * x * y
        if d > 2:
            tensors[i, 2, 2] = still + up * x * x + up * y * y + along * z * z
            tensors[i, 0, 2] = tensors[i, 2, 0] = (along - up) * x * z
            tensors[i, 1, 2] = tensors[i, 2, 1] = (along - up) * y * z


@inlined
def _of(values: Array, i: int) -> float:
    """Return a particle's own value, or the one for all."""
    return values[i] if values.size > 1 else values[0]


def first_improper(tensors: Array) -> int:
    """Return the index of the first tensor that is not symmetric and semi-definite, or −1."""
    found = in_parallel(_first_improper, chunks(len(tensors)), tensors)
    return next((place for place in found if place >= 0), -1)


@compiled
def _first_improper(begin: int, end: int, tensors: Array) -> int:
    d = tensors.shape[1]
    work = np.empty((d, d))
    for i in range(np.uint64(begin), np.uint64(end)):
        largest = 0.0
        for j in range(d):
            for k in range(d):
                largest = max(largest, abs(tensors[i, j, k]))
        if largest < _NO_TENSOR:
            continue
        scale = 1 / largest
        for j in range(d):
            for k in range(j + 1):
                if abs(tensors[i, j, k] - tensors[i, k, j]) * scale > _ROUNDING:
                    return int(np.int64(i))
                work[j, k] = tensors[i, j, k] * scale
            work[j, j] += _ROUNDING
        # Elimination meets only positive pivots exactly if the matrix is positive definite.
        for pivot in range(d):
            if work[pivot, pivot] <= 0:
                return int(np.int64(i))
            for j in range(pivot + 1, d):
                factor = work[j, pivot] / work[pivot, pivot]
                for k in range(pivot + 1, j + 1):
                    work[j, k] -= factor * work[k, pivot]
    return -1


def square_roots(tensors: Array, factor: float) -> Array:
    """Return the symmetric square root of `factor` times each tensor, singular or not.

    Unlike a Cholesky factor, it varies continuously with a singular tensor.
    """
    roots = np.zeros(tensors.shape)
    (_plane_roots if tensors.shape[1] == 2 else _roots)(roots, tensors, factor)
    return roots


@compiled
def _plane_roots(roots: Array, tensors: Array, factor: float) -> None:
    """In two dimensions √A = (A + sI)/√(tr A + 2s), with s = √det A, by Cayley and Hamilton."""
    for i in range(len(tensors)):
        trace = tensors[i, 0, 0] + tensors[i, 1, 1]
        if trace < _NO_TENSOR:
            continue
        xx, xy, yy = tensors[i, 0, 0] / trace, tensors[i, 0, 1] / trace, tensors[i, 1, 1] / trace
        determinant = xx * yy - xy * xy
        s = math.sqrt(determinant) if determinant > _NULL else 0.0
        scale = math.sqrt(factor * trace / (1 + 2 * s))
        roots[i, 0, 0] = scale * (xx + s)
        roots[i, 1, 1] = scale * (yy + s)
        roots[i, 0, 1] = roots[i, 1, 0] = scale * xy


@compiled
def _roots(roots: Array, tensors: Array, factor: float) -> None:
    n, d, _ = tensors.shape
    work = np.empty((d, d))
    axes = np.empty((d, d))
    for i in range(n):
        trace = 0.0
        for j in range(d):
            trace += tensors[i, j, j]
            for k in range(d):
                work[j, k] = tensors[i, j, k]
                axes[j, k] = j == k
        _diagonalise(work, axes, trace)
        for axis in range(d):
            if work[axis, axis] <= _NULL * trace:
                continue
            root = math.sqrt(factor * work[axis, axis])
            for j in range(d):
                for k in range(d):
                    roots[i, j, k] += root * axes[j, axis] * axes[k, axis]


@inlined
def _diagonalise(work: Array, axes: Array, trace: float) -> None:
    """Turn `work` to its principal axes by Jacobi's rotations, and turn `axes` with it."""
    d = len(work)
    for _ in range(_MAX_SWEEPS):
        done = True
        for p in range(d):
            for q in range(p + 1, d):
                if abs(work[p, q]) > _DIAGONAL * trace:
                    _rotate(work, axes, p, q)
                    done = False
        if done:
            return


@inlined
def _rotate(work: Array, axes: Array, p: int, q: int) -> None:
    """Rotate in the plane of axes p and q, by the angle that makes work[p, q] zero."""
    cotangent = (work[q, q] - work[p, p]) / (2 * work[p, q])  # of twice the angle
    tangent = math.copysign(1.0, cotangent) / (abs(cotangent) + math.sqrt(1 + cotangent**2))
    cosine = 1 / math.sqrt(1 + tangent**2)
    sine = tangent * cosine
    work[p, p] -= tangent * work[p, q]
    work[q, q] += tangent * work[p, q]
    work[p, q] = work[q, p] = 0.0
    for j in range(len(work)):
        if j != p and j != q:
            with_p, with_q = work[j, p], work[j, q]
            work[j, p] = work[p, j] = cosine * with_p - sine * with_q
            work[j, q] = work[q, j] = sine * with_p + cosine * with_q
        with_p, with_q = axes[j, p], axes[j, q]
        axes[j, p] = cosine * with_p - sine * with_q
        axes[j, q] = sine * with_p + cosine * with_q

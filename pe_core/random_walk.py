"""The random walk of the Langevin equation, dX = (v + ∇·D) dt + √(2D dt) ζ."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pe_core import _checks
from pe_core._checks import Array, Seed
from pe_core._progress import steps

Field: TypeAlias = ArrayLike | Callable[[Array], ArrayLike]


def walk_particles(
    positions: ArrayLike,
    diffusion: Field,
    dt: float,
    *,
    velocity: Field = 0.0,
    drift_correction: bool = True,
    walls: Any = None,
    period: Any = None,
    n_steps: int = 1,
    seed: Seed = None,
) -> Array:
    """Move particles by forward Euler steps of advection and diffusion.

    Parameters
    ----------
    positions
        Shape (n,) or (n, d), with d ≤ 3.
    diffusion
        D: one number or shape (n,) if isotropic, shape (1, d) or (n, d) for a diagonal tensor,
        or a function of the positions that returns one of these.
    dt
        The length Δt of each step.
    velocity
        v: anything that broadcasts to the shape of `positions`, or a function of the positions
        that returns it.
    drift_correction
        Add ∇·D to the velocity, so that the particles follow the advection-dispersion equation
        and not the Fokker-Planck equation with drift v. It is taken by differences, so a D that
        varies must be a function, and a continuous one: a jump in D is not corrected.
    walls
        For each axis, reflecting ends (low, high), or None.
    period
        For each axis, a length L that wraps positions into [0, L), or None.
    n_steps
        The number of steps.
    seed
        In a loop of your own, pass one `numpy.random.Generator`: an integer would repeat the
        same jumps at every call.

    Returns
    -------
    The new positions, in the shape given.

    Examples
    --------
    With D = 1 + x/10, the mean moves at ∂D/∂x = 0.1:

    >>> x = walk_particles(np.zeros(100_000), lambda x: 1 + x / 10, 0.1, n_steps=10, seed=1)
    >>> print(x.mean().round(1))
    0.1
    """
    points = _checks.positions(positions)
    shape = np.shape(positions)
    dt = _checks.number("dt", dt)
    n_steps = _checks.count("n_steps", n_steps, most=_checks.MAX_TIMES)
    low, high, wraps = _box(walls, period, points)
    rng = _checks.generator(seed)

    def diffusion_at(at: Array) -> Array:
        values = _checks.diffusion(_evaluate(diffusion, at.reshape(shape)), *at.shape)
        return np.broadcast_to(values, at.shape)

    if drift_correction and not callable(diffusion) and np.ptp(diffusion_at(points), axis=0).any():
        raise ValueError(
            "diffusion varies, so it must be a function of position for ∇·D to be found; "
            "or add ∇·D to velocity yourself and pass drift_correction=False"
        )

    points = _confine(points.copy(), low, high, wraps)
    for _ in steps(n_steps, "random walk", "step"):
        drift = _velocity_at(velocity, points.reshape(shape)).reshape(points.shape)
        jump = np.sqrt(2 * dt * diffusion_at(points))
        if drift_correction and callable(diffusion):
            drift = drift + _divergence(diffusion_at, points, jump, low, high)
        points = points + drift * dt + jump * rng.standard_normal(points.shape)
        points = _confine(points, low, high, wraps)
    return points.reshape(shape)


def _evaluate(field: Field, positions: Array) -> ArrayLike:
    return field(positions) if callable(field) else field


def _velocity_at(velocity: Field, positions: Array) -> Array:
    values = _checks.finite("velocity", _evaluate(velocity, positions))
    try:
        return np.broadcast_to(values, positions.shape)
    except ValueError:
        raise ValueError(
            f"velocity must broadcast to the shape of positions {positions.shape}, "
            f"but has shape {values.shape}"
        ) from None


def _divergence(
    diffusion_at: Callable[[Array], Array], points: Array, jump: Array, low: Array, high: Array
) -> Array:
    """Return ∂D_kk/∂x_k by central differences, never asking for D outside the box."""
    result = np.empty_like(points)
    for k, x in enumerate(points.T):
        # Small beside a jump, yet well above the rounding of large coordinates.
        offset = max(1e-3 * jump[:, k].max(), 1e-12 * np.abs(x).max()) or 1e-9
        behind, ahead = points.copy(), points.copy()
        behind[:, k], ahead[:, k] = np.maximum(x - offset, low[k]), np.minimum(x + offset, high[k])
        rise = diffusion_at(ahead)[:, k] - diffusion_at(behind)[:, k]
        result[:, k] = rise / (ahead[:, k] - behind[:, k])
    return result


def _box(walls: Any, period: Any, points: Array) -> tuple[Array, Array, list[bool]]:
    """Return the two ends of each axis, infinite where it is open, and whether it wraps."""
    ndim = points.shape[1]
    if ndim == 1 and np.iterable(walls) and len(list(walls)) == 2:
        walls = [walls]
    walls, period = _checks.per_axis("walls", walls, ndim), _checks.per_axis("period", period, ndim)
    low, high = np.full(ndim, -np.inf), np.full(ndim, np.inf)
    for k, x in enumerate(points.T):
        if period[k] is not None:
            if walls[k] is not None:
                raise ValueError(f"axis {k} must have walls or a period, not both")
            low[k], high[k] = 0, _checks.number("period", period[k])
        elif walls[k] is not None:
            ends = _checks.finite("walls", walls[k])
            if ends.shape != (2,) or ends[0] >= ends[1]:
                raise ValueError(f"walls must give (low, high) or None per axis, not {walls[k]!r}")
            low[k], high[k] = ends
            if x.min() < low[k] or x.max() > high[k]:
                raise ValueError(
                    f"positions must lie between the walls at {low[k]:g} and {high[k]:g}, "
                    f"but axis {k} runs from {x.min():g} to {x.max():g}"
                )
    return low, high, [length is not None for length in period]


def _confine(points: Array, low: Array, high: Array, wraps: list[bool]) -> Array:
    """Wrap or reflect, in place, the particles that have left the box, however far they went."""
    for x, start, end, wrap in zip(points.T, low, high, wraps, strict=True):
        out = (x < start) | (x >= end)
        width = end - start
        if wrap:
            x[out] = x[out] % width % width  # twice: a tiny negative x rounds up to the width
        else:
            x[out] = np.maximum(end - np.abs((x[out] - start) % (2 * width) - width), start)
    return points

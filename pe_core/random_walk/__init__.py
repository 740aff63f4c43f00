"""The random walk: forward Euler steps of the Langevin equation (the paper's Section 1).

    x ← x + [v + ∇·(θD)/θ] Δt + B z,    B = √(2DΔt),

where z is a vector of standard normal numbers. The paper has a constant porosity θ, so its drift
is v + ∇·D. Where D or θ jumps, `roughness` finds the particles for which that drift does not hold,
and `interfaces` moves them instead.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pe_core import _checks
from pe_core._checks import Array, Seed
from pe_core._fast.slopes import divergence, multiply
from pe_core._fast.walls import Box
from pe_core._progress import steps
from pe_core.random_walk import fields
from pe_core.random_walk.box import enclose
from pe_core.random_walk.interfaces import ReversibleStep
from pe_core.random_walk.leaps import warn_if_leapt
from pe_core.random_walk.resolution import warn_if_hemmed_in
from pe_core.random_walk.roughness import is_rough, nearly_dry

FieldLike: TypeAlias = ArrayLike | Callable[[Array], ArrayLike]


def walk_particles(
    positions: ArrayLike,
    diffusion: FieldLike,
    dt: float,
    *,
    velocity: FieldLike = 0.0,
    porosity: FieldLike | None = None,
    drift_correction: bool = True,
    walls: Any = None,
    period: Any = None,
    n_steps: int = 1,
    seed: Seed = None,
) -> Array:
    """Move particles of solute by advection and dispersion.

    Their density θc follows ∂(θc)/∂t = ∇·(θD∇c − θvc). Where D and θ are smooth, a step is
    forward Euler with the drift ∇·(θD)/θ. A particle whose path meets a jump in either takes a
    reversible step instead, so layers and zones need no other argument.

    Parameters
    ----------
    positions
        Shape (n,) or (n, d), with d ≤ 3.
    diffusion
        D: one number or shape (n,) if isotropic, shape (1, d) or (n, d) for a diagonal tensor,
        shape (1, d, d) or (n, d, d) for a full one, or a function of the positions that returns
        one of these. A tensor may be singular. A function is also called at trial positions,
        sometimes for a part of the particles.
    dt
        The length Δt of each step. Keep a jump, √(2DΔt), shorter than the thinnest layer.
    velocity
        v, the pore velocity: anything that broadcasts to the shape of `positions`, or a function
        of the positions that returns it.
    porosity
        θ: a function of the positions that returns shape (n,), with no negative value. Only its
        ratios count, so it may be porosity × thickness, and a constant changes nothing. No jump
        ends where it is 0, and a particle that is there waits for a jump that takes it out.
    drift_correction
        Follow the advection-dispersion equation; a D that varies must then be a function. False
        takes plain Euler steps with the drift v alone, which follow the Fokker-Planck equation
        and take no account of jumps or of porosity.
    walls
        For each axis, reflecting ends (low, high), or None. An end that is None or infinite is
        open.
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

    Warns
    -----
    UserWarning
        If D or θ changes so often within a jump that the particles spread too slowly, or if
        they meet a tight layer that is thin enough to leap.

    References
    ----------
    The paper's Section 1: the Langevin equation, the Fokker-Planck equation (1), and the
    advection-dispersion equation (2).

    Examples
    --------
    With D = 1 + x/10, the mean moves at ∂D/∂x = 0.1:

    >>> x = walk_particles(np.zeros(100_000), lambda x: 1 + x / 10, 0.1, n_steps=10, seed=1)
    >>> print(x.mean().round(1))
    0.1

    A uniform cloud stays uniform across a jump in D:

    >>> layers = lambda x: np.where(x < 0.5, 0.01, 0.1)
    >>> x = walk_particles(np.linspace(0, 1, 5000), layers, 0.05, walls=(0, 1), n_steps=50, seed=1)
    >>> print((x < 0.5).mean().round(1))
    0.5
    """
    points = _checks.contiguous(_checks.positions(positions))
    shape = np.shape(positions)
    dt = _checks.number("dt", dt)
    n_steps = _checks.count("n_steps", n_steps, most=_checks.MAX_TIMES)
    box, points = enclose(points, walls, period)
    rng = _checks.generator(seed)

    field = partial(fields.Field, points=points, flat=len(shape) == 1)
    dispersion = field("diffusion", diffusion, fields.checked_diffusion)
    pores = field("porosity", 1.0 if porosity is None else porosity, fields.checked_porosity)
    if not (drift_correction and pores.varies) and not pores.at_start().any():
        raise ValueError("porosity must not be 0 for every particle")
    if drift_correction:
        _refuse_varying_array(dispersion)
        _refuse_varying_array(pores)

    for _ in steps(n_steps, "random walk", "step"):
        dispersion, pores = replace(dispersion, points=points), replace(pores, points=points)
        advection = dt * _velocity_at(velocity, points.reshape(shape))
        if drift_correction and (dispersion.varies or pores.varies):
            points = _corrected_step(dispersion, pores, advection, dt, box, rng)
        else:
            scale = fields.jump_scale(dispersion.at_start(), dt, points.shape[1])
            points = box.euler_step(points, advection, scale, rng)  # x + vΔt + Bz
    return points.reshape(shape)


def _refuse_varying_array(field: fields.Field) -> None:
    if field.varies:
        return
    values = field.at_start()
    if (values != values[0]).any():
        raise ValueError(
            f"{field.name} varies, so it must be a function of position for the drift to be found; "
            "or add the drift to velocity yourself and pass drift_correction=False"
        )


def _velocity_at(velocity: FieldLike, positions: Array) -> Array:
    """Return v with shape (n, d), or (1, d) if it is uniform."""
    values = _checks.finite("velocity", velocity(positions) if callable(velocity) else velocity)
    try:
        rows = np.broadcast_to(values, positions.shape).reshape(len(positions), -1)
    except ValueError:
        raise ValueError(
            f"velocity must broadcast to the shape of positions {positions.shape}, "
            f"but has shape {values.shape}"
        ) from None
    return np.ascontiguousarray(rows[:1] if rows.strides[0] == 0 else rows)


def _corrected_step(
    diffusion: fields.Field,
    porosity: fields.Field,
    advection: Array,
    dt: float,
    box: Box,
    rng: np.random.Generator,
) -> Array:
    """Take an Euler step with its drift, and redo it reversibly where the medium is rough."""
    points = diffusion.points
    tensors = diffusion.at_start()
    scale = fields.jump_scale(tensors, dt, points.shape[1])
    offsets = fields.offset_for(points, scale)

    # The drift is ∇·(θD)/θ = ∇·D + D∇θ/θ.
    linearised = []
    drift = np.zeros(points.shape)
    dry = np.zeros(len(points), dtype=bool)
    if diffusion.varies:
        dispersion = fields.Linearised.of(diffusion, tensors, offsets, box)
        drift = divergence(*dispersion.slopes)
        linearised.append(dispersion)
    if porosity.varies:
        pores = fields.Linearised.of(porosity, porosity.at_start(), offsets, box)
        dry = nearly_dry(pores, scale)
        theta = np.where(dry[:, None], np.inf, pores.values)  # these take the reversible step
        drift += multiply(tensors, divergence(*pores.slopes)) / theta
        linearised.append(pores)
    drift *= dt

    # Roughness is judged along the dispersive part of the path, without the advection.
    normals = rng.standard_normal(points.shape)
    ends = dispersed = box.moved(points, drift, scale, normals)
    if advection.any():
        ends = box.moved(points, drift + advection, scale, normals)
    rough = np.flatnonzero(dry | is_rough(linearised, dispersed, drift, scale, box))
    if not rough.size:
        return ends

    reversible = ReversibleStep(diffusion, porosity, box, dt)
    moved, places = reversible.take(rough, normals[rough], rng.random(rough.size))
    warn_if_hemmed_in(linearised, dispersed, rough[~moved], box)
    warn_if_leapt(linearised, scale, normals, dispersed, rough, box)
    ends[rough] = box.shifted(places, advection[rough] if len(advection) > 1 else advection)
    return ends

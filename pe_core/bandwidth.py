"""Bandwidths h of the Gaussian kernel exp(−r²/2h²), and the transfer rate β that goes with one.

The optimal bandwidths minimise the asymptotic mean integrated squared error (AMISE) of a density
estimate (Silverman, 1986). Every function takes numbers or arrays that broadcast together.
"""

import numpy as np
from numpy.typing import ArrayLike

from pe_core import _checks
from pe_core._checks import Array


def _positive(**arguments: ArrayLike) -> tuple[Array, ...]:
    return _checks.broadcast(**{k: _checks.positive(k, v) for k, v in arguments.items()})


def _gaussian_integrals(sigma: Array, ndim: int) -> tuple[Array, Array]:
    """Return ∫f² dx and ∫(∇²f)² dx of an isotropic Gaussian."""
    ndim = _checks.count("ndim", ndim, most=3)
    square_integral = (2 * np.sqrt(np.pi) * sigma) ** -ndim
    return square_integral, square_integral * ndim * (ndim + 2) / (4 * sigma**4)


def collision(diffusion: ArrayLike, dt: ArrayLike) -> Array:
    """Return h = √(4DΔt), the spread of the distance between two diffusing particles.

    `diffusion` is the part that mass transfer carries, ηD.
    """
    diffusion, dt = _positive(diffusion=diffusion, dt=dt)
    return np.sqrt(4 * diffusion * dt)


def transfer_rate(diffusion: ArrayLike, dt: ArrayLike, bandwidth: ArrayLike) -> Array:
    """Return β = 2DΔt/h², with which a kernel of any width gives the diffusion D.

    Examples
    --------
    >>> print(transfer_rate(1e-3, 10, collision(1e-3, 10)).round(12))
    0.5
    """
    diffusion, dt, bandwidth = _positive(diffusion=diffusion, dt=dt, bandwidth=bandwidth)
    return 2 * diffusion * dt / bandwidth**2


def density_estimation(n_particles: ArrayLike, roughness: ArrayLike, *, ndim: int = 1) -> Array:
    """Return h_DE = (d / ((2√π)^d N R))^(1/(d+4)), for N particles of equal mass.

    `roughness` is R = ∫(∇²f)² dx of the plume's density f.
    """
    ndim = _checks.count("ndim", ndim, most=3)
    n_particles, roughness = _positive(n_particles=n_particles, roughness=roughness)
    return (ndim / ((2 * np.sqrt(np.pi)) ** ndim * n_particles * roughness)) ** (1 / (ndim + 4))


def sph(
    particle_density: ArrayLike, square_integral: ArrayLike, roughness: ArrayLike, *, ndim: int = 1
) -> Array:
    """Return h_SPH, for particles of unequal mass, ρ to the unit volume: h_DE with N = ρ/∫f² dx.

    `square_integral` is ∫f² dx and `roughness` is ∫(∇²f)² dx.
    """
    density, square_integral, roughness = _positive(
        particle_density=particle_density, square_integral=square_integral, roughness=roughness
    )
    return density_estimation(density / square_integral, roughness, ndim=ndim)


def gaussian_density_estimation(
    n_particles: ArrayLike, sigma: ArrayLike, *, ndim: int = 1
) -> Array:
    """Return h_DE for a Gaussian plume of spread σ on each axis: 1.06 σ N^(−1/5) in 1-D.

    Examples
    --------
    >>> print(gaussian_density_estimation(1, 1).round(4))
    1.0592
    """
    n_particles, sigma = _positive(n_particles=n_particles, sigma=sigma)
    return density_estimation(n_particles, _gaussian_integrals(sigma, ndim)[1], ndim=ndim)


def gaussian_sph(particle_density: ArrayLike, sigma: ArrayLike, *, ndim: int = 1) -> Array:
    """Return h_SPH for a Gaussian plume of spread σ on each axis: 0.82 σ^(4/5) ρ^(−1/5) in 1-D.

    Examples
    --------
    >>> print(gaussian_sph(1, 1).round(4))
    0.8224
    """
    density, sigma = _positive(particle_density=particle_density, sigma=sigma)
    return sph(density, *_gaussian_integrals(sigma, ndim), ndim=ndim)

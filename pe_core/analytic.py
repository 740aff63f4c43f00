"""Exact results for diffusion from a point source: a Gaussian of variance 2Dt on each axis.

Every function takes one value or an array for each of x, t and ΔV.
"""

import numpy as np
from numpy.typing import ArrayLike

from pe_core import _checks
from pe_core._checks import Array

DIFFUSION = 1e-3
"""The paper's D, and the default throughout the package."""


def variance(t: ArrayLike, *, diffusion: float = DIFFUSION) -> Array:
    """Return σ² = 2Dt."""
    return 2 * _checks.number("diffusion", diffusion) * _checks.positive("t", t)


def concentration(x: ArrayLike, t: ArrayLike, *, diffusion: float = DIFFUSION) -> Array:
    """Return c(x, t) = exp(−x²/4Dt) / √(4πDt), for unit mass in one dimension."""
    x, spread = _checks.broadcast(x=_checks.finite("x", x), t=variance(t, diffusion=diffusion))
    return np.exp(-(x**2) / (2 * spread)) / np.sqrt(2 * np.pi * spread)


def differential_entropy(t: ArrayLike, *, diffusion: float = DIFFUSION, ndim: int = 1) -> Array:
    """Return H_I = (d/2) ln(4πeDt). It is also the limit of H_PMF for many particles."""
    ndim = _checks.count("ndim", ndim, most=3)
    return ndim / 2 * np.log(2 * np.pi * np.e * variance(t, diffusion=diffusion))


def consistent_entropy(
    t: ArrayLike, sampling_volume: ArrayLike, *, diffusion: float = DIFFUSION, ndim: int = 1
) -> Array:
    """Return H_C = H_I − ln ΔV. After the setting time, H_D on cells of size ΔV approaches it."""
    entropy, volume = _checks.broadcast(
        t=differential_entropy(t, diffusion=diffusion, ndim=ndim),
        sampling_volume=_checks.positive("sampling_volume", sampling_volume),
    )
    return entropy - np.log(volume)


def dilution_index(t: ArrayLike, *, diffusion: float = DIFFUSION, ndim: int = 1) -> Array:
    """Return E = (4πeDt)^(d/2).

    Examples
    --------
    >>> print(dilution_index([1, 100]).round(3))
    [0.185 1.848]
    """
    return np.exp(differential_entropy(t, diffusion=diffusion, ndim=ndim))


def setting_time(
    sampling_volume: ArrayLike, *, diffusion: float = DIFFUSION, ndim: int = 1
) -> Array:
    """Return ΔV^(2/d) / (4πeD), the time before which H_C is negative."""
    volume = _checks.positive("sampling_volume", sampling_volume)
    return (volume / dilution_index(1, diffusion=diffusion, ndim=ndim)) ** (2 / ndim)

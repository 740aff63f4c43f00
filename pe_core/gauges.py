"""Two experiments that show what the collision kernel makes of a choice of N, η and Δt.

Both use units in which D = Δt = 1, since their results depend only on pure numbers: η, the
dimension, and the counts of particles and steps. The chapter "Choosing N, η and Δt" explains them.
"""

import math
from typing import NamedTuple

import numpy as np

from pe_core import _checks
from pe_core._checks import Array, Seed
from pe_core.transfer import symmetric
from pe_core.transfer.kernel import kernel_of
from pe_core.transfer.particle_set import Particles, wrapped

_SLAB_WIDTH = 12  # across a ripple, in bandwidths, so that no particle meets its own image
_BOX_WIDTH = 6  # around a point source, in standard deviations of the last plume


class Shares(NamedTuple):
    """The apparent diffusion coefficients of a fading ripple, as shares of the true D."""

    spreading: float
    mixing: float


class Ripple(NamedTuple):
    """The particles at the end of a run, with their places x in wavelengths, from 0 to 1."""

    places: Array
    concentrations: Array
    shares: Shares


def faded_ripple(
    eta: float,
    neighbours: float,
    n_steps: int,
    *,
    ndim: int = 1,
    n_particles: int = 10_000,
    seed: Seed = None,
) -> Ripple:
    """Let the ripple c = 1 + cos κx fade until t = 1/Dκ², and gauge its spreading and mixing.

    Diffusion shrinks both the ripple's amplitude and the standard deviation of c by exp(−Dκ²t).
    Shuffling the particles shrinks only the first, so the first gauges spreading and the second
    mixing.

    Parameters
    ----------
    eta
        η, above 0 and up to 1. Mass transfer carries ηD, and a random walk the rest.
    neighbours
        The mean number of particles in the collision kernel, (8πηDΔt)^(d/2)/ΔV.
    n_steps
        The steps in the run. More of them mean a longer ripple.
    ndim
        The number of dimensions, from 1 to 3.
    n_particles
        The least number of particles; the periodic domain holds a whole number of wavelengths.
        With the default, chance moves the shares by 0.01 or 0.02.
    seed
        Fixes the positions and the walk.
    """
    eta = _checks.number("eta", eta)
    if eta > 1:
        raise ValueError(f"eta must be above 0 and at most 1, not {eta:g}")
    n_steps = _checks.count("n_steps", n_steps)
    ndim = _checks.count("ndim", ndim, most=3)
    least = _checks.count("n_particles", n_particles)
    generator = _checks.generator(seed)
    volume = (8 * math.pi * eta) ** (ndim / 2) / _checks.number("neighbours", neighbours)
    wavelength = 2 * math.pi * math.sqrt(n_steps)
    cross_section = [_SLAB_WIDTH * math.sqrt(4 * eta)] * (ndim - 1)
    per_wave = wavelength * math.prod(cross_section) / volume
    waves = math.ceil(least / per_wave)
    n = _checks.count("the number of particles for these neighbours", round(waves * per_wave))
    box = [waves * wavelength, *cross_section]

    start = generator.random((n, ndim)) * box
    before = 1 + np.cos(2 * np.pi * start[:, 0] / wavelength)
    end, after = _advance(start, before, eta, n_steps, box, generator)
    places = end[:, 0] / wavelength % 1
    amplitude = np.polyfit(np.cos(2 * np.pi * places), after, 1)[0]
    shares = Shares(spreading=-math.log(amplitude), mixing=math.log(before.std() / after.std()))
    return Ripple(places, after, shares)


def ripple_shares(
    eta: float, neighbours: float, n_steps: int, *, ndim: int = 1, seed: Seed = None
) -> Shares:
    """Return the shares of D that spread and that mix a `faded_ripple`.

    Examples
    --------
    With enough neighbours nearly all of D mixes, though mass transfer carries a hundredth of it:

    >>> print(ripple_shares(0.01, 25, 30, seed=1).mixing > 0.9)
    True
    """
    return faded_ripple(eta, neighbours, n_steps, ndim=ndim, seed=seed).shares


def peak_ratio(n_particles: int, n_steps: int, *, ndim: int = 1, seed: Seed = None) -> float:
    """Return the highest concentration from a point source, over the exact peak.

    One particle starts with all the mass, and mass transfer carries all of D. The particles fill a
    periodic box that is six standard deviations of the last plume wide.

    Examples
    --------
    >>> print(peak_ratio(10000, 10, seed=1) > 3, peak_ratio(10000, 25, seed=1) < 1.1)
    True True
    """
    n = _checks.count("n_particles", n_particles)
    n_steps = _checks.count("n_steps", n_steps)
    ndim = _checks.count("ndim", ndim, most=3)
    generator = _checks.generator(seed)
    variance = 2 * n_steps
    box = [_BOX_WIDTH * math.sqrt(variance)] * ndim
    positions = generator.random((n, ndim)) * box
    c = np.zeros(n)
    c[0] = n / math.prod(box)
    _, c = _advance(positions, c, 1, n_steps, box, generator)
    return float(c.max() * (2 * math.pi * variance) ** (ndim / 2))


def _advance(
    positions: Array,
    c: Array,
    eta: float,
    n_steps: int,
    box: list[float],
    generator: np.random.Generator,
) -> tuple[Array, Array]:
    """Return the positions and concentrations after so many steps in the periodic box."""
    jump = math.sqrt(2 * (1 - eta))
    kernel = kernel_of(np.full((len(box), 1), float(eta)), dt=1, bandwidth=None, harmonic=True)
    # This is `transfer_mass` without its warning: few neighbours are what the experiments show.
    for _ in range(n_steps):
        if jump > 0:
            positions = positions + jump * generator.standard_normal(positions.shape)
        particles = Particles(wrapped(positions, box), box)
        c = symmetric.step(symmetric.Neighbourhoods.of(particles, kernel), c[:, None], kernel)[:, 0]
    return positions, c

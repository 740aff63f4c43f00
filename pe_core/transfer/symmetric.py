"""The symmetric transfer scheme, for concentrations c on particles with volumes V:

    c_i ← c_i + β Σ_j W_ij (c_j − c_i),    W_ij = K_ij V_j / √(s_i s_j),    s_i = Σ_j K_ij V_j.

With equal volumes c may as well be the mass, and this is the paper's Eq. 20, or its Eq. 17 for
β = 1/2. The paper's Eq. 19 divides K_ij by s_i. Dividing by √(s_i s_j) instead makes a particle
gain exactly what its partner loses.
"""

import math

import numpy as np

from pe_core._checks import Array
from pe_core._fast.exchange import ROUNDING, Exchange, steps_on_a_line, suits_a_line
from pe_core._fast.gauss_transform import GaussSum, placed
from pe_core._fast.pair_rates import WithPairRates
from pe_core._progress import steps
from pe_core.transfer.kernel import Kernel
from pe_core.transfer.particle_set import Particles

MAX_PARTS = 10_000


class Neighbourhoods:
    """What lies within each particle's kernel. The arrays are in the order that `sums` takes.

    Attributes
    ----------
    sums
        Takes values q, and returns Σ_j K_ij q_j.
    volumes
        V, or None if all are 1.
    water
        s_i = Σ_j K_ij V_j: the water within a particle's kernel, its own included.
    """

    def __init__(self, particles: Particles, sums: GaussSum) -> None:
        self.sums = sums
        self.volumes = None if particles.volumes is None else placed(sums, particles.volumes)
        volumes = np.ones(len(particles.points)) if self.volumes is None else self.volumes.copy()
        self.water = sums(volumes[None])[0]

    @classmethod
    def of(cls, particles: Particles, kernel: Kernel) -> "Neighbourhoods":
        """Return the neighbourhoods under `kernel`."""
        return cls(particles, particles.sums(kernel.variances, harmonic=kernel.harmonic))

    def counts(self) -> Array:
        """Return the particles in each kernel. Unequal volumes count as (ΣKV)²/ΣKV² equal ones."""
        if self.volumes is None:
            return self.water
        return self.water**2 / self.sums(self.volumes[None] ** 2)[0]


def step(neighbourhoods: Neighbourhoods, concentrations: Array, kernel: Kernel) -> Array:
    """Return the concentrations (n, species) after one step. `neighbourhoods` serve only once."""
    rate = float(kernel.rates.max())
    sums = neighbourhoods.sums
    if kernel.rates.size > 1:  # each pair has a β_ij of its own (Eq. 21)
        sums = WithPairRates(sums, kernel.rates / rate, kernel.harmonic)
    return exchange(sums, concentrations, rate, neighbourhoods.water, neighbourhoods.volumes)


def exchange(
    sums: GaussSum, concentrations: Array, rate: float, water: Array, volumes: Array | None
) -> Array:
    """Apply the scheme with K from `sums`, β = `rate` and s = `water`, which is overwritten."""
    c = Exchange(sums, concentrations, water, volumes)
    parts = _number_of_parts(rate, c.largest_outflow)
    for _ in steps(parts, "mass transfer", "part"):
        c.add_differences(rate / parts)  # c_i += (β/parts) Σ_j W_ij (c_j − c_i)
    return c.result()


def steps_along(path: Array, masses: Array, variances: Array, rates: Array, length: float) -> Array:
    """Return the masses after each of several steps in one dimension, as in the paper's runs.

    In step k the particles lie at `path[k]`, within about `length`, and the kernel has
    h² = `variances[k]` and β = `rates[k]`.
    """
    if suits_a_line(len(masses), length, variances, rates):
        return steps_on_a_line(path, masses, variances, rates)  # the loop below, in one call
    history = np.empty_like(path)
    for k, x in enumerate(path):
        if rates[k] > 0:
            kernel = Kernel.on_a_line(variances[k], rates[k])
            neighbourhoods = Neighbourhoods.of(Particles.on_a_line(x), kernel)
            masses = step(neighbourhoods, masses[:, None], kernel)[:, 0]
        history[k] = masses
    return history


def _number_of_parts(rate: float, largest_outflow: float) -> int:
    """Return ⌈β max_i Σ_j W_ij⌉: in so many equal parts, no particle gives more than it has."""
    parts = rate * largest_outflow * (1 - ROUNDING)
    if not parts <= MAX_PARTS:
        raise ValueError(
            f"bandwidth is too narrow for this diffusion and dt: with β = 2DΔt/h² = {rate:.3g} "
            f"the step needs more than {MAX_PARTS:,} parts. Use a wider bandwidth or a smaller dt"
        )
    return math.ceil(parts) or 1

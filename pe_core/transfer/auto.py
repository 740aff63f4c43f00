"""Transfer that follows Fick's law on any cloud: ``bandwidth="auto"``.

This is not in the paper. It takes the symmetric step of Eq. 20 with a kernel that holds enough
neighbours, and with the β of Eq. 21 for that width.

A D that varies is cut into levels. Each level is a symmetric step with one width for all, and so a
fast one, among the particles whose D reaches it. Across a jump in D only the lower levels connect.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pe_core._checks import Array
from pe_core._fast.gauss_transform import placed
from pe_core._fast.pair_rates import WithPairRates
from pe_core._fast.rows import by_rows, put, take
from pe_core.transfer import sparse_parts, symmetric
from pe_core.transfer.delivery import Delivery, Part
from pe_core.transfer.kernel import NO_WIDTH
from pe_core.transfer.particle_set import Particles
from pe_core.transfer.shapes import FLATTEST, Term, constant_shapes
from pe_core.transfer.sparse_parts import WeightedKernel
from pe_core.transfer.widths import LONGEST, Widths

RATE = 0.85
"""β of one part. Near 1 a part is nearly a true Gaussian; the margin saves a part at the walls."""
_PARTS_IF_CONSTANT = 2  # then even a single step is within 3% of the exact profile's uptake
_MAX_RATE = 64  # reached only by a step that mixes the whole cloud
_LEVEL_RATIO = 4  # within so narrow a range, the geometric mean is close to the harmonic one
_MAX_LEVELS = 8  # the last takes all that is left
_LEAST_SHARE = 1e-24  # of a level, so that it can be divided by


class Outcome(NamedTuple):
    """The result of a step, the narrowest h that it used, and what its kernels resolve."""

    concentrations: Array
    bandwidth: float
    delivery: Delivery


class _Level(NamedTuple):
    """The slice of each particle's 2DΔt that lies between two values."""

    bottom: float
    top: float

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @by_rows
    def shares(self, spread: Array) -> Array:
        """Return the share of the slice that each particle has."""
        return ((spread - self.bottom) / self.height).clip(_LEAST_SHARE, 1)


def step(particles: Particles, concentrations: Array, spreads: Array, harmonic: bool) -> Outcome:
    """Take one step. It checks no arguments and gives no warnings.

    `spreads` holds 2DΔt, in one row or one for each axis, and one column or one per particle.
    """
    terms, cut = _terms(particles, spreads)
    concentrations = concentrations.copy()
    parts = []
    bandwidth = math.inf if terms else 0.0
    for term in terms:
        kernels = _Kernels(particles, term, harmonic)
        concentrations = kernels.diffuse(concentrations)
        bandwidth = min(bandwidth, kernels.narrowest.h)
        parts.append(kernels.part)
    return Outcome(concentrations, bandwidth, Delivery(parts, cut))


def delivery(particles: Particles, spreads: Array, harmonic: bool) -> Delivery:
    """Return what `step` would resolve, without taking it."""
    terms, cut = _terms(particles, spreads)
    return Delivery([_Kernels(particles, term, harmonic).part for term in terms], cut)


def _terms(particles: Particles, spreads: Array) -> tuple[list[Term], float]:
    if not spreads.max() < LONGEST**2:
        raise ValueError("diffusion and dt give a kernel beyond the range of floats")
    if not spreads.any():  # as after an underflow
        return [], 0.0
    return constant_shapes(spreads, particles.points.shape[1])


class _Kernels:
    """The kernels that add one term's variance to the solute."""

    def __init__(self, particles: Particles, term: Term, harmonic: bool) -> None:
        spread = term.strength
        self._spread = spread
        self._harmonic = harmonic
        self._widths = Widths(particles, term.shape)
        self._levels = _levels(spread) if harmonic else [_Level(0.0, float(spread.max()))]
        self._rate = RATE * (_PARTS_IF_CONSTANT if spread.size == 1 else 1)
        self.narrowest, survey = self._widths.narrowest(self._width_for(self._levels[0]))
        self._disorder = survey.disorder
        self._sparse_parts, resolution = sparse_parts.widen(self._widths, self.narrowest)
        self.part = Part(resolution, spread, term.shape, None if self._sparse_parts else survey)

    def diffuse(self, concentrations: Array) -> Array:
        """Return `concentrations`, overwritten, after each level has gone through its kernels."""
        kernels = sparse_parts.share_out(self._widths, self.narrowest.h, self._sparse_parts)
        for level in self._levels:
            for kernel in _no_narrower_than(self._width_for(level), kernels):
                kernel = self._within(level, kernel)
                if kernel.members is None:
                    concentrations = self._exchange(concentrations, level, kernel)
                elif kernel.members.size and (kernel.shares is None or kernel.shares.any()):
                    mixed = self._exchange(take(concentrations, kernel.members), level, kernel)
                    put(concentrations, kernel.members, mixed)
        return concentrations

    def _width_for(self, level: _Level) -> float:
        """Return the h at which a level has the intended β, or a narrower one in a small cloud."""
        h = min(math.sqrt(level.height / self._rate), self._widths.widest)
        return max(h, math.sqrt(level.height / _MAX_RATE), math.sqrt(NO_WIDTH / FLATTEST))

    def _within(self, level: _Level, kernel: WeightedKernel) -> WeightedKernel:
        """Return the kernel without the particles that a harmonic mean shuts out of the level."""
        if self._spread.size == 1 or not self._harmonic:
            return kernel
        return kernel.only(take(self._spread, kernel.members) > level.bottom)

    def _exchange(self, concentrations: Array, level: _Level, kernel: WeightedKernel) -> Array:
        """Return the concentrations of a kernel's members, after they have exchanged a level."""
        found = self.narrowest.neighbourhoods
        if kernel.members is not None or kernel.h != self.narrowest.h:
            found = self._widths.neighbourhoods(kernel.h, kernel.members)
        own = self._disorder * (1.0 if found.volumes is None else found.volumes)
        shares, divisor = kernel.shares, np.ones(1)
        if self._spread.size > 1 and level.height:
            of_level = level.shares(take(self._spread, kernel.members))
            if self._harmonic:
                divisor = placed(found.sums, of_level)  # W_ij gains the factor √(share_i share_j)
            else:
                shares = of_level if shares is None else of_level * shares
        sums = found.sums if shares is None else WithPairRates(found.sums, shares, harmonic=False)
        water = _water_of_others(found.water, own, divisor)
        rate = level.height / kernel.h / kernel.h
        return symmetric.exchange(sums, concentrations, rate, water, found.volumes)


@by_rows
def _water_of_others(water: Array, own: Array | float, divisor: Array) -> Array:
    """Return s without a particle's `own` water, over `divisor`.

    A random particle's neighbours already fill its kernel, so its own water would dilute the
    exchange. In a lattice it fills a place of its own, and stays in.
    """
    return np.maximum(water - own, water / 2) / divisor


def _no_narrower_than(h: float, kernels: list[WeightedKernel]) -> list[WeightedKernel]:
    """Return the kernels, with those narrower than `h` joined into one of that width."""
    wider = [kernel for kernel in kernels if kernel.h > h]
    if not wider:
        return [WeightedKernel(h)]
    if len(wider) == len(kernels):
        return kernels
    shares = np.array(kernels[0].shares)
    for kernel in kernels[1 : -len(wider)]:
        shares[kernel.members] += kernel.shares
    return [WeightedKernel(h, None, shares), *wider]


def _levels(spread: Array) -> list[_Level]:
    """Cut `spread` into levels, the lowest first. Ranges that no particle has are passed over."""
    tops, least = [float(spread.max())], float(spread.min())
    while least < (step_down := tops[-1] / _LEVEL_RATIO) and len(tops) < _MAX_LEVELS:
        # With room above a layer, a pair across its edge gets twice its D, as in the harmonic mean.
        top = min(step_down, _LEVEL_RATIO * float(_only_below(spread, step_down).max()))
        if top == 0:
            break
        tops.append(top)
    return [_Level(*ends) for ends in pairwise([0.0, *reversed(tops)])]


@by_rows
def _only_below(values: Array, limit: float) -> Array:
    return values * (values < limit)

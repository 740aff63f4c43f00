"""What a kernel resolves on a cloud: its neighbours, and the share of D that it delivers.

A step spreads solute by β h² ⟨r rᵀ⟩, where r is the offset to a neighbour in bandwidths and ⟨⟩ is
the kernel's mean. In a continuum ⟨r rᵀ⟩ = I, and the step delivers all of D. On particles it falls
short in two ways, which are measured here:

- In every direction, because each particle fills part of its own kernel and chance leaves gaps.
- In one direction, where the kernel reaches beyond a thin cloud, or not as far as the next row.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import Array, Integers
from pe_core._fast import probe_loops
from pe_core._fast.gauss_transform import placed
from pe_core._fast.gauss_transform.pair_sum import peak_heights
from pe_core._fast.median import upper_median
from pe_core._fast.rows import mean_of
from pe_core.transfer.kernel import Kernel
from pe_core.transfer.particle_set import Particles
from pe_core.transfer.probes import Probes
from pe_core.transfer.symmetric import Neighbourhoods

FEW, SOME, MANY = 16, 64, 256
"""Numbers of probes. They give the share delivered to about 0.06, 0.03 and 0.015."""
_SAMPLED_NEIGHBOURS = 32  # a probe with more neighbours looks at a sample of so many
_SAMPLED_FOR_ROWS = 4  # the same for the search for rows, which goes through the whole cloud
# The square of a standard normal number has the median 0.455. Capped at 4, it has the mean 0.92.
_MEDIAN_SQUARE = 0.455
_CAP = 4
_CAPPED_MEAN = 0.92
_THREE_DEVIATIONS = 4.0  # of that capped square, as a share of its mean
# Gaps between random particles cost this many times the particle's own share of its kernel, in one,
# two and three dimensions. The values come from first-order perturbation theory (methods.md).
_GAP_LOSS = (1.24, 0.64, 0.40)
# Near the edge of a cloud ⟨r²⟩ falls, although a wall loses no diffusion. Adding this share of the
# squared drift makes ⟨r²⟩ follow the decay rate of the slowest mode across a slab up to 3h thick.
_EDGE_CREDIT = 0.5
# In a thicker slab the shortfall of ⟨r²⟩ is below this, and the loss goes as its square.
_THICK_SHORTFALL = 0.2
_CORNER_CREDIT = 1.15  # the most by which the corners of a thick cloud lower its probes' ⟨r²⟩
_MOST_OWN_SHARE = 0.99  # so that the rest of a kernel can be divided by
_FAR = 1e100  # bandwidths, whose square is still a float
_FLAT = 1e-9  # a cloud whose thickness is a smaller share of its length has one dimension less
_WIDER = 2 ** (np.arange(-6, 161) / 8)  # the kernels that the search for rows tries, in bandwidths
# Between rows a apart, ⟨r²⟩ is 0.5 at h = 0.37a, where it is steep, and 0.99 at 1.7 times that h.
_HALF_TO_FULL = 1.7


class Survey(NamedTuple):
    """What some probes show.

    Attributes
    ----------
    disorder
        0 for a lattice, 1 for random particles, and about m for random clumps of m.
    everywhere
        The share of D that is delivered in the directions in which the cloud is thick.
    across
        The share of that which is left in the thinnest direction.
    """

    disorder: float
    everywhere: float
    across: float

    @property
    def delivered(self) -> float:
        """The share of D in the weakest direction."""
        return self.everywhere * self.across


class Rows(NamedTuple):
    """What wider kernels would find in the thinnest direction.

    Attributes
    ----------
    best
        The largest ⟨r²⟩ of a kernel at least twice as wide. It is near 0 for one bed, 0.56 for
        two, 0.7 for three, and near 1 for many rows.
    widening
        The factor on h with which the kernel reaches from one row to the next.
    """

    best: float
    widening: float


@dataclass(frozen=True)
class Resolution:
    """A kernel on a cloud.

    Attributes
    ----------
    variances
        h², with a row for each axis and one column, or one for each particle.
    counts
        The particles within each one's kernel, itself included.
    place
        Where each particle stands in `counts`, or None if they are in order.
    own_share
        The mean share of a kernel that its own particle fills.
    gap_share
        The same mean, weighted by D. It sets the loss to gaps, which arises where the flux is.
    corrected
        Whether the step makes up for `own_share`, as ``bandwidth="auto"`` does.
    """

    particles: Particles
    variances: Array
    counts: Array
    place: NDArray[np.int32] | None
    own_share: float
    gap_share: float
    corrected: bool

    @classmethod
    def of(
        cls, particles: Particles, kernel: Kernel, neighbourhoods: Neighbourhoods
    ) -> "Resolution":
        """Return the resolution of a collision kernel or a given bandwidth."""
        sums, volumes, variances = neighbourhoods.sums, neighbourhoods.volumes, kernel.variances
        counts = neighbourhoods.water / (1.0 if volumes is None else volumes)
        varies = variances.shape[1] > 1
        if varies and kernel.harmonic:
            counts /= placed(sums, peak_heights(variances, variances.max(axis=1, keepdims=True)))
        own_share = gap_share = float(np.average(1 / counts, weights=volumes))
        if varies:
            weights = placed(sums, variances.max(axis=0)) / variances.max()
            weights *= 1.0 if volumes is None else volumes
            gap_share = float(np.average(1 / counts, weights=weights))
        return cls(particles, variances, counts, sums.place, own_share, gap_share, corrected=False)

    @classmethod
    def of_auto(
        cls, particles: Particles, variances: Array, counts: Array, place: NDArray[np.int32] | None
    ) -> "Resolution":
        """Return the resolution of kernels that ``bandwidth="auto"`` has chosen."""
        own_share = mean_of(np.reciprocal, counts)
        return cls(particles, variances, counts, place, own_share, own_share, corrected=True)

    @cached_property
    def sides(self) -> list[float]:
        """The sides of the cloud's bounding box, in the largest bandwidths."""
        widths = np.sqrt(self.variances.max(axis=1)).tolist()
        bounds = self.particles.bounds.tolist()
        return [(high - low) / h for (low, high), h in zip(bounds, widths, strict=True)]

    @cached_property
    def crowding(self) -> float:
        """The share by which the mean count exceeds that of random particles in the same box.

        Rows, clumps and empty space all raise it. It is infinite where the comparison is not fair.
        """
        particles = self.particles
        uneven = self.variances.shape[1] > 1 or particles.volumes is not None
        if uneven or particles.turn is not None:
            return math.inf
        return float(self.counts.mean()) / (1 + even_neighbours(particles, self.sides)) - 1

    def probes(
        self, size: int, weights: Array | None = None, most: float = _SAMPLED_NEIGHBOURS
    ) -> Probes:
        """Return `size` probes, or fewer in a small cloud, which see `most` neighbours at most.

        They are drawn by position, and so are the same in any order of the particles. A particle's
        chance to be drawn is in proportion to its weight.
        """
        ranks = self.particles.ranks
        if weights is not None:
            with np.errstate(over="ignore"):
                ranks = np.divide(ranks, weights, out=np.full_like(ranks, 1e301), where=weights > 0)
        chosen = probe_loops.lowest(ranks, self.particles.points, size)
        kept = np.minimum(most / self._counts_at(chosen), 1)
        return Probes(self.particles, self.variances, chosen, kept)

    def survey(self, size: int, most: float = _SAMPLED_NEIGHBOURS) -> Survey:
        """Measure the share of D that is delivered, with `size` probes."""
        probes = self.probes(size, most=most)
        disorder = _disorder(probes, self.own_share * len(self.counts))
        flat_axes = self._flat_axes if probes.variances[:, 0].max() < _FLAT else 0
        across, dimensions = _across(probes, disorder, flat_axes)
        for_gaps = max(1 - self.gap_share, 0) ** np.interp(dimensions, (1, 2, 3), _GAP_LOSS)
        for_own_share = 1 if self.corrected else max(1 - self.own_share, 0)
        everywhere = (for_gaps * for_own_share) ** disorder
        return Survey(disorder, float(everywhere), across)

    @cached_property
    def rows(self) -> Rows:
        """Whether the cloud goes on in its thinnest direction, beyond the reach of the kernel."""
        probes = self.probes(FEW)
        thinnest = np.ascontiguousarray(probes.axes[..., self._flat_axes])
        kept = _SAMPLED_FOR_ROWS / upper_median(self._counts_at(probes.chosen))
        points, ranks = self.particles.points, self.particles.ranks
        shells = probe_loops.shells(points, ranks, probes.chosen, probes.scales, thinnest, kept)
        number, squares, along = shells[shells[:, 0] > 0].T
        if not number.size:
            return Rows(0.0, 1.0)
        kernels = np.exp(-np.minimum(np.outer(0.5 / _WIDER**2, squares / number), 50))
        moments = (kernels @ along) / (kernels @ number) / _WIDER**2
        best = int(np.argmax(moments * (_WIDER >= 2)))
        short = np.flatnonzero(moments[:best] < 0.5)
        widening = _HALF_TO_FULL * _WIDER[short[-1] + 1] if short.size else 1.0
        return Rows(float(moments[best]), float(widening))

    @cached_property
    def _flat_axes(self) -> int:
        """The number of directions in which the cloud has no extent at all, as across a sheet."""
        points = self.particles.points
        if points.shape[1] == 1:
            return 0
        sample = points[probe_loops.lowest(self.particles.ranks, points, FEW)]
        extents = np.linalg.svd(sample / 2 - sample[0] / 2, compute_uv=False)
        return points.shape[1] - max(np.count_nonzero(extents > _FLAT * extents[0]), 1)

    def _counts_at(self, chosen: Integers) -> Array:
        return self.counts[chosen if self.place is None else self.place[chosen]]


def typical_count(counts: Array) -> float:
    """Return (mean √count)². It follows the dense parts of a cloud, but not a few tight spots."""
    return mean_of(np.sqrt, counts) ** 2


def even_neighbours(particles: Particles, sides: list[float]) -> float:
    """Return the mean Σ_j K_ij over the others, if the particles lay at random in such a box.

    `sides` are in bandwidths.
    """
    neighbours = float(len(particles.points) - 1)
    for side, period in zip(sides, particles.period, strict=True):
        z = min(max(side, _FLAT), _FAR) / math.sqrt(2)
        if period:
            neighbours *= min(math.sqrt(math.pi) / z, 1)
        else:  # the mean of K over two random points of an interval
            neighbours *= math.sqrt(math.pi) * math.erf(z) / z + math.expm1(-z * z) / (z * z)
    return neighbours


def _disorder(probes: Probes, kernels: float) -> float:
    """Compare the probes' drifts with those of random particles, in a cloud of so many `kernels`.

    The drift is taken along each probe's widest axis, because an edge adds none that way.
    """
    ratios = np.ones(len(probes.chance))  # a lone particle counts as random
    np.divide(probes.drifts[:, -1] ** 2, probes.chance, out=ratios, where=probes.chance > 0)
    # With this cap, the cloud's corners count for little.
    cap = _CAP * upper_median(ratios) / _MEDIAN_SQUARE
    ratio = float(np.minimum(ratios, cap).sum()) / len(ratios) / _CAPPED_MEAN
    if ratio < 1:
        return min(2 * ratio, 1.0)  # jitter lowers ⟨r²⟩ twice as fast as it raises this ratio
    # An excess that chance explains is ignored, and one twice as large is taken whole.
    by_chance = _THREE_DEVIATIONS * (1 / len(ratios) + 1 / kernels) ** 0.5
    return float(np.clip(2 * (ratio - by_chance) - 1, 1, ratio))


def _across(probes: Probes, disorder: float, flat_axes: int) -> tuple[float, float]:
    """Return the share of D that is kept in the thinnest direction, and the dimensions seen."""
    thick = 1 - min(disorder * probes.own_shares.mean(), _MOST_OWN_SHARE)  # ⟨r²⟩ with no edges
    mean_moment = probes.mean_covariance + (1 + _EDGE_CREDIT) * probes.mean_drift_square
    by_axis = np.linalg.eigvalsh(mean_moment)[flat_axes:] / thick
    dimensions = float(by_axis.sum())
    # The mean moment is right for a plane bed, but too high for a folded one. Each probe's own
    # least moment follows the folds, but chance lowers it. The shortfall of all the axes together
    # is free of both faults, but counts every edge of the cloud.
    own_moments = probes.variances[:, flat_axes] + probes.drifts[:, flat_axes] ** 2
    own_least = upper_median(own_moments) / thick
    all_together = dimensions - (len(by_axis) - 1)
    least = min(by_axis[0], _CORNER_CREDIT * max(own_least, all_together))
    shortfall = min(max(1 - float(least), 0), 1)
    return 1 - shortfall * min(shortfall / _THICK_SHORTFALL, 1), dimensions

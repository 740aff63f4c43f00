"""Wider kernels for the sparser parts of an uneven cloud, for ``bandwidth="auto"``."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import Array, Integers
from pe_core._fast.gauss_transform import placed, unplaced
from pe_core._fast.rows import put, take
from pe_core.transfer.survey import Resolution
from pe_core.transfer.symmetric import Neighbourhoods
from pe_core.transfer.widths import Width, Widths

_WIDEN_BELOW = 16  # neighbours
_GROWTH = 3  # each kernel has this many times the volume of the one before
_MAX_KERNELS = 24
# Chance and the edges of an even cloud leave a few particles short too, and a kernel just for them
# would triple the cost. So it takes either many that are short, or some that are nearly alone.
_SHORT = 10  # neighbours
_SHORT_SHARE = 0.03
_ALONE = 3  # neighbours
_ALONE_COUNT = 20
_NEGLIGIBLE = 0.01  # share of a particle's D, which is left to a narrower kernel
# A wider kernel acts only this many of its partners' widths around those that need it. Then its
# cost falls with their number, and the particles that it leaves out lose under 1% of their D.
_MARGIN = 4


class WeightedKernel(NamedTuple):
    """A bandwidth, the particles that exchange through it, and the share of their D that it takes.

    None stands for all the particles, and for all of their D.
    """

    h: float
    members: Integers | None = None
    shares: Array | None = None

    def only(self, keep: NDArray[np.bool_]) -> "WeightedKernel":
        """Return the kernel for those of its members that `keep` marks."""
        if keep.all():
            return self
        kept = np.flatnonzero(keep)
        members = kept if self.members is None else take(self.members, kept)
        shares = None if self.shares is None else take(self.shares, kept)
        return WeightedKernel(self.h, members, shares)


class SparsePart(NamedTuple):
    """The particles around those that need a kernel as wide as `h`, and which of them do."""

    h: float
    members: Integers
    needs_it: NDArray[np.bool_]


def widen(widths: Widths, narrowest: Width) -> tuple[list[SparsePart], Resolution]:
    """Return the parts that need more than `narrowest`, from narrow to wide, and the resolution."""
    counts = narrowest.resolution.counts
    if not _too_sparse(counts) or narrowest.h >= widths.widest:
        return [], narrowest.resolution
    counts = unplaced(narrowest.neighbourhoods.sums, counts).copy()
    h = narrowest.h
    needed = np.full(len(counts), h)
    short = np.flatnonzero(counts < _WIDEN_BELOW)
    parts = []
    for attempt in range(1, _MAX_KERNELS + 1):
        h = min(h * _GROWTH ** (1 / len(widths.shape)), widths.widest)
        margins = _MARGIN * _partner_width(widths, h) * np.sqrt(widths.shape[:, 0])
        members = widths.particles.near(short, margins)
        part = SparsePart(h, members, take(counts, members) < _WIDEN_BELOW)
        wider = widths.neighbourhoods(h, members)
        needed[short] = h
        counts[short] = unplaced(wider.sums, wider.counts())[part.needs_it]
        is_last = not _too_sparse(counts) or h >= widths.widest or attempt == _MAX_KERNELS
        is_content = counts[short] >= _WIDEN_BELOW
        if is_last or is_content.any():
            parts.append(part)
        if is_last:
            break
        short = short[~is_content]
    return parts, Resolution.of_auto(widths.particles, widths.shape * needed**2, counts, None)


def share_out(widths: Widths, narrowest: float, parts: list[SparsePart]) -> list[WeightedKernel]:
    """Share each particle's D among the narrowest kernel and those of the sparse parts.

    A pair exchanges with the mean of its two shares. So a kernel takes from a particle's D half of
    the particle's own share and half of its partners'. The widest kernel is served first, and each
    narrower one gets what is left.
    """
    if not parts:
        return [WeightedKernel(narrowest)]
    left = np.ones(len(widths.particles.points))
    kernels = []
    for h, members, needs_it in reversed(parts):
        partners = widths.neighbourhoods(_partner_width(widths, h), members)
        # A sparse particle gets its whole D only if its partners take a full share too. At the edge
        # of the sparse part the local mean of `needs_it` is 1/2, so twice that mean gives them one.
        as_partner = np.minimum(2 * _local_mean(partners, needs_it.astype(float)), 1)
        before = take(left, members)
        shares = before * np.maximum(needs_it, as_partner)
        shares *= shares >= _NEGLIGIBLE
        put(left, members, np.maximum(before - (shares + _local_mean(partners, shares)) / 2, 0))
        kernels.append(WeightedKernel(h, members, shares))
    return [WeightedKernel(narrowest, None, left), *reversed(kernels)]


def _partner_width(widths: Widths, h: float) -> float:
    """Return the width of a kernel that is much like K r², a partner's part in the flux."""
    d = len(widths.shape)
    return h * math.sqrt((d + 2) / d)


def _too_sparse(counts: Array) -> bool:
    many_short = np.count_nonzero(counts < _SHORT) > _SHORT_SHARE * len(counts)
    return bool(many_short or np.count_nonzero(counts < _ALONE) > _ALONE_COUNT)


def _local_mean(neighbourhoods: Neighbourhoods, values: Array) -> Array:
    sums = neighbourhoods.sums
    row = placed(sums, values)
    if neighbourhoods.volumes is not None:
        row *= neighbourhoods.volumes
    return unplaced(sums, sums(row[None])[0] / neighbourhoods.water)

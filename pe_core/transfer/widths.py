"""The narrowest kernel that holds enough neighbours, for ``bandwidth="auto"``.

A kernel here has the variances h² × `shape`, where `shape` (d, 1) has 1 as its largest entry.
"""

import math
from typing import NamedTuple

import numpy as np

from pe_core._checks import Array, Integers
from pe_core._fast.probe_loops import lowest
from pe_core.transfer.particle_set import Particles
from pe_core.transfer.survey import (
    MANY,
    SOME,
    Resolution,
    Survey,
    even_neighbours,
    typical_count,
)
from pe_core.transfer.symmetric import Neighbourhoods

NEIGHBOURS = 25
"""In a kernel's volume. Random particles then keep 95% of D or more."""
COUNT = NEIGHBOURS + 1
"""The particles in such a kernel, its own included."""
LONGEST = 1e120
"""A length whose square is still a float."""
_WIDEST = 1 / 8  # of the cloud's length: a wider kernel feels the walls everywhere
_CLOSE_ENOUGH = 0.02  # the relative error in the count at which the search for h stops
_MAX_TRIES = 30
_LEAST_SLOPE = 0.1  # of ln count against ln h; below it, the neighbours lie in one place
_LARGEST_GROWTH = 8  # of h in one try
_OUTLYING = 1.5  # times the extent of a sample: a longer bounding box is due to outliers
_PARTICLES_PER_PROBE = 150  # so that a larger cloud, which can afford it, gets a better survey
_NEARLY_ALL = 0.96  # of D; a kernel that delivers so much is not widened
_MANY_ROWS = 0.85  # the `Rows.best` of six rows; fewer are taken for separate beds
_FEWEST_CLUMPS = 20  # in a kernel; with fewer it is widened


class Width(NamedTuple):
    """A bandwidth, and what lies within the kernels of that width."""

    h: float
    neighbourhoods: Neighbourhoods
    resolution: Resolution


class Widths:
    """The choice of h for one cloud and one shape of kernel.

    Attributes
    ----------
    widest
        The largest h that the cloud has room for.
    """

    def __init__(self, particles: Particles, shape: Array) -> None:
        self.particles = particles
        self.shape = shape
        self._lengths = np.diff(particles.bounds.clip(-LONGEST, LONGEST))[:, 0]
        self.widest = _WIDEST * float(self._lengths.max())

    def neighbourhoods(self, h: float, members: Integers | None = None) -> Neighbourhoods:
        """Return the neighbourhoods at width `h`, among all the particles or among some."""
        particles = self.particles if members is None else self.particles.only(members)
        return Neighbourhoods(particles, particles.sums(self.shape * h * h, coarse=True))

    def at(self, h: float) -> Width:
        """Count the neighbours at width `h`."""
        found = self.neighbourhoods(h)
        variances, place = self.shape * h * h, found.sums.place
        return Width(h, found, Resolution.of_auto(self.particles, variances, found.counts(), place))

    def narrowest(self, least: float) -> tuple[Width, Survey]:
        """Return the width, at least `least`, for the cloud's denser parts, and its survey."""
        width = self._with_enough_neighbours(least)
        probes = SOME
        if width.resolution.crowding > _CLOSE_ENOUGH:  # as in clumps, which take more probes to see
            probes = min(max(len(self.particles.points) // _PARTICLES_PER_PROBE, SOME), MANY)
        survey = width.resolution.survey(probes)
        for _ in self.shape:  # rows may have another spacing along each axis
            if not self._falls_between_rows(width, survey):
                break
            width = self.at(width.h * width.resolution.rows.widening)
            survey = width.resolution.survey(probes)
        return self._with_enough_clumps(width, survey)

    def _with_enough_neighbours(self, least: float) -> Width:
        """Solve for the h that gives `COUNT`, by the secant method on logarithms."""
        most = max(self.widest, least)
        width = self.at(min(max(self._first_guess(), least), most))
        excess = _log_excess(width)
        slope = float(len(self.shape))
        for _ in range(_MAX_TRIES):
            growth = math.exp(-excess / max(slope, _LEAST_SLOPE))
            h = min(max(width.h * min(growth, _LARGEST_GROWTH), least), most)
            in_one_place = excess > 0 and slope < _LEAST_SLOPE
            if abs(excess) < _CLOSE_ENOUGH or h == width.h or in_one_place:
                break
            before, excess_before = width.h, excess
            width = self.at(h)
            excess = _log_excess(width)
            slope = (excess - excess_before) / math.log(h / before)
        return width

    def _first_guess(self) -> float:
        """Return the h that gives `COUNT` if random particles fill their bounding box."""
        points = self.particles.points
        sample = points[lowest(self.particles.ranks, points, SOME)].clip(-LONGEST, LONGEST)
        lengths = np.minimum(self._lengths, _OUTLYING * np.ptp(sample, axis=0))
        sides = (lengths / np.sqrt(self.shape[:, 0])).tolist()
        dimensions = np.count_nonzero(sides)
        h = min(sides[int(lengths.argmax())], self.widest)
        for _ in range(_MAX_TRIES if h else 0):
            even = even_neighbours(self.particles, [side / h for side in sides])
            ratio = NEIGHBOURS / max(even, 1 / LONGEST)
            h *= ratio ** (1 / dimensions)
            if abs(ratio - 1) < _CLOSE_ENOUGH / 10:
                break
        return h

    def _falls_between_rows(self, width: Width, survey: Survey) -> bool:
        """Return whether the particles lie in many rows, which a wider kernel would join."""
        if survey.across >= _NEARLY_ALL:
            return False
        rows = width.resolution.rows
        return rows.best >= _MANY_ROWS and width.h < width.h * rows.widening <= self.widest

    def _with_enough_clumps(self, width: Width, survey: Survey) -> tuple[Width, Survey]:
        """Widen the kernel if neighbours come in clumps, until it holds `COUNT` of those."""
        if survey.disorder <= 1 or typical_count(width.resolution.counts) / survey.disorder > COUNT:
            return width, survey
        for _ in range(_MAX_TRIES):
            survey = width.resolution.survey(MANY, most=COUNT * COUNT)
            clumps = typical_count(width.resolution.counts) / max(survey.disorder, 1)
            if width.h >= self.widest or clumps >= _FEWEST_CLUMPS:
                break
            width = self.at(min(width.h * (COUNT / clumps) ** (1 / len(self.shape)), self.widest))
        return width, survey


def _log_excess(width: Width) -> float:
    return math.log(typical_count(width.resolution.counts) / COUNT)

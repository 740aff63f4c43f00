"""Where the particles are and how much water each stands for: all that a step leaves unchanged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pe_core._checks import Array, Integers
from pe_core._fast.gauss_transform import GaussSum, plan
from pe_core._fast.gauss_transform.splines import threaded_bounds
from pe_core._fast.nearness import near
from pe_core._fast.probe_loops import ranks_of
from pe_core._fast.rows import take
from pe_core._fast.tilted_sum import TiltedSum


@dataclass(frozen=True)
class Particles:
    """Particles in the axes along which the kernel lies.

    Attributes
    ----------
    points
        Shape (n, d), wrapped into the period.
    period
        The length of each of the user's axes, or 0 where it is open.
    volumes
        Shape (n,), or None if all are equal.
    turn
        The rotation from the user's axes to these, if the two differ and some are periodic.
    """

    points: Array
    period: Sequence[float]
    volumes: Array | None = None
    turn: Array | None = None

    @classmethod
    def on_a_line(cls, x: Array) -> "Particles":
        """Return particles of equal volume at `x`, shape (n,), on an open axis."""
        return cls(x[:, None], period=[0.0])

    @cached_property
    def bounds(self) -> Array:
        """The least and the greatest coordinate on each axis, shape (d, 2)."""
        return threaded_bounds(self.points)

    @cached_property
    def ranks(self) -> Array:
        """A number in [0, 1) for each particle, by which to draw samples that ignore the order."""
        return ranks_of(self.points)

    def only(self, members: Integers) -> "Particles":
        """Return the cloud of some of the particles."""
        volumes = None if self.volumes is None else take(self.volumes, members)
        return replace(self, points=take(self.points, members), volumes=volumes)

    def near(self, chosen: Integers, margins: Array) -> Integers:
        """Return the particles within `margins` of the chosen ones, and perhaps some more."""
        periodic = [length > 0 or self.turn is not None for length in self.period]
        return near(self.points, chosen, margins, periodic)

    def turned(self, axes: Array) -> "Particles":
        """Return the cloud in the coordinates whose unit vectors are the columns of `axes`."""
        if any(self.period):
            return replace(self, points=self.points @ axes, turn=axes)
        # With a particle as the origin, large map coordinates lose no digits in the rotation.
        return replace(self, points=(self.points - self.points[0]) @ axes)

    def sums(self, variances: Array, *, harmonic: bool = False, coarse: bool = False) -> GaussSum:
        """Return the kernel's sum over these particles; see `gauss_transform.plan`."""
        if self.turn is not None:
            return TiltedSum(self.points, self.period, self.turn, variances, coarse)
        if variances.shape[1] > 1:
            return plan(self.points, variances, self.period, harmonic=harmonic)
        return plan(self.points, variances, self.period, coarse=coarse, bounds=self.bounds)


def wrapped(points: Array, period: Sequence[float]) -> Array:
    """Return a copy of the points within [0, period] on each periodic axis."""
    points = points.copy()
    for x, length in zip(points.T, period, strict=True):
        if length:
            if x.min() < 0 or x.max() > length:
                x %= length
            # Rounding through x + length makes the images x ± length exact, and so K symmetric.
            x[:] = (x + length) - length
    return points

"""Diffusion and porosity as functions of position, and their slopes.

Values have one row for each particle, or one for all. A row of D holds 1 entry if it is isotropic,
d if it is diagonal, and d² if it is a full tensor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pe_core import _checks
from pe_core._checks import Array
from pe_core._fast.rows import by_rows
from pe_core._fast.slopes import entry_of, limited_slopes
from pe_core._fast.tensors import square_roots
from pe_core._fast.walls import Box
from pe_core.dispersion import checked_tensor

Rows: TypeAlias = NDArray[np.intp]

# Slopes are taken over this share of a jump, but over no less than this share of the coordinates,
# which is well above their rounding.
OFFSET = 1e-3
_LEAST_OFFSET = 1e-12


@dataclass(frozen=True)
class Field:
    """One of the caller's fields, during a step that starts from `points`."""

    name: str
    given: ArrayLike | Callable[[Array], ArrayLike]
    check: Callable[[ArrayLike, int, int], Array]
    points: Array
    flat: bool  # whether the caller's positions have shape (n,)

    @property
    def varies(self) -> bool:
        """Whether the field is a function."""
        return callable(self.given)

    def at_start(self) -> Array:
        """Return the checked values at `points`: one row each if the field is a function."""
        return self.at(self.points)

    def at(self, places: Array, rows: Rows | None = None) -> Array:
        """Return the checked values at `places`, which stand for these `rows` of the particles."""
        if not callable(self.given):
            return _checks.contiguous(self.check(self.given, *self.points.shape)[: len(places)])
        return self._read(places, rows, self.check)

    def finite_at(self, places: Array, rows: Rows | None = None) -> Array:
        """Return values that serve only for differences, and so need only be finite."""
        return self._read(places, rows, self._finite)

    def _finite(self, value: ArrayLike, n: int, d: int) -> Array:
        values = np.atleast_1d(_checks.finite(self.name, value))
        if len(values) not in (1, n):
            raise ValueError(f"{self.name} must give {n} values, not shape {values.shape}")
        return values.reshape(len(values), -1)

    def _read(
        self, places: Array, rows: Rows | None, check: Callable[[ArrayLike, int, int], Array]
    ) -> Array:
        assert callable(self.given)
        try:
            values = check(self.given(places[:, 0] if self.flat else places), *places.shape)
        except (ValueError, IndexError):
            if rows is None:
                raise
            # A function that holds an array with a value per particle needs all the positions.
            everyone = self.points.copy()
            everyone[rows] = places
            return self._read(everyone, None, check)[rows]
        if len(values) != len(places):
            return values.repeat(len(places), axis=0)
        return _checks.contiguous(values)


def checked_diffusion(value: ArrayLike, n: int, d: int) -> Array:
    """Return D in rows."""
    values = _checks.real("diffusion", value)
    if values.ndim == 3:
        return checked_tensor("diffusion", values, n, d).reshape(-1, d * d)
    return _checks.diffusion(values, n, d)


def checked_porosity(value: ArrayLike, n: int, d: int) -> Array:
    """Return the porosity in rows."""
    values = _checks.non_negative("porosity", value)
    if values.shape not in ((), (n,), (n, 1)):
        raise ValueError(f"porosity must be a number or have shape ({n},), not {values.shape}")
    return values.reshape(-1, 1)


@by_rows
def jump_scale(diffusion: Array, dt: float, d: int) -> Array:
    """Return B = √(2DΔt) in the form that `Box.move` takes."""
    if diffusion.shape[1] <= d:
        return np.sqrt(2 * dt * diffusion)
    return square_roots(diffusion.reshape(-1, d, d), 2 * dt)


def offset_for(points: Array, scale: Array, share: float = OFFSET) -> list[float]:
    """Return for each axis the distance over which to take slopes: a share of the longest jump."""
    d = points.shape[1]
    rows = scale.reshape(len(scale), -1)
    offsets = []
    for axis, x in enumerate(points.T):
        longest = rows[:, entry_of(rows.shape[1], d, axis, axis)].max()
        offset = max(share * longest, _LEAST_OFFSET * np.abs(x).max())
        offsets.append(offset or 1e-9)  # all at the origin, with D = 0
    return offsets


def slope(
    read: Callable[[Array], Array], points: Array, here: Array, axis: int, offset: float, box: Box
) -> Array:
    """Return the derivative along `axis` of `read`, which gives `here` at `points`.

    It is a central difference, limited to twice the smaller one-sided difference so that it
    ignores a jump. Nothing is read outside the box.
    """
    behind, ahead = box.either_side(points, axis, offset)
    before, after = same_form(read(behind), here), same_form(read(ahead), here)
    return limited_slopes(before, here, after, behind, points, ahead, axis)


def same_form(values: Array, here: Array) -> Array:
    """Return `values`, unless the caller's function has changed the shape of its result."""
    if values.shape != here.shape:
        raise ValueError("diffusion and porosity must each return the same form at every call")
    return values


@dataclass(frozen=True)
class Linearised:
    """A field's values where the particles start, and its slopes there along each axis."""

    field: Field
    values: Array
    slopes: list[Array]

    @classmethod
    def of(cls, field: Field, values: Array, offsets: list[float], box: Box) -> "Linearised":
        """Take the slopes of `field`, which has these `values`."""
        along = partial(slope, field.finite_at, field.points, values, box=box)
        return cls(field, values, [along(axis, offset) for axis, offset in enumerate(offsets)])

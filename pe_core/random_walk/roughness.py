"""Which particles cannot take an Euler step, because the slopes of a field misrepresent it."""

from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import Array
from pe_core._fast.rows import by_rows, take
from pe_core._fast.slopes import (
    Chords,
    divergence,
    linear_change,
    misses_change,
    misses_parabola,
    misses_trapezoid,
    multiply,
)
from pe_core._fast.walls import Box
from pe_core.random_walk.fields import OFFSET, Field, Linearised, Rows, same_form

# A field is rough if its slopes miss its change by this share of their own size, and by more than
# rounding. A smaller jump than that is lost among the errors of an Euler step.
_ROUGH = 0.1
_ROUNDING = 1e-9
# The surroundings reach this many jumps. They are rough if the slope of a parabola through them is
# off by this share of the change that it spans, plus this share of the field. That marks a ramp
# narrower than about three jumps, which is where Euler steps begin to pile up solute.
_REACH = 2
_STEEP = 0.3
_SLIGHT = 0.03


def is_rough(
    linearised: list[Linearised], ends: Array, drift: Array, scale: Array, box: Box
) -> NDArray[np.bool_]:
    """Return which particles must not keep their Euler step, with this `drift`, to `ends`."""
    marks = [rough_on_path(local, ends, box) for local in linearised]
    if drift.any():
        reaches = _REACH * _likeliest_jumps(scale, drift)
        marks += [_rough_nearby(local, reaches, box) for local in linearised]
    return reduce(np.logical_or, marks)


def nearly_dry(porosity: Linearised, scale: Array) -> NDArray[np.bool_]:
    """Return where θ is 0, or falls to 0 within a jump, so that the drift D∇θ/θ has no bound."""
    changes = multiply(scale.reshape(len(scale), -1), divergence(*porosity.slopes))
    return porosity.values[:, 0] <= np.sqrt(np.einsum("ij,ij->i", changes, changes))


def rough_on_path(local: Linearised, ends: Array, box: Box) -> NDArray[np.bool_]:
    """Return for which particles the field is rough on the way to `ends`."""
    here = local.values
    there = same_form(local.field.finite_at(ends), here)
    paths = box.chord(local.field.points, ends)
    predicted = linear_change(paths, *local.slopes)
    rough = _unexplained(here, there, predicted, predicted)
    # With no slope at the start, any change is a jump. Elsewhere the field may only be curved,
    # so those paths get a closer look.
    rows = np.flatnonzero(rough)
    rows = rows[reduce(np.logical_or, predicted.take(rows, axis=0).T != 0)]
    rough[rows] = False
    chords = Chords(paths, np.ones(len(paths)), here, there, predicted)
    rough[_discontinuous(local.field, rows, chords, box)] = True
    # A field may also fall to zero without a jump. An Euler step must not end beyond that place.
    return rough | ((there[:, 0] == 0) & (here[:, 0] != 0))


def _rough_nearby(local: Linearised, reaches: Array, box: Box) -> NDArray[np.bool_]:
    """Return for which particles the field has a steep ramp or a jump within ± `reaches`.

    Unlike `rough_on_path`, this does not depend on the particle's normal numbers. Euler steps
    give a drift to all jumps alike, and reversible steps mostly to the long ones. Choosing the
    rule by the length of the jump would therefore count the drift twice.
    """
    field, here = local.field, local.values
    behind, back = box.until_wall(field.points, -reaches)
    ahead, forth = box.until_wall(field.points, reaches)
    before = same_form(field.finite_at(behind), here)
    after = same_form(field.finite_at(ahead), here)
    slopes = linear_change(reaches, *local.slopes)
    no_parabola = partial(misses_parabola, slopes, before, here, after, back, forth)
    rough = no_parabola(_STEEP, _SLIGHT)
    # A jump on one side shifts the parabola's slope by half of its height.
    rows = np.flatnonzero(no_parabola(_ROUGH / 2, _ROUNDING) & ~rough)
    for lengths, there in (-back, before), (forth, after):
        chords = Chords(reaches, lengths, here, there, slopes)
        rough[_discontinuous(field, rows, chords, box)] = True
    return rough


def _discontinuous(field: Field, rows: Rows, chords: Chords, box: Box) -> Rows:
    """Return those of `rows` for which the slopes along a chord do not add up to the change.

    The trapezoid rule gets the first try, and Simpson's rule the second.
    """

    @by_rows
    def places(rows: Rows, share: float) -> Array:
        shifts = take(chords.vectors, rows) * (share * take(chords.lengths, rows))[:, None]
        return box.shifted(take(field.points, rows), shifts)

    def at(rows: Rows, share: float) -> Array:
        return same_form(field.finite_at(places(rows, share), rows), chords.here[: len(rows)])

    if not rows.size:
        return rows
    near_end = at(rows, 1 - OFFSET)
    missed = np.flatnonzero(misses_trapezoid(rows, near_end, chords, OFFSET, _ROUGH, _ROUNDING))
    if not missed.size:
        return missed
    rows = rows[missed]
    _, lengths, here, there, slopes = (take(values, rows) for values in chords)
    both_ends = lengths[:, None] * slopes + (there - take(near_end, missed)) / OFFSET
    midway = (at(rows, 0.5 + OFFSET) - at(rows, 0.5 - OFFSET)) / (2 * OFFSET)
    return rows[_unexplained(here, there, both_ends / 3, midway * 4 / 3)]


@by_rows
def _likeliest_jumps(scale: Array, directions: Array) -> Array:
    """Return the jump of one standard deviation that goes furthest in each direction, if any."""
    rows = scale.reshape(len(scale), -1)
    normals = multiply(rows, directions)
    size = np.sqrt(np.einsum("ij,ij->i", normals, normals))
    normals /= np.where(size > 0, size, 1)[:, None]
    return multiply(rows, normals)


def _unexplained(here: Array, there: Array, first: Array, second: Array) -> NDArray[np.bool_]:
    """Return where the mean of two predictions misses the change from `here` to `there`."""
    return misses_change(here, there, first, second, _ROUGH, _ROUNDING)

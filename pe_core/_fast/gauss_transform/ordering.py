"""What every Gaussian sum offers, and the order in which it takes its values.

A sum may sort the particles, so that neighbours lie together in memory. Its caller then puts the
values into that order once, and not for each sum.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pe_core._checks import Array
from pe_core._fast.rows import put, take


class GaussSum(Protocol):
    """Σ_j K_ij q_j for fixed particles, with K symmetric and non-negative."""

    @property
    def place(self) -> NDArray[np.int32] | None:
        """Where in a row each particle's value and sum stand; None if in the order given."""

    def __call__(self, values: Array) -> Array:
        """Return the sums for each row of `values`, which it may overwrite."""


def placed(sums: GaussSum, values: NDArray) -> NDArray:
    """Return a copy of one value for each particle, in the order in which `sums` takes them."""
    if sums.place is None:
        return values.copy()
    row = np.empty_like(values)
    put(row, sums.place, values)
    return row


def unplaced(sums: GaussSum, row: Array) -> Array:
    """Return a row of `sums` in the order of the particles."""
    return take(row, sums.place)

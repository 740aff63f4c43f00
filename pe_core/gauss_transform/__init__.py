"""Sums Σ_j exp(−r_ij²/2h²) q_j in O(N) time: the one hot loop. Arguments are not checked."""

import numpy as np

from pe_core._checks import Array
from pe_core.gauss_transform.plan import GaussSum, plan

__all__ = ["GaussSum", "gauss_sum", "plan"]


def gauss_sum(points: Array, values: Array, bandwidth: float) -> Array:
    """Return the sum at each of `points` (n, d), itself included, for `values` (n,)."""
    d = points.shape[1]
    operator = plan(points, np.full((d, 1), bandwidth**2), [0.0] * d)
    place = slice(None) if operator.place is None else operator.place
    rows = np.empty((1, len(points)))
    rows[0, place] = values
    return operator(rows)[0, place]

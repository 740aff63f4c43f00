"""Kernel sums in which each pair counts with the mean of two rates, at the cost of a few sums."""

import numpy as np

from pe_core._checks import Array
from pe_core._fast.gauss_transform import GaussSum, placed

_TOLERANCE = 1e-5  # of each pair's harmonic mean


class WithPairRates:
    """Σ_j mean(a_i, a_j) K_ij q_j, for `rates` a in the order of the particles."""

    def __init__(self, sums: GaussSum, rates: Array, harmonic: bool) -> None:
        self._sums = sums
        self.place = sums.place
        self._rates = placed(sums, rates)
        self._factors = harmonic_factors(self._rates) if harmonic else None

    def __call__(self, values: Array) -> Array:
        if self._factors is None:
            by_partners = self._sums(values * self._rates)
            total = self._sums(values)
            total *= self._rates
            total += by_partners
            total /= 2
            return total
        total = np.zeros_like(values)
        for factor in self._factors:
            total += factor * self._sums(values * factor)
        return total


def harmonic_factors(rates: Array) -> list[Array]:
    """Return vectors f whose products f_i f_j add up to the harmonic mean of rates i and j.

    This is a pivoted Cholesky factorisation of 2ab/(a + b). After the pivots p, the share that is
    left is B(a)B(b), with B(a) = Π (a − p)/(a + p). As |B| ≤ 1, the sum is never negative.
    Two layers take two factors, and a smooth range of a hundredfold about eight.

    Examples
    --------
    >>> print(sum(f[0] * f[1] for f in harmonic_factors(np.array([1.0, 3.0]))).round(12))
    1.5
    """
    left = (rates > 0) * 1.0
    factors = []
    while left[worst := np.abs(left).argmax()] ** 2 > _TOLERANCE:
        pivot = rates[worst]
        factors.append(left * (rates / (rates + pivot)) * (2 * np.sqrt(pivot)))
        left *= (rates - pivot) / (rates + pivot)
    return factors

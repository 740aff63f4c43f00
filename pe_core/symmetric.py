"""The symmetric transfer scheme: m_i += Σ_j β_ij K_ij (m_j − m_i) / √(s_i s_j), s_i = Σ_j K_ij."""

import math
from collections.abc import Sequence

import numpy as np

from pe_core._checks import Array
from pe_core._jit import compiled
from pe_core._progress import steps
from pe_core.gauss_transform import GaussSum, plan

MAX_PARTS = 10_000


def step(
    points: Array, masses: Array, variances: Array, rates: Array, period: Sequence[float]
) -> Array:
    """Return the masses (species, n) after one step; see `transfer.kernel_of` for the arguments."""
    sums = plan(points, variances, period)
    order = sums.order
    masses = masses.copy() if order is None else masses.take(order, axis=1)
    rate = float(rates.max())
    if rates.size > 1:
        sums = _WithPairRates(sums, (rates if order is None else rates[order]) / rate)
    norm = getattr(sums, "unweighted", sums)(np.ones((1, len(points))))[0]
    received = sums(_first_rows(norm, masses))
    outflow, received = received[0], received[1:]
    # In more parts, no particle gives away more than it has; the margin absorbs rounding.
    load = rate * _largest_product(norm, outflow)
    if not load <= MAX_PARTS:
        raise ValueError(
            f"bandwidth is too narrow for this diffusion and dt: with β = 2DΔt/h² = {rate:.3g} "
            f"the step needs more than {MAX_PARTS:,} parts. Use a wider bandwidth or a smaller dt"
        )
    parts = max(1, math.ceil(load * (1 - 1e-13)))
    for part in steps(parts, "mass transfer", "part"):
        if part:
            received = sums(np.multiply(norm, masses, out=received))
        _exchange(masses, received, outflow, norm, rate / parts)
    if order is None:
        return masses
    received[:, order] = masses
    return received


class _WithPairRates:
    """A sum whose kernel is multiplied by the mean of the two particles' rates."""

    order = None

    def __init__(self, unweighted: GaussSum, rates: Array) -> None:
        self.unweighted, self._halves = unweighted, rates / 2

    def __call__(self, values: Array) -> Array:
        own, other = np.split(self.unweighted(np.vstack([values, values * self._halves])), 2)
        return own * self._halves + other


@compiled
def _first_rows(norm: Array, masses: Array) -> Array:
    """Turn `norm` from s into 1/√s, and return it above its products with the masses."""
    rows = np.empty((len(masses) + 1, norm.size))
    for i in range(norm.size):
        rows[0, i] = norm[i] = 1 / np.sqrt(norm[i])
    for k in range(len(masses)):
        for i in range(norm.size):
            rows[k + 1, i] = norm[i] * masses[k, i]
    return rows


@compiled
def _largest_product(a: Array, b: Array) -> float:
    largest = 0.0
    for i in range(a.size):
        largest = max(largest, a[i] * b[i])
    return largest


@compiled
def _exchange(masses: Array, received: Array, outflow: Array, norm: Array, rate: float) -> None:
    for k in range(len(masses)):
        mass, gain = masses[k], received[k]
        least = most = mass[0]
        for i in range(mass.size):
            least, most = min(least, mass[i]), max(most, mass[i])
        for i in range(mass.size):
            changed = mass[i] + rate * norm[i] * (gain[i] - mass[i] * outflow[i])
            mass[i] = min(max(changed, least), most)  # only rounding can leave the range

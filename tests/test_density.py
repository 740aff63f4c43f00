import numpy as np
import pytest
from scipy.stats import gaussian_kde

from pe_core import density


@pytest.mark.parametrize("factor", [0.002, 0.1, 5])
def test_the_kernel_estimate_equals_scipys(factor):
    rng = np.random.default_rng(1)
    x, masses = rng.gamma(2, size=300), rng.random(300)
    reference = gaussian_kde(x, factor, weights=masses)
    at, concentration = density.smoothed(x, reference.covariance.item() ** 0.5, masses)
    np.testing.assert_allclose(concentration, reference(at), atol=1e-4 * concentration.max())
    assert np.trapezoid(concentration, at) == pytest.approx(1, abs=1e-5)


def test_bins_equal_numpys_histogram():
    rng = np.random.default_rng(1)
    x, masses = rng.normal(7, size=300), rng.random(300)
    centres, concentration = density.binned(x, 0.25, masses)
    edges = np.append(centres - 0.125, centres[-1] + 0.125)
    np.testing.assert_allclose(
        concentration, np.histogram(x, edges, weights=masses, density=True)[0]
    )
    np.testing.assert_array_equal(centres % 0.25, 0)


@pytest.mark.parametrize("estimate", [density.binned, density.smoothed])
@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (([0, 1], 1e-12), "width"),
        (([0, 1], 0), "width"),
        (([0, np.nan], 1), "positions"),
        (([[0, 1]], 1), "positions"),
        (([0, 1], 1, [1]), "masses"),
        (([0, 1], 1, [0, 0]), "masses"),
    ],
)
def test_a_bad_argument_is_named(estimate, arguments, name):
    with pytest.raises(ValueError, match=name):
        estimate(*arguments)

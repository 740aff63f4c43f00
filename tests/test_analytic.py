import numpy as np
import pytest
from scipy import integrate, special, stats

from pe_core import analytic

cases = pytest.mark.parametrize(("t", "diffusion"), [(0.01, 1e-3), (1000, 1e-3), (3, 2.5)])


def integral(function, t, diffusion):
    reach = 15 * np.sqrt(diffusion * t)

    def integrand(x):
        return function(x, analytic.concentration(x, t, diffusion=diffusion))

    return integrate.quad(integrand, -reach, reach)[0]


@cases
def test_the_plume_has_unit_mass_and_the_stated_variance(t, diffusion):
    assert integral(lambda x, c: c, t, diffusion) == pytest.approx(1)
    variance = integral(lambda x, c: x**2 * c, t, diffusion)
    assert analytic.variance(t, diffusion=diffusion) == pytest.approx(variance)


@cases
def test_the_concentration_solves_the_diffusion_equation(t, diffusion):
    x = np.array([0, 0.5, 2, 3]) * np.sqrt(diffusion * t)
    dx, dt = 1e-3 * np.sqrt(diffusion * t), 1e-4 * t

    def c(x, t):
        return analytic.concentration(x, t, diffusion=diffusion)

    rate = (c(x, t + dt) - c(x, t - dt)) / (2 * dt)
    curvature = (c(x - dx, t) - 2 * c(x, t) + c(x + dx, t)) / dx**2
    assert rate == pytest.approx(diffusion * curvature, rel=1e-5)


@cases
def test_entropy_and_dilution_index_equal_their_integrals(t, diffusion):
    entropy = integral(lambda x, c: special.entr(c), t, diffusion)
    assert analytic.differential_entropy(t, diffusion=diffusion) == pytest.approx(entropy)
    assert analytic.dilution_index(t, diffusion=diffusion) == pytest.approx(np.exp(entropy))


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_entropy_in_any_dimension_is_that_of_scipys_gaussian(ndim):
    exact = stats.multivariate_normal(cov=2 * 0.3 * 7 * np.eye(ndim)).entropy()
    assert analytic.differential_entropy(7, diffusion=0.3, ndim=ndim) == pytest.approx(exact)


def test_consistent_entropy_is_the_discrete_entropy_of_fine_bins():
    shares = np.diff(stats.norm(0, np.sqrt(0.2)).cdf(np.linspace(-5, 5, 30001)))
    assert analytic.consistent_entropy(100, 10 / 30000) == pytest.approx(stats.entropy(shares))


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_consistent_entropy_is_zero_at_the_setting_time(ndim):
    volumes, options = [1e-4, 0.3, 50], {"diffusion": 0.02, "ndim": ndim}
    t = analytic.setting_time(volumes, **options)
    assert analytic.consistent_entropy(t, volumes, **options) == pytest.approx(0, abs=1e-12)


def test_positions_broadcast_against_times():
    table = analytic.concentration([0, 1, 2], [[250], [1000]])
    assert table == pytest.approx(stats.norm.pdf([0, 1, 2], 0, np.sqrt([[0.5], [2]])))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analytic.dilution_index([1, 0]), r"t\[1\] is 0"),
        (lambda: analytic.variance(1, diffusion=-1), "diffusion must be positive"),
        (lambda: analytic.concentration(np.nan, 1), "x must be finite"),
        (lambda: analytic.concentration([0, 1], [1, 2, 3]), "shapes of x"),
        (lambda: analytic.differential_entropy(1, ndim=4), "ndim"),
        (lambda: analytic.consistent_entropy(1, 0), "sampling_volume"),
        (lambda: analytic.setting_time(1, ndim=0), "ndim"),
    ],
)
def test_a_bad_value_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()

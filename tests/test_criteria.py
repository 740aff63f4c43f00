import numpy as np
import pytest
from scipy import stats

from pe_core import aic, comic, computational_entropy


def test_the_papers_form_is_twice_the_log_error_plus_twice_the_parameters():
    assert aic(np.exp(-3), 2) == pytest.approx(-2)
    assert comic(np.exp(-3), np.exp(-5), 2) == pytest.approx(3)


@pytest.mark.parametrize("n", [5, 200])
def test_the_usual_form_is_the_gaussian_likelihood_less_a_constant(n):
    residuals = np.random.default_rng(1).normal(0.1, 0.3, n)
    mse = np.mean(residuals**2)
    akaike = -2 * stats.norm.logpdf(residuals, scale=np.sqrt(mse)).sum() + 2 * 3
    constant = n * (1 + np.log(2 * np.pi))
    assert aic(mse, 3, n_observations=n) == pytest.approx(akaike - constant)
    assert comic(mse, 0.5, 3, n_observations=n) == pytest.approx(akaike - constant + np.log(2))


def test_arrays_give_what_each_element_gives_alone():
    mse, volume, k = [[1e-2], [1e-5]], [0.1, 2, 30], [0, 1, 4]
    alone = [[comic(row[0], *model) for model in zip(volume, k, strict=True)] for row in mse]
    np.testing.assert_allclose(comic(mse, volume, k), alone)


@pytest.mark.parametrize("n", [None, 15])
def test_differences_between_models_do_not_depend_on_units(n):
    mse, volume = 10 ** np.random.default_rng(1).uniform(-8, 0, (2, 6))
    metres = comic(mse, volume, n_observations=n)
    centimetres = comic(mse / 100**2, volume * 100, n_observations=n)
    np.testing.assert_allclose(np.diff(centimetres), np.diff(metres))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mse", 0),
        ("mse", [1, np.nan, 1]),
        ("mse", "small"),
        ("sampling_volume", -1),
        ("sampling_volume", [1, 2]),
        ("n_parameters", -1),
        ("n_parameters", 1.5),
        ("n_observations", 0),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        comic(**{"mse": [1, 2, 3], "sampling_volume": 1, name: value})


def test_computational_entropy_of_equal_cells_is_the_comic_penalty():
    concentration = np.random.default_rng(1).random((4, 5))
    assert computational_entropy(concentration, 0.02) == pytest.approx(-np.log(0.02))


def test_computational_entropy_is_what_uneven_cells_add_to_a_gaussians_entropy():
    edges = 0.3 * np.sinh(np.linspace(-4, 3.8, 3000))
    widths, masses = np.diff(edges), np.diff(stats.norm.cdf(edges))
    added = stats.entropy(masses) - stats.norm.entropy()
    assert computational_entropy(masses / widths, widths) == pytest.approx(added, abs=1e-5)


def test_empty_and_masked_cells_add_no_computational_entropy():
    concentration = np.ma.masked_equal([3, 3, 0, 1e30], 1e30)
    assert computational_entropy(concentration, [0.5, 0.5, 9, 7]) == pytest.approx(np.log(2))

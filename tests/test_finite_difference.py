import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_banded

from pe_core import aic, analytic, comic, published
from pe_core.finite_difference import mse_at, solve_fd


def backward_euler(nodes, steps, diffusion):
    """The scheme as a textbook has it: one banded solve for each step."""
    gaps = np.diff(nodes)
    widths = (gaps[:-1] + gaps[1:]) / 2
    hats = np.array([np.interp(0, nodes, row) for row in np.eye(nodes.size)])
    c = hats[1:-1] / widths
    for dt in steps:
        west, east = diffusion * dt / (gaps[:-1] * widths), diffusion * dt / (gaps[1:] * widths)
        bands = [np.roll(-east, 1), 1 + west + east, np.roll(-west, -1)]
        c = solve_banded((1, 1), bands, c)
    return np.pad(c, 1)


def test_fitness_is_that_of_the_papers_fig_8c():
    runs = {n: solve_fd(n, [published.FD_TIME]) for n in published.SIZES}
    aics = {n: aic(run.mse[0]) for n, run in runs.items()}
    comics = {n: comic(run.mse[0], run.sampling_volume) for n, run in runs.items()}
    assert aics == pytest.approx(published.FD_AIC, abs=0.02)
    assert comics == pytest.approx(published.FD_COMIC, abs=0.02)
    assert min(comics, key=comics.get) == 3000


@pytest.mark.parametrize("grading", [1, 7])
@pytest.mark.parametrize("domain", [(-1, 1), (-0.37, 1.9)])
@pytest.mark.parametrize("n_cells", [2, 3, 40, 41])
def test_solution_equals_a_banded_backward_euler_loop(n_cells, domain, grading):
    steps = {0.04: [0.04], 0.3: [0.1] * 3, 1.27: [0.1] * 12 + [0.07], 30: [0.1] * 300}
    run = solve_fd(n_cells, list(steps), dt=0.1, diffusion=0.02, domain=domain, grading=grading)
    expected = [backward_euler(run.positions, taken, 0.02) for taken in steps.values()]
    np.testing.assert_allclose(run.concentration, expected, rtol=1e-10, atol=1e-12)
    assert (run.positions[0], run.positions[-1], run.positions.size) == (*domain, n_cells + 1)


def test_error_and_entropy_follow_their_definitions():
    run, dx = solve_fd(30, [20, 5000]), 0.4
    for i, t in enumerate(run.times):
        exact = analytic.concentration(run.positions, t)
        sse = ((run.concentration[i] - exact / (exact.sum() * dx)) ** 2).sum()
        p = run.concentration[i, 1:-1] / run.concentration[i].sum()
        p = p[p > 0]
        assert run.mse[i] == pytest.approx(sse / 30)
        assert run.entropy[i] == pytest.approx(-(p * np.log(p)).sum())
    np.testing.assert_allclose(run.dilution_index, dx * np.exp(run.entropy))


@pytest.mark.parametrize("grading", [1, 20])
def test_a_fine_grid_gives_the_exact_dilution_index(grading):
    run = solve_fd(1500, [50, 250], grading=grading)
    np.testing.assert_allclose(run.dilution_index, analytic.dilution_index(run.times), rtol=1e-4)


@pytest.mark.parametrize(("n_cells", "dt"), [(300, 0.05), (3000, 0.05), (3000, 0.001), (1000, 1)])
def test_error_is_that_of_the_leading_truncation_terms(n_cells, dt):
    t, d, dx = 250, 1e-3, 12 / n_cells
    fourth_derivative_squared = 105 / (32 * np.sqrt(np.pi) * (2 * d * t) ** 4.5)
    expected = (d * t * (dx**2 + 6 * d * dt) / 12) ** 2 * fourth_derivative_squared / 12
    assert solve_fd(n_cells, [t], dt=dt).mse[0] == pytest.approx(expected, rel=0.01)


def test_error_on_a_graded_grid_is_the_mean_over_the_domain():
    # With long steps the time error rules, and it does not depend on where the nodes are.
    even, graded = (solve_fd(2000, [250], dt=25, grading=grading).mse for grading in (1, 30))
    assert graded == pytest.approx(even, rel=2e-3)


def test_grading_is_the_ratio_of_the_widest_cell_to_the_narrowest():
    widths = np.diff(solve_fd(2000, [0.05], grading=12, domain=(-1, 6)).positions)
    assert widths.max() / widths.min() == pytest.approx(12, rel=0.01)


@settings(deadline=None, derandomize=True, max_examples=40)
@given(st.integers(60, 400), st.floats(4, 9), st.floats(0.001, 50))
def test_mass_centre_and_growth_of_variance_are_exact_on_any_even_grid(n_cells, right, t):
    run = solve_fd(n_cells, [t, t + 10], domain=(-6, right))
    masses, x = run.concentration * run.sampling_volume, run.positions
    assert masses.min() >= 0
    np.testing.assert_allclose(masses.sum(axis=1), 1)
    np.testing.assert_allclose(masses @ x, 0, atol=1e-10)
    np.testing.assert_allclose(np.diff(masses @ x**2), 2e-3 * 10)


@pytest.mark.parametrize("grading", [1, 1.01])
def test_a_drained_plume_keeps_the_shape_of_the_slowest_mode(grading):
    run = solve_fd(400, [2000], dt=1, diffusion=1, domain=(-1, 1), grading=grading)
    assert run.concentration.max() == 0
    assert run.dilution_index[0] == pytest.approx(2 * np.e / np.pi, rel=1e-4)  # of a half sine


def test_a_gaussian_narrower_than_any_cell_gives_a_finite_error():
    assert solve_fd(31, [1e-9]).mse[0] == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("n_cells", {"n_cells": 1}),
        ("n_cells", {"n_cells": 10**12}),
        ("n_cells", {"n_cells": 10**7, "times": np.arange(1, 100)}),
        ("times", {"times": [2, 1]}),
        ("times", {"times": [0, 1]}),
        ("dt", {"dt": 0}),
        ("dt", {"dt": 1e-320}),
        ("dt", {"dt": 1e-9, "grading": 2}),
        ("diffusion", {"diffusion": np.nan}),
        ("domain", {"domain": (1, 2)}),
        ("grading", {"grading": 0.5}),
    ],
)
def test_a_bad_argument_is_named(name, arguments):
    with pytest.raises(ValueError, match=name):
        solve_fd(**{"n_cells": 30, "times": [1]} | arguments)


def test_measurements_are_compared_with_the_line_between_nodes():
    run = solve_fd(12, [100, 400])
    c = run.concentration
    modelled = np.transpose([c[:, 6], 0.75 * c[:, 7] + 0.25 * c[:, 8]])
    offsets = np.array([[0.1, 0.3], [0, -0.2]])
    assert mse_at(run, [0, 1.25], modelled + offsets) == pytest.approx([0.05, 0.02])


def test_many_surveys_score_as_each_does_alone():
    run, rng = solve_fd(50, [250]), np.random.default_rng(1)
    points, observed = rng.uniform(-6, 6, (4, 15)), rng.random((4, 15))
    alone = [mse_at(run, *survey)[0] for survey in zip(points, observed, strict=True)]
    np.testing.assert_allclose(mse_at(run, points, observed), [alone])


@pytest.mark.parametrize(
    ("name", "points", "observed"),
    [
        ("points", [7], [[0], [0]]),
        ("points", [], [[], []]),
        ("observed", [0, 1], [0.1, 0.2]),
        ("observed", [0], [[0], [np.nan]]),
    ],
)
def test_measurements_that_do_not_fit_the_run_are_refused(name, points, observed):
    with pytest.raises(ValueError, match=name):
        mse_at(solve_fd(30, [1, 2]), points, observed)

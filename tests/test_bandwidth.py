import numpy as np
import pytest
from scipy import integrate, optimize, stats

from pe_core import bandwidth

dimensions = pytest.mark.parametrize("ndim", [1, 2, 3])


def gaussian_integrals(sigma, ndim):
    """∫f² and ∫(∇²f)², by quadrature over spherical shells."""

    def f(r):
        return np.exp(-(r**2) / (2 * sigma**2)) / (2 * np.pi * sigma**2) ** (ndim / 2)

    def laplacian(r):
        return f(r) * (r**2 / sigma**4 - ndim / sigma**2)

    def total(g):
        shell = [2, 2 * np.pi, 4 * np.pi][ndim - 1]
        return integrate.quad(lambda r: g(r) ** 2 * shell * r ** (ndim - 1), 0, 12 * sigma)[0]

    return total(f), total(laplacian)


@dimensions
def test_the_optimal_bandwidth_approaches_the_minimum_of_the_exact_error(ndim):
    n, sigma = 1e12, 0.7

    def overlap(variance):
        return (2 * np.pi * variance) ** (-ndim / 2)

    def mise(h):  # exact for a Gaussian kernel on a Gaussian plume, less a constant
        smoothed = (1 - 1 / n) * overlap(2 * sigma**2 + 2 * h**2)
        return overlap(2 * h**2) / n + smoothed - 2 * overlap(2 * sigma**2 + h**2)

    best = optimize.minimize_scalar(mise, bounds=(1e-4, 0.1), options={"xatol": 1e-9}).x
    roughness = gaussian_integrals(sigma, ndim)[1]
    assert bandwidth.density_estimation(n, roughness, ndim=ndim) == pytest.approx(best, rel=0.01)


@dimensions
def test_the_gaussian_rule_is_scipys_silverman_factor(ndim):
    cloud = np.random.default_rng(1).normal(size=(ndim, 300))
    factor = stats.gaussian_kde(cloud, "silverman").factor
    assert bandwidth.gaussian_density_estimation(300, 2.5, ndim=ndim) == pytest.approx(2.5 * factor)


@dimensions
def test_the_sph_bandwidth_is_that_of_a_walk_with_the_same_mean_particle_density(ndim):
    n, sigma = 5000, 0.3
    square, roughness = gaussian_integrals(sigma, ndim)
    walk = bandwidth.gaussian_density_estimation(n, sigma, ndim=ndim)
    assert bandwidth.sph(n * square, square, roughness, ndim=ndim) == pytest.approx(walk)
    assert bandwidth.gaussian_sph(n * square, sigma, ndim=ndim) == pytest.approx(walk)


def test_the_one_dimensional_rules_are_the_papers_to_the_digits_printed():
    n, sigma = np.array([[300], [30000]]), np.array([0.01, 1.4])
    assert bandwidth.gaussian_density_estimation(n, sigma) / (sigma * n**-0.2) == pytest.approx(
        1.06, abs=0.005
    )
    assert bandwidth.gaussian_sph(n / 10, sigma) / (sigma**0.8 * (n / 10) ** -0.2) == pytest.approx(
        0.82, abs=0.005
    )


@dimensions
def test_the_sph_bandwidth_is_a_length_in_any_unit(ndim):
    density, sigma, unit = 10 ** np.random.default_rng(1).uniform(-6, 6, (3, 50))
    rescaled = bandwidth.gaussian_sph(density / unit**ndim, sigma * unit, ndim=ndim)
    assert rescaled / bandwidth.gaussian_sph(density, sigma, ndim=ndim) == pytest.approx(unit)


def test_the_collision_kernel_is_the_overlap_of_two_diffusing_particles():
    diffusion, dt, distance = 0.3, 2.0, 1.7
    step = stats.norm(0, np.sqrt(2 * diffusion * dt)).pdf
    overlap = integrate.quad(lambda x: step(x) * step(x - distance), -15, 15)[0]
    assert stats.norm.pdf(distance, 0, bandwidth.collision(diffusion, dt)) == pytest.approx(overlap)


@pytest.mark.parametrize("h", [0.1, 0.5, 2])
def test_the_transfer_rate_gives_any_kernel_the_variance_of_diffusion(h):
    moved = bandwidth.transfer_rate(1e-3, 4, h) * stats.norm(0, h).expect(np.square)
    assert moved == pytest.approx(2 * 1e-3 * 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bandwidth.collision(-1, 1), "diffusion must be positive"),
        (lambda: bandwidth.collision([1, 2], [1, 2, 3]), "shapes of diffusion"),
        (lambda: bandwidth.transfer_rate(1, 1, 0), "bandwidth must be positive"),
        (lambda: bandwidth.density_estimation(10, np.nan), "roughness must be finite"),
        (lambda: bandwidth.sph(1, 0, 1), "square_integral"),
        (lambda: bandwidth.gaussian_density_estimation(0, 1), "n_particles"),
        (lambda: bandwidth.gaussian_sph(1, 1, ndim=4), "ndim"),
    ],
)
def test_a_bad_value_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()

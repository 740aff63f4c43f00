"""bandwidth="auto" follows Fick's law on any cloud and at any step."""

import numpy as np
import pytest
from scipy.special import erfc

import pe_core as pe

pytestmark = pytest.mark.filterwarnings("error")


def auto(x, masses, diffusion, dt, steps=1, **options):
    for _ in range(steps):
        masses = pe.transfer_mass(x, masses, diffusion, dt, bandwidth="auto", **options)
    return masses


def effective_share(x, diffusion, dt, steps, *, axis=0, where=slice(None), waves=1, **options):
    """Return D_eff / D from the decay of a cosine along a unit length, among some particles."""
    k = np.pi * waves
    wave = np.cos(k * x[:, axis])
    volumes = options.get("volumes", 1)
    after = auto(x, (1 + wave) * volumes, diffusion, dt, steps, **options) / volumes - 1
    decay = np.log(wave[where] @ wave[where] / (after[where] @ wave[where]))
    return decay / (k**2 * np.broadcast_to(diffusion, x.shape)[0, axis] * dt * steps)


def lattice(*counts):
    return (np.indices(counts).reshape(len(counts), -1).T + 0.5) / counts


@pytest.mark.parametrize(("d", "n"), [(1, 20_000), (2, 40_000), (3, 100_000)])
@pytest.mark.parametrize("neighbours", [0.1, 3, 30, 1000])
def test_the_effective_diffusion_is_right_however_many_neighbours(d, n, neighbours):
    x = np.random.default_rng(d).random((n, d))
    collision_variance = (neighbours / n) ** (2 / d) / (2 * np.pi)
    share = effective_share(x, collision_variance / 4, 1, 8, waves=2, period=[1] * d)
    assert share == pytest.approx(1, abs=0.05)


def test_the_variance_grows_by_2_d_t_where_the_collision_kernel_gives_almost_nothing():
    x = np.random.default_rng(1).uniform(-1, 1, (10_000, 3))
    start = np.exp(-(x**2).sum(axis=1) / (2 * 0.2**2))
    growth = (auto(x, start, 1e-3, 0.05, 20) - start) @ x**2 / start.sum()
    assert growth.mean() == pytest.approx(2e-3, rel=0.05)


@pytest.mark.parametrize("counts", [(2000,), (150, 150), (40, 2000), (36, 36, 36), (30, 30, 600)])
def test_lattices_diffuse_at_the_right_rate_also_between_distant_rows(counts):
    assert effective_share(lattice(*counts), 1e-6, 1, 2) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("ratio", [3, 30, 300])
@pytest.mark.parametrize("d", [1, 2])
def test_sparse_and_dense_parts_of_one_cloud_both_diffuse_at_the_right_rate(d, ratio):
    rng = np.random.default_rng(1)
    sparse = 1500
    x = rng.random((sparse * (1 + ratio), d)) * [1, 0.3][:d]
    x[sparse:, 0] += 1
    volumes = np.where(x[:, 0] < 1, ratio, 1)
    for part in x[:, 0] < 1, x[:, 0] > 1:
        share = effective_share(x, 1e-4, 1, 2, where=part, volumes=volumes)
        assert share == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("kind", ["outliers", "sheet", "tilted sheet", "map", "uneven volumes"])
def test_odd_clouds_diffuse_at_the_right_rate(kind):
    rng = np.random.default_rng(1)
    x = rng.random((20_000, 2))
    options = {}
    if kind == "outliers":
        x[:3] = np.array([1e9, -1e15, 1e30])[:, None]
        options["where"] = slice(3, None)
    elif kind == "sheet":
        x = np.column_stack([x, np.full(len(x), 7.0)])
    elif kind == "tilted sheet":
        x = np.column_stack([x, x[:, 1]])
    elif kind == "map":
        x += 5e6
    else:
        options["volumes"] = rng.lognormal(size=len(x))
    assert effective_share(x, 1e-5, 1, 5, **options) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize(("members", "scatter"), [(3, 0), (10, 0), (10, 0.05)])
def test_particles_in_clumps_diffuse_at_the_right_rate(d, members, scatter):
    rng = np.random.default_rng(1)
    clumps = 6000
    spacing = clumps ** (-1 / d)
    x = np.repeat(rng.random((clumps, d)), members, axis=0)
    x += rng.normal(size=x.shape) * scatter * spacing
    share = effective_share(x, spacing**2, 1, 20, waves=2, period=[1] * d)
    assert share == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_a_cloud_that_thins_out_on_all_sides_diffuses_at_the_right_rate(d):
    x = np.random.default_rng(d).normal(size=(30_000, d))
    volumes = np.exp((x**2).sum(axis=1) / 2)
    squares = (x - 0.5) ** 2
    start = np.exp(-squares.sum(axis=1) / (2 * 0.3**2)) * volumes
    growth = (auto(x, start, 2e-3, 1, volumes=volumes) - start) @ squares / start.sum()
    assert growth.mean() == pytest.approx(4e-3, rel=0.05)


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("kind", ["bell", "step"])
def test_wider_kernels_need_only_the_particles_around_the_sparse_ones(d, kind, monkeypatch):
    rng = np.random.default_rng(d)
    x = rng.normal(size=(30_000, d)) if kind == "bell" else rng.random((30_000, d))
    if kind == "step":
        x[:2000, 0] += 1
    start = 2 + np.sin(3 * x.sum(axis=1))
    change = auto(x, start, 1e-9, 1) - start
    monkeypatch.setattr("pe_core.transfer.sparse_parts._MARGIN", 1e6)
    among_all = auto(x, start, 1e-9, 1) - start
    assert np.linalg.norm(change - among_all) < 0.01 * np.linalg.norm(among_all)


@pytest.mark.parametrize("thickness", [0.05, 0.2])
def test_a_slab_keeps_its_diffusion_across(thickness):
    x = np.random.default_rng(1).random((50_000, 3)) / [thickness, thickness, 1]
    assert effective_share(x, 1e-3, 1, 3, axis=2) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_diagonal_tensor_that_changes_shape_acts_along_each_axis(axis):
    x = np.random.default_rng(1).random((40_000, 2)) * [2, 1]
    x[0] = 0.5
    diffusion = np.where(x[:, :1] < 1, [4e-5, 1e-5], [2e-5, 6e-5])
    share = effective_share(x, diffusion, 1, 3, axis=axis, where=x[:, 0] < 0.85, waves=2)
    assert share == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("weak", [0, 1e-8, 1e-3])
def test_one_flat_tensor_leaves_the_diffusion_of_the_rest_alone(weak):
    x = np.random.default_rng(1).random((10_000, 2))
    diffusion = np.tile([1, 0.1], (len(x), 1))
    diffusion[-1, 1] = weak
    assert effective_share(x, diffusion, 1e-5, 1) == pytest.approx(1, abs=0.05)


def test_chance_does_not_change_the_bandwidth_of_a_random_line():
    clouds = np.random.default_rng(1).random((200, 1000))
    widths = [pe.describe_transfer(x, 1e-9, 1, bandwidth="auto").bandwidth for x in clouds]
    np.testing.assert_allclose(widths, 25 / 1000 / np.sqrt(2 * np.pi), rtol=0.1)


def test_a_smoothly_varying_diffusion_gives_the_flux_of_ficks_law():
    x = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    diffusion = 1e-3 * np.exp(2 * np.sin(x))
    change = auto(x, 2 + np.cos(x), diffusion, 0.1, 10, period=2 * np.pi) - (2 + np.cos(x))
    exact = -diffusion * np.cos(x) * (1 + 2 * np.sin(x))
    for wave in np.cos(x), np.sin(2 * x):
        assert change @ wave == pytest.approx(exact @ wave, rel=0.02)


def test_one_long_step_gives_the_exact_uptake():
    x = (np.arange(4000) - 1999.5) / 1000
    exact = erfc(x / np.sqrt(4 * 0.01)) / 2
    assert auto(x, x < 0, 0.01, 1)[x > 0].sum() == pytest.approx(exact[x > 0].sum(), rel=0.03)


def test_a_step_longer_than_the_mixing_time_mixes_the_cloud():
    x = np.random.default_rng(1).random((2000, 2))
    masses = x[:, 0] < 0.5
    np.testing.assert_allclose(auto(x, masses, 1, 1e3), masses.mean(), rtol=1e-3)


def test_a_dense_patch_keeps_its_own_resolution():
    rng = np.random.default_rng(1)
    x = np.append(rng.uniform(-0.01, 0.01, 5000), rng.uniform(-1, 1, 5000))
    volumes = np.where(abs(x) < 0.01, 1 / 101, 1)
    start = np.exp(-(x**2) / (2 * 5e-4**2)) * volumes
    masses = auto(x, start, 5e-8, 1, 20, volumes=volumes)
    exact = np.sqrt(2 * np.pi * np.e * (5e-4**2 + 2e-6))
    assert pe.dilution_index(masses / volumes, volumes * 2 / 5000) == pytest.approx(exact, rel=0.05)


def test_the_point_source_keeps_up_with_the_exact_dilution_at_a_short_step():
    times = np.arange(1, 201) * 2.0
    runs = [pe.simulate_mtpt(1000, kernel="auto", times=times, seed=seed) for seed in range(3)]
    exact = np.sqrt(4 * np.pi * np.e * 1e-3 * times[-1])
    assert np.mean([run.dilution_index[-1] for run in runs]) == pytest.approx(exact, rel=0.05)

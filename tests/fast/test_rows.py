"""Work that is cut into blocks gives what it gives in one piece."""

import threading

import numpy as np
import pytest

import pe_core as pe
from pe_core import aquifer
from pe_core._fast import rows, threads

FLOW = aquifer.random_flow(1, size=(4, 3), seed=1)
X = FLOW.fill(3001, seed=1)


@pytest.fixture
def in_small_blocks(monkeypatch):
    """A function that makes a call with blocks of 200 rows, on two threads."""

    def call(work):
        with monkeypatch.context() as patch:
            patch.setattr(threads, "cores", lambda: 2)
            for module in threads, rows:
                patch.setattr(module, "BLOCK", 200)
            return work()

    return call


def test_blocks_serve_tuples_single_rows_and_keywords(in_small_blocks):
    @rows.by_rows
    def shifted(points, shift, factor, *, table):
        return factor * points + shift, table[(points[:, 0] > 2).astype(int)]

    table = np.arange(500) > 0
    moved, is_right = in_small_blocks(lambda: shifted(X, np.array([[1, 2]]), 3, table=table))
    assert np.array_equal(moved, 3 * X + [1, 2])
    assert np.array_equal(is_right, X[:, 0] > 2)


def curved_tensor(x):
    return pe.dispersion_tensor(FLOW.velocity(x), 0.04, 0.004)


WALKS = {
    "periodic flow": {"diffusion": curved_tensor, "period": FLOW.size},
    "walls": {"diffusion": curved_tensor, "walls": [(0, 4), (0, 3)], "velocity": FLOW.velocity},
    "layers": {"diffusion": lambda x: np.where(x[:, 1] < 1, 0.01, 0.002) * (1 + x[:, 0] ** 2 / 16)},
    "porosity": {"diffusion": 0.01, "porosity": lambda x: 2 + np.sin(3 * x[:, 0]) + (x[:, 1] > 1)},
}


@pytest.mark.parametrize("medium", WALKS)
def test_a_walk_is_the_same_in_blocks(in_small_blocks, medium):
    def walk():
        return pe.walk_particles(FLOW.advect(X, 0.4), dt=0.25, seed=1, **WALKS[medium])

    np.testing.assert_allclose(in_small_blocks(walk), walk(), rtol=0, atol=1e-9)


def test_a_walk_calls_the_users_function_only_on_the_callers_thread(in_small_blocks):
    callers = set()

    def diffusion(x):
        callers.add(threading.get_ident())
        return curved_tensor(x)

    in_small_blocks(lambda: pe.walk_particles(X, diffusion, 0.25, seed=1))
    assert callers == {threading.get_ident()}


@pytest.mark.parametrize("mean", ["harmonic", "arithmetic"])
def test_the_automatic_bandwidth_is_the_same_in_blocks(in_small_blocks, mean):
    rng = np.random.default_rng(1)
    x, volumes = rng.normal(size=(5001, 2)), rng.uniform(1, 2, 5001)
    masses, diffusion = volumes[:, None] * (2 + np.sin(2 * x)), 1e-3 * np.exp(np.sin(x[:, 0]))

    def step():
        return pe.transfer_mass(
            x, masses, diffusion, 1, bandwidth="auto", volumes=volumes, mean=mean
        )

    np.testing.assert_allclose(in_small_blocks(step), step(), rtol=1e-10)


def test_the_first_improper_tensor_is_named_whichever_block_holds_it(in_small_blocks):
    tensors = np.tile(np.eye(2), (len(X), 1, 1))
    tensors[[1700, 2900], 0, 1] = 0.5
    with pytest.raises(ValueError, match=r"diffusion\[1700\]"):
        in_small_blocks(lambda: pe.walk_particles(X, tensors, 1, drift_correction=False))

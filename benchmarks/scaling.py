"""How time and memory grow with the number of particles, and what shape and cores change."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import pe_core as pe
from benchmarks.fresh import ROOT, of_release, python
from benchmarks.timing import PRINT_PEAK, peak_bytes, timed
from pe_core._checks import Array

DIFFUSION, DT = 1e-3, 10


def even(n: int, d: int) -> tuple[Array, Array]:
    """Return particles at 1000 per unit length, area or volume, with two species."""
    rng = np.random.default_rng(1)
    return rng.uniform(0, (n / 1000) ** (1 / d), (n, d)), rng.random((n, 2))


def step_on(x: Array, masses: Array) -> Callable[[], Array]:
    """Return a call that takes one collision step."""
    return partial(pe.transfer_mass, x, masses, DIFFUSION, DT)


def _plain_pass(x: Array, masses: Array) -> tuple[float, Array]:
    """Read the positions and the masses and write new masses: the least that a step must do."""
    return float(x.sum()), masses * 0.5


def step_sizes() -> Iterator[dict]:
    """Yield the cost of one collision step at each size and dimension."""
    for d in 1, 2, 3:
        for n in 10**3, 10**4, 10**5, 10**6, 10**7:
            x, masses = even(n, d)
            step = step_on(x, masses)
            row = {"d": d, "n": n, **timed(step, budget=1)[0], "bytes": peak_bytes(step)}
            row["plain_pass"] = timed(partial(_plain_pass, x, masses), budget=0.2)[0]["seconds"]
            yield row


def run_sizes() -> Iterator[dict]:
    """Yield the cost of the paper's run at each size, in both schemes."""
    sizes = {"symmetric": [300, 3000, 30_000, 300_000], "sweep": [300, 3000, 30_000]}
    for scheme, counts in sizes.items():
        pe.simulate_mtpt(300, scheme=scheme)
        for n in counts:
            run = partial(pe.simulate_mtpt, n, scheme=scheme, seed=1)
            row = {"scheme": scheme, "n": n, **timed(run, warm=False)[0]}
            yield row | ({"bytes": peak_bytes(run)} if scheme == "symmetric" else {})


def ensemble_gain(n: int, n_runs: int) -> float:
    """Return how many times as fast an ensemble of the paper's runs is as a loop over its seeds."""
    run = partial(pe.simulate_mtpt, n)
    together, result = timed(partial(pe.ensemble, run, n_runs, seed=1))
    alone, _ = timed(lambda: [run(seed=seed) for seed in result.seeds], warm=False)
    return alone["seconds"] / together["seconds"]


def ensembles(release: Path | None, n_runs: int = 8) -> Iterator[dict]:
    """Yield the gain of the default ensemble at each size."""
    for n in 300, 3000, 30_000:
        gain = ensemble_gain(n, n_runs)
        yield {"n": n, "gain": gain, "release": of_release(release, ensemble_gain, n, n_runs)}


def awkward_clouds(n: int = 100_000) -> tuple[dict[str, Array], Array]:
    """Return an even 2-D cloud and some that would need a huge grid to box them, and masses."""
    x, masses = even(n, 2)
    along, across = x[:, 0] * 50, x[:, 1] / 50
    clouds = {
        "Even": x,
        "One far outlier": np.vstack([x[1:], [1e9, 1e9]]),
        "Thin and slanted": np.column_stack([along + across, along - across]) / 2**0.5,
        "Thin ring": (80 + across[:, None]) * np.stack([np.cos(along), np.sin(along)], axis=1),
    }
    return clouds, masses


def shapes() -> Iterator[dict]:
    """Yield the cost of one step on each of the awkward clouds."""
    clouds, masses = awkward_clouds()
    for name, cloud in clouds.items():
        step = step_on(cloud, masses)
        yield {"cloud": name, **timed(step)[0], "bytes": peak_bytes(step)}


def process_memory() -> float:
    """Return the peak resident bytes of a whole process that steps ten million 2-D particles."""
    code = (
        "import pe_core as pe; from benchmarks.scaling import even;"
        f"pe.transfer_mass(*even(10**7, 2), {DIFFUSION}, {DT}){PRINT_PEAK}"
    )
    return float(python(ROOT, code))


def first_call(checkout: Path = ROOT) -> dict:
    """Return the seconds from import to the end of a first run, before and after compilation."""
    code = (
        "import time; start = time.perf_counter(); import pe_core as pe;"
        "pe.simulate_mtpt(300, seed=1); print(time.perf_counter() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        run = partial(python, checkout, code, NUMBA_CACHE_DIR=cache)
        return {state: float(run()) for state in ("cold", "cached")}

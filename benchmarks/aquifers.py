"""What a model of a real aquifer asks for: a D that varies, walks, uneven clouds, both cores."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

import pe_core as pe
from benchmarks import fresh, schauer
from benchmarks.timing import in_turn, neighbours, peak_bytes, timed
from pe_core import aquifer
from pe_core._checks import Array

DIFFUSION, SIDE = 1e-3, 10


def _patchy(x: Array) -> Array:
    return DIFFUSION * np.exp(np.sin(x[:, 0]) + np.cos(2 * x[:, 1]))


def _cloud(n: int, side: float) -> tuple[Array, Array]:
    rng = np.random.default_rng(1)
    return rng.uniform(0, side, (n, 2)), rng.random(n)


def transfer_seconds(n: int, dt: float, varies: bool, bandwidth: Literal["auto"] | None) -> float:
    """Return the time of one step on the square, with D patchy or constant."""
    x, masses = _cloud(n, SIDE)
    diffusion = _patchy(x) if varies else DIFFUSION
    step = partial(pe.transfer_mass, x, masses, diffusion, bandwidth=bandwidth)
    step(dt=0.5)  # the longer step is too slow to repeat in 0.1.0
    return timed(partial(step, dt=dt), warm=False, budget=1, patience=5)[0]["seconds"]


def variable(release: Path | None, n: int = 200_000) -> Iterator[dict]:
    """Yield the cost of a step with D = 1e-3·exp(sin x + cos 2y), and with D = 1e-3."""
    for dt in 0.5, 10.0:
        yield {
            "n": n,
            "dt": dt,
            "neighbours": neighbours(n / SIDE**2, math.sqrt(4 * DIFFUSION * dt), 2),
            "constant": transfer_seconds(n, dt, False, None),
            "auto": transfer_seconds(n, dt, True, "auto"),
            "collision": transfer_seconds(n, dt, True, None),
            "release": fresh.of_release(release, transfer_seconds, n, dt, True, None),
        }


def _tensor(x: Array) -> Array:
    return pe.dispersion_tensor(0.5 + x[:, ::-1] / SIDE, DIFFUSION, 0)


# For each medium, its D and whether 0.1.0 can walk in it.
_MEDIA: dict[str, tuple[Any, bool]] = {
    "Constant D": (DIFFUSION, True),
    "Constant full tensor": (DIFFUSION * np.array([[[1, 0.5], [0.5, 1]]]), False),
    "Two layers": (lambda x: np.where(x[:, 1] < SIDE / 2, DIFFUSION, DIFFUSION / 10), False),
    "Smooth D": (lambda x: DIFFUSION * (0.5 + x[:, 0] / SIDE), True),
    "Tensor along a curved flow": (_tensor, False),
}


def _walk(n: int, medium: str) -> Callable[[], Array]:
    """Return a call that takes one step between four walls."""
    x, rng = _cloud(n, SIDE)[0], np.random.default_rng(2)
    return partial(pe.walk_particles, x, _MEDIA[medium][0], 0.5, walls=[(0, SIDE)] * 2, seed=rng)


def walk_seconds(n: int, medium: str) -> float:
    """Return the time of that step."""
    return timed(_walk(n, medium), budget=1)[0]["seconds"]


def walks(release: Path | None, n: int = 1_000_000) -> Iterator[dict]:
    """Yield the cost of a step in each medium, beside that of drawing its normal numbers."""
    draw = partial(np.random.default_rng(1).standard_normal, (n, 2))
    for medium, (_, released) in _MEDIA.items():
        row = {"medium": medium, "n": n, "normals": timed(draw, budget=0.5)[0]["seconds"]}
        row |= _on_one_core_and_all(_walk(n, medium), rounds=7)
        yield row | {
            "release": fresh.of_release(release if released else None, walk_seconds, n, medium)
        }


def chapter_step(n: int = 400_000) -> dict[str, Callable[[], Any]]:
    """Return the parts of a step in the loop of the chapter "A heterogeneous aquifer"."""
    flow, dt = aquifer.random_flow(1, size=(20, 6), seed=1), 0.25
    rng = np.random.default_rng(1)

    def walked(points: Array) -> Array:
        return pe.dispersion_tensor(flow.velocity(points), 0.04, 0)

    def mixed(points: Array) -> Array:
        return 1e-3 + 0.01 * np.linalg.norm(flow.velocity(points), axis=1)

    walk = partial(pe.walk_particles, diffusion=walked, dt=dt, period=flow.size, seed=rng)
    x = flow.fill(n, seed=rng)
    c = np.exp(-0.5 * ((x[:, 0] - 2.5) / 0.4) ** 2)
    x = walk(flow.advect(x, dt))
    return {
        "advect": partial(flow.advect, x, dt),
        "walk": partial(walk, x),
        "diffusion": partial(mixed, x),
        "transfer": partial(
            pe.transfer_mass, x, c, mixed(x), dt, bandwidth="auto", period=flow.size
        ),
    }


def whole_step(n: int = 400_000) -> Iterator[dict]:
    """Yield the seconds of each part of that step, and of the same with ten times the particles."""
    for size, rounds in (n, 15), (10 * n, 3):
        parts = chapter_step(size)
        row = {"n": size, "parts": in_turn(parts, rounds)}
        yield row | {"bytes": max(map(peak_bytes, parts.values()))}


def uneven_steps(n: int, d: int) -> dict[str, Callable[[], Any]]:
    """Return a short step of "auto" on an even cloud, and one on a Gaussian cloud."""
    rng = np.random.default_rng(1)
    clouds = {"even": rng.uniform(-2, 2, (n, d)), "gaussian": rng.normal(size=(n, d))}
    step = partial(pe.transfer_mass, masses=rng.random(n), diffusion=1e-12, dt=1, bandwidth="auto")
    return {name: partial(step, x) for name, x in clouds.items()}


def uneven(n: int = 600_000) -> Iterator[dict]:
    """Yield the cost of those two steps in each dimension."""
    for d in 1, 2, 3:
        yield {"d": d, "n": n, **in_turn(uneven_steps(n, d), rounds=7)}


def threads(n: int = 600_000) -> Iterator[dict]:
    """Yield the cost of a 2-D transfer step on one thread and on all."""
    # The density, D, Δt and bandwidth of the other benchmarks.
    cases: dict[str, tuple[float, Any, float, Any]] = {
        "Wide kernel": (1000, DIFFUSION, 10, None),
        "Schauer's kernel": (schauer.DENSITY, 0.5, schauer.DT, schauer.BANDWIDTH),
        "Variable D, auto": (2000, _patchy, 0.5, "auto"),
    }
    for work, (density, diffusion, dt, bandwidth) in cases.items():
        x, masses = _cloud(n, math.sqrt(n / density))
        values = diffusion(x) if callable(diffusion) else diffusion
        step = partial(pe.transfer_mass, x, masses, values, dt, bandwidth=bandwidth)
        h = bandwidth if isinstance(bandwidth, float) else math.sqrt(4 * DIFFUSION * dt)
        row = {"work": work, "n": n, "neighbours": neighbours(density, h, 2)}
        yield row | _on_one_core_and_all(step, rounds=25)


def _on_one_core_and_all(work: Callable[[], Any], rounds: int) -> dict:
    from pe_core._fast.threads import one_thread  # late, since earlier releases import this file

    return in_turn({"one_thread": one_thread()(work), "seconds": work}, rounds)

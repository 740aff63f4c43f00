"""`simulate_transport` on the flow `well`: against MODFLOW 6's GWT, and with more particles."""

import runpy
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pe_core as pe
from benchmarks import fresh
from benchmarks.timing import in_turn, peak_bytes
from pe_core._checks import Array

FLOWS = fresh.ROOT / "tests/data/flows"
DURATION, POROSITY, MOLECULAR = 200, 0.3, 1e-4
TOLERANCE = 0.02  # of the converged value
SEEDS = range(1, 6)
# The settings that each method may choose from.
STEPS = (5, 10, 20, 40, 80, 160)
PARTICLES = [2500 * 2**k for k in range(9)]
PARTS = (1, 2, 3, 4, 6, 8)  # of a cell along each axis
# "tvd" and "upstream" are still 15% off with four parts, as tests/data/flows/well/gwt.csv shows.
SCHEMES = ("central", "utvd")
_SOLVER_TOLERANCE = 1e-3  # a tighter one changes only the fifth digit of E, and is slower
# For each α_L, the parts of a cell in the finest run of the reference. α_T is a tenth of α_L.
CASES = {1.0: 4, 0.1: 8}
_REFERENCE_STEPS = 50


class Trial(NamedTuple):
    """A setting, its final E and mass for each seed, its wall time, and a call that repeats it."""

    setting: dict
    results: Array
    seconds: float
    repeat: Callable[[], Any]

    def errors(self, converged: Array) -> Array:
        """Return the root mean square of the relative errors in E and in the mass."""
        return np.sqrt(np.mean((self.results / converged - 1) ** 2, axis=0))


Method = Callable[[int, int], Trial]  # takes a resolution and a number of steps


def transport(longitudinal: float, n: int, steps: int, seed: int = 1) -> tuple[float, float]:
    """Read the flow, carry the tracer on n particles, and return the last E and mass."""
    run = pe.simulate_transport(
        pe.read_flow(FLOWS / "well/gwf.cbc", POROSITY),
        n,
        DURATION,
        dt=DURATION / steps,
        longitudinal=longitudinal,
        transverse=longitudinal / 10,
        molecular=MOLECULAR,
        inflow="CONC",
        seed=seed,
    )
    return float(run.dilution_index[-1]), float(run.mass[-1])


def _particles(longitudinal: float, n: int, steps: int) -> Trial:
    run = partial(transport, longitudinal, n, steps)
    start = time.perf_counter()
    results = np.array([run(seed) for seed in SEEDS])
    seconds = (time.perf_counter() - start) / len(SEEDS)
    return Trial({"n": n, "dt": DURATION / steps}, results, seconds, run)


def _gwt(
    program: Path, scratch: str, longitudinal: float, scheme: str, parts: int, steps: int
) -> Trial:
    """Write and run the model. One that fails has an infinite E and mass."""
    flows = runpy.run_path(str(FLOWS / "make_flows.py"))
    model = replace(
        flows["MODELS"]["well"], dispersivities=(longitudinal, *[longitudinal / 10] * 2)
    )
    folder = Path(tempfile.mkdtemp(dir=scratch))
    solve = partial(flows["solve_transport"], model, FLOWS / "well", folder, scheme, parts, 1)
    setting = {"scheme": scheme, "cell": model.width / parts, "dt": DURATION / steps}
    run = partial(subprocess.run, [program], cwd=folder, check=True, capture_output=True)
    try:
        table = solve(steps, reports=1, tolerance=_SOLVER_TOLERANCE, program=program)
    except RuntimeError:  # the solver did not converge
        return Trial(setting, np.full((1, 2), np.inf), 0, run)
    return Trial(setting, table[["dilution_index", "mass"]].to_numpy(), table.attrs["seconds"], run)


def extrapolated(central: Method, parts: int) -> Array:
    """Return the converged E and mass, from a scheme of second order in Δx and first in Δt."""
    (fine,) = central(parts, _REFERENCE_STEPS).results
    (coarse,) = central(parts // 2, _REFERENCE_STEPS).results
    (shorter_steps,) = central(parts // 2, 2 * _REFERENCE_STEPS).results
    if not np.isfinite([fine, coarse, shorter_steps]).all():
        raise SystemExit("GWT did not converge in a run of the reference")
    return fine + (fine - coarse) / 3 + 2 * (shorter_steps - coarse)


def cheapest(
    methods: Sequence[Method], resolutions: Sequence[int], converged: Array, *, mass_too: bool
) -> Trial:
    """Return the quickest trial whose E, and perhaps whose mass too, is within the tolerance."""
    best = None
    for method in methods:
        for resolution in resolutions:
            for steps in STEPS:
                trial = method(resolution, steps)
                if best and trial.seconds >= best.seconds:
                    break
                in_dilution, in_mass = trial.errors(converged)
                if in_dilution <= TOLERANCE and (in_mass <= TOLERANCE or not mass_too):
                    best = trial
                    break
            if best and method(resolution, STEPS[0]).seconds >= best.seconds:
                break
    if best is None:
        raise SystemExit(f"no setting comes within {TOLERANCE:.0%} of E = {converged[0]:.0f}")
    return best


def against_gwt(program: Path) -> Iterator[dict]:
    """Yield for each case the cheapest setting of both methods, and their times side by side."""
    transport(1, PARTICLES[0], STEPS[0])  # compiles
    for longitudinal, finest in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            gwt = partial(_gwt, program.resolve(), scratch, longitudinal)
            schemes = [cache(partial(gwt, scheme)) for scheme in SCHEMES]
            particles = cache(partial(_particles, longitudinal))
            converged = extrapolated(schemes[0], finest)
            case = {"longitudinal": longitudinal, "converged": converged.tolist()}
            for mass_too in False, True:
                ours = cheapest([particles], PARTICLES, converged, mass_too=mass_too)
                theirs = cheapest(schemes, PARTS, converged, mass_too=mass_too)
                yield (
                    case | {"mass_too": mass_too} | _side_by_side(converged, ours=ours, gwt=theirs)
                )


def _side_by_side(converged: Array, **trials: Trial) -> dict[str, dict]:
    seconds = in_turn({name: trial.repeat for name, trial in trials.items()}, rounds=5)
    return {
        name: trial.setting | {"errors": trial.errors(converged).tolist(), "seconds": seconds[name]}
        for name, trial in trials.items()
    }


def sizes(steps: int = 40) -> Iterator[dict]:
    """Yield the time of one run with each number of particles, and the memory of a short one."""
    transport(1, PARTICLES[-1], 2)  # compiles
    for n in 50_000, 500_000, 5_000_000:
        start = time.perf_counter()
        dilution, _ = transport(1, n, steps)
        seconds = time.perf_counter() - start
        memory = peak_bytes(partial(transport, 1, n, STEPS[0]))
        yield {"n": n, "steps": steps, "seconds": seconds, "bytes": memory, "dilution": dilution}

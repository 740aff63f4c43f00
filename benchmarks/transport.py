"""`simulate_transport` on the flow `well`: against MODFLOW 6's GWT, and with more particles."""

import math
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

FLOWS = fresh.ROOT / "tests/data/flows"
DURATION, POROSITY, MOLECULAR = 200, 0.3, 1e-4
TOLERANCE = 0.02  # of the converged final E
SEEDS = range(1, 6)
# The settings that each method may choose from.
STEPS = (5, 10, 20, 40, 80, 160)
PARTICLES = [2500 * 2**k for k in range(9)]
PARTS = (1, 2, 3, 4, 6, 8)  # of a cell along each axis
SCHEMES = ("central", "utvd", "tvd", "upstream")
_SOLVER_TOLERANCE = 1e-3  # a tighter one changes only the fifth digit of E, and is slower
# For each α_L, the parts of a cell in the finest run of the reference. α_T is a tenth of α_L.
CASES = {1.0: 4, 0.1: 8}
_REFERENCE_STEPS = 50


class Trial(NamedTuple):
    """A setting, its final E (one for each seed), its wall time, and a call that repeats it."""

    setting: dict
    dilution: Sequence[float]
    seconds: float
    repeat: Callable[[], Any]

    def error(self, converged: float) -> float:
        """Return the root mean square of the relative error in E."""
        return float(np.sqrt(np.mean((np.divide(self.dilution, converged) - 1) ** 2)))


Method = Callable[[int, int], Trial]  # takes a resolution and a number of steps


def final_dilution(longitudinal: float, n: int, steps: int, seed: int = 1) -> float:
    """Read the flow, carry the tracer on n particles, and return the last E."""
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
    return float(run.dilution_index[-1])


def _particles(longitudinal: float, n: int, steps: int) -> Trial:
    run = partial(final_dilution, longitudinal, n, steps)
    start = time.perf_counter()
    dilution = [run(seed) for seed in SEEDS]
    seconds = (time.perf_counter() - start) / len(SEEDS)
    return Trial({"n": n, "dt": DURATION / steps}, dilution, seconds, run)


def _gwt(
    program: Path, scratch: str, longitudinal: float, scheme: str, parts: int, steps: int
) -> Trial:
    """Write and run the model, then time a second run. One that fails has an infinite E."""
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
        return Trial(setting, [math.inf], 0, run)
    start = time.perf_counter()
    run()
    return Trial(setting, table.dilution_index.tolist(), time.perf_counter() - start, run)


def converged_dilution(central: Method, parts: int) -> float:
    """Extrapolate E from three runs of a scheme that is of second order in Δx and first in Δt."""
    (fine,) = central(parts, _REFERENCE_STEPS).dilution
    (coarse,) = central(parts // 2, _REFERENCE_STEPS).dilution
    (shorter_steps,) = central(parts // 2, 2 * _REFERENCE_STEPS).dilution
    limit = fine + (fine - coarse) / 3 + 2 * (shorter_steps - coarse)
    if not math.isfinite(limit):
        raise SystemExit("GWT did not converge in a run of the reference")
    return limit


def cheapest(
    methods: Sequence[Method], resolutions: Sequence[int], converged: float, *, settled: bool
) -> Trial:
    """Return the quickest trial within the tolerance; if `settled`, at half its step too."""
    best = None
    for method in methods:
        for resolution in resolutions:
            for steps in STEPS:
                trial = method(resolution, steps)
                if best and trial.seconds >= best.seconds:
                    break
                checked = (steps, 2 * steps) if settled else (steps,)
                if all(method(resolution, k).error(converged) <= TOLERANCE for k in checked):
                    best = trial
                    break
            if best and method(resolution, STEPS[0]).seconds >= best.seconds:
                break
    if best is None:
        raise SystemExit(f"no setting comes within {TOLERANCE:.0%} of E = {converged:.0f}")
    return best


def against_gwt(program: Path) -> Iterator[dict]:
    """Yield for each case the cheapest setting of both methods, and their times side by side."""
    final_dilution(1, PARTICLES[0], STEPS[0])  # compiles
    for longitudinal, finest in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            gwt = partial(_gwt, program.resolve(), scratch, longitudinal)
            schemes = [cache(partial(gwt, scheme)) for scheme in SCHEMES]
            particles = cache(partial(_particles, longitudinal))
            converged = converged_dilution(schemes[0], finest)
            for settled in False, True:
                trials = {
                    "ours": cheapest([particles], PARTICLES, converged, settled=settled),
                    "gwt": cheapest(schemes, PARTS, converged, settled=settled),
                }
                seconds = in_turn({name: trial.repeat for name, trial in trials.items()}, rounds=5)
                row = {"longitudinal": longitudinal, "converged": converged, "settled": settled}
                yield row | {
                    name: trial.setting
                    | {"error": trial.error(converged), "seconds": seconds[name]}
                    for name, trial in trials.items()
                }


def sizes(steps: int = 40) -> Iterator[dict]:
    """Yield the time of one run with each number of particles, and the memory of a short one."""
    final_dilution(1, PARTICLES[-1], 2)  # compiles
    for n in 50_000, 500_000, 5_000_000:
        start = time.perf_counter()
        dilution = final_dilution(1, n, steps)
        seconds = time.perf_counter() - start
        memory = peak_bytes(partial(final_dilution, 1, n, STEPS[0]))
        yield {"n": n, "steps": steps, "seconds": seconds, "bytes": memory, "dilution": dilution}

"""The same calls in this checkout and in a checkout of an earlier release."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pe_core as pe
from benchmarks import aquifers, fresh, scaling, steps
from benchmarks.timing import timed

_HELP = "from pe_core.cli import main; main(['--help'])"


def seconds() -> dict[str, float]:
    """Return the time of each piece of work that the other groups also measure."""
    work: dict[str, Callable[[], Any]] = {}
    for n in 300, 30_000:
        work[f"The paper's run, N = {n}"] = partial(pe.simulate_mtpt, n, seed=1)
    work["The sweep, N = 3000"] = partial(pe.simulate_mtpt, 3000, scheme="sweep", seed=1)
    for name in steps.CASES:
        work[name] = partial(pe.transfer_mass, *steps.problem(name))
    for d in 1, 2, 3:
        work[f"{d}-D step, a million particles"] = scaling.step_on(*scaling.even(10**6, d))
    clouds, masses = scaling.awkward_clouds()
    for name, cloud in clouds.items():
        work[f"2-D cloud: {name.lower()}"] = scaling.step_on(cloud, masses)
    for name, part in aquifers.chapter_step().items():
        work[f"The aquifer chapter's step: {name}"] = part
    for name, step in aquifers.uneven_steps(600_000, 2).items():
        work[f"2-D step of auto: {name}"] = step
    return {name: timed(call, budget=0.4)[0]["seconds"] for name, call in work.items()}


def measure(release: Path) -> Iterator[dict]:
    """Yield the seconds of each piece of work here and in `release`, each in a new process."""
    ours, theirs = (
        fresh.call(checkout, seconds)[0] | _start_up(checkout) for checkout in (fresh.ROOT, release)
    )
    for work in ours:
        yield {"work": work, "seconds": ours[work], "release": theirs[work]}


def _start_up(checkout: Path) -> dict[str, float]:
    return {
        "pe-core --help": timed(partial(fresh.python, checkout, _HELP))[0]["seconds"],
        "The first call, which compiles": scaling.first_call(checkout)["cold"],
    }

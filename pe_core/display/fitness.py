"""The ensembles behind the paper's Fig. 9, of which the sweep's larger ones are stored in a file.

The sweep's cost grows as N², and those runs would take longer than the rest of the book.
``python -m pe_core.display.fitness`` computes them and writes the file. The tests recompute
one stored run of each case, and fail once the sweep gives other numbers.
"""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from pe_core import published
from pe_core._checks import Array
from pe_core.analytic import DIFFUSION
from pe_core.criteria import aic, comic
from pe_core.display import cache
from pe_core.ensemble import ensemble
from pe_core.point_source import simulate_mtpt
from pe_core.results import ParticleRun

COMMAND = "python -m pe_core.display.fitness"
FILE = Path(__file__).with_name("stored_sweeps.json")
STORED_SIZES = (1000, 3000, 10000, 30000)
# Away from the paper's setting a reader waits for the sweep, so it gets smaller and fewer runs.
_LARGEST_LIVE = 3000
_FEWER_LIVE = 4  # times fewer than the paper's
SEED = 1
LENGTH = 10  # of the paper's domain
SAMPLE = 3000  # As many particles as a scatter plot can show.


class Curve:
    """The criteria against the number of particles, from each run's MSE at each N.

    Attributes
    ----------
    sizes, counts
        N, and the number of runs at it.
    aic, comic
        The criteria of the mean MSE, on a domain of this `length`.
    error, margin
        Their standard error, and the half-width of their 95% confidence interval.
    scatter
        The standard deviation of single runs' criteria.
    """

    def __init__(self, errors: Mapping[int, ArrayLike], *, length: float = LENGTH) -> None:
        ensembles = [np.asarray(mse) for mse in errors.values()]
        self.sizes = np.array(list(errors))
        self.counts = np.array([mse.size for mse in ensembles])
        mean = np.array([mse.mean() for mse in ensembles])
        deviation = np.array([mse.std(ddof=1) for mse in ensembles])
        self.aic = aic(mean)
        self.comic = comic(mean, length / self.sizes)
        self.error = 2 * deviation / mean / np.sqrt(self.counts)
        self.margin = self.error * stdtrit(self.counts - 1, 0.975)
        self.scatter = np.array([aic(mse).std(ddof=1) for mse in ensembles])

    @property
    def best(self) -> int:
        """The N with the lowest COMIC."""
        return int(self.sizes[self.comic.argmin()])

    @property
    def tied(self) -> list[int]:
        """Every N whose COMIC these runs cannot tell from the lowest."""
        rises = {int(n): self.rise(self.best, n) for n in self.sizes}
        return [n for n, (rise, margin) in rises.items() if rise <= margin]

    def rise(self, start: int, end: int) -> tuple[float, float]:
        """Return how much higher COMIC is at N = `end` than at `start`, and the 95% margin."""
        i, j = (list(self.sizes).index(n) for n in (start, end))
        return float(self.comic[j] - self.comic[i]), float(np.hypot(self.margin[i], self.margin[j]))


def sizes(scheme: str, *, diffusion: float = DIFFUSION, length: float = LENGTH) -> list[int]:
    """Return the paper's values of N, less those whose sweep would have to be computed at length.

    The stored ensembles hold only for the paper's D and domain.
    """
    is_live = _is_live(scheme, diffusion, length)
    return [n for n in published.SIZES if not is_live or n <= _LARGEST_LIVE]


def final_errors(
    kernel: str,
    eta: float,
    scheme: str,
    n: int,
    *,
    diffusion: float = DIFFUSION,
    length: float = LENGTH,
) -> Array:
    """Return the final MSE of each run behind one point of Fig. 9."""
    if scheme == "sweep" and _is_stored(n, diffusion, length):
        stored = _read()["mse"]
        if _label(kernel, eta, n) in stored:
            return np.array(stored[_label(kernel, eta, n)])
    found = runs(kernel, eta, scheme, n, diffusion=diffusion, length=length)
    return np.array([run.mse[-1] for run in found])


def curve(
    kernel: str, eta: float, scheme: str, *, diffusion: float = DIFFUSION, length: float = LENGTH
) -> Curve:
    """Return one panel of Fig. 9, at the `sizes`."""
    errors_at = partial(final_errors, kernel, eta, scheme, diffusion=diffusion, length=length)
    errors = {n: errors_at(n) for n in sizes(scheme, diffusion=diffusion, length=length)}
    return Curve(errors, length=length)


def runs(
    kernel: str,
    eta: float,
    scheme: str,
    n: int,
    *,
    diffusion: float = DIFFUSION,
    length: float = LENGTH,
) -> list[ParticleRun]:
    """Return the runs behind one point of Fig. 9, computed here or taken from the memo."""
    count = cache.fitness_runs()[scheme][n]
    if _is_live(scheme, diffusion, length):
        count = max(count // _FEWER_LIVE, 2)
    return _first_runs(count, n, length, kernel=kernel, eta=eta, scheme=scheme, diffusion=diffusion)


def sample(n: int) -> slice:
    """Return which of N particles `swept_masses` gives: evenly spread through the sweep's order."""
    return slice(None, None, max(n // SAMPLE, 1))


def swept_masses(n: int, *, diffusion: float = DIFFUSION, length: float = LENGTH) -> Array:
    """Return a `sample` of the final masses in the sweep's first run of Fig. 9a."""
    if n == max(STORED_SIZES) and _is_stored(n, diffusion, length):
        return np.array(_read()["masses"])
    return _sampled_masses(n, diffusion, length)


def write() -> None:
    """Compute the stored ensembles, with the paper's numbers of runs, and replace the file."""
    record: dict[str, Any] = {"command": COMMAND, "mse": {}}
    for kernel, eta in published.MTPT_AIC:
        for n in STORED_SIZES:
            print(f"{_label(kernel, eta, n)}: {published.MTPT_RUNS[n]} runs", flush=True)
            found = runs(kernel, eta, "sweep", n)
            record["mse"][_label(kernel, eta, n)] = _rounded([run.mse[-1] for run in found])
    record["masses"] = _rounded(_sampled_masses(max(STORED_SIZES), DIFFUSION, LENGTH))
    entries = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
    FILE.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")
    print(f"Wrote {FILE}")


def _is_papers(diffusion: float, length: float) -> bool:
    return diffusion == DIFFUSION and length == LENGTH


def _is_live(scheme: str, diffusion: float, length: float) -> bool:
    return scheme == "sweep" and not _is_papers(diffusion, length) and not cache.full_ensembles()


def _is_stored(n: int, diffusion: float, length: float) -> bool:
    return n in STORED_SIZES and _is_papers(diffusion, length) and not cache.full_ensembles()


def _sampled_masses(n: int, diffusion: float, length: float) -> Array:
    (first,) = _first_runs(1, n, length, scheme="sweep", diffusion=diffusion)
    return first.masses[sample(n)]


def _first_runs(count: int, n: int, length: float, **setting: Any) -> list[ParticleRun]:
    one_run = partial(simulate_mtpt, n, domain=(-length / 2, length / 2), **setting)
    return cache.memo(ensemble)(one_run, count, seed=SEED).runs


def _label(kernel: str, eta: float, n: int) -> str:
    return f"{kernel}, eta = {eta:g}, N = {n}"


def _rounded(values: ArrayLike) -> list[float]:
    """Keep six digits. Processors differ in the last few of sixteen."""
    return [float(f"{value:.6g}") for value in np.asarray(values)]


def _read() -> dict[str, Any]:
    try:
        return json.loads(FILE.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise RuntimeError(
            f"{FILE} is missing or damaged. `{COMMAND}` writes it, in a few minutes"
        ) from error


if __name__ == "__main__":
    write()

"""Time and memory of the cloud estimator and the pe-core command: python -m benchmarks.files

Each case runs once, in a process of its own, so the figures include starting Python.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import PRINT_PEAK

GAUSSIAN = np.sqrt(2 * np.pi * np.e)  # the exact E of a standard normal, per axis
N_TIMES = 10
_COMMAND = "from pe_core.cli import main; assert main(['dilution', {path!r}, '--json']) == 0"
_ESTIMATE = """
import json, numpy as np, pe_core as pe
cloud = np.random.default_rng(1).normal(size=({n}, 3))
print(json.dumps([{{"dilution_index": pe.estimate_dilution_index(cloud)}}]))
"""


def _particles(n: int) -> pd.DataFrame:
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(n, 3)), columns=list("xyz"))
    return table.assign(time=np.repeat(np.arange(1, N_TIMES + 1), n // N_TIMES))


def _write_particles(path: Path, n: int) -> int:
    _particles(n).to_csv(path, index=False, float_format="%.6f")
    return 3


def _write_grid(path: Path, n: int) -> int:
    nodes = np.linspace(-6, 6, round((n / N_TIMES) ** 0.5))
    times, x, y = (a.ravel() for a in np.meshgrid(range(N_TIMES), nodes, nodes, indexing="ij"))
    table = pd.DataFrame({"time": times, "x": x, "y": y, "c": np.exp(-(x**2 + y**2) / 2)})
    table.to_csv(path, index=False, float_format="%.6g")
    return 2


def _write_modpath(path: Path, n: int) -> int:
    table = _particles(n).assign(one=1, id=np.arange(n) % (n // N_TIMES) + 1)
    fields = ["time", "one", "time", "id", "one", "id", *["one"] * 4, "x", "y", "z", "one"]
    path.write_text("MODPATH_TIMESERIES_FILE         7         2\n 1 0\nEND HEADER\n")
    table[fields].to_csv(path, sep=" ", header=False, index=False, mode="a", float_format="%.6f")
    return 3


def _run(work: str, n: int, code: str, ndim: int) -> dict:
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code + PRINT_PEAK], capture_output=True, check=True
    )
    seconds = time.perf_counter() - started
    results, _, peak = done.stdout.decode().strip().rpartition("\n")
    error = max(abs(row["dilution_index"] / GAUSSIAN**ndim - 1) for row in json.loads(results))
    return {"work": work, "n": n, "seconds": seconds, "bytes": float(peak), "error": error}


def measure(largest: int = 10**7) -> Iterator[dict]:
    """Yield ``work``, ``n``, ``seconds``, peak ``bytes`` and the worst relative ``error`` in E."""
    sizes = [n for n in (10**5, 10**6, 10**7) if n <= largest]
    for n in sizes:
        yield _run("One 3-D cloud, from an array", n, _ESTIMATE.format(n=n), 3)
    writers = {
        "Table of 3-D particles": _write_particles,
        "Table of 2-D concentrations": _write_grid,
        "MODPATH 7 time series": _write_modpath,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plume"
        for work, write in writers.items():
            for n in sizes:
                ndim = write(path, n)
                yield _run(f"{work}, {N_TIMES} times", n, _COMMAND.format(path=str(path)), ndim)


def main() -> None:
    """Print the measurements as a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=float, default=1e7, help="most rows (default 1e7)")
    rows = measure(int(parser.parse_args().largest))
    print("| Work | Rows | Seconds | Peak memory (MB) | Error in E |\n|---|--:|--:|--:|--:|")
    for row in rows:
        figures = f"{row['seconds']:.1f} | {row['bytes'] / 1e6:,.0f} | {row['error']:.1%}"
        print(f"| {row['work']} | {row['n']:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()

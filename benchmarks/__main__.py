"""Run the benchmarks and write the figures that the book's Performance page shows."""

import argparse
import json
import platform
import re
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from benchmarks import explorers, files, fortran, kde, scaling, steps
from pe_core._threads import cores

RESULTS = Path(__file__).with_name("results.json")


def machine() -> dict:
    """Return the processor and the versions that matter for speed."""
    listing = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return {
        "processor": name[1] if name else platform.processor(),
        "cores": cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": {"Python": platform.python_version()}
        | {package: version(package) for package in ("NumPy", "SciPy", "Numba")},
    }


def main() -> None:
    """Measure the parts that the command line asks for."""
    parts: dict[str, Callable[[], Any]] = {
        "kd_tree": lambda: list(steps.measure()),
        "fortran": lambda: [fortran.measure(options.fortran)] if options.fortran else [],
        "kde": lambda: list(kde.measure()),
        "step_sizes": lambda: list(scaling.step_sizes()),
        "run_sizes": lambda: list(scaling.run_sizes()),
        "ensembles": lambda: list(scaling.ensembles()),
        "shapes": lambda: list(scaling.shapes()),
        "process_memory": scaling.process_memory,
        "first_call": scaling.first_call,
        "explorers": explorers.measure,
        "files": lambda: list(files.measure()),
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--fortran", type=Path, help="a ready executable of the Fortran code")
    parser.add_argument("--only", nargs="+", choices=parts, help="renew these parts, keep the rest")
    parser.add_argument("--output", type=Path, default=RESULTS, help="default: %(default)s")
    options = parser.parse_args()
    if options.fortran and not options.fortran.is_file():
        parser.error(f"--fortran: {options.fortran} is not a file")
    if not options.output.parent.is_dir():
        parser.error(f"--output: {options.output.parent} is not a folder")
    results: dict[str, Any] = {"machine": machine()}
    if options.only and options.output.exists():
        results = json.loads(options.output.read_text())
        if results["machine"] != machine():
            parser.error(f"{options.output} is from another machine; name another --output")
    for name in options.only or parts:
        print(f"Measuring {name}", file=sys.stderr)
        # Four digits are more than any timing is good for.
        text = json.dumps(parts[name]())
        results[name] = json.loads(text, parse_float=lambda x: float(f"{float(x):.4g}"))
        for row in results[name] if isinstance(results[name], list) else [results[name]]:
            print(_line(row), flush=True)
    options.output.write_text(json.dumps(results, indent=1, ensure_ascii=False) + "\n", "utf-8")


def _line(row: Any) -> str:
    if not (isinstance(row, dict) and "theirs" in row):
        return str(row)
    ours, theirs = row["ours"], row["theirs"]
    return (
        f"{row['work']}: {ours['seconds']:.3g} s (error {ours['error']:.1e}); "
        f"{row['against']}: {theirs['seconds']:.3g} s (error {theirs['error']:.1e}); "
        f"{theirs['seconds'] / ours['seconds']:.1f} times as fast"
    )


if __name__ == "__main__":
    main()

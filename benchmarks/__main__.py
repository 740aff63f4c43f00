"""Run the benchmarks and write the figures that the book's Performance page shows."""

import argparse
import json
import platform
import re
import sys
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from benchmarks import (
    aquifers,
    explorers,
    files,
    fortran,
    kde,
    release,
    scaling,
    schauer,
    steps,
    transport,
)
from pe_core import __version__
from pe_core._fast.threads import cores

RESULTS = Path(__file__).with_name("results.json")


def machine() -> dict:
    """Return the processor and the versions that matter for speed."""
    listing = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return {
        "processor": name[1] if name else platform.processor(),
        "cores": cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": {"pe_core": __version__, "Python": platform.python_version()}
        | {package: version(package) for package in ("NumPy", "SciPy", "Numba")},
    }


# Each group of figures, as a function of the command's options.
GROUPS: dict[str, Callable[[argparse.Namespace], Any]] = {
    "kd_tree": lambda _: list(steps.measure()),
    "fortran": lambda options: [fortran.measure(options.fortran)],
    "mpi": lambda options: [schauer.against_mpi(options.mpi, options.launcher)],
    "schauer": lambda options: schauer.sizes(options.release),
    "schauer_full": lambda _: schauer.full(),
    "variable": lambda options: list(aquifers.variable(options.release)),
    "walks": lambda options: list(aquifers.walks(options.release)),
    "whole_step": lambda _: list(aquifers.whole_step()),
    "uneven": lambda _: list(aquifers.uneven()),
    "modflow": lambda options: list(transport.against_gwt(options.modflow)),
    "transport_sizes": lambda _: list(transport.sizes()),
    "threads": lambda _: list(aquifers.threads()),
    "ensembles": lambda options: list(scaling.ensembles(options.release)),
    "release": lambda options: list(release.measure(options.release)),
    "kde": lambda _: list(kde.measure()),
    "step_sizes": lambda _: list(scaling.step_sizes()),
    "run_sizes": lambda _: list(scaling.run_sizes()),
    "shapes": lambda _: list(scaling.shapes()),
    "process_memory": lambda _: scaling.process_memory(),
    "first_call": lambda _: scaling.first_call(),
    "explorers": lambda _: explorers.measure(),
    "files": lambda _: list(files.measure()),
}
NEED_THEIR_OPTION = ("fortran", "mpi", "modflow", "release")
ONLY_WHEN_NAMED = ("schauer_full",)


def main(arguments: list[str] | None = None) -> None:
    """Measure the groups that the command line asks for, and keep the others as they are."""
    options = _options(arguments)
    results: dict[str, Any] = {"machines": {}}
    if options.output.exists():
        results = json.loads(options.output.read_text("utf-8"))
    warnings.simplefilter("ignore", UserWarning)  # some kernels are too narrow on purpose
    for name in options.only:
        print(f"Measuring {name}", file=sys.stderr)
        # Four digits are more than any timing is good for.
        text = json.dumps(GROUPS[name](options))
        results[name] = json.loads(text, parse_float=lambda x: float(f"{float(x):.4g}"))
        results["machines"][name] = machine()
        options.output.write_text(json.dumps(results, indent=1, ensure_ascii=False) + "\n", "utf-8")
        for row in results[name] if isinstance(results[name], list) else [results[name]]:
            print(_line(row), flush=True)


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=GROUPS, help="renew just these groups")
    parser.add_argument("--fortran", type=Path, help="a ready executable of the OpenMP code")
    parser.add_argument("--mpi", type=Path, help="a ready executable of Schauer's 2-D code")
    parser.add_argument(
        "--launcher", default=f"mpirun -n {cores()}", help="what starts it; default: %(default)s"
    )
    parser.add_argument("--modflow", type=Path, help="a ready executable of MODFLOW 6")
    parser.add_argument("--release", type=Path, help="a checkout of an earlier release, for ratios")
    parser.add_argument("--output", type=Path, default=RESULTS, help="default: %(default)s")
    options = parser.parse_args(arguments)
    for name, path in (
        ("fortran", options.fortran),
        ("mpi", options.mpi),
        ("modflow", options.modflow),
    ):
        if path and not path.is_file():
            parser.error(f"--{name}: {path} is not a file")
    if options.release and not (options.release / "pe_core" / "__init__.py").is_file():
        parser.error(f"--release: {options.release} is not a checkout of this project")
    if not options.output.parent.is_dir():
        parser.error(f"--output: {options.output.parent} is not a folder")
    lacking = [name for name in NEED_THEIR_OPTION if not getattr(options, name)]
    if options.only is None:
        options.only = [name for name in GROUPS if name not in (*lacking, *ONLY_WHEN_NAMED)]
    for name in set(options.only) & set(lacking):
        parser.error(f"--only {name} needs --{name}")
    return options


def _line(row: Any) -> str:
    if not (isinstance(row, dict) and "theirs" in row):
        return str(row)
    ours, theirs = row["ours"], row["theirs"]
    return (
        f"{row['work']}: {ours['seconds']:.3g} s (error {ours['error']}); "
        f"{row['against']}: {theirs['seconds']:.3g} s (error {theirs['error']}); "
        f"{theirs['seconds'] / ours['seconds']:.1f} times as fast"
    )


if __name__ == "__main__":
    main()

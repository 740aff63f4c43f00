"""The `pe-core` command. Results go to standard output, and everything else to standard error."""

import argparse
import io
import json
import math
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from pe_core import __version__
from pe_core.comparison import compare_models
from pe_core.dilution import measure_dilution
from pe_core.readers.plume import COLUMNS

if TYPE_CHECKING:
    import pandas as pd

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


class _Parser(argparse.ArgumentParser):
    def _parse_optional(self, arg_string: str) -> Any:
        # argparse takes -9999 for a value, but -1e30 and -5,10 for flags.
        return None if re.match(r"-\.?\d", arg_string) else super()._parse_optional(arg_string)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"pe-core: error: {message} (see {self.prog} --help)\n")


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers such as 1,2.5, not {text!r}") from None


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="pe-core", description="How mixed is a plume, and which model is best?")
    parser.add_argument("--version", action="version", version=f"pe-core {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    about = "mass, entropy and dilution index of a plume at each time"
    dilution = commands.add_parser("dilution", help=about, description=f"Print the {about}.")
    add = dilution.add_argument
    add("path", metavar="FILE", help="a table, or output of MT3D, MODFLOW 6 or MODPATH")
    add("--plot", metavar="FILE", type=Path, help=f"draw the results ({', '.join(_PICTURES)})")
    add("--porosity", type=float, help="multiplies cell volumes, and so the mass and E")
    add("--times", type=_numbers, metavar="T,T,...", help="tracks are interpolated to these times")
    add("--axes", help="coordinates of particles to use, such as xy")
    add("--grid", metavar="FILE", help="the .CNF or .grb file, if not the one beside FILE")

    about = "rank models by AIC and COMIC at the observed points"
    compare = commands.add_parser("compare", help=about, description=f"R{about[1:]}.")
    add = compare.add_argument
    add("observed", metavar="OBSERVED", help="concentrations: field data, or your finest run")
    add("models", metavar="MODEL", nargs="+", help="any file that dilution reads")
    each = "one number, or one for each model"
    add(
        "--parameters",
        dest="n_parameters",
        type=_numbers,
        default=0,
        metavar="K,K,...",
        help=f"fitted parameters: {each} (default 0)",
    )
    add(
        "--sampling-volume",
        type=_numbers,
        metavar="V,V,...",
        help=f"{each} (default: the cell volume)",
    )
    add("--no-normalise", dest="normalise", action="store_false", help="do not scale to unit mass")
    add("--least-squares", action="store_true", help="use n ln(MSE) in place of 2 ln(MSE)")

    for command in (dilution, compare):
        add = command.add_mutually_exclusive_group().add_argument
        add("--json", action="store_true", help="print JSON")
        add("--csv", action="store_true", help="print CSV")
        add = command.add_argument_group(
            "tables", "A COLUMN is a name, a number from 1, or none."
        ).add_argument
        for role in COLUMNS:
            add(f"--{role}", metavar="COLUMN")
        add("--wide", action="store_true", help="the first row holds times, the first column x")
        add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
        add("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y")
        add("--nodata", type=float, metavar="VALUE", help="leave out this value: -9999, nan, ...")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows consoles lack some of our symbols
            stream.reconfigure(errors="backslashreplace")
    options = vars(_parser().parse_args(argv))
    command, as_json, as_csv = (options.pop(name) for name in ("command", "json", "csv"))
    columns = {role: name for role in COLUMNS if (name := options.pop(role)) is not None}
    try:
        # Notes wait until the work has succeeded, so that a failure is one line.
        with warnings.catch_warnings(record=True, action="always") as caught:
            run = _dilution if command == "dilution" else compare_models
            table = run(columns=columns, **options)
        for line in table.attrs["read_as"].splitlines():
            _say(line, wrap=True)
        for message in dict.fromkeys(str(w.message) for w in caught if w.category is UserWarning):
            _say(f"warning: {message}", wrap=True)
        print(_json(table) if as_json else _csv(table) if as_csv else _text(table), flush=True)
    except BrokenPipeError:  # as after `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError, MemoryError) as error:
        _say(f"pe-core: error: {str(error) or 'out of memory'}")
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _dilution(path: str, plot: Path | None, **options: Any) -> "pd.DataFrame":
    if plot is not None:  # refuse before the work, which may be long
        _spare_inputs(plot, filter(None, (path, options["grid"])))
        if plot.suffix.lower() not in _PICTURES or not plot.parent.is_dir():
            raise ValueError(
                f"--plot {plot} must be in an existing folder and end in {', '.join(_PICTURES)}"
            )
        try:
            from pe_core.display.dilution_plot import save_dilution_plot
        except ImportError:
            raise ImportError("--plot needs Matplotlib: pip install 'pe-core[plot]'") from None
    table = measure_dilution(path, **options)
    table.attrs["read_as"] = f"{path}: {table.attrs['read_as']}"
    if plot is not None:
        _spare_inputs(plot, table.attrs["files"])  # reading may have found more of them
        save_dilution_plot(table, plot)
    return table


def _spare_inputs(plot: Path, inputs: Iterable[str]) -> None:
    if plot.exists() and any(Path(file).exists() and plot.samefile(file) for file in inputs):
        raise ValueError(f"--plot {plot} would overwrite the input")


def _say(message: str, *, wrap: bool = False) -> None:
    """Print one line, without the control characters that a file's contents may bring."""
    line = "".join(c if c.isprintable() else " " for c in message).strip()
    if wrap and sys.stderr.isatty():
        line = textwrap.fill(line, 96, subsequent_indent="  ", break_long_words=False)
    print(line, file=sys.stderr)


def _json(table: "pd.DataFrame") -> str:
    rows = [
        {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}
        for row in table.to_dict("records")
    ]
    return json.dumps(rows, indent=2)


def _csv(table: "pd.DataFrame") -> str:
    if "model" in table:  # a spreadsheet would run a name such as =1+1 as a formula
        table = table.assign(model=table["model"].str.replace(r"^(?=[\s=+\-@])", "'", regex=True))
    return table.to_csv(index=False, lineterminator="\n").rstrip("\n")


def _text(table: "pd.DataFrame") -> str:
    digits = {name: "{:.2f}".format for name in table if name.endswith(("aic", "comic"))}
    digits |= {
        "time": "{:.8g}".format,
        "entropy": "{:.4f}".format,
        "gaussian_ratio": "{:.3f}".format,
    }
    return table.to_string(index=False, na_rep="-", float_format="{:.6g}".format, formatters=digits)

"""Measurements in a process of their own, with this checkout's package or with another's."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.timing import PRINT_PEAK

ROOT = Path(__file__).resolve().parents[1]
# The package comes from the checkout that is asked for, and the benchmarks always from this one.
_CALL = """
import json, sys, warnings
warnings.simplefilter("ignore", UserWarning)
import pe_core
sys.path.insert(0, {root!r})
from {module} import {name}
print(json.dumps({name}(*{arguments!r})))
"""


def python(checkout: Path, code: str, **environment: str) -> str:
    """Return what `code` prints in a new interpreter that imports pe_core from `checkout`."""
    # With -c, the working directory comes first on the path.
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=checkout, env=os.environ | environment, text=True)


def call(checkout: Path, function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Return `function(*arguments)`, and the peak resident bytes of the whole process."""
    code = _CALL.format(
        root=str(ROOT), module=function.__module__, name=function.__name__, arguments=arguments
    )
    result, peak = python(checkout, code + PRINT_PEAK).splitlines()[-2:]
    return json.loads(result), float(peak)


def of_release(release: Path | None, function: Callable[..., Any], *arguments: Any) -> Any:
    """Return what `function` measures with the released package, or None without a checkout."""
    return call(release, function, *arguments)[0] if release else None

"""Results that several chapters share, kept on disk until the package changes."""

import functools
import hashlib
import os
import pickle
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from pe_core.published import MTPT_RUNS

P = ParamSpec("P")
R = TypeVar("R")

PACKAGE = Path(__file__).resolve().parents[1]


def full_ensembles() -> bool:
    """Return whether the environment variable PE_FULL_ENSEMBLES asks for the paper's ensembles."""
    return os.environ.get("PE_FULL_ENSEMBLES", "").strip().lower() not in {"", "0", "false", "no"}


def fitness_runs() -> dict[str, dict[int, int]]:
    """Return the number of runs behind the book's version of Fig. 9, as ``[scheme][N]``."""
    return {
        "sweep": MTPT_RUNS | ({} if full_ensembles() else {10000: 4, 30000: 2}),
        "symmetric": {n: max(count, 20) for n, count in MTPT_RUNS.items()},
    }


def memo(function: Callable[P, R]) -> Callable[P, R]:
    """Return a version of a `pe_core` simulation that keeps its results under ``_build``.

    A result is reused for the same arguments, package source and library versions. Pass a seed,
    or every call will repeat the first one's random numbers. A file that the function reads is
    not watched.
    """

    @functools.wraps(function)
    def remembered(*args: P.args, **kwargs: P.kwargs) -> R:
        call = functools.partial(function, *args, **kwargs)
        try:
            from_notebook = b"__main__" in pickle.dumps(call)
        except (pickle.PicklingError, AttributeError):
            from_notebook = True
        if from_notebook:
            raise TypeError(
                "memo takes only pe_core's functions, or partials of them: it would not notice a "
                "change to a lambda or to a function defined in the notebook"
            )
        return _store()(function, args, kwargs, (_SOURCE, full_ensembles()))

    return remembered


def source_digest(package: Path = PACKAGE) -> str:
    """Return a digest of the engines' source and of the versions of the libraries below them."""
    digest = hashlib.sha256(str([version(name) for name in ("numba", "numpy", "scipy")]).encode())
    for path in sorted(package.rglob("*.py")):
        name = path.relative_to(package)
        if name.parts[0] not in {"display", "readers", "cli", "cli.py"}:
            digest.update(name.as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


# Taken on import: a kernel goes on running the code that it loaded, whatever is edited later.
_SOURCE = source_digest()


def _call(function: Callable[..., R], args: Any, kwargs: Any, _source: Any) -> R:
    return function(*args, **kwargs)


@functools.cache
def _store() -> Callable[..., Any]:
    import joblib

    root = PACKAGE.parent if (PACKAGE.parent / "_config.yml").exists() else Path.cwd()
    memory = joblib.Memory(root / "_build" / "memo", verbose=0)
    memory.reduce_size(bytes_limit="1G")
    return memory.cache(_call)

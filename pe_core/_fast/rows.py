"""Plain work on arrays with a row for each particle, shared among the threads."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from pe_core._fast.threads import BLOCK, chunks, in_parallel

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def by_rows(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let all the threads compute a function of long arrays, in blocks of rows.

    It must return an array or a tuple of them, each row of which depends only on the same row of
    its positional arrays. An array with one row serves all. The function must call none of the
    user's, which may not be safe in threads.
    """

    @wraps(function)
    def in_blocks(*arguments: Any, **keywords: Any) -> Any:
        n = max(map(_length, arguments))
        if n <= BLOCK:
            return function(*arguments, **keywords)

        def on_rows(rows: slice) -> Any:
            parts = [value[rows] if _length(value) > 1 else value for value in arguments]
            return function(*parts, **keywords)

        first = on_rows(slice(1))
        results = [np.empty((n, *row.shape[1:]), row.dtype) for row in _as_tuple(first)]

        def fill(begin: int, end: int) -> None:
            for result, part in zip(results, _as_tuple(on_rows(slice(begin, end))), strict=True):
                result[begin:end] = part

        in_parallel(fill, chunks(n, BLOCK))
        return tuple(results) if isinstance(first, tuple) else results[0]

    return in_blocks


def _length(value: Any) -> int:
    return len(value) if isinstance(value, np.ndarray) else 0


def _as_tuple(value: Any) -> tuple:
    return value if isinstance(value, tuple) else (value,)


def take(values: NDArray, rows: NDArray | None) -> NDArray:
    """Return `values[rows]` for valid indices, or the values themselves for None."""
    if rows is None:
        return values
    result = np.empty((len(rows), *values.shape[1:]), values.dtype)

    def fill(begin: int, end: int) -> None:
        values.take(rows[begin:end], axis=0, out=result[begin:end], mode="clip")

    in_parallel(fill, chunks(len(rows)))
    return result


def put(target: NDArray, rows: NDArray, values: NDArray) -> None:
    """Set `target[rows] = values`, for indices that all differ."""

    def fill(begin: int, end: int) -> None:
        target[rows[begin:end]] = values[begin:end]

    in_parallel(fill, chunks(len(rows)))


def mean_of(function: Callable[[NDArray], NDArray], values: NDArray) -> float:
    """Return the mean of `function(values)`, which must treat each value by itself."""

    def total(begin: int, end: int) -> float:
        return float(function(values[begin:end]).sum())

    return sum(in_parallel(total, chunks(len(values), BLOCK))) / len(values)

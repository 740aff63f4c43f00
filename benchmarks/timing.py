"""How a time and a peak of memory are measured."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import Any


def timed(work: Callable[[], Any], *, warm: bool = True, budget: float = 2) -> tuple[dict, Any]:
    """Return the median, least and greatest seconds of repeated calls, and the last result.

    Calls repeat for `budget` seconds, and at least three times.
    """
    if warm:
        work()
    seconds: list[float] = []
    while len(seconds) < 3 or sum(seconds) < budget:
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return summary(seconds), result


def summary(seconds: list[float]) -> dict:
    """Return the figures that are kept of a list of times."""
    return {
        "seconds": statistics.median(seconds),
        "least": min(seconds),
        "most": max(seconds),
        "runs": len(seconds),
    }


def peak_bytes(work: Callable[[], Any]) -> int:
    """Return the most memory that a call holds at once, in NumPy and in compiled code."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()

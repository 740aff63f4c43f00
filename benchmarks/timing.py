"""How a time, a peak of memory and a number of neighbours are measured."""

import math
import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

# Ends a child process by printing its peak of resident bytes.
# The peak is read from /proc, since the one in getrusage starts at the parent's size.
PRINT_PEAK = """
import pathlib, re
status = pathlib.Path("/proc/self/status")
peak = status.exists() and re.search(r"VmHWM:\\s*(\\d+)", status.read_text())
print(int(peak[1]) * 1024 if peak else "nan")
"""


def timed(
    work: Callable[[], Any], *, warm: bool = True, budget: float = 2, patience: float = math.inf
) -> tuple[dict, Any]:
    """Return the median, least and greatest seconds of repeated calls, and the last result.

    Calls repeat for `budget` seconds, and at least three times unless that takes over `patience`.
    """
    if warm:
        work()
    seconds: list[float] = []
    while sum(seconds) < budget or (len(seconds) < 3 and sum(seconds) < patience):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return summary(seconds), result


def in_turn(works: dict[str, Callable[[], Any]], rounds: int = 15) -> dict[str, float]:
    """Return the median seconds of each call. They take turns, so a busy spell slows all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(1 + rounds):
        for name, work in works.items():
            start = time.perf_counter()
            work()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


def summary(seconds: list[float]) -> dict:
    """Return the figures that are kept of a list of times."""
    return {
        "seconds": statistics.median(seconds),
        "least": min(seconds),
        "most": max(seconds),
        "runs": len(seconds),
    }


def neighbours(density: float, bandwidth: float, d: int) -> float:
    """Return the number of particles in the kernel's volume, (2π)^(d/2) h^d."""
    return density * (math.sqrt(2 * math.pi) * bandwidth) ** d


def peak_bytes(work: Callable[[], Any]) -> int:
    """Return the most memory that a call holds at once, in NumPy and in compiled code."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()

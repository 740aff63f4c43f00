"""Who may use the cores: one large step shares them, and each run of an ensemble keeps to one."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Result = TypeVar("Result")

BLOCK = 2**16
"""For a pass over no more particles, waking a second thread costs more than it saves."""


class _State(threading.local):
    alone = False
    stop: threading.Event | None = None


_state = _State()


def cores() -> int:
    """Return the number of cores that this process may use, at most NUMBA_NUM_THREADS."""
    from numba import config  # late, since the progress bar of the file readers needs no Numba

    return int(config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


@contextmanager
def one_thread(stop: threading.Event | None = None) -> Iterator[None]:
    """Keep this block on the calling thread; `checkpoint` ends it once `stop` is set."""
    before = _state.alone, _state.stop
    _state.alone, _state.stop = True, stop or _state.stop
    try:
        yield
    finally:
        _state.alone, _state.stop = before


def in_ensemble() -> bool:
    """Return whether this thread is within `one_thread`."""
    return _state.alone


def checkpoint() -> None:
    """Give up if this run belongs to an ensemble that has been stopped."""
    if _state.stop is not None and _state.stop.is_set():
        raise CancelledError("the ensemble was stopped")


# Numba's own pools are unsafe either under threads or after a fork, and ensembles use both.
@cache
def _pool(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(cores(), thread_name_prefix=f"pe_core-{process}")


def in_parallel(
    function: Callable[..., Result], tasks: Sequence[tuple], *common: Any
) -> list[Result]:
    """Return `function(*task, *common)` for each task. It gains only if it releases the GIL."""
    if len(tasks) == 1:
        return [function(*tasks[0], *common)]
    if _state.alone or cores() == 1:
        return [function(*task, *common) for task in tasks]
    results: dict[int, Result] = {}
    waiting = list(enumerate(tasks))[::-1]

    def work() -> None:
        while True:
            try:
                place, task = waiting.pop()
            except IndexError:
                return
            results[place] = function(*task, *common)

    workers = [_pool(os.getpid()).submit(work) for _ in range(min(cores(), len(tasks)) - 1)]
    try:
        work()
    finally:
        waiting.clear()
        started = [worker for worker in workers if not worker.cancel()]
        wait(started)
    for worker in started:
        worker.result()
    return [results[place] for place in range(len(tasks))]


def chunks(size: int, chunk: int = 2**18) -> list[tuple[int, int]]:
    """Cut range(size) into one piece, or an even number of pieces no longer than `chunk`.

    The cut ignores the number of cores, so that rounding is the same on any number of them.
    """
    if size <= min(chunk, BLOCK):
        return [(0, size)]
    count = 2 * -(-size // (2 * chunk))
    return [(size * k // count, size * (k + 1) // count) for k in range(count)]

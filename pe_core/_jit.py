"""Compilation of the hot loops with Numba."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
# Numba renews a cached function when its own file changes, but not when a file it inlines does.
_INLINED = zlib.crc32(b"".join(p.read_bytes() for p in Path(__file__).parent.glob("_simd.py")))


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on its first call, and keep the code on disk if anywhere is writable."""
    function.__qualname__ += f"_{_INLINED:x}"
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return njit(**_OPTIONS)(function)

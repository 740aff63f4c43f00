"""Compilation of the hot loops with Numba, and a cache of them that cannot break a run."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numba.extending import register_jitable

from pe_core import _sealed

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,  # no loop is called from C, and that entry takes time to compile
}
# Numba renews a cached function when its own file changes, but not when a file that it calls does.
# So compiled code may use only its own file and these, and a change to these renews all of it.
_SHARED = sorted(Path(__file__).parent.glob("gauss_transform/*.py"))

inlined = register_jitable(fastmath=True, forceinline=True, no_cfunc_wrapper=True, _nrt=False)
"""Marks a helper of compiled code. It must not allocate, and so need not count references."""


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on its first call, and keep the code on disk if anywhere is writable."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # Numba found no folder that it can write to.
        dispatcher._cache = _SealedCache(function)
    return dispatcher


@cache
def _checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())


class _SealedCache(FunctionCache):
    """Numba's cache, with one sealed file for each signature.

    Numba's own files have no checksum. One that is cut short raises an error on every later run,
    and one with a damaged block would be run as machine code.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = [_checksum(path) for path in (Path(function.__code__.co_filename), *_SHARED)]
        self._made_by = f"{numba.__version__} {_OPTIONS} {sources}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        content = _sealed.read(self._path(sig, target_context.codegen()), self._made_by)
        if content is None:
            return None
        return self._impl.rebuild(target_context, pickle.loads(content))

    def save_overload(self, sig: Any, data: Any) -> None:
        if self._impl.check_cachable(data):
            content = dumps(self._impl.reduce(data))
            _sealed.write(self._path(sig, data.codegen), self._made_by, content)

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Return the file for these argument types on this processor."""
        variant = sha256(repr(self._index_key(signature, codegen)).encode()).hexdigest()[:16]
        return Path(self.cache_path, f"{self._impl.filename_base}.{variant}.nbc")

"""Compiled kernels on disk, one file for each signature and kind of CPU.

Numba's own cache numbers its files in an index. Two processes that write at once can cross the
numbers, and a damaged index stops every later run. Here a file stands alone and has a checksum.
One that cannot be read is compiled again, and one that cannot be written is done without.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import Cache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from .kernel_digest import digest, layout
from .writing import write_file

SUFFIX = ".kernel"
_SUM = 32  # bytes at the head of a file


class KernelCache(Cache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._py_func, self._cache_path = function, str(folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own cache imports all of the compiler here, which takes a third of a second.
        # Compiled code needs only the runtime.
        rtsys.initialize(context)
        key = self._key(signature)
        with suppress(Exception):
            data = self._path(key).read_bytes()
            if data[:_SUM] == hashlib.sha256(data[_SUM:]).digest():
                saved_key, parts = pickle.loads(data[_SUM:])
                return CompileResult._rebuild(context, *parts) if saved_key == key else None
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.lifted or compiled.library.has_dynamic_globals:
            return  # it holds addresses of this process
        key = self._key(signature)
        data, path = dumps((key, compiled._reduce())), self._path(key)
        with suppress(OSError):
            write_file(path, hashlib.sha256(data).digest() + data, sync=False)

    def flush(self) -> None:
        """A file that is compiled again replaces the old one."""

    def has_files(self) -> bool:
        return any(Path(self._cache_path).glob(f"{self._stem}-*{SUFFIX}"))

    @property
    def _stem(self) -> str:
        return f"{self._py_func.__name__}-{digest(self._py_func)[:24]}"

    def _key(self, signature: Any) -> str:
        given = getattr(signature, "args", signature)
        return repr((self._py_func.__module__, self._stem, list(map(layout, given))))

    def _path(self, key: str) -> Path:
        name = f"{self._stem}-{hashlib.sha256(key.encode()).hexdigest()[:16]}{SUFFIX}"
        return Path(self._cache_path, name)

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
from numba.core.serialize import dumps

from .writing import write_file

SUFFIX = ".kernel"
_SUM = 32  # bytes at the head of a file


class KernelCache(Cache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._py_func, self._cache_path = function, str(folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        key = self._index_key(signature, context.codegen())
        with suppress(Exception):
            data = self._path(key).read_bytes()
            if data[:_SUM] == hashlib.sha256(data[_SUM:]).digest():
                saved_key, parts = pickle.loads(data[_SUM:])
                return CompileResult._rebuild(context, *parts) if saved_key == key else None
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.lifted or compiled.library.has_dynamic_globals:
            return  # it holds addresses of this process
        key = self._index_key(signature, compiled.codegen)
        data, path = dumps((key, compiled._reduce())), self._path(key)
        with suppress(OSError):
            write_file(path, hashlib.sha256(data).digest() + data, sync=False)

    def flush(self) -> None:
        """A file that is compiled again replaces the old one."""

    def _path(self, key: Any) -> Path:
        function = self._py_func
        name = repr((function.__qualname__, function.__code__.co_firstlineno, key))
        digest = hashlib.sha256(name.encode()).hexdigest()[:24]
        return Path(self._cache_path, f"{function.__name__}-{digest}{SUFFIX}")

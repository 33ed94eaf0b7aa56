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
from typing import Any, NamedTuple

from numba.core.caching import Cache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from .kernel_digest import digest, layout
from .writing import write_file

SUFFIX = ".kernel"
_SUM = 32  # bytes at the head of a file


class Folders(NamedTuple):
    own: Path | None  # It is read first, and written.
    shipped: Path | None  # It is only read, and need not exist.


class KernelCache(Cache):
    def __init__(self, function: Callable[..., Any], folders: Folders) -> None:
        self._py_func, self._folders, self._cache_path = function, folders, str(folders.own)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own cache imports all of the compiler here, which takes a third of a second.
        # Compiled code needs only the runtime.
        rtsys.initialize(context)
        key = self._key(signature)
        for folder in filter(None, self._folders):
            with suppress(Exception):
                data = (folder / self._name(key)).read_bytes()
                if data[:_SUM] == hashlib.sha256(data[_SUM:]).digest():
                    saved_key, parts = pickle.loads(data[_SUM:])
                    if saved_key == key:
                        return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Lifted code and dynamic globals hold addresses of this process.
        if compiled.lifted or compiled.library.has_dynamic_globals or not self._folders.own:
            return
        key = self._key(signature)
        data, path = dumps((key, compiled._reduce())), self._folders.own / self._name(key)
        with suppress(OSError):
            write_file(path, hashlib.sha256(data).digest() + data, sync=False)

    def flush(self) -> None:
        """A file that is compiled again replaces the old one."""

    def lacks(self) -> bool:
        """Whether no folder has the kernel, although there is one to keep it in."""
        files = (any(one.glob(f"{self._stem}-*{SUFFIX}")) for one in filter(None, self._folders))
        return self._folders.own is not None and not any(files)

    @property
    def _stem(self) -> str:
        return f"{self._py_func.__name__}-{digest(self._py_func)[:24]}"

    def _key(self, signature: Any) -> str:
        given = getattr(signature, "args", signature)
        return repr((self._py_func.__module__, self._stem, list(map(layout, given))))

    def _name(self, key: str) -> str:
        return f"{self._stem}-{hashlib.sha256(key.encode()).hexdigest()[:16]}{SUFFIX}"

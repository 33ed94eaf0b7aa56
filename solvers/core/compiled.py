"""The decorators for numba kernels, with a cache that is safe to keep.

Numba's own cache misses a change in a kernel that is called from another file, and wants to
write beside the source. So kernels go in the user's cache, in a folder for each kind of CPU and
version of numba, and each file is named by a hash of all the code in it.
"""

import hashlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import cpu_target

from .cache import cache_folder
from .deferred import DeferredCompiler
from .kernel_cache import KernelCache
from .kernel_digest import digest
from .machine import cores

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that Python calls. It runs without the interpreter's lock."""
    made = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    if folder := _folder():
        made._cache = KernelCache(function, folder)
    return cast(F, made)


def helper(function: F, fastmath: set[str] | bool = False, **more: Any) -> F:
    """Compile a function that only kernels call, and that allocates no array.

    It has no Python wrapper, which halves its compile time, and counts no references, which
    makes passing a tuple of arrays free.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    options |= {"forceinline": True, **more}
    made = numba.njit(function, error_model="numpy", fastmath=fastmath, **options)
    # Numba would compile it again for each constant, and each width of integer, that it is given.
    typed = made.get_call_template
    made.get_call_template = lambda given, named: typed(tuple(map(_general, given)), named)
    return cast(F, made)


def _general(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else kind


def loose_helper(function: F) -> F:
    """A helper whose sums may be reordered and fused, so that its loops use vector instructions."""
    return helper(function, {"reassoc", "contract"})


def subroutine(function: F) -> F:
    """A long helper. It need not be inlined, and is optimised only as a part of its kernel."""
    return helper(function, forceinline=False, pipeline_class=DeferredCompiler)


@contextmanager
def compiling_aside(warm: Callable[[], None], witness: Callable[..., Any]) -> Iterator[None]:
    """Unless the kernel `witness` is cached, have another process call `warm` meanwhile.

    Numba compiles on one core. The kernels come back through the cache; if that process fails,
    they are compiled here when they are needed.
    """
    cached = getattr(witness, "_cache", None)
    if not isinstance(cached, KernelCache) or cached.has_files() or cores() < 2:
        yield
        return
    call = f"import gc, {warm.__module__} as module; gc.disable(); module.{warm.__name__}()"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-c", call]
    with ExitStack() as aside:
        with suppress(OSError):
            aside.enter_context(
                subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
            )
        yield


@cache
def _folder() -> Path | None:
    root = cache_folder("kernels")
    if root is None:
        return None
    cpu = cpu_target.target_context.codegen().magic_tuple()
    versions = numba.__version__, np.__version__, sys.implementation.cache_tag
    options = digest(_general)  # It decides the types for which helpers are compiled.
    return root / hashlib.sha256(repr((versions, cpu, options)).encode()).hexdigest()[:16]

"""The decorators for numba kernels, with a cache that is safe to keep.

Numba's own cache misses a change in a kernel that is called from another file, and wants to
write beside the source. So kernels go in the user's cache, in a folder for each kind of CPU and
version of numba, and each file is named by a hash of all the code in it.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba

from .deferred import DeferredCompiler
from .kernel_cache import Folders, KernelCache
from .kernel_digest import digest
from .kernel_folders import own_folder, shipped_folder

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that Python calls. It runs without the interpreter's lock."""
    made = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    made._cache = KernelCache(function, folders())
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


@cache
def folders() -> Folders:
    options = digest(_general)  # It decides the types for which helpers are compiled.
    return Folders(own_folder(options), shipped_folder(options))

"""Numba compiles on one core, so several processes compile parts of a solver into the cache."""

import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from .kernel_cache import KernelCache
from .machine import cores, our_path

WarmUp = Callable[[], None]  # It must be importable by its module and name.


def compile_together(parts: Mapping[WarmUp, Callable[..., Any]]) -> None:
    """Call each warm-up in a process of its own, unless the kernel beside it is cached.

    List the slowest first. If a process fails, its kernels are compiled here when they are needed.
    """
    caches = {warm: getattr(kernel, "_cache", None) for warm, kernel in parts.items()}
    missing = [warm for warm, one in caches.items() if isinstance(one, KernelCache) and one.lacks()]
    if min(len(missing), cores()) > 1:
        with ThreadPoolExecutor(cores()) as pool:
            list(pool.map(_call_in_a_process, missing))


def _call_in_a_process(warm: WarmUp) -> None:
    call = f"import gc, {warm.__module__} as module; gc.disable(); module.{warm.__name__}()"
    environment = os.environ | our_path()
    with suppress(OSError):
        subprocess.run(
            [sys.executable, "-P", "-c", call], env=environment, stderr=subprocess.DEVNULL
        )

"""The folders of compiled kernels: the user's cache, and the one that a wheel may carry."""

import hashlib
import sys
from pathlib import Path

import llvmlite
import numba
import numpy as np
from numba.core.registry import cpu_target

from .cache import cache_folder

SHIPPED = Path(__file__).resolve().parent.parent / "kernels"
# A wheel's kernels are compiled for this level of x86-64, which has these features and no others.
GENERIC_CPU = "x86-64-v3"
GENERIC_FEATURES = (
    "+avx,+avx2,+bmi,+bmi2,+cmov,+crc32,+cx16,+cx8,+f16c,+fma,+fxsr,+lzcnt,+mmx,+movbe,+popcnt,"
    "+sahf,+sse,+sse2,+sse3,+sse4.1,+sse4.2,+ssse3,+xsave"
)


def own_folder(options: str) -> Path | None:
    """The user's folder for this very CPU, or None if there can be none."""
    root = cache_folder("kernels")
    return root and root / _name(options, *_target())


def shipped_folder(options: str) -> Path | None:
    """Where a wheel has kernels that fit this process, or None if this CPU cannot run them."""
    triple, _, features = _target()
    if set(GENERIC_FEATURES.split(",")).issubset(features.split(",")):
        return SHIPPED / _name(options, triple, GENERIC_CPU, GENERIC_FEATURES)
    return None


def _target() -> tuple[str, str, str]:
    """The platform, the CPU and the features that numba compiles for."""
    return cpu_target.target_context.codegen().magic_tuple()


def _name(*parts: str) -> str:
    """Numba's code depends on NumPy's minor version, but not on its patches."""
    numpy = np.__version__.split(".")[:2]
    versions = numba.__version__, llvmlite.__version__, numpy, sys.implementation.cache_tag
    return hashlib.sha256(repr((versions, parts)).encode()).hexdigest()[:16]

"""Bit sets of any length, as rows of 64-bit words."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ...core.compiled import helper

ONE = np.uint64(1)
# Casts for kernels. Numba tests every signed index for being negative, and no unsigned one.
signed: Any = np.int64
unsigned: Any = np.uint64


def packed(flags: np.ndarray) -> np.ndarray:
    """Each row of a Boolean matrix as a bit set."""
    rows, bits = flags.shape
    octets = np.zeros((rows, (bits + 63) // 64 * 8), np.uint8)
    octets[:, : (bits + 7) // 8] = np.packbits(flags, axis=1, bitorder="little")
    return octets.view("<u8")


@intrinsic
def lowest_bit(context: Any, word: Any = None) -> Any:
    """The index of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.uint64), generate


@intrinsic
def count_bits(context: Any, word: Any = None) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


@helper
def bit(index: int) -> np.uint64:
    """The bit of `index` within its word, which is word `index >> 6`."""
    return ONE << np.uint64(index & 63)


@intrinsic
def real(context: Any, word: Any = None) -> Any:
    """The double with these bits. With `bits`, it lets one array of words hold both kinds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.uint64), generate


@intrinsic
def bits(context: Any, number: Any = None) -> Any:
    """The bits of a double or a single."""
    word = types.uint32 if number == types.float32 else types.uint64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(word))

    return word(number), generate


@intrinsic
def take_next(context: Any, counters: Any = None, which: Any = None) -> Any:
    """Raise a counter, and give its old value. Threads that share it each get another."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        one = context.get_constant(types.int64, 1)
        return builder.atomic_rmw("add", builder.gep(first, [arguments[1]]), one, "monotonic")

    return types.int64(counters, types.int64), generate


@helper
def mixed(value: np.uint64) -> np.uint64:
    """A hash of a word."""
    value = (value ^ (value >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return (value ^ (value >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)

"""Random numbers that are the same on every machine and in every release."""

import hashlib

import numpy as np

_GAMMA = 0x9E3779B97F4A7C15


class Stream:
    """SplitMix64 (Steele, Lea and Flood, 2014). Each output depends only on its place."""

    def __init__(self, state: int) -> None:
        self._state = state

    @classmethod
    def named(cls, name: str) -> "Stream":
        return cls(int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "big"))

    def bits(self, count: int) -> np.ndarray:
        z = np.arange(1, count + 1, dtype=np.uint64)
        z *= _GAMMA
        z += self._state
        self._state = (self._state + count * _GAMMA) % 2**64
        z ^= z >> 30
        z *= 0xBF58476D1CE4E5B9
        z ^= z >> 27
        z *= 0x94D049BB133111EB
        z ^= z >> 31
        return z

    def integers(self, low: int, high: int, rows: int, columns: int | None = None) -> np.ndarray:
        """Whole numbers from `low` to `high` inclusive, as floats, row by row."""
        draws = self.bits(rows * (columns or 1))
        draws %= high - low + 1  # the bias is below 1e-9 for any range that a family allows
        values = draws.astype(np.float64)
        values += low
        return values.reshape(rows, columns) if columns else values

    def fractions(self, count: int) -> np.ndarray:
        """Multiples of 2^-53 from 0 up to 1, which is left out."""
        return (self.bits(count) >> 11).astype(np.float64) / 2**53

"""Hierarchical clustering of the customers, which gives sets to branch on."""

import math

import numpy as np

from ...core.compiled import kernel


def clusters(apart: np.ndarray, by_total: bool = False) -> list[tuple[int, ...]]:
    """Return each group formed by merging the nearest two, by the mean or total of `apart`."""
    n = len(apart)
    merges = np.empty((max(n - 2, 0), 2), np.int64)
    _merge(apart.astype(float), by_total, merges)
    groups = [(node,) for node in range(n)]
    formed: list[tuple[int, ...]] = []
    for kept, absorbed in merges.tolist():
        groups[kept] = tuple(sorted(groups[kept] + groups[absorbed]))  # type: ignore[assignment]
        formed.append(groups[kept])
    return formed


@kernel
def _merge(apart: np.ndarray, by_total: bool, merges: np.ndarray) -> None:
    n = len(apart)
    size, least, nearest = np.zeros(n), np.zeros(n), np.zeros(n, np.int64)
    for node in range(1, n):
        size[node] = 1
    kept = absorbed = 0
    for merge in range(len(merges)):
        best = 0
        for a in range(1, n):
            if not size[a]:
                continue
            anew = a == kept or nearest[a] == kept or nearest[a] == absorbed
            least[a] = math.inf if anew else least[a]
            for b in range(1 if anew else kept, n if anew else kept + 1):
                if size[b] and a != b:
                    scale = math.sqrt(size[a] + size[b]) if by_total else size[a] * size[b]
                    if apart[a, b] / scale < least[a]:
                        least[a], nearest[a] = apart[a, b] / scale, b
            best = a if not best or least[a] < least[best] else best
        kept, absorbed = min(best, nearest[best]), max(best, nearest[best])
        merges[merge, 0], merges[merge, 1] = kept, absorbed
        size[kept], size[absorbed] = size[kept] + size[absorbed], 0
        for other in range(n):
            apart[kept, other] += apart[absorbed, other]
            apart[other, kept] = apart[kept, other]

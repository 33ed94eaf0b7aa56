"""Hierarchical clustering of the customers, which gives sets to branch on."""

import math

import numpy as np

from ...core.compiled import kernel


def clusters(apart: np.ndarray, by_total: bool = False) -> np.ndarray:
    """Merge the nearest two groups, by the mean or total of `apart`, until one is left.

    Return a row of flags for each group that is formed.
    """
    n = len(apart)
    formed = np.empty((max(n - 2, 0), n), np.bool_)
    _merge(apart.astype(float), by_total, np.arange(n), formed)
    return formed


@kernel
def _merge(apart: np.ndarray, by_total: bool, group: np.ndarray, formed: np.ndarray) -> None:
    n = len(apart)
    size, least, nearest = np.zeros(n), np.zeros(n), np.zeros(n, np.int64)
    for node in range(1, n):
        size[node] = 1
    kept = absorbed = 0
    for merge in range(len(formed)):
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
        size[kept], size[absorbed] = size[kept] + size[absorbed], 0
        for other in range(n):
            apart[kept, other] += apart[absorbed, other]
            apart[other, kept] = apart[kept, other]
            group[other] = kept if group[other] == absorbed else group[other]
            formed[merge, other] = group[other] == kept

"""Whether two solvers differ by more than chance: Wilcoxon's test, with Holm's correction."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from duckdb import DuckDBPyConnection

from .tables import Table

LEVEL = 0.05
_MOST_FOR_ALL_PAIRS = 12  # solvers; more are each tested against the best
MOST_EXACT = 500  # pairs that differ; above this, the normal approximation is used
_DIGITS = 9  # to which differences are ranked, so that round-off breaks no tie

_NOTE = (
    "Two-sided, on each instance's mean over the solver's seeds. {pairs} Ties are left out. The "
    f"method is the exact distribution of the ranks, or above {MOST_EXACT} pairs that differ the "
    "normal approximation. The difference is the "
    "first's mean less the second's. Holm's correction covers the rows of this table, and a solver "
    f"is called better where the corrected p is below {LEVEL}."
)
_TESTS = (
    (
        "wilcoxon",
        "Wilcoxon's signed-rank test of the gaps",
        "A pair is tested on the instances where all runs of both have a plan.",
        "difference (%)",
        "SELECT part, method, fingerprint, 100 * gap AS value FROM cells WHERE gap IS NOT NULL",
    ),
    (
        "wilcoxon-times",
        "Wilcoxon's signed-rank test of the times to a proof",
        "A pair is tested on the instances that both ran; a time-out counts as its limit.",
        "difference (s)",
        "SELECT part, method, fingerprint, seconds AS value FROM cells "
        "WHERE seconds IS NOT NULL AND method IN (SELECT method FROM trials WHERE proved)",
    ),
)


def tests(connection: DuckDBPyConnection, methods: Sequence[str], basis: str) -> Iterator[Table]:
    """Each set is tested by itself. `basis` says what the gaps are to."""
    parts = connection.sql("""
        SELECT part FROM cells GROUP BY part HAVING count(DISTINCT fingerprint) > 1
        ORDER BY min(part_order)
    """).fetchall()
    for name, title, pairs, difference, query in _TESTS:
        paired = {
            (part, *pair): found
            for (part,) in parts
            for pair, found in _paired(methods, _by_method(connection, query, part, methods))
        }
        if any(found.any() for found in paired.values()):
            columns = ["first", "second", "better", "p (Holm)", "p", "instances"]
            columns += ["first wins", "second wins", difference, "method"]
            columns += ["set"] * any(part for part, _, _ in paired)
            rows = [row[: len(columns)] for row in _rows(paired)]
            legend = [basis] * (name == "wilcoxon")
            yield Table(name, title, _NOTE.format(pairs=pairs), columns, rows, legend=legend)


def wilcoxon(differences: np.ndarray) -> float:
    """Return the two-sided p of paired differences. Those that are zero have no effect on it.

    Differences of equal size share their mean rank, and p is exact for those ranks.
    """
    from scipy import stats

    unequal = differences[differences != 0]
    ranks = np.rint(2 * stats.rankdata(abs(unequal))).astype(np.int64)  # Doubled, they are whole.
    lesser = int(min(ranks[unequal > 0].sum(), ranks[unequal < 0].sum()))
    if len(unequal) > MOST_EXACT:
        deviation = np.linalg.norm(ranks) / 2
        return float(2 * stats.norm.cdf((lesser - ranks.sum() / 2) / deviation))
    chances = np.zeros(lesser + 1)  # of each sum of ranks, if each is counted on a coin's toss
    chances[0] = 1.0
    for rank in ranks:
        chances[rank:] += chances[:-rank]
        chances /= 2
    return min(1.0, 2 * float(chances.sum()))


def holm(values: Sequence[float]) -> list[float]:
    """The p-values of a family of tests, corrected."""
    order = np.argsort(values)
    corrected = np.empty(len(values))
    corrected[order] = np.maximum.accumulate(np.sort(values) * np.arange(len(values), 0, -1))
    return np.minimum(corrected, 1).tolist()


def _by_method(
    connection: DuckDBPyConnection, query: str, part: str, methods: Sequence[str]
) -> np.ndarray:
    """A row for each method and a column for each problem. NaN is no value."""
    found = connection.execute(
        f"""SELECT list_position(?::VARCHAR[], method) - 1 AS row,
            dense_rank() OVER (ORDER BY fingerprint) - 1 AS place, value
        FROM ({query}) WHERE part = ?""",
        [list(methods), part],
    ).fetchnumpy()
    rows, places = np.asarray(found["row"]), np.asarray(found["place"])
    values = np.full((len(methods), places.max(initial=-1) + 1), np.nan)
    values[rows, places] = found["value"]
    return values


def _paired(
    methods: Sequence[str], values: np.ndarray
) -> Iterator[tuple[tuple[str, str], np.ndarray]]:
    """Yield each pair of methods that is tested, with its differences."""
    present = np.flatnonzero(~np.isnan(values).all(axis=1)).tolist()
    pairs = list(combinations(present, 2))
    if len(present) > _MOST_FOR_ALL_PAIRS:
        best = min(present, key=lambda at: (np.isnan(values[at]).sum(), np.nanmean(values[at])))
        pairs = [(best, other) for other in present if other != best]
    for a, b in pairs:
        differences = np.round(values[a] - values[b], _DIGITS)
        if len(found := differences[~np.isnan(differences)]) > 1:
            yield (methods[a], methods[b]), found


def _rows(paired: dict[tuple[str, str, str], np.ndarray]) -> Iterator[tuple[object, ...]]:
    plain = [wilcoxon(found) for found in paired.values()]
    for ((part, a, b), found), p, corrected in zip(paired.items(), plain, holm(plain), strict=True):
        better = "no finding" if corrected >= LEVEL else a if _leans_below(found) else b
        counts = len(found), int((found < 0).sum()), int((found > 0).sum())
        method = "exact" if np.count_nonzero(found) <= MOST_EXACT else "normal"
        yield a, b, better, corrected, p, *counts, round(found.mean(), 3), method, part


def _leans_below(differences: np.ndarray) -> bool:
    from scipy import stats

    unequal = differences[differences != 0]
    return bool(np.sign(unequal) @ stats.rankdata(abs(unequal)) < 0)

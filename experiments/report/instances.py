"""The tables that routing papers have: a row for each instance, and columns for each solver."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import fmean
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from ...solvers import variants
from .tables import Marked, Means, Row, Table

MOST_INSTANCES = 10_000
_OPTIONS = (  # the columns that may tell two problems of one name apart
    *("label", "file", "min_vehicles", "max_vehicles", *(one.name for one in variants.settings())),
    *("capacities", "distance", "start_load", "speed", "require", "matrix", "times", "fleet"),
    *("sheet", "seed", "parameters", "fingerprint"),
)
_PROBLEMS = f"""
    SELECT part, min(part_order), fingerprint, min(instance), min(n),
        min(best_known), min(published_cost), bool_or(gap_is_to_published),
        (part, fingerprint) IN (SELECT (part, fingerprint) FROM compared_in_part),
        ({", ".join(f'min("{name}")' for name in _OPTIONS)})
    FROM trials WHERE fingerprint IS NOT NULL GROUP BY part, fingerprint LIMIT {MOST_INSTANCES + 1}
"""
_COSTS = "SELECT part, fingerprint, method, best, mean, 100 * gap, seconds, record FROM cells"
_PROOFS = """
    SELECT part, fingerprint, method, proved, runs, bound, 100 * final_gap, seconds FROM cells
    WHERE method IN (FROM exact_methods)
"""
_COSTS_NOTE = (
    "The best and the mean cost over the solver's seeds, the mean's gap to the best known, and "
    "the mean time. The best known is the lower of the published cost and the store's best. "
    "A solver has no mean where one of its runs has no plan, and a row of means covers the "
    "instances on which every run has one."
)
_PROOFS_NOTE = (
    "The runs that ended in a proof, and the means of the lower bound, of the gap between a run's "
    "own plan and bound, and of the time. A time-out counts as its limit. A row of means has the "
    "number of proofs, and for the time the geometric mean shifted by 1 s."
)


class _Problem(NamedTuple):
    part: str  # the set that it is in; empty if the experiment is not divided
    part_order: int
    fingerprint: str
    name: str
    n: int | None
    best_known: float | None
    published: float | None
    gap_is_to_published: bool
    compared: bool
    options: tuple[Any, ...]


def tables(connection: DuckDBPyConnection, methods: Sequence[str]) -> Iterator[Table]:
    problems = [_Problem(*found) for found in connection.sql(_PROBLEMS).fetchall()]
    if len(problems) > MOST_INSTANCES:
        return
    problems.sort(key=lambda p: (p.part_order, p.n or 0, natural(p.name), str(p.options)))
    parts = [_named(list(part)) for _, part in groupby(problems, lambda problem: problem.part)]
    costs, proofs = (
        {found[:3]: found[3:] for found in connection.sql(query).fetchall()}
        for query in (_COSTS, _PROOFS)
    )
    with_plans = [[one for one in part if one.best_known is not None] for part in parts]
    if any(with_plans):
        yield _cost_table([*filter(None, with_plans)], methods, costs)
    if exact := [method for method in methods if method in {key[2] for key in proofs}]:
        yield _proof_table(parts, exact, proofs)


def gap_basis(published: int, instances: int) -> str:
    return f"Gaps: {published:,} to a published cost, {instances - published:,} to the best run"


def _cost_table(parts: list[list[_Problem]], methods: Sequence[str], cells: dict) -> Table:
    problems = [problem for part in parts for problem in part]
    known = [problem.best_known or 0.0 for problem in problems]
    cost, time = 4 if min(known) < 100 else 2, _time_decimals([cell[3] for cell in cells.values()])
    whole = all(float(x or 0).is_integer() for x in (*known, *(cell[0] for cell in cells.values())))
    places = cost, cost, 2, time
    published = sum(problem.gap_is_to_published for problem in problems)

    def of(problem: _Problem) -> list[Row]:
        return [cells.get((problem.part, problem.fingerprint, m), (None,) * 5) for m in methods]

    rows: list[Row] = []
    for part in parts:
        for problem in part:
            mark = "" if problem.gap_is_to_published or not published else "†"
            best_known = Marked(_rounded(problem.best_known, cost), mark=mark)
            records = [m for m, cell in zip(methods, of(problem), strict=True) if cell[4]]
            extra = problem.part or None, problem.published, "; ".join(records) or None
            figures = _compared(of(problem), places, bold=(0, 1))
            rows.append((problem.name, best_known, *figures, *extra))
        if common := [problem for problem in part if problem.compared]:
            by_method = zip(*map(of, common), strict=True)
            means = [(*map(_mean, [*zip(*own, strict=True)][:4]), False) for own in by_method]
            label = "mean" if len(common) == len(part) else f"mean of {len(common):,}"
            mean_known = _rounded(_mean([problem.best_known for problem in common]), cost)
            figures, extra = _compared(means, places, bold=(2,)), (part[0].part or None, None, None)
            rows.append(Means((_of_part(label, part), mean_known, *figures, *extra)))
    legend = [gap_basis(published, len(problems)) + " (†)" * (0 < published < len(problems)) + "."]
    legend += ["Bold: the best in its row."] * (len(methods) > 1)
    legend += ["* A new record: below the published cost."] * any(c[4] for c in cells.values())
    measures, extras = ("best", "mean", "gap (%)", "time (s)"), ("set", "published", "new record")
    shown = (0, 1, 2, time) if whole else places
    return Table(
        "instances",
        "Results by instance",
        _COSTS_NOTE,
        ["instance", "best known", *measures * len(methods), *extras],
        rows,
        ["", "", *(method for method in methods for _ in measures), *[""] * len(extras)],
        [0, shown[0], *shown * len(methods), *[0] * len(extras)],
        legend,
        len(extras),
    )


def _compared(cells: Sequence[Row], places: Sequence[int], bold: Sequence[int]) -> Iterator[Marked]:
    """Yield each method's figures, with the lowest of some in bold and a mark on a new record."""
    lowest = {at: min((c[at] for c in cells if c[at] is not None), default=0) for at in bold}
    for *figures, record in cells:
        for at, value in enumerate(figures):
            ranked = len(cells) > 1 and at in bold and value is not None
            best = ranked and math.isclose(value, lowest[at], rel_tol=2e-9, abs_tol=1e-9)
            yield Marked(_rounded(value, places[at]), best, "*" if record and not at else "")


def _proof_table(parts: list[list[_Problem]], methods: Sequence[str], cells: dict) -> Table:
    places = 2, 2, _time_decimals([cell[4] for cell in cells.values()])

    def figures(proved: int, runs: int, *means: float | None) -> Row:
        return f"{proved:,}/{runs:,}" if runs else None, *map(_rounded, means, places)

    rows: list[Row] = []
    for part in parts:
        found = [
            [cells.get((p.part, p.fingerprint, m), (0, 0, None, None, None)) for m in methods]
            for p in part
        ]
        for problem, row in zip(part, found, strict=True):
            shown = (value for cell in row for value in figures(*cell))
            best_known = _rounded(problem.best_known, 2)
            rows.append((problem.name, best_known, *shown, problem.part or None))
        means: list[Any] = []
        for own in zip(*found, strict=True):
            proved, runs, _, gaps, times = zip(*own, strict=True)
            shifted = None if None in times else math.expm1(fmean(map(math.log1p, times)))
            means += figures(sum(proved), sum(runs), None, _mean(gaps), shifted)
        rows.append(Means((_of_part("mean", part), None, *means, part[0].part or None)))
    measures = "proved", "bound", "gap (%)", "time (s)"
    return Table(
        "proofs",
        "Proofs by instance",
        _PROOFS_NOTE,
        ["instance", "best known", *measures * len(methods), "set"],
        rows,
        ["", "", *(method for method in methods for _ in measures), ""],
        [0, 2, *(0, *places) * len(methods), 0],
        ["Gaps are between a run's own plan and bound."],
        1,
    )


def _of_part(label: str, part: Sequence[_Problem]) -> str:
    return f"{label}: {part[0].part}" if part[0].part else label


def _mean(values: Sequence[Any]) -> float | None:
    return None if None in values else fmean(values)


def _rounded(value: float | None, places: int) -> float | None:
    return None if value is None else round(value, places) + 0.0


def _time_decimals(times: Sequence[float | None]) -> int:
    shortest = min(filter(None, times), default=1.0)
    return 3 if shortest < 0.1 else 2 if shortest < 100 else 1


def natural(name: str | None) -> list[tuple[int, str]]:
    """Return a key that sorts seed9 before seed10."""
    parts = re.split(r"([0-9]+)", name or "")
    return [(len(part) * (at % 2), part) for at, part in enumerate(parts)]


def _named(problems: list[_Problem]) -> list[_Problem]:
    """Add to each problem's name as few of its options as tell it from its namesakes."""
    names = [str(problem.name) for problem in problems]
    for at, option in enumerate(_OPTIONS):
        values = [problem.options[at] for problem in problems]
        kinds = Counter(name for name, _ in set(zip(names, values, strict=True)))
        names = [
            f"{name}, {_setting(option, value)}" if kinds[name] > 1 else name
            for name, value in zip(names, values, strict=True)
        ]
    return [problem._replace(name=name) for problem, name in zip(problems, names, strict=True)]


def _setting(option: str, value: Any) -> str:
    if option in ("label", "fingerprint") and value:
        return str(value if option == "label" else value[:8])
    shown = "none" if value is None else f"{value:.10g}" if isinstance(value, float) else value
    return f"{option.replace('_', ' ')} {shown}"

"""The report on a store: one HTML file, and its tables and plots as files for a paper."""

from collections.abc import Iterator
from pathlib import Path

from duckdb import DuckDBPyConnection

from ...solvers.core.errors import InputError
from ...solvers.core.writing import write_file
from ...solvers.plans.summary import many
from ..drawing import styled
from .page import Section, render
from .parts import require_known
from .plots import Plot
from .sections import sections

__all__ = ["write_report"]


def write_report(
    connection: DuckDBPyConnection,
    out: str | Path,
    export: str | Path | None = None,
    by: str = "label",
) -> None:
    """Write the page to `out`, and each table and plot to the folder `export`.

    The tables sum up apart the runs that differ in `by`: `size`, a column or a parameter.
    """
    require_known(connection, by)
    with styled():
        parts = list(sections(connection, by))
        _write(Path(out), render(*_headline(connection), parts).encode())
        if export is not None:
            for section in parts:
                for name, content in _files(section):
                    _write(Path(export, name), content)


def _headline(connection: DuckDBPyConnection) -> tuple[str, str]:
    """What the store holds, and a warning if it holds contradictions."""
    [(runs, problems, solvers, proved, failed, contradictions)] = connection.sql(
        """SELECT count(*), count(DISTINCT fingerprint), count(DISTINCT solver),
            count(*) FILTER (status IN ('optimal', 'infeasible')),
            count(*) FILTER (status = 'error'), (SELECT count(*) FROM contradictions)
        FROM runs"""
    ).fetchall()
    if not runs:
        return "The store holds no runs yet. Add some with “lexiroute sweep”.", ""
    summary = (
        f"{many(runs, 'run')} of {many(solvers, 'solver')} on {many(problems, 'problem')}: "
        f"{proved:,} ended in a proof, and {failed or 'none'} failed."
    )
    if contradictions:
        return summary, f"The audit found {many(contradictions, 'false claim')} among these runs."
    return f"{summary} No run contradicts another.", ""


def _files(section: Section) -> Iterator[tuple[str, bytes]]:
    for exhibit in section.exhibits:
        stem = f"{section.name}/{exhibit.name}"
        if isinstance(exhibit, Plot):
            yield f"{stem}.pdf", exhibit.pdf
            yield f"{stem}.svg", exhibit.svg
        else:
            yield f"{stem}.csv", exhibit.as_csv().encode()
            yield f"{stem}.tex", exhibit.as_latex().encode()
            yield f"{stem}.md", exhibit.as_markdown().encode()
            if exhibit.groups:
                yield f"{stem}-long.tex", exhibit.as_long_latex().encode()


def _write(path: Path, content: bytes) -> None:
    try:
        write_file(path, content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None

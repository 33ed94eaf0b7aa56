"""What the report holds, in order."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from duckdb import DuckDBPyConnection

from ..spec import studies
from . import instances, significance
from .exhibits import Exhibit, exhibits
from .methods import name_methods
from .page import Section
from .tables import Table

FOLDER = Path(__file__).parent
STUDIES = FOLDER.parent / "studies"

# A study that was run again with more time or workers shows the better-provided run.
_STUDY = """
    CREATE OR REPLACE TEMP TABLE study AS FROM trials
    QUALIFY row_number() OVER (
        PARTITION BY label, instance, fingerprint, distance, capacity_factor, solver, solver_seed,
            solver_parameters, solver_version
        ORDER BY time_limit DESC NULLS FIRST, workers DESC
    ) = 1;
    CREATE OR REPLACE TEMP TABLE study_published AS
    FROM published_runs SEMI JOIN study USING (run_id)
"""
_BASIS = """
    SELECT count(DISTINCT fingerprint) FILTER (gap_is_to_published), count(DISTINCT fingerprint),
        count(DISTINCT part)
    FROM trials WHERE best_known IS NOT NULL
"""
_CLOSING = (
    ("audit", "Audit", "No run contradicts another, and none is on a problem from the papers."),
    ("failures", "Failures", "No run failed."),
    ("provenance", "Provenance", "Nothing has been run."),
)


def sections(connection: DuckDBPyConnection, by: str = "label") -> Iterator[Section]:
    names = connection.sql("SELECT DISTINCT experiment FROM runs ORDER BY ALL").fetchall()
    taken = {name for name, _, _ in _CLOSING}
    described = studies()
    for (experiment,) in names:
        slug = re.sub(r"[^a-z0-9]+", "-", experiment.lower()).strip("-")[:60]
        while not slug or slug in taken:
            slug = f"{slug or 'experiment'}-{len(taken)}"
        taken.add(slug)
        shown = _experiment(connection, experiment, experiment in described, by)
        yield Section(slug, experiment, described.get(experiment, ""), [*shown])
    for name, title, otherwise in _CLOSING:
        found = list(exhibits(connection, FOLDER / f"{name}.sql", {}))
        yield Section(name, title, "" if found else otherwise, found)


def _experiment(
    connection: DuckDBPyConnection, name: str, is_study: bool, by: str
) -> Iterator[Exhibit]:
    """Time leads where something is proved, and quality where nothing is."""
    connection.execute("SET VARIABLE experiment = ?::VARCHAR", [name])
    methods, proves = name_methods(connection, by)
    connection.execute("SET VARIABLE proves = ?", [proves])
    looks = {method: index for index, method in enumerate(methods)}

    def of(file: str, folder: Path = FOLDER) -> list[Exhibit]:
        return list(exhibits(connection, folder / f"{file}.sql", looks))

    yield from of("summary")
    if not methods:
        return
    own: list[Exhibit] = []
    if is_study:
        connection.execute(_STUDY)
        own += of(name, STUDIES)
    [(published, problems, parts)] = connection.sql(_BASIS).fetchall()
    basis = f"{instances.gap_basis(published, problems)}."
    pooled = " All sets are taken together." * (parts > 1)
    quality = [replace(plot, note=f"{plot.note}{pooled} {basis}") for plot in of("quality")]
    plots = [*of("time"), *quality] if proves else [*quality, *of("time")]
    plots.sort(key=lambda exhibit: isinstance(exhibit, Table))
    if own:  # not for a user's experiment that only shares a study's name
        yield from (*own, *plots)
        return
    compared = [
        *instances.tables(connection, methods),
        *significance.tests(connection, methods, basis),
    ]
    connection.execute("SET VARIABLE settings = ?", [_telling_settings(connection)])
    yield from (
        (*plots, *of("results"), *compared) if proves else (*compared, *plots, *of("results"))
    )


def _telling_settings(connection: DuckDBPyConnection) -> Sequence[str]:
    """The columns of `seed_statistics` that tell apart the groups of one source and solver."""
    groups = connection.sql("FROM seed_statistics WHERE experiment = getvariable('experiment')")
    settings = groups.columns[: groups.columns.index("runs")]
    within = ", ".join(f'count(DISTINCT ["{name}"]) > 1 AS "{name}"' for name in settings)
    [varies] = groups.aggregate(within, "source, solver").aggregate("max(COLUMNS(*))").fetchall()
    telling = [name for name, differs in zip(settings, varies, strict=True) if differs]
    labels = len(groups.project("label").distinct()) > 1
    return ["source", "n", "solver", *["label"] * labels, *telling]

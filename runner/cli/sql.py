"""`lexiroute sql`."""

import sys

import click


@click.command(short_help="Query a store of runs.")
@click.argument("query", required=False)
@click.option(
    "--store", metavar="DIR", default="results", show_default=True, help="A folder, or s3://…."
)
@click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json", "markdown", "latex"]),
    default="table",
    show_default=True,
    help="csv and json give every digit; latex is a tabular for the booktabs package.",
)
def sql(query: str | None, store: str, style: str) -> None:
    """Answer QUERY, in DuckDB's SQL, over a store. The view `runs` has one row a run.

    With no QUERY, list the views and their columns.

    \b
    Example:
      lexiroute sql "SELECT solver, n, avg(seconds) FROM runs GROUP BY ALL ORDER BY ALL"
    """
    from ..store import formats
    from ..store import sql as answer

    table = answer(query, store)
    if style == "table" and not (query or "").strip():
        formats.write_catalogue(table, sys.stdout)
    elif table.num_columns:
        formats.FORMATS[style](table, sys.stdout)

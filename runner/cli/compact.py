"""`lexiroute compact`."""

import click


@click.command(short_help="Merge a store's files, so that queries are quick.")
@click.option(
    "--store", metavar="DIR", default="results", show_default=True, help="A folder, or s3://…."
)
def compact(store: str) -> None:
    """Merge the many small files of a store into one. Every row is kept, earlier tries too.

    It is safe to kill, and to run while sweeps write to the store or queries read it.

    \b
    Example:
      lexiroute compact --store results
    """
    from ...solvers.plans.summary import many
    from ..store import compact as merge

    try:
        before, after, rows = merge(store)
    except OSError as error:
        raise click.ClickException(f"{error}; no row was lost") from None
    click.echo(f"{many(rows, 'row')} in {many(after, 'file')}, from {many(before, 'file')}")

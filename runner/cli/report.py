"""`lexiroute report`."""

from pathlib import Path

import click

from ..places import require_places
from ..terminal import say


@click.command(short_help="Write a store's tables and plots as one HTML page.")
@click.option(
    "--store", default="results", show_default=True, metavar="DIR", help="A folder, or s3://…."
)
@click.option("--out", default="report.html", show_default=True, metavar="FILE", help="The page.")
@click.option(
    "--export",
    metavar="DIR",
    help="Also write each table as CSV, LaTeX and Markdown, and each plot as PDF and SVG.",
)
@click.option(
    "--by",
    default="label",
    show_default=True,
    metavar="NAME",
    help="Give means for each label, each size, or each value of a column or parameter.",
)
def report(store: str, out: str, export: str | None, by: str) -> None:
    """Write a store's tables and plots as one HTML page that needs no network.

    \b
    Example:
      lexiroute sweep truncated-random
      lexiroute report --out report.html --export paper
    """
    from ...experiments.report import write_report
    from ..store import connect

    require_places([out, export and str(Path(export, "*"))])
    with connect(store) as connection:
        write_report(connection, out, export, by)
    say(f"wrote {out}" + (f", and its tables and plots under {export}" if export else ""))

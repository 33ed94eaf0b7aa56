"""`lexiroute export`."""

import click

from ..terminal import say


@click.command(short_help="Write a store's plans, costs and bounds as training labels.")
@click.option("--out", metavar="FILE", required=True, help="The labels, as .npz or .parquet.")
@click.option(
    "--store", metavar="DIR", default="results", show_default=True, help="A folder, or s3://…."
)
@click.option("--experiment", metavar="NAME", help="Needed if the store holds several.")
@click.option("--data", metavar="DIR", help="Where to look for instance files that have moved.")
def export(out: str, store: str, experiment: str | None, data: str | None) -> None:
    """Write each run of an experiment with its instance's arrays, its plan, cost and bound.

    \b
    Example:
      lexiroute export --out labels.npz --experiment unit-square
    """
    from ...solvers.plans.summary import many
    from ..store.labels import export as write

    say(f"wrote {many(write(out, store, experiment=experiment, data=data), 'run')} to {out}")

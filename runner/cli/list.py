"""`lexiroute list`."""

import click


@click.command("list", short_help="Show the solvers, random families and built-in studies.")
def list() -> None:
    """Show what `solve --solver`, `generate` and `sweep` accept.

    \b
    Example:
      lexiroute list
    """
    from ...experiments.spec import studies
    from ...experiments.spec.adapters import ADAPTERS
    from ...generators import FAMILIES
    from ...solvers.registry import SOLVERS

    solvers = {name: f"{one.summary} [{', '.join(one.kinds)}]" for name, one in SOLVERS.items()}
    page = click.HelpFormatter(max_width=160)
    for title, entries in (
        ("Solvers (solve --solver NAME)", solvers | {"package.module:function": "your own"}),
        ("Programs (in a sweep, with their path)", {n: one.summary for n, one in ADAPTERS.items()}),
        ("Families (generate NAME)", {name: family.summary for name, family in FAMILIES.items()}),
        ("Studies (sweep NAME)", studies()),
    ):
        with page.section(title):
            page.write_dl([*entries.items()])
    click.echo(page.getvalue(), nl=False)

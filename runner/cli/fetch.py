"""`lexiroute fetch`"""

from pathlib import Path

import click

from ..terminal import plain, say

_WITHOUT_NETWORK = (
    "Run it again to go on. Without a network, run `lexiroute fetch {name} --data DIR` on a "
    "machine that has one, copy DIR here, and give `--data DIR` to `lexiroute sweep`."
)


@click.command()
@click.argument("name", metavar="SET")
@click.option("--data", metavar="DIR", help="Where the files go. Default: lexiroute's cache.")
@click.option(
    "--mirror",
    metavar="URL",
    envvar="LEXIROUTE_MIRROR",
    show_envvar=True,
    help="A server that has URL/OWNER/REPOSITORY/COMMIT/PATH. Default: GitHub.",
)
def fetch(name: str, data: str | None, mirror: str | None) -> None:
    """Download public instances, and print their folder.

    SET is A, B, CMT, E, F, M, P, V, X or XML (together: cvrplib), solomon, homberger, cordeau,
    tsplib, acvrp, pdtsp, backhauls, simultaneous, durations, fleets, groups, orienteering, tsptw,
    odd, or all. Published plans, or else a list of best known costs, come with the instances.
    Each file is checked against its SHA-256 sum, and one that is already there is kept.

    \b
    Example:
      lexiroute fetch A --data data
      lexiroute solve data/cvrplib/A/A-n32-k5.vrp
    """
    from rich.console import Console
    from rich.progress import track

    from ...generators import download

    sources, folder = download.select(name), Path(data) if data else download.data_folder()
    console = Console(stderr=True)
    say(f"Fetching {len(sources)} files.")
    steps = download.fetch(sources, folder, mirror or download.GITHUB)
    shown = track(
        steps, "", len(sources), console=console, transient=True, disable=not console.is_terminal
    )
    try:
        new = sum(shown)
    except download.DownloadError as error:
        raise click.ClickException(f"{error}. {_WITHOUT_NETWORK.format(name=name)}") from None
    download.write_best_known(sources, folder)
    say(f"{new} downloaded, {len(sources) - new} already there.")
    click.echo(plain(folder))

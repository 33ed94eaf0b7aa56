"""`lexiroute sweep`."""

import signal
from typing import Any

import click

from ..terminal import plain, say


@click.command(short_help="Do every run of a spec or a built-in study, into a store.")
@click.argument("spec")
@click.option(
    "--store", metavar="DIR", default="results", show_default=True, help="A folder, or s3://…."
)
@click.option("--workers", metavar="N", type=int, help="The size of the pool. Default: every core.")
@click.option(
    "--address",
    metavar="ADDR",
    help="Use the Ray cluster at this address, or start one with `local`.",
)
@click.option(
    "--data",
    metavar="DIR",
    help="Where to look for files that are not beside the spec. Default: where `fetch` puts them.",
)
@click.option(
    "--set",
    "overrides",
    metavar="KEY=VALUE",
    multiple=True,
    help="Replace a key of the spec, such as time_limit=60 or solvers=lexi,milp. May be repeated.",
)
@click.option("--retry-failed", is_flag=True, help="Also do the runs that ended in an error.")
@click.option("--rerun", is_flag=True, help="Do every run again.")
@click.option("--shard", metavar="I/N", help="Do only the Ith of N parts, as one job of an array.")
@click.option("--dry-run", is_flag=True, help="Only say what is done and what is left.")
def sweep(spec: str, store: str, **options: Any) -> int:
    """Do the runs of SPEC, a TOML file or a built-in study, that the store lacks.

    Results are written as they come. Stop at any time: the same command goes on from there.
    The exit code is 1 if any run of the spec has failed.

    \b
    Example:
      lexiroute sweep truncated-random --set seeds=3
      lexiroute sql "SELECT n, avg(seconds) FROM runs GROUP BY n ORDER BY n"
    """
    from ..sweep import sweep as run

    heard: int = signal.SIGINT  # Ray raises its own KeyboardInterrupt, so ours cannot carry this.

    def terminated(number: int, frame: object) -> None:  # as when a job is pre-empted
        nonlocal heard
        heard = number
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGTERM, terminated)
    try:
        tally = run(spec, store, progress=True, **options)
    except KeyboardInterrupt:
        say("stopped; the same command goes on from here")
        return 128 + heard
    except OSError as error:  # such as a full disk
        raise click.ClickException(f"{error}; the same command goes on from here") from None
    finally:
        signal.signal(signal.SIGTERM, before)
    click.echo(plain(tally if options["dry_run"] else f"{tally} ({tally.ran:,} ran now)"))
    if not tally.failed or options["dry_run"]:
        return 0
    say("the column `error` of `runs` says why each failed; --retry-failed does them again")
    return 1

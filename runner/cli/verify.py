"""`lexiroute verify`."""

from typing import Any

import click

from ..terminal import plain
from .problem_options import problem_options


@click.command(short_help="Check a certificate of an optimum, a lower bound, or no plan.")
@click.argument("file")
@click.argument("certificate")
@click.option("--workers", metavar="N", type=int, default=1, help="Cores to use. Default: 1.")
@problem_options
def verify(file: str, certificate: str, workers: int, **options: Any) -> int:
    """Check that CERTIFICATE proves its claim, and that it is about the problem in FILE.

    Give the options that it was made with. The exit code is 1 if it is rejected.

    \b
    Example:
      lexiroute solve examples/lpg.vrp --n0 17 --certificate proof.json
      lexiroute verify examples/lpg.vrp proof.json --n0 17
    """
    from ...generators import load
    from ...solvers.core.errors import InvalidCertificate
    from .. import verifying

    try:
        verified = verifying.verify(load(file, **options), certificate, workers=workers)
    except InvalidCertificate as error:
        click.echo(plain(f"rejected: {error}"))
        return 1
    click.echo(f"verified {verified.words}")
    return 0

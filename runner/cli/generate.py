"""`lexiroute generate`"""

from typing import Any

import click

from ... import generators
from ...generators import FAMILIES, OPTIONS
from ...generators.options import flag
from ..terminal import say

_PARAMETERS = {name: p for family in FAMILIES.values() for name, p in family.parameters.items()}


def _families() -> str:
    lines = ["\b", "Families, with their parameters' defaults:"]
    for name, family in FAMILIES.items():
        defaults = (
            f"[{flag(key)}]" if p.type in (bool, str) else f"{flag(key)} {p.default:g}"
            for key, p in family.parameters.items()
        )
        lines += [f"  {name}: {family.summary}", f"      {' '.join(defaults)}"]
    return "\n".join(lines)


def _option(name: str, metavar: str | None, help: str) -> click.Option:
    return click.Option([flag(name)], is_flag=not metavar, default=None, metavar=metavar, help=help)


@click.command(
    epilog=_families(),
    params=[
        *(
            _option(name, {int: "N", float: "X", str: "CHOICE"}.get(p.type), p.help)
            for name, p in _PARAMETERS.items()
        ),
        *(_option(name, option.metavar, option.help) for name, option in OPTIONS.items()),
    ],
)
@click.argument("family")
@click.option("--seed", type=int, default=0, show_default=True, help="Which instance to draw.")
@click.option("--out", required=True, metavar="FILE", help="A .vrp file; .json for transshipment.")
def generate(family: str, seed: int, out: str, **settings: Any) -> None:
    """Draw a random instance and save it.

    A seed gives the same instance on every machine and in every release. Problem options are
    saved in the file, so `solve` needs none.

    \b
    Example:
      lexiroute generate random-matrix --n 30 --vehicles 4 --capacity 7 --serve 23 \\
          --seed 1 --out random.vrp
    """
    problem = generators.generate(family, seed, **settings)
    generators.save(problem, out)
    say(f"Wrote {problem.about.name} to {out}.")

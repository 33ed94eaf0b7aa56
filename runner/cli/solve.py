"""`lexiroute solve`."""

import json
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...generators import OPTIONS, READING
from ...solvers.core.errors import InputError, InvalidPlan
from ..places import require_place, require_places
from ..terminal import say
from .problem_options import problem_options

if TYPE_CHECKING:
    from ...solvers.problems import Plan, Problem
    from ..result import Result


@click.command(short_help="Solve one instance, and print the plan and its proof.")
@click.argument("file")
@problem_options
@click.option("--solver", metavar="NAME", default="lexi", help="See `list`. Default: lexi.")
@click.option("--time-limit", metavar="S", type=float, help="Stop after S seconds. Default: never.")
@click.option(
    "--work-limit", metavar="W", type=float, help="Stop after W units of work, each about 1 s."
)
@click.option("--gap", metavar="G", type=float, help="Stop at a gap of G, such as 0.01 for 1%.")
@click.option("--start", metavar="PLAN", help="Begin from the plan in this file.")
@click.option("--seed", metavar="N", type=int, default=0, help="Seed of the solver. Default: 0.")
@click.option("--workers", metavar="N", type=int, help="Cores to use. Default: every core.")
@click.option(
    "--address",
    metavar="ADDR",
    help="Use the Ray cluster at this address, or start one with `local`.",
)
@click.option("--checkpoint", metavar="DIR", help="Save the proof here, and resume it from here.")
@click.option("--certificate", metavar="FILE", help="Write a proof that `verify` can check.")
@click.option("--store", metavar="DIR", help="Add the result to this store.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option("--out", metavar="PLAN", help="Write the plan as .sol, .json or .csv.")
@click.option("--plot", metavar="MAP", help="Draw the plan as .png, .svg or .pdf.")
@click.option("--trace", is_flag=True, help="Print the search table of lexi-classic.")
def solve(
    file: str,
    start: str | None,
    store: str | None,
    as_json: bool,
    out: str | None,
    plot: str | None,
    trace: bool,
    **settings: Any,
) -> int:
    """Solve FILE: TSPLIB, CVRPLIB, Solomon's or Cordeau's layout, a sheet of stops (CSV or .xlsx),
    or a transshipment problem in JSON.

    Options override the file. A time limit or Ctrl-C gives the best plan so far and a lower
    bound; only the status `optimal` means that the plan is proved best.

    \b
    Example:
      lexiroute solve examples/lpg.vrp --vehicles 2 --serve 16
    """
    from ...generators import load
    from ..certify import CertificateNotWritten
    from ..result import Interrupted, SolveFailed
    from ..solve import solve as run
    from .page import page

    options = {name: settings.pop(name) for name in (*OPTIONS, *READING)}
    problem, code, finished = load(file, **options), 0, True
    inputs = (file, *(options[name] for name, way in READING.items() if way.is_file))
    _require_outputs(out, plot, settings["certificate"], store, inputs)
    if settings["certificate"] and start:  # --out may replace the starting plan with a better one.
        require_place(settings["certificate"], [start])
    if start:
        settings["start"] = _starting_plan(start, problem)
    if trace:
        from .trace import print_trace

        print_trace(problem, settings["solver"], settings["time_limit"], to_stderr=as_json)
    try:
        with _prints_as_notes():
            result = run(problem, progress=True, **settings)
    except Interrupted as stop:
        result, code, finished = stop.result, 128 + stop.signal, False
    except SolveFailed as failure:
        if os.environ.get("LEXIROUTE_DEBUG"):
            traceback.print_exception(failure)
        say(f"error: {failure}")
        result, code = failure.result, 1
        finished = isinstance(failure.__cause__, CertificateNotWritten)
    text = json.dumps(result.as_dict(), allow_nan=False) if as_json else page(problem, result)
    outputs: list[tuple[str, Callable[[], None]]] = [("the result", partial(click.echo, text))]
    for name, write in ((out, _write_plan), (plot, _draw_plan)):
        if name and result.plan:
            outputs.append((name, partial(write, problem, result.plan, name)))
        elif name:
            say(f"there is no plan, so {name} was not written")
    if store and finished:
        outputs.append((store, partial(_record, store, file, problem, result, options, settings)))
    written = [_attempt(name, write) for name, write in outputs]
    return code or int(not all(written))


def _attempt(name: str, write: Callable[[], None]) -> bool:
    """Write one output. A failure is reported here, so that it does not stop the others."""
    try:
        write()
    except Exception as error:
        if os.environ.get("LEXIROUTE_DEBUG"):
            traceback.print_exception(error)
        cause = str(getattr(error, "strerror", None) or error).removeprefix(f"{name}: ")
        if not isinstance(error, BrokenPipeError):  # The reader, such as `head`, has had enough.
            say(
                f"error: {cause}"
                if "cannot write" in cause
                else f"error: cannot write {name}: {cause}"
            )
        return False
    return True


def _write_plan(problem: "Problem", plan: "Plan", path: str) -> None:
    from ...generators import save_plan

    save_plan(problem, plan, path)


def _draw_plan(problem: "Problem", plan: "Plan", path: str) -> None:
    from ...experiments.plan_plot import plot_plan

    plot_plan(problem, plan, path)


def _record(
    store: str,
    file: str,
    problem: "Problem",
    result: "Result",
    options: dict[str, Any],
    settings: dict[str, Any],
) -> None:
    from ...experiments.spec import Instance
    from ...generators.options import parse_options
    from ..store import record

    given = {name: value for name, value in options.items() if value and name != "item"}
    given |= parse_options({name: options[name] for name in OPTIONS})
    how = {
        k: settings[k]
        for k in ("seed", "time_limit", "work_limit", "start", "gap")
        if k in settings
    }
    item = None if options.get("item") is None else int(options["item"])
    record(store, Instance(given, file=Path(file), loaded=problem, item=item), result, **how)


def _starting_plan(path: str, problem: "Problem") -> "Plan":
    from ...generators import load_plan
    from ...solvers.plans.checker import check

    try:
        check(problem, plan := load_plan(path, problem))
    except InvalidPlan as error:
        raise InputError(f"cannot start from {path}: {error}") from None
    return plan


def _require_outputs(
    out: str | None,
    plot: str | None,
    certificate: str | None,
    store: str | None,
    inputs: tuple[str | None, ...],
) -> None:
    if plot:
        from ...experiments.drawing import picture_format

        picture_format(Path(plot))
    require_places((out, plot, certificate), inputs)
    if out:
        from ...generators.plans import plan_suffix

        plan_suffix(out)
    if store:
        from ..store.record import require_recordable

        require_recordable(store)


@contextmanager
def _prints_as_notes() -> Iterator[None]:
    """What a user's solver prints must not get into the result."""
    sys.stdout.flush()
    results = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(results, 1)
        os.close(results)

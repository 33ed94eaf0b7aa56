"""Load and save a problem in the format that suits it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..solvers.core.errors import InputError
from ..solvers.problems import PickupProblem, Problem, RoutingProblem, TransshipmentProblem
from . import layouts, transshipment
from .hints import Hints
from .limits import MAX_BYTES, MAX_SMALL_BYTES
from .network import Network, build, refuse_options
from .options import READING, parse_options
from .sheets import book, loading
from .sheets.cells import Page
from .sheets.loading import Beside
from .sheets.roads import Keys
from .sheets.stops import Context
from .text import (
    FilePath,
    Text,
    code_page_note,
    decode,
    naming,
    plain_name,
    printable,
    read_bytes,
    write_text,
)
from .tsplib import reader, syntax, writer

Names = str | Sequence[str]


def load(
    path: FilePath,
    *,
    matrix: FilePath | None = None,
    encoding: str | None = None,
    times: FilePath | None = None,
    fleet: FilePath | None = None,
    sheet: str | None = None,
    column: Mapping[str, str] | Names | None = None,
    ignore: Names | None = None,
    depot: str | Sequence[float] | None = None,
    **options: Any,
) -> Problem:
    """Read an instance: a text layout, a sheet of stops, or a transshipment problem in JSON.

    `options` override the file. `matrix`, `times` and `fleet` are sheets of road distances,
    travel times and vehicles, and `encoding` is the code page of files that are not Unicode.
    `sheet` names a worksheet, `column` gives headings by role, and `ignore` lists the columns,
    keywords and sections to pass over. `depot` has the coordinates of a depot that a sheet
    lacks, or the name of the stop that is one.
    """
    options, name = parse_options(options), plain_name(path)
    told = {"sheet": sheet, "column": column, "ignore": ignore, "depot": depot}
    hints = Hints(**{k: READING[k].parse(value) for k, value in told.items() if value is not None})
    beside, suffix = Beside(matrix, times, fleet, encoding), name.suffix.lower()
    if times is not None and "speed" in options:
        raise InputError("give --speed or --times, not both")
    with naming(path):
        limit = MAX_SMALL_BYTES if suffix in (".csv", ".tsv") else MAX_BYTES
        source = _open(read_bytes(path, limit, syntax.refuse_by_head), encoding, hints)
        if isinstance(source, Text) and _is_json(source.content, suffix):
            files = {"matrix": matrix, "times": times, "fleet": fleet, "depot": hints.depot}
            refuse_options(options | {name: value for name, value in files.items() if value})
            hints.notes()
            return transshipment.read(source.content, printable(name.stem))
        vehicles = loading.read_fleet(beside, hints)
        given = (matrix is not None, times is not None, vehicles)
        context = Context(printable(name.stem), options, hints, *given)
        network, keys = _read(source, suffix, beside, context)
        del source  # as large as the matrix, which is about to be copied
        for option in options.keys() & {"capacity", "max_length"}:
            network.without_limit(option)
        if times is not None:
            loading.add_times(network, keys, beside, hints)
        if vehicles:
            vehicles.add_to(network, keys)
        network.note(*hints.notes())
        return build(network, options)


def _open(data: bytes, encoding: str | None, hints: Hints) -> Text | list[Page]:
    if book.is_workbook(data):
        return book.worksheets(data)
    if hints.sheet is not None:
        raise InputError("--sheet goes with an .xlsx workbook")
    return decode(data, encoding)


def _is_json(text: str, suffix: str) -> bool:
    opens = re.match(r"\s*[{\[]\s*[\"\[{}]", text)
    return suffix == ".json" or (suffix not in (".csv", ".tsv") and bool(opens))


def _read(
    source: Text | list[Page], suffix: str, beside: Beside, context: Context
) -> tuple[Network, Keys]:
    if not isinstance(source, Text):
        return loading.read_stops(source, beside, context)
    text, (stem, options, hints, *_) = source.content, context
    has_fleet = context.fleet is not None
    if suffix in (".csv", ".tsv") or _is_sheet(text, hints):
        network, keys = loading.read_stops([Page.of_text(text)], beside, context)
        network.note(*[code_page_note(text)] if source.guessed else [])
        return network, keys
    if beside.matrix is not None or hints.depot:
        option = "--depot" if hints.depot else "--matrix"
        raise InputError(f"{option} goes with a workbook or a CSV of stops")
    if layouts.is_solomon(text):
        network = layouts.read_solomon(text, stem, options, has_fleet)
    elif layouts.is_cordeau(text):
        network = layouts.read_cordeau(text, stem, options)
    elif loading.is_bare_numbers(text):
        raise loading.unknown_layout()
    else:
        network = reader.read(text, stem, options, hints, has_fleet)
    return network, loading.keys_of(network)


def _is_sheet(text: str, hints: Hints) -> bool:
    """For a file whose name does not tell its format."""
    start = text[:20_000]
    if re.search(r"(?im)^[ \t]*(DIMENSION\b(?![ \t]*[,;])|\w+_SECTION\b)", start):
        return False
    layouts.refuse_paired(start)
    if layouts.is_solomon(start) or layouts.is_cordeau(start):
        return False
    return len(text) <= MAX_SMALL_BYTES and loading.is_sheet(Page.of_text(text), hints)


def save(problem: Problem, path: FilePath) -> None:
    """Write a problem with all its limits: JSON for transshipment, else CVRPLIB."""
    suffix = plain_name(path).suffix.lower()
    wrong: tuple[str, ...]
    if isinstance(problem, TransshipmentProblem):
        wrong, right, lines = (".vrp", ".tsp", ".csv"), ".json", transshipment.lines(problem)
    else:
        assert isinstance(problem, RoutingProblem | PickupProblem)
        if isinstance(problem, RoutingProblem) and not problem.max_length:
            raise InputError("a length limit of 0 cannot be saved: in a file it means no limit")
        wrong, right, lines = (".json", ".csv", ".tsv", ".xlsx"), ".vrp", writer.lines(problem)
    if suffix in wrong:
        raise InputError(f"a {problem.kind} problem is saved as {right}, not as {suffix}")
    write_text(path, lines)


def save_plain(problem: Problem, path: FilePath) -> None:
    """Write plain CVRPLIB for another program. Raises `Unsupported` for what that cannot carry."""
    write_text(path, writer.plain_lines(problem))

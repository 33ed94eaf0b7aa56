"""Load and save a problem in the format that suits it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..solvers import variants
from ..solvers.core.errors import InputError
from ..solvers.problems import PickupProblem, Problem, RoutingProblem, TransshipmentProblem
from . import data_sets, layouts, transshipment
from .hints import Hints
from .limits import MAX_BYTES, MAX_SMALL_BYTES
from .network import Network, build, refuse_options
from .options import READING, parse_options
from .sheets import book, loading
from .sheets.cells import Page
from .sheets.frames import page_of
from .sheets.loading import Beside
from .sheets.roads import Keys
from .sheets.stops import Context
from .text import (
    FilePath,
    Text,
    code_page_note,
    decode,
    is_path,
    naming,
    plain_name,
    printable,
    read_bytes,
    write_text,
)
from .tsplib import reader, syntax, writer

Names = str | Sequence[str]
Source = Text | list[Page] | Network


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
    item: int | str | None = None,
    **options: Any,
) -> Problem:
    """Read an instance: a text layout, a sheet of stops, or a transshipment problem in JSON.

    Any sheet may be a pandas, Polars or Arrow table in place of a path. From an .npz or a .pkl of
    many instances, `item` chooses one, counted from 0.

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
        source = _open(path, encoding, hints, item)
        if isinstance(source, Text) and _is_json(source.content, suffix):
            files = {"matrix": matrix, "times": times, "fleet": fleet, "depot": hints.depot}
            refuse_options(
                options | {name: value for name, value in files.items() if value is not None}
            )
            hints.notes()
            return transshipment.read(source.content, printable(name.stem))
        vehicles = loading.read_fleet(beside, hints)
        given = (matrix is not None, times is not None, vehicles)
        context = Context(printable(name.stem), options, hints, *given)
        network, keys = _read(source, suffix, beside, context)
        del source  # as large as the matrix, which is about to be copied
        for option in options.keys() & {field.name for field in variants.vehicle_fields()}:
            network.without_limit(option)
        if times is not None:
            loading.add_times(network, keys, beside, hints)
        if vehicles:
            vehicles.add_to(network, keys, options)
        network.note(*hints.notes())
        return build(network, options)


def _open(path: FilePath, encoding: str | None, hints: Hints, item: Any) -> Source:
    data = b""
    if is_path(path) and not data_sets.is_data_set(path):
        small = plain_name(path).suffix.lower() in (".csv", ".tsv")
        data = read_bytes(path, MAX_SMALL_BYTES if small else MAX_BYTES, syntax.refuse_by_head)
    if hints.sheet is not None and not book.is_workbook(data):
        raise InputError("--sheet goes with an .xlsx workbook")
    if data_sets.is_data_set(path):
        return data_sets.read(path, None if item is None else READING["item"].parse(item), hints)
    if item is not None:
        raise InputError("--item goes with a data set, which is an .npz or a .pkl")
    if not is_path(path):
        return [page_of(path)]
    return book.worksheets(data) if book.is_workbook(data) else decode(data, encoding)


def _is_json(text: str, suffix: str) -> bool:
    opens = re.match(r"\s*[{\[]\s*[\"\[{}]", text)
    return suffix == ".json" or (suffix not in (".csv", ".tsv") and bool(opens))


def _read(source: Source, suffix: str, beside: Beside, context: Context) -> tuple[Network, Keys]:
    if isinstance(source, list):
        return loading.read_stops(source, beside, context)
    if isinstance(source, Network):
        _refuse_options_of_sheets(beside, context.hints)
        return source, loading.keys_of(source)
    text, (stem, options, hints, *_) = source.content, context
    has_fleet = context.fleet is not None
    if suffix in (".csv", ".tsv") or _is_sheet(text, hints):
        network, keys = loading.read_stops([Page.of_text(text)], beside, context)
        network.note(*[code_page_note(text)] if source.guessed else [])
        return network, keys
    _refuse_options_of_sheets(beside, hints)
    if read_layout := layouts.reader_of(text):
        network = read_layout(text, stem, options, has_fleet)
    elif loading.is_bare_numbers(text):
        raise loading.unknown_layout()
    else:
        network = reader.read(text, stem, options, hints, has_fleet, beside.times is not None)
    return network, loading.keys_of(network)


def _refuse_options_of_sheets(beside: Beside, hints: Hints) -> None:
    if beside.matrix is not None or hints.depot:
        option = "--depot" if hints.depot else "--matrix"
        raise InputError(f"{option} goes with a workbook or a CSV of stops")


def _is_sheet(text: str, hints: Hints) -> bool:
    """For a file whose name does not tell its format."""
    start = text[:20_000]
    if re.search(r"(?im)^[ \t]*(DIMENSION\b(?![ \t]*[,;])|\w+_SECTION\b)", start):
        return False
    if layouts.reader_of(start):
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

"""From files of sheets to a network: the stops, and the tables and the fleet beside them."""

import re
from typing import NamedTuple

from ...solvers.core.errors import InputError
from ..hints import Hints
from ..limits import MAX_SMALL_BYTES, require_size
from ..network import Network
from ..options import quote
from ..text import FilePath, naming, plain_name
from . import book, fleet, roads, roles, stops, tables
from .cells import Page, Row, Sheet, key
from .columns import Column
from .headings import kinds
from .roads import Keys, Roads
from .stops import Context, Stops
from .vehicles import Fleet


class Beside(NamedTuple):
    """The files that go with an instance."""

    matrix: FilePath | None = None
    times: FilePath | None = None
    fleet: FilePath | None = None
    encoding: str | None = None


def read_fleet(beside: Beside, hints: Hints) -> Fleet | None:
    if beside.fleet is None:
        return None
    with naming(beside.fleet):
        pages = book.open_pages(beside.fleet, beside.encoding, MAX_SMALL_BYTES)
        return fleet.read(pages, beside.fleet, hints)


def is_sheet(page: Page, hints: Hints) -> bool:
    """For a text file whose name does not tell its format."""
    named = stops.roles_named(stops.find_sheet(page, hints), hints)
    return len(named) > 1 or roads.alone(page, hints) is not None


def is_bare_numbers(text: str) -> bool:
    """Whether there are lines of numbers, under at most a few lines of anything else."""
    lines = [line for line in text[:20_000].splitlines()[:-1] if line.strip()]
    others = [line for line in lines if not re.fullmatch(r"[-+\d\s.,;|eE]*", line)]
    return len(lines) > 2 * len(others) <= 8 and not re.search(
        r"(?i)dimension|_section", "".join(others)
    )


def unknown_layout() -> InputError:
    return InputError(
        "the layout of these numbers is unknown. An instance is in TSPLIB's, Solomon's, "
        "Cordeau's, Golden and Taillard's or Chao's layout, a sheet of stops with a header row, a "
        "square table of distances or a list of roads, or transshipment in JSON"
    )


def read_stops(pages: list[Page], beside: Beside, context: Context) -> tuple[Network, Keys]:
    hints = context.hints
    page = _page_of_stops(pages, hints, beside.matrix is not None)
    sheet = stops.find_sheet(page, hints)
    table = None if beside.matrix is not None else _table_alone(page, sheet, hints)
    if table:
        sheet, context = _stops_of(table, hints), context._replace(has_matrix=True)
    if sheet is None and is_bare_numbers("\n".join(" ".join(r.cells) for r in page.head(","))):
        raise InputError(f"no header row names the columns, so {unknown_layout()}")
    if sheet is None:
        raise InputError(
            "no header row names the columns; expected name, x, y (or latitude, longitude), "
            "demand, or --column to say which is which"
        )
    read = Stops(sheet, context)
    network, keys = read.network, read.keys
    if table:
        found = roads.of_table(table, keys)
        _add_matrix(network, found._replace(notes=found.notes[1:]), context)
        network.distance_reason = "the file is a table of distances"
    elif beside.matrix is not None:
        _add_matrix(network, _table_in(beside.matrix, "distance", keys, beside, hints), context)
        network.distance_reason = "--matrix gives it"
    if len(pages) > 1:
        others = book.titles([other for other in pages if other is not page])
        network.note(
            f"The stops are in the worksheet {quote(page.title)}. The others ({others}) are read "
            "only where --matrix, --times or --fleet names the workbook."
        )
    return network, keys


def _table_in(path: FilePath, measure: str, keys: Keys, beside: Beside, hints: Hints) -> Roads:
    """A file's name may state the unit, as `times_s.csv` does."""
    with naming(path):
        found = roads.read(book.open_pages(path, beside.encoding), keys, measure, hints)
    named = roads.unit_in(measure, plain_name(path).stem)
    return found._replace(unit=found.unit or named)


def _add_matrix(network: Network, found: Roads, context: Context) -> None:
    """Distances that are given in minutes are also the travel times."""
    network.matrix, network.units["distance"] = found.values, found.unit
    network.note(*found.notes)
    if found.unit and found.unit.measure == "time":
        network.units["distance"] = None
        if "speed" in context.options | network.settings:
            raise InputError(f"the distances are in {found.unit.name}, so --speed does not apply")
        if not context.has_times and network.demand.min() >= 0:
            network.times, network.units["times"] = found.values, found.unit


def _page_of_stops(pages: list[Page], hints: Hints, has_matrix: bool) -> Page:
    if hints.sheet is not None:
        return book.titled(pages, hints.sheet)
    if len(pages) == 1:
        return pages[0]
    tests = (
        lambda page, sheet: stops.has_axes(sheet, hints),
        lambda page, sheet: (
            stops.roles_named(sheet, hints) >= {"name", "demand"} and not _is_fleet(page)
        ),
        lambda page, sheet: not has_matrix and roads.alone(page, hints),
        lambda page, sheet: has_matrix and sheet and not roads.alone(page, hints),
    )
    # With a matrix the first worksheet of stops need have no coordinates.
    for group in (tests[:2], tests[2:]) if has_matrix else (tests[:1], tests[1:2], tests[2:]):
        for page in pages:
            if any(test(page, stops.find_sheet(page, hints)) for test in group):
                return page
    raise InputError(f"no worksheet holds stops; the workbook has {book.titles(pages)}")


def _is_fleet(page: Page) -> bool:
    return key(page.title or "") in kinds(fleet.TITLES)


def _table_alone(page: Page, sheet: Sheet | None, hints: Hints) -> tables.Table | None:
    """A table of distances with no sheet of stops. Its places may well be called X and Y."""
    if sheet and stops.has_axes(sheet, hints):
        below = [row for row in page.head(sheet.separator) if row.line > sheet.header.line]
        labels = {key(row.cell(0)) for row in below}.intersection(map(key, sheet.header.cells))
        if 2 * len(labels) <= len(below):
            return None
    return roads.alone(page, hints)


def _stops_of(table: tables.Table, hints: Hints) -> Sheet:
    """The table's places as a sheet of stops, with any columns beside the distances."""
    require_size(len(table.places), "places")
    above = [row for row in table.page.head(table.separator) if row.line < table.line]
    if not (isinstance(table, tables.Square) and table.has_header and table.label_at is not None):
        rows = (Row(table.line, [place or str(k)]) for k, place in enumerate(table.places, 1))
        return Sheet(Row(table.line, ["name"]), rows, ",", above)
    labels = {key(label) for label, _ in table.rows()}
    extra = [at for at, place in enumerate(table.places) if key(place) not in labels]
    for place in (table.places[at] for at in extra):
        if place and not roles.roles_named([place], hints) and not hints.ignores(place):
            raise InputError(f"there is a column for {quote(place)}, but no row")
    named = [Row(row.line, [label, *map(row.cell, extra)]) for label, row in table.rows() if label]
    header = Row(table.line, ["name", *(table.places[at] for at in extra)])
    return Sheet(header, iter(named), table.separator.strip() or "\t", above)


def keys_of(network: Network) -> Keys:
    """For a file that is no sheet, whose nodes go by their ids."""
    ids = [str(network.about.id_of(at)) for at in range(len(network.demand))]
    return Keys(tuple(ids), [Column("id", ids, [0] * len(ids))], chosen=True)


def add_times(network: Network, keys: Keys, beside: Beside, hints: Hints) -> None:
    assert beside.times is not None
    network.times, network.units["times"], notes = _table_in(
        beside.times, "time", keys, beside, hints
    )
    network.note(*notes)

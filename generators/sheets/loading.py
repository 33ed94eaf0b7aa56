"""From files of sheets to a network: the stops, and the tables and the fleet beside them."""

import math
from dataclasses import replace
from typing import NamedTuple

from ...solvers.core.errors import InputError
from ..hints import Hints
from ..limits import MAX_SMALL_BYTES, require_size
from ..network import Network
from ..options import quote
from ..text import FilePath, naming, plain_name
from ..units import unit_of
from . import book, columns, fleet, roads, stops, tables
from .cells import Column, Page, Row, Sheet, key
from .roads import Keys
from .stops import Context
from .units import measure_of, time_unit


class Beside(NamedTuple):
    """The files that go with an instance."""

    matrix: FilePath | None = None
    times: FilePath | None = None
    fleet: FilePath | None = None
    encoding: str | None = None


def read_fleet(beside: Beside, hints: Hints) -> fleet.Fleet | None:
    if beside.fleet is None:
        return None
    with naming(beside.fleet):
        pages = book.open_pages(beside.fleet, beside.encoding, MAX_SMALL_BYTES)
        return fleet.read(pages, beside.fleet, hints)


def is_sheet(page: Page, hints: Hints) -> bool:
    """For a text file whose name does not tell its format."""
    named = stops.roles_named(stops.find_sheet(page, hints), hints)
    return len(named) > 1 or roads.alone(page, hints) is not None


def read_stops(pages: list[Page], beside: Beside, context: Context) -> tuple[Network, Keys]:
    hints = context.hints
    page = _page_of_stops(pages, hints, beside.matrix is not None)
    sheet = stops.find_sheet(page, hints)
    table = None if beside.matrix else _table_alone(page, sheet, hints)
    if table:
        sheet, context = _stops_of(table, hints), context._replace(has_matrix=True)
    if sheet is None:
        raise InputError(
            "no header row names the columns; expected name, x, y (or latitude, longitude), "
            "demand, or --column to say which is which"
        )
    network, keys = stops.read(sheet, context)
    if table:
        network.matrix, _, notes = roads.of_table(table, keys)
        network.distance_reason = "the file is a table of distances"
        network.note(*notes[1:])
    elif beside.matrix is not None:
        with naming(beside.matrix):
            found = roads.read(
                book.open_pages(beside.matrix, beside.encoding), keys, "distance", hints
            )
        network.matrix, network.distance_reason = found.values, "--matrix gives it"
        network.note(*found.notes)
    if len(pages) > 1:
        others = book.titles([other for other in pages if other is not page])
        network.note(
            f"The stops are in the worksheet {quote(page.title)}. The others ({others}) are read "
            "only where --matrix, --times or --fleet names the workbook."
        )
    return network, keys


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
    return key(page.title or "") in fleet.TITLES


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
        if place and not columns.kinds_named([place], hints) and not hints.ignores(place):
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
    with naming(beside.times):
        found = roads.read(book.open_pages(beside.times, beside.encoding), keys, "time", hints)
        own = time_unit(found.caption) or time_unit(plain_name(beside.times).stem)
    network.times = found.values
    network.note(*found.notes)
    network.units["times"] = unit_of(own or "", "time")


def add_fleet(network: Network, keys: Keys, vehicles: fleet.Fleet) -> None:
    """In place of the file's own. A limit that the sheet leaves open is still the file's."""
    types = vehicles.placed(keys, network.depots)
    for name in ("capacity", "max_length"):
        if name in vehicles.headings:
            usual = {name: network.settings.pop(name, math.inf)}
            types = tuple(replace(t, **usual) if getattr(t, name) == math.inf else t for t in types)
        elif any(getattr(vehicle, name) < math.inf for vehicle in network.fleet):
            what = name.replace("_", " ")
            raise InputError(f"--fleet replaces the file's vehicles, so it needs a column {what!r}")
    network.fleet, network.other_limits = types, {}
    if "max_length" in vehicles.headings:
        network.other_limits[vehicles.headings["max_length"]] = measure_of(
            vehicles.headings["max_length"]
        )
        network.units["fleet.max_length"] = unit_of(vehicles.headings["max_length"], "time")
    counts = [math.inf if vehicle.count is None else vehicle.count for vehicle in types]
    if not sum(counts):
        raise InputError("--fleet has no vehicle: every count is 0")
    network.settings["vehicles"] = f"0-{sum(counts)}" if sum(counts) < 10**9 else "any"
    network.fleet_reason = "--fleet says so"
    network.about = replace(network.about, vehicle_names=vehicles.names)
    network.note(*vehicles.notes)

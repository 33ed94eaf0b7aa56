"""Read a sheet with a row for each vehicle, or for each type of vehicle."""

import math
import re
from dataclasses import replace
from typing import Any

from ...solvers.core.errors import InputError
from ..clock import day_of, moment
from ..hints import Hints, to_choose, to_ignore
from ..limits import MAX_VEHICLES
from ..options import amount, quote, whole
from ..text import FilePath, at_line, fold, on_line, printable, words
from ..units import Unit, is_unit, quantity, unit_of
from . import amounts, body, book, remarks, spare, windows
from .cells import Page, Sheet, read_sheet, yes_or_no
from .columns import Column, Role, Roles
from .headings import fits, has, kinds
from .numerals import Numerals, is_quantity, rough
from .vehicles import Fleet

_WHERE = "depot|location|base|point|node id|name?"
_SHIFT = "shift|available|availability|work|working|duty|TIME|WINDOW TIME_UNIT?"
VEHICLE_COLUMNS = (
    Role("vehicle"),  # an id or a plate
    Role("name", "VEHICLE? MODEL|name|label|id, VEHICLE"),
    Role(
        "count",
        "VEHICLES NUMBER|MAX|available?, count|quantity|qty|anzahl VEHICLE|VEHICLES|available?, "
        "available NUMBER|MAX|units?, number",
        field="count",
    ),
    Role("home", f"depot home|id|name?, home|base, start|starting|origin|home {_WHERE}"),
    Role("end_depot", f"end|ending|return|finish|final|destination {_WHERE}"),
    Role("allowed", "allowed|permitted stops|customers|clients"),
    Role("shift", "shift WINDOW?, working|work hours"),
    Role("shift_start", f"START {_SHIFT}"),
    Role("shift_end", f"END|finish {_SHIFT}"),
    Role("capacity", remarks.CAPACITY, ("load",), "capacity"),
    Role(
        "fixed_cost",
        "fixed|fix COST|MONEY_UNIT? day|daily|days|use|route|VEHICLE?, "
        "COST day|daily|use|route MONEY_UNIT?",
        ("money",),
        "fixed_cost",
    ),
    Role(
        "unit_cost",
        "COST|MONEY_UNIT|per LENGTH_UNIT|distance|unit|variable|var running|operating|fuel?",
        ("money",),
        "unit_cost",
    ),
    *(role._replace(field=role.name) for role in remarks.ROUTE_LIMITS),
)
TITLES = "fleet VEHICLES vehicle flotte"


def read(pages: list[Page], path: FilePath, hints: Hints) -> Fleet:
    sheet = _find(pages, hints)
    table = body.split(sheet, lambda row: row.cells[0][:2] == "# ", MAX_VEHICLES, "vehicles")
    remarks.refuse_vehicle_limits(table.remarks, hints)
    if len(table.lines) > 1 and table.ends_in_total():
        table.drop([len(table.lines) - 1], "of --fleet is a total")
    if not table.lines:
        raise at_line(sheet.header.line, "no vehicle follows the header")
    roles, loads = _roles(table.columns, hints)
    last = [column for column in table.columns if column.cells[-1]]
    if len(table.columns) > 2 and len(last) == 1 and loads and last[0] not in loads:
        fault = "this row has only a name, so it may be a remark; remove it, or give it a capacity"
        raise at_line(table.lines[-1], fault)
    numeric = {r: roles.found[r.name] for r in VEHICLE_COLUMNS if r.field and r.name in roles.found}
    numerals = Numerals.of((column.cells for column in numeric.values()), sheet.separator)
    fleet = Fleet(path, len(table.lines), roles.found)
    for role, column in numeric.items():
        fleet.values[role.field], fleet.units[role.field] = _values(role, column, numerals)
    if len(loads) > 1:
        role = next(role for role in numeric if role.name == "capacity")
        fleet.loads = {column: _values(role, column, numerals) for column in loads}
    _read_shifts(fleet, numerals)
    counts = fleet.values.get("count", [None] * fleet.size)
    if None in counts and (why := _why_one_each(roles, table.columns)):
        fleet.values["count"] = [1 if count is None else count for count in counts]
        fleet.notes.append(f"A row of --fleet with no count is one vehicle, because {why}.")
    elif None in counts:
        fleet.notes.append("A type of vehicle with no count may be used any number of times.")
    if unused := printable(", ".join(c.heading for c in roles.spare if c.heading and c.filled)):
        fleet.notes.append(f"Columns of --fleet not used: {unused[:300]}.")
    return fleet


def _role(heading: str, column: Column | None = None) -> str | None:
    if column and column.fits("start, end, finish, return to"):  # a place, or else a time
        roles = ("shift_start", "shift_end") if column.mostly(moment) else ("home", "end_depot")
        return None if column.is_numeric or column.is_yes_or_no else roles[not column.has("start")]
    if column and column.is_numeric and column.fits("working|work|daily|day hours, shift"):
        return "max_duration" if column.unit("time") else None
    if has(heading, "COST MONEY_UNIT") and has(heading, "hour hours hr h minute min stop kg"):
        return None  # a cost for each of these is neither of ours
    if fits(heading, f"{remarks.ROUTE_LIMIT}, range") and not (
        column and column.mostly(windows.ends_of)
    ):
        return remarks.limit_named(heading).name
    return next((role.name for role in VEHICLE_COLUMNS if fits(heading, role.headings)), None)


def _find(pages: list[Page], hints: Hints) -> Sheet:
    def score(cells: list[str]) -> int:
        """A row with a number is a vehicle, even if it is called `Van`."""
        named = {hints.role_of(cell) or _role(cell) for cell in cells[:500]} - {None}
        return 0 if any(map(is_quantity, cells[:500])) else len(named)

    def is_fleet(page: Page) -> bool:
        sheet = read_sheet(page, score)
        others = {None, "name", "home", "shift", "shift_start", "shift_end"}  # as stops may have
        return bool(sheet and set(map(_role, sheet.header.cells)) - others)

    fitting = pages if len(pages) == 1 else list(filter(is_fleet, pages))
    page = book.only(fitting, TITLES, "fleet")
    sheet = page and read_sheet(page, score)
    if sheet and score(sheet.header.cells) == 1 < len(sheet.header.cells):
        # Under an unknown header as wide as itself, a row with one known word is a vehicle too.
        sheet = None if any(len(r.cells) == len(sheet.header.cells) for r in sheet.above) else sheet
    if not sheet:
        first = next(iter(page.head(page.separators[0])), None) if page else None
        seen = f" (line {first.line} is {quote(', '.join(first.cells))})" if first else ""
        raise InputError(
            f"no header row names the columns{seen}; expected some of name, count, depot, "
            "capacity, fixed cost, unit cost and max length, or --column to say which is which"
        )
    return sheet


def _roles(columns: list[Column], hints: Hints) -> tuple[Roles, list[Column]]:
    """Each role's column, and the capacities. Any other column that may be a rule is refused."""
    roles = Roles.given(columns, [role for role in VEHICLE_COLUMNS if role.name != "name"], hints)
    asking = {c: _role(c.heading, c) for c in roles.spare if c.filled}
    loads = [column for column, role in asking.items() if role == "capacity"]
    if "capacity" in roles.chosen or not amounts.are_different_loads(loads):
        loads = loads[:1]
    roles.spare = [column for column in roles.spare if column not in loads[1:]]
    for role in VEHICLE_COLUMNS:
        rivals = [column for column in roles.spare if asking.get(column) == role.name]
        roles.choose(role.name, rivals[:1] if role.name == "name" else rivals)
    for column in [*roles.found.values(), *loads, *(c for c in roles.spare if not c.has("NOTE"))]:
        spare.require_seen(column)
    for column in roles.spare:
        if column.heading and column.filled and column not in roles.idle and _may_be_rule(column):
            fitting = (r for r in VEHICLE_COLUMNS if r.measures and column.unit(*r.measures))
            raise column.fault(
                "it may be a rule, but is not understood (--speed and --depot are options); "
                + column.remedies(next(fitting, Role("fixed_cost")).name)
            )
    count = roles.found.get("count")
    if count and count.fits("number") and "count" not in roles.chosen:
        values = list(map(rough, count.filled))
        if len(values) > 2 and values == [values[0] + at for at in range(len(values))]:
            ways = " or ".join(to_choose(role, count.heading) for role in ("count", "vehicle"))
            raise count.fault(f"it may count the vehicles or number them; give {ways}")
    return roles, loads


def _may_be_rule(column: Column) -> bool:
    if column.has("NOTE PLATE odometer") or _role(column.heading) == "name":
        return False
    if column.fits("return|returns depot to?") and all(map(yes_or_no, column.cells)):
        return False
    is_detail = column.has("VEHICLE_DETAIL") and not column.has("AMOUNT LOAD_UNIT MAX CAPACITY")
    has_numbers = column.mostly(lambda cell: cell[0].isdigit())
    return bool(
        column.has("VEHICLE_RULE") or spare.holds(column) or (has_numbers and not is_detail)
    )


def _why_one_each(roles: Roles, columns: list[Column]) -> str | None:
    """Why the rows are single vehicles. Rows that only name a type, such as `van`, are not."""
    if "vehicle" in roles.found:
        return "--column says so"
    for column in (c for c in columns if c.filled and c is not roles.found.get("count")):
        is_id = column.fits("ID|unit|asset VEHICLE|fleet?") or column.heading == "#"
        is_id |= column.fits("driver name?") and "name" not in roles.found
        are_types = any(
            has(cell, "SIZE") and not re.search(r"\d", cell) for cell in column.filled[:200]
        )
        if column.has("PLATE") or (is_id and not are_types):
            return f"the column {quote(column.heading)} tells vehicles apart"
        names = column.filled[:200] if _role(column.heading) == "name" else []
        numbered = [name for name in names if _is_numbered(name, names, column.has("MODEL"))]
        if 2 * len(numbered) >= len(names) > 0:
            return f"names such as {quote(numbered[0])} are numbered"
    # A type that may be used any number of times would not be listed twice.
    rows = list(zip(*(column.cells for column in roles.found.values()), strict=True))
    repeats = "count" not in roles.found and len(set(rows)) < len(rows)
    return "equal rows repeat" if repeats else None


def _is_numbered(name: str, names: list[str], are_types: bool) -> bool:
    """`Truck 13` and `AB12 CDE` are vehicles. `7.5t`, `Type 2` and `Sprinter 316` are types."""
    said = words(name)
    if len(said) == 2 and said[0] in kinds("VEHICLE"):  # unlike Van L, Van B has a Van A
        letters = {other[-2:].lower() for other in names} >= {" a", " b"}
        return said[1].isdigit() or (letters and len(said[1]) == 1 and not are_types)
    is_size = re.search(r"\d[.,]\d", name) or (len(said) > 1 and is_unit(said[-1]))
    alike = sum(other[:4] == name[:4] for other in names)
    is_model = has(name, "MODEL size") or (re.fullmatch(r"\D{5,}\d{3,4}", name) and alike < 2)
    return any(map(str.isdigit, said)) and not (is_size or is_model or are_types)


def _values(role: Role, column: Column, numerals: Numerals) -> tuple[list[Any], Unit | None]:
    """The column's values, with None where a cell leaves the default, and their unit."""
    what, is_rate = role.name.replace("_", " "), role.name == "unit_cost"
    free = () if "cost" in what else ("inf", "∞", "any", "unlimited")
    cells = ["" if fold(cell) in free else cell for cell in column.cells]
    if role.name == "count" and column.is_yes_or_no and not column.is_numeric:
        cells = [str(int(bool(yes_or_no(cell)))) for cell in cells]
    lengths = {unit_of(text, "length") for text in [column.heading, *cells] if is_rate} - {None}
    if len(lengths) > 1:
        raise column.fault("its costs are for different distances; write all for one, as per km")
    if is_rate:
        parts = (quantity(cell, "money", "length") for cell in cells)
        cells = [str(part.number) if part else c for part, c in zip(parts, cells, strict=True)]
    # A rate is priced to a tenth of a cent more often than in thousands.
    numbers, unit = replace(column, cells=cells).numbers(
        numerals, what, role.measures or ["count"], judged=is_rate, by_hand=True
    )
    parse, values = whole(what, 0) if role.name == "count" else amount(what), []
    for number, line in zip(numbers.tolist(), column.lines, strict=True):
        with on_line(line):
            values.append(None if math.isnan(number) else parse(number))
    return values, next(iter(lengths), None) if is_rate else unit


def _read_shifts(fleet: Fleet, numerals: Numerals) -> None:
    """A shift is written as a stop's time window is, but on that sheet's day and in its zone."""
    given = [fleet.columns.get(role) for role in ("shift", "shift_start", "shift_end")]
    for column in filter(None, given):
        for end in (end for cell in column.filled for end in windows.ends_of(cell) or [cell]):
            if day_of(end) or ((time := moment(end)) and (time.day or time.zone is not None)):
                fault = "write a shift with no date and no zone, as 20:00 to 30:00"
                raise column.fault(f"{fault}, or give {to_ignore(column.heading)}")
    found = windows.read_windows(*given, numerals=numerals, has_pace=True)
    if found.values is not None:
        fleet.values["shift"] = [tuple(shift) for shift in found.values.tolist()]
        fleet.units["shift"], fleet.has_clock = found.unit, found.clock

"""A sheet with a row for each vehicle, or for each type of vehicle."""

import math
import re
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from ...solvers.core.errors import InputError
from ...solvers.problems import Vehicle
from ..hints import Hints, to_choose, to_ignore
from ..limits import MAX_VEHICLES
from ..network import Network
from ..options import amount, quote, whole
from ..text import FilePath, at_line, fold, naming, on_line, printable, words
from ..units import Unit, is_unit, quantity, unit_of
from . import body, book, remarks, spare
from .cells import Page, Sheet, read_sheet, yes_or_no
from .columns import Column, Role, Roles
from .headings import fits, has, kinds
from .numerals import Numerals, is_quantity, rough
from .roads import Keys

_WHERE = "depot|location|base|point|node id|name?"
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
    Role("end", f"end|ending|return|finish|final|destination {_WHERE}"),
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
    Role("max_length", f"{remarks.MAX_LENGTH}, range", ("length", "time"), "max_length"),
)
TITLES = "fleet VEHICLES vehicle flotte"


@dataclass(frozen=True)
class Fleet:
    types: tuple[Vehicle, ...]  # one for each row, all at node 0 so far
    is_one_each: bool  # each row is a single vehicle
    columns: dict[str, Column]  # by role
    units: dict[str, Unit | None]  # as a network has them
    notes: list[str]
    path: FilePath

    @property
    def homes(self) -> Column | None:
        return self.columns.get("home")

    def rows_of_homes(self, keys: Keys) -> dict[str, int]:
        """The stop that each name in the depot column means."""
        rows: dict[str, int] = {}
        named = zip(self.homes.cells, self.homes.lines, strict=True) if self.homes else ()
        with naming(self.path):
            for name, line in ((name, line) for name, line in named if name not in rows):
                if (row := keys.row_of(name) if name else None) is None:
                    fault = f"the depot {quote(name)} is none of the stops"
                    raise at_line(line, f"{fault}; give it a row there, or place it with --depot")
                rows[name] = row
        return rows

    def add_to(self, network: Network, keys: Keys) -> None:
        """Replace the file's vehicles. A limit that the sheet leaves open is still the file's."""
        types = self._placed(keys, network.depots)
        network.units |= self.units
        for name in ("capacity", "max_length"):
            if name in self.columns:
                if isinstance(usual := network.settings.get(name, math.inf), str):
                    continue  # it has a unit, and binds every vehicle
                network.settings.pop(name, None)
                types = [
                    replace(t, **{name: usual}) if getattr(t, name) == math.inf else t
                    for t in types
                ]
            elif any(getattr(vehicle, name) < math.inf for vehicle in network.fleet):
                what = name.replace("_", " ")
                raise InputError(
                    f"--fleet replaces the file's vehicles, so it needs a column {what!r}"
                )
        network.other_limits = {}
        if column := self.columns.get("max_length"):
            network.other_limits = remarks.other_limit(
                column.heading, self.units["fleet.max_length"]
            )
        if not (count := sum(math.inf if one.count is None else one.count for one in types)):
            raise InputError("--fleet has no vehicle: every count is 0")
        network.settings["vehicles"] = f"0-{count}" if count < 10**9 else "any"
        network.fleet_reason = "--fleet says so"
        named = self.columns.get("vehicle") or self.columns.get("name")
        names = list(map(printable, named.cells)) if named else [""] * len(types)
        if self.is_one_each:  # equal neighbours are one type, which is quicker to solve
            runs = [list(run) for _, run in groupby(range(len(types)), types.__getitem__)]
            names = [" to ".join(dict.fromkeys([names[run[0]], names[run[-1]]])) for run in runs]
            types = [
                replace(types[run[0]], count=len(run) * (types[run[0]].count or 0)) for run in runs
            ]
        network.fleet = tuple(types)
        network.about = replace(network.about, vehicle_names=tuple(names) if named else None)
        network.note(*self.notes)

    def _placed(self, keys: Keys, depots: tuple[int, ...]) -> list[Vehicle]:
        """The types, each at its depot among the stops."""
        if self.homes is None and len(depots) > 1:
            raise InputError("with several depots, --fleet needs a column named depot")
        rows = self.rows_of_homes(keys)
        for name in (name for name, row in rows.items() if row not in depots):
            raise InputError(f"--fleet starts vehicles at {quote(name)}, which is no depot")
        starts = (
            [rows[name] for name in self.homes.cells]
            if self.homes
            else [depots[0]] * len(self.types)
        )
        if ends := self.columns.get("end"):
            for name, line, start in zip(ends.cells, ends.lines, starts, strict=True):
                if name and keys.row_of(name) != start:
                    with naming(self.path):
                        raise at_line(
                            line,
                            f"column {quote(ends.heading)}: ending at {quote(name)}, and not at "
                            f"the start, is not supported; give {to_ignore(ends.heading)}",
                        )
        return [replace(one, depot=start) for one, start in zip(self.types, starts, strict=True)]


def read(pages: list[Page], path: FilePath, hints: Hints) -> Fleet:
    sheet = _find(pages, hints)
    table = body.split(sheet, lambda row: row.cells[0][:2] == "# ", MAX_VEHICLES, "vehicles")
    remarks.refuse_vehicle_limits(table.remarks, hints)
    if len(table.lines) > 1 and table.ends_in_total():
        table.drop([len(table.lines) - 1], "of --fleet is a total")
    if not table.lines:
        raise at_line(sheet.header.line, "no vehicle follows the header")
    roles = _roles(table.columns, hints)
    numeric = {
        role: roles.found[role.name]
        for role in VEHICLE_COLUMNS
        if role.field and role.name in roles.found
    }
    numerals = Numerals.of((column.cells for column in numeric.values()), sheet.separator)
    why = _why_one_each(roles, table.columns)
    rows: list[dict[str, Any]] = [{"count": 1} if why else {} for _ in table.lines]
    units: dict[str, Unit | None] = {}
    for role, column in numeric.items():
        values, units[f"fleet.{role.field}"] = _values(role, column, numerals)
        for row, value in zip(rows, values, strict=True):
            row |= {} if value is None else {role.field: value}
    if "unit_cost" in roles.found:
        units["currency"] = roles.found["unit_cost"].unit("money")
    types = tuple(Vehicle(**row) for row in rows)
    unused = printable(", ".join(c.heading for c in roles.spare if c.heading and c.filled))
    notes = [f"Columns of --fleet not used: {unused[:300]}."] * bool(unused)
    if why and any(
        "count" not in roles.found or not c
        for c in roles.found.get("count", table.columns[0]).cells
    ):
        notes.append(f"A row of --fleet with no count is one vehicle, because {why}.")
    elif any(vehicle.count is None for vehicle in types):
        notes.append(
            "A row of --fleet with no count is a type, which may be used any number of times."
        )
    is_one_each = bool(why) and "count" not in roles.found
    return Fleet(types, is_one_each, roles.found, units, notes, path)


def _role(cell: str) -> str | None:
    if has(cell, "COST MONEY_UNIT") and has(cell, "hour hours hr h minute min stop kg"):
        return None  # a cost for each of these is neither of ours
    return next((role.name for role in VEHICLE_COLUMNS if fits(cell, role.headings)), None)


def _find(pages: list[Page], hints: Hints) -> Sheet:
    def score(cells: list[str]) -> int:
        """A row with a number is a vehicle, even if it is called `Van`."""
        named = {hints.role_of(cell) or _role(cell) for cell in cells[:500]} - {None}
        return 0 if any(map(is_quantity, cells[:500])) else len(named)

    def is_fleet(page: Page) -> bool:
        sheet = read_sheet(page, score)
        return bool(sheet and set(map(_role, sheet.header.cells)) - {None, "name", "home"})

    page = (
        pages[0] if len(pages) == 1 else book.only(list(filter(is_fleet, pages)), TITLES, "fleet")
    )
    if not (sheet := page and read_sheet(page, score)):
        first = next(iter(page.head(page.separators[0])), None) if page else None
        seen = f" (line {first.line} is {quote(', '.join(first.cells))})" if first else ""
        raise InputError(
            f"no header row names the columns{seen}; expected some of name, count, depot, "
            "capacity, fixed cost, unit cost and max length, or --column to say which is which"
        )
    return sheet


def _roles(columns: list[Column], hints: Hints) -> Roles:
    """Each role's column. Any other that may be a rule is refused."""
    roles = Roles.given(
        columns, [r for r in VEHICLE_COLUMNS if r.name not in ("name", "end")], hints
    )
    for role in VEHICLE_COLUMNS:
        rivals = [c for c in roles.spare if c.filled and _role(c.heading) == role.name]
        roles.choose(role.name, rivals[:1] if role.name == "name" else rivals)
    for column in columns:
        if column in roles.found.values() or (column in roles.spare and not column.has("NOTE")):
            spare.require_seen(column)
    for column in (c for c in roles.spare if c.heading and c.filled and c not in roles.idle):
        is_rule = column.has("VEHICLE_RULE") and not column.has("NOTE PLATE")
        is_detail = (
            column.has("VEHICLE_DETAIL")
            and not column.unit("load")
            and not column.has("AMOUNT MAX CAPACITY")
        )
        numbers = column.mostly(lambda cell: cell[0].isdigit()) and _role(column.heading) != "name"
        if (
            is_rule
            or (spare.holds(column) and not column.has("odometer"))
            or (numbers and not is_detail)
        ):
            fitting = (r for r in VEHICLE_COLUMNS if r.measures and column.unit(*r.measures))
            like = next(fitting, Role("fixed_cost")).name
            raise column.fault(
                "a vehicle has only a count, depot, capacity, fixed cost, unit cost and max "
                f"length, and --speed and --depot are options; {column.remedies(like)}"
            )
    count = roles.found.get("count")
    if count and count.fits("number") and "count" not in roles.chosen:
        values = list(map(rough, count.filled))
        if len(values) > 2 and values == [values[0] + at for at in range(len(values))]:
            ways = " or ".join(to_choose(role, count.heading) for role in ("count", "vehicle"))
            raise count.fault(f"it may count the vehicles or number them; give {ways}")
    return roles


def _why_one_each(roles: Roles, columns: list[Column]) -> str | None:
    """Why the rows are single vehicles. Rows that only name a type, such as `van`, are not."""
    if "vehicle" in roles.found:
        return "--column says so"
    for column in columns:
        if column is roles.found.get("count") or not column.mostly(str.strip):
            continue
        is_id = column.fits("ID|unit|asset VEHICLE|fleet?") or column.heading == "#"
        if column.has("PLATE") or (is_id and column.mostly(re.compile(r"\d").search)):
            return f"the column {quote(column.heading)} tells vehicles apart"
        numbered = [name for name in column.filled[:200] if _is_numbered(name, column)]
        if _role(column.heading) == "name" and 2 * len(numbered) >= len(column.cells[:200]):
            return f"names such as {quote(numbered[0])} are numbered"
    # A type that may be used any number of times would not be listed twice.
    rows = list(zip(*(column.cells for column in roles.found.values()), strict=True))
    return (
        "equal rows repeat" if "count" not in roles.found and len(set(rows)) < len(rows) else None
    )


def _is_numbered(name: str, column: Column) -> bool:
    """`Truck 13` and `AB12 CDE` are vehicles. `7.5t`, `Type 2` and `Sprinter 316` are types."""
    said = words(name)
    if len(said) == 2 and said[0] in kinds("VEHICLE"):  # unlike Van L, Van B has a Van A
        letters = {cell[-2:].lower() for cell in column.filled[:200]} >= {" a", " b"}
        return said[1].isdigit() or (letters and len(said[1]) == 1 and not column.has("MODEL"))
    sized = re.search(r"\d[.,]\d", name) or (len(said) > 1 and is_unit(said[-1]))
    alike = sum(cell[:4] == name[:4] for cell in column.filled[:200])
    is_model = re.fullmatch(r"\D{5,}\d{3,4}", name) and alike < 2
    is_type = column.has("MODEL") or has(name, "MODEL size")
    return any(map(str.isdigit, said)) and not (sized or is_model or is_type)


def _values(role: Role, column: Column, numerals: Numerals) -> tuple[list[Any], Unit | None]:
    """The column's values, with None where a cell leaves the default, and their unit."""
    what = role.name.replace("_", " ")
    free = [
        fold(cell) in ("inf", "∞", "any", "unlimited") and "cost" not in what
        for cell in column.cells
    ]
    cells = ["" if is_free else cell for cell, is_free in zip(column.cells, free, strict=True)]
    if role.name == "count" and column.is_yes_or_no and not column.is_numeric:
        cells = [str(int(bool(yes_or_no(cell)))) for cell in cells]
    measures = ("time",) if column.has("TIME duration shift") else role.measures
    unit, column = None, replace(column, cells=cells)
    if role.name == "unit_cost":  # a rate, which is not converted as an amount is
        stated = {unit_of(text, "length") for text in [column.heading, *cells]} - {None}
        if len(stated) > 1:
            raise column.fault(
                "its costs are for different distances; write all for one, as per km"
            )
        unit, bare = next(iter(stated), None), (quantity(c, "money", "length") for c in cells)
        column.cells = [str(q.number) if q else cell for q, cell in zip(bare, cells, strict=True)]
    # A unit cost is priced to a tenth of a cent more often than in thousands.
    judged = role.name == "unit_cost"
    numbers, own = column.numbers(numerals, what, measures or ["count"], None, judged, by_hand=True)
    parse, values = whole(what, 0) if role.name == "count" else amount(what), []
    for number, line in zip(numbers.tolist(), column.lines, strict=True):
        with on_line(line):
            values.append(None if math.isnan(number) else parse(number))
    return values, unit if judged else own

"""A sheet of stops: a name, a place and a demand in each row, and perhaps times and a prize."""

import math
import re
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...solvers.core.errors import InputError
from ...solvers.problems import About
from ..hints import Hints, to_choose, to_ignore
from ..limits import MAX_NODES
from ..metrics import euclidean, great_circle
from ..network import Network, fleet_in_name
from ..options import quote
from ..text import at_line, printable, words
from ..units import KM, Unit, convert
from . import amounts, body, depots, remarks, spare, windows
from .cells import Page, Sheet, read_sheet, yes_or_no
from .fleet import Fleet
from .numerals import Numerals, rough
from .roads import Keys
from .roles import AXES, PAIRS, STOP_COLUMNS, find_longer_headings, find_roles, header_score
from .roles import roles_named as roles_in

_NUMBER = r"([-+]?[\d.]+(?:e[-+]?\d+)?)"
_POINT = re.compile(rf"[(\[]?{_NUMBER} ?[, ] *{_NUMBER}[)\]]?|([-+\d.,]+) ?; ?([-+\d.,]+)")


class Context(NamedTuple):
    """What else is known when the stops are read."""

    stem: str
    options: dict[str, Any]
    hints: Hints
    has_matrix: bool = False
    has_times: bool = False
    fleet: Fleet | None = None


def find_sheet(page: Page, hints: Hints) -> Sheet | None:
    """Spaces separate the cells only where nothing else shows a header with coordinates."""
    score = partial(header_score, hints=hints)
    sheet = read_sheet(page, score)
    if page.title is None and len(roles_named(sheet, hints)) < 2:
        spaced = read_sheet(page._replace(separators=" "), score)
        return spaced if has_axes(spaced, hints) else sheet
    return sheet


def roles_named(sheet: Sheet | None, hints: Hints) -> set[str]:
    return roles_in(sheet.header.cells, hints) if sheet else set()


def has_axes(sheet: Sheet | None, hints: Hints) -> bool:
    return any(roles_named(sheet, hints) >= set(pair) for pair in PAIRS)


class Stops:
    """One reading of a sheet, in steps. It ends with a `network` and the `keys` of its stops."""

    def __init__(self, sheet: Sheet, context: Context) -> None:
        self.context, self.header = context, sheet.header
        self.body = body.split(sheet, remarks.is_remark, MAX_NODES, "stops")
        self.lines, self.notes = self.body.lines, self.body.notes
        if len(self.lines) + bool(context.hints.depot) < 2:
            raise at_line(
                self.header.line, "a depot and at least one more stop must follow the header"
            )
        self.roles = find_roles(self.body.columns, context.hints, context.has_matrix)
        self.found = self.roles.found
        numeric = [c.cells for r, c in self.found.items() if r in (*AXES, "demand", "service_time")]
        self.numerals = Numerals.of(zip(*numeric, strict=True), sheet.separator)
        self._drop_total()
        self.said = remarks.read(self.body.remarks, context.options, context.hints, self.numerals)
        if self.said.size is not None and not 0 <= len(self.lines) - self.said.size <= 1:
            counted = f"this counts {self.said.size:g}, but {len(self.lines)} rows follow"
            raise at_line(self.said.lines["size"], counted)
        self._find_other_roles()
        self._find_depots()
        self.keys = self._keys()
        self.network = self._network()
        self.keys = self.keys._replace(points=self.network.points)
        self._add_windows()
        self._add_numbers()
        spare.refuse_spare(self.roles, self.homes.rows, self.is_timed)
        self.said.apply(self.network, self.is_timed, context.has_times)
        self.network.note(
            *self.notes, *self._depot_notes(), *self.said.notes, *self._column_notes()
        )

    def _drop_total(self) -> None:
        if len(self.lines) > 2 and self.body.ends_in_total():
            places = [self.found[role] for role in AXES if role in self.found]
            summed = [
                *filter(None, [self.found.get("demand")]),
                *places,
                *amounts.likely(self.roles),
            ]
            nowhere = places and not any(column.cells[-1] for column in places)
            if nowhere or not summed or body.is_sum(summed[0], self.numerals):
                self.body.drop([len(self.lines) - 1], "is a total, not a stop")

    def _find_other_roles(self) -> None:
        """Columns under less usual headings get a role only if a limit makes them matter."""
        context, roles = self.context, self.roles
        for column in [*self.found.values(), *roles.spare]:
            if column not in roles.keys[1:] and not column.has("NOTE"):
                spare.require_seen(column)
        limits = {k: v for k, v in self.said.settings.items() if k != "speed"} | context.options
        for name in ("capacity", "max_length"):
            if limits.get(name, math.inf) == math.inf:
                types = context.fleet.types if context.fleet else ()
                limits[name] = min((getattr(vehicle, name) for vehicle in types), default=math.inf)
        self.limits = {name: value for name, value in limits.items() if value != math.inf}
        is_timed = bool(self.limits.keys() & {"max_length", "due", "speed"}) or context.has_times
        self.is_timed = find_longer_headings(roles, is_timed, "service_time" in self.limits)
        amounts.refuse_columns(roles)

    def _keys(self) -> Keys:
        names = self.found["name"].cells if "name" in self.found else [""] * len(self.lines)
        labels = tuple(printable(name) or str(k) for k, name in enumerate(names, self.first_id))
        if chosen := self.found.get("id"):
            return Keys(labels, [chosen], chosen=True)
        return Keys(
            labels, self.roles.keys, [c for c in self.roles.spare if c not in self.roles.keys]
        )

    def _find_depots(self) -> None:
        """Find the depots among the rows, or give the one of `--depot` a row and the id 0."""
        context, given, self.first_id, self.point = self.context, self.context.hints.depot, 1, None
        keys, named = self._keys(), {}
        if found := _POINT.fullmatch(given or ""):
            self.point = [rough(part) for part in found.groups() if part]
        elif given and (at := keys.row_of(given, by_number=not context.has_matrix)) is not None:
            named[at] = "--depot says so"
        elif given and not context.has_matrix:
            raise InputError(f"--depot {quote(given)} is neither two coordinates nor a stop's name")
        homes = context.fleet.homes.filled if context.fleet and context.fleet.homes else []
        if given and not named:
            lacking = [name for name in homes if keys.row_of(name, by_number=False) is None]
            self._add_depot_row(next(iter(lacking), "Depot") if self.point else given)
            keys, named[0] = self._keys(), "--depot says so"
        if "capacity" in self.limits:
            amounts.require_demand(self.roles, self.header.line)
        if context.fleet:
            named |= dict.fromkeys(context.fleet.rows_of_homes(keys).values(), "--fleet says so")
        if self.said.depot is not None and not given:
            line = self.said.lines["depot"]
            if (at := keys.row_of(self.said.depot, by_number=False)) is None:
                fault = f"the depot {quote(self.said.depot)} is no stop of the table"
                raise at_line(line, f"{fault}; place it with --depot, or give {to_ignore('depot')}")
            named[at] = f"line {line} says so"
        found_ = depots.find(self.roles, self.lines, self._amounts(), named)
        ids = [at + self.first_id for at in range(len(self.lines)) if at not in found_.repeats]
        self.ids = tuple(ids) if found_.repeats or not self.first_id else None
        self.body.drop(found_.repeats, "lists a depot again")
        self.homes = found_._replace(rows=[ids.index(at + self.first_id) for at in found_.rows])
        if len(self.homes.rows) > 1 and not homes:
            first, second = (self.lines[at] for at in self.homes.rows[:2])
            raise at_line(
                second,
                f"several depots need --fleet to say where vehicles start; this is one because "
                f"{self.homes.why}, and line {first} has the first",
            )

    def _amounts(self) -> Any:
        return self.found.get("demand") or next(iter(amounts.likely(self.roles)), None)

    def _add_depot_row(self, name: str) -> None:
        own = depots.find(self.roles, self.lines, self._amounts(), {})
        if not own.is_guess and own.why != depots.FIRST_ROW and not self.context.fleet:
            fault = f"--depot adds a depot, but this is one already, because {own.why}"
            raise at_line(self.lines[own.rows[0]], f"{fault}; leave out the option or the row")
        self.first_id = 0
        self.lines.insert(0, self.header.line)
        for column in self.body.columns:
            column.lines.insert(0, self.header.line)
            column.cells.insert(0, name if column in self.roles.keys else "")

    def _network(self) -> Network:
        context, said = self.context, self.said
        points, spherical, length = self._points()
        demand, load = self._demand()
        rule = None if context.has_matrix else "exact"
        network = Network(
            About(context.stem, self.ids, self.keys.labels, points, spherical, rule),
            demand,
            f"the stops have {'latitude and longitude' if spherical else 'x and y'}",
            points=points,
            metric=great_circle("exact") if spherical else euclidean("exact"),
            spherical=spherical,
            depots=tuple(self.homes.rows),
            settings=dict(said.settings),
            fleet_reason="--vehicles is not given",
            units={"distance": length, "demand": load},
        )
        if "vehicles" in said.settings:
            network.fleet_reason = f"line {said.lines['vehicles']} says so"
        elif demand.min() >= 0 and (named := fleet_in_name(context.stem)):
            network.settings["vehicles"], network.fleet_reason = named
        if demand.min() >= 0:
            customers = [at for at in range(len(demand)) if at not in self.homes.rows]
            amounts.refuse_marked_pickups(self.roles, customers)
        return network

    def _points(self) -> tuple[np.ndarray | None, bool, Unit | None]:
        """The coordinates, whether they are longitude and latitude, and the unit of distance."""
        optional, added = self.context.has_matrix, range(1 - self.first_id)
        pairs = [pair for pair in PAIRS if self.found.keys() >= set(pair)]
        if optional and (len(pairs) != 1 or not all(self.found[pairs[0][0]].cells)):
            return None, False, None
        if len(pairs) > 1:
            choice = to_choose("x", self.found["x"].heading)
            fault = f"there are both x, y and latitude, longitude; choose, as in {choice}"
            raise at_line(self.header.line, fault)
        if not pairs:
            raise at_line(
                self.header.line,
                "the stops need columns x and y, or latitude and longitude, or else --matrix; the "
                f"header is {quote(', '.join(self.header.cells))}, and --column can name them",
            )
        spherical, (x, y) = pairs[0] != ("x", "y"), (self.found[role] for role in pairs[0])
        numerals, measures = self.numerals, () if spherical or optional else ("length",)
        if measures:
            numerals = numerals.among(x.cells + y.cells, x.lines + y.lines, "a coordinate")
        (east, unit), (north, other) = (
            self.found[role].numbers(numerals, role, measures, added, judged=True)
            for role in pairs[0]
        )
        points = np.column_stack([east, convert(north, other, unit)])
        if self.point:
            points[0] = self.point[::-1] if spherical else self.point
            middle = np.median(points[1:], axis=0)
            if spherical and 10 * math.dist(self.point, middle) < math.dist(points[0], middle) > 5:
                raise InputError("--depot is far from the stops; give its latitude first: LAT,LON")
        for role, values, largest in zip(pairs[0], points.T, (360, 90), strict=True):
            for at in np.flatnonzero(spherical & ~(abs(values) <= largest)):
                raise at_line(self.lines[at], f"{role} {values[at]:g} is not on the globe")
        return points, spherical, replace(KM, source=y.heading) if spherical else unit or other

    def _demand(self) -> tuple[np.ndarray, Unit | None]:
        column, unit, demand = self.found.get("demand"), None, np.zeros(len(self.lines))
        if column:
            capacity = self.limits.get("capacity", math.inf)
            room = math.inf if isinstance(capacity, str) else capacity
            clues: dict[str, Any] = {"by_hand": True, "capacity": room}
            demand, unit = column.numbers(
                self.numerals, "demand", ["load"], self.homes.rows, **clues
            )
            demand = np.nan_to_num(demand)
        if demand.min() < 0 and abs(demand.sum()) > 1e-9 * demand.max():
            raise at_line(
                self.lines[int(np.argmax(demand < 0))],
                "the demand is negative, as in pickup and delivery, "
                f"but the amounts sum to {demand.sum():g}, not to zero",
            )
        shown = demand
        if (
            not column
            and self.homes.is_guess
            and (like := self._amounts())
            and amounts.is_amount(like)
        ):
            shown = np.nan_to_num(list(map(rough, like.cells)))
        for at in (at for at in self.homes.rows if shown.min() >= 0 and shown[at]):
            raise self._is_an_order(at, f"a demand of {shown[at]:g}")
        return demand, unit

    def _is_an_order(self, at: int, sign: str) -> InputError:
        return depots.is_an_order(self.keys.labels[at], self.homes.why, sign, self.lines[at])

    def _add_windows(self) -> None:
        network, options = self.network, self.context.options
        has_pace = "speed" in options | self.said.settings or self.context.has_times
        found = windows.read_windows(self.roles, self.numerals, has_pace)
        network.windows, network.clock, network.units["windows"], notes = found
        self.notes += notes
        if network.windows is None:
            return
        unmarked = self.homes.is_guess and self.homes.why == depots.FIRST_ROW
        unmarked &= not (self._amounts() or any(c.cells[0] == "0" for c in self.roles.keys))
        if unmarked and depots.has_a_customers_window(network.windows):
            raise self._is_an_order(0, "a time window like a customer's")
        if network.clock and not ("prize" in self.found or options.keys() & {"serve", "n0"}):
            windows.require_within_the_day(network.windows, network.depots, self.lines)

    def _add_numbers(self) -> None:
        """Fill the fields that have a number for each customer, and 0 for a depot."""
        network, homes = self.network, self.homes.rows
        for role in STOP_COLUMNS:
            column, what = self.found.get(role.name), role.name.replace("_", " ")
            if not (role.field and column) or role.name in self.context.options:
                continue
            if is_time := "time" in role.measures:
                column.require_clear_colons(self.is_timed)
            values, unit = column.numbers(self.numerals, what, role.measures, by_hand=not is_time)
            values = np.nan_to_num(values)
            if is_time and not self.is_timed:
                values[homes] = 0
                if np.ptp(np.delete(values, homes)):
                    self.notes.append(f"The {what}s are left out: no limit makes them matter.")
                    continue
            for at in np.flatnonzero(values).tolist():
                if at in homes and self.homes.is_guess and is_time:
                    raise self._is_an_order(at, f"a {what} (a {what} at a depot is not supported)")
                if values[at] < 0 or at in homes:
                    fault = "is negative" if values[at] < 0 else "at a depot is not supported"
                    raise at_line(
                        self.lines[at],
                        f"a {what} {fault}; empty the cell, or give {to_ignore(column.heading)}",
                    )
            setattr(network, role.field, values)
            network.units[role.field] = unit
            network.settings.pop(role.name, None)
        if column := self.found.get("required"):
            marks = list(map(yes_or_no, column.cells))
            for at in (at for at, mark in enumerate(marks) if mark is None):
                raise at_line(
                    self.lines[at], f"required is yes or no, not {quote(column.cells[at])}"
                )
            network.required = np.array(marks)

    def _depot_notes(self) -> list[str]:
        labels, demand, rows = self.keys.labels, self.network.demand, self.homes.rows
        names = ", ".join(labels[at] for at in rows)[:300]
        notes = [f"Depot{'s' * (len(rows) > 1)}: {names}, because {self.homes.why}."]
        idle = ", ".join(labels[at] for at in np.flatnonzero(demand == 0) if at not in rows)[:300]
        if idle and demand.any() and demand.min() >= 0:
            notes.append(f"Visited as customers, although they have no demand: {idle}.")
        return notes

    def _column_notes(self) -> list[str]:
        """Which columns were taken for what, where the heading is not the role's own name."""
        taken = [
            f"{role.replace('_', ' ')} from {quote(column.heading)}"
            for role, column in self.found.items()
            if role not in ("name", "type", *AXES) and words(column.heading) != role.split("_")
        ]
        unused = printable(", ".join(c.heading for c in self.roles.spare if c.heading))
        notes = [f"Columns: {', '.join(taken)}."] * bool(taken)
        return notes + [f"Columns not used: {unused[:300]}."] * bool(unused)

"""A sheet of stops: a name, a place and a demand in each row, and perhaps times and a prize."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...solvers.core.errors import InputError
from ...solvers.problems import About
from ..conversion import TIME_LIMITS
from ..hints import Hints, to_ignore
from ..limits import MAX_NODES
from ..metrics import euclidean, great_circle
from ..network import Network, fleet_in_name
from ..options import quote
from ..text import at_line, printable, words
from ..units import Unit, convert
from . import amounts, body, coordinates, depots, remarks, spare, windows
from .cells import Page, Sheet, key, read_sheet, yes_or_no
from .columns import Column
from .numerals import Numerals, rough
from .roads import Keys
from .roles import AXES, PAIRS, STOP_COLUMNS, find_longer_headings, find_roles, header_score
from .roles import roles_named as roles_in
from .vehicles import Fleet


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
        capacity = context.options.get("capacity")
        self.capacities = len(capacity) if isinstance(capacity, tuple) else 1
        has_loads = self.capacities > 1 or bool(context.fleet and context.fleet.loads)
        self.roles = find_roles(self.body.columns, context.hints, context.has_matrix, has_loads)
        self.loads = self._find_loads() if has_loads else {}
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
        self.said.apply(self.network, self.is_timed, context.has_times, context.options)
        self.network.note(
            *self.notes, *self._depot_notes(), *self.said.notes, *self._column_notes()
        )

    def _find_loads(self) -> dict[Column, Unit | None]:
        """The columns of amounts for several capacities, each with the unit of its capacity."""
        fleet, hints, line = self.context.fleet, self.context.hints, self.header.line
        rooms = list(fleet.loads) if fleet else []
        if rooms and "demand" not in hints.columns:
            matched = amounts.match_loads(self.roles, rooms, line)
            rooms, found = list(matched), list(matched.values())
        else:
            found = amounts.several_demands(self.roles, hints, len(rooms) or self.capacities, line)
        units = [fleet.loads[room][1] for room in rooms if fleet] or [None] * len(found)
        if fleet and rooms:
            fleet.use_loads(rooms)
        for at, column in enumerate(found):
            self.roles.assign(f"load_{at + 1}" if at else "demand", column)
        return dict(zip(found, units, strict=True)) if len(found) > 1 else {}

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
        limits = {name: value for name, value in limits.items() if value != math.inf}
        self.limits = (context.fleet.limits() if context.fleet else {}) | limits
        timing = {"speed", *(name.removeprefix("fleet.") for name in TIME_LIMITS)}
        is_timed = bool(self.limits.keys() & timing) or context.has_times
        self.is_timed = find_longer_headings(roles, is_timed, "service_time" in self.limits)
        amounts.find_pickups(roles)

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
        context, given, fleet = self.context, self.context.hints.depot, self.context.fleet
        self.first_id, self.point = 1, coordinates.point_in(given or "")
        keys, named = self._keys(), {}
        if given and not self.point:
            if (at := keys.row_of(given, by_number=not context.has_matrix)) is not None:
                named[at] = "--depot says so"
            elif not context.has_matrix:
                fault = "is neither two coordinates nor a stop's name"
                raise InputError(f"--depot {quote(given)} {fault}")
        homes = fleet.columns["home"].filled if fleet and "home" in fleet.columns else []
        if given and not named:
            lacking = [name for name in homes if keys.row_of(name, by_number=False) is None]
            self._add_depot_row(next(iter(lacking), "Depot") if self.point else given)
            keys, named[0] = self._keys(), "--depot says so"
        if "capacity" in self.limits:
            amounts.require_demand(self.roles, self.header.line)
        starts, ends = (
            {row for rows in fleet.rows_named(role, keys) for row in rows} if fleet else set()
            for role in ("home", "end_depot")
        )
        named |= dict.fromkeys(starts, "--fleet says so")
        if self.said.depot is not None and not given:
            line = self.said.lines["depot"]
            if (at := keys.row_of(self.said.depot, by_number=False)) is None:
                fault = f"the depot {quote(self.said.depot)} is no stop of the table"
                raise at_line(line, f"{fault}; place it with --depot, or give {to_ignore('depot')}")
            named[at] = f"line {line} says so"
        found = depots.find(self.roles, self.lines, self._amounts(), named)
        ids = [at + self.first_id for at in range(len(self.lines)) if at not in found.repeats]
        self.ids = tuple(ids) if found.repeats or not self.first_id else None
        self.body.drop(found.repeats, "lists a depot again")
        rows = sorted({*found.rows, *ends}.difference(found.repeats))
        self.homes = found._replace(rows=[ids.index(at + self.first_id) for at in rows])
        if len(set(rows) - ends) > 1 and not homes:
            first, second = (self.lines[at] for at in self.homes.rows[:2])
            raise at_line(
                second,
                f"several depots need --fleet to say where vehicles start; this is one because "
                f"{self.homes.why}, and line {first} has the first",
            )

    def _amounts(self) -> Column | None:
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
        points, spherical, length = coordinates.read(
            self.found, self.header, self.numerals, context.has_matrix, self.point
        )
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
            if marked := amounts.marked_pickups(
                self.roles, customers, "backhauls" in context.options
            ):
                pickup = np.zeros_like(demand)
                pickup[marked], demand[marked] = demand[marked], 0
                network.give("pickup", pickup)
                network.units["pickup"] = load
        return network

    def _demand(self) -> tuple[np.ndarray, Unit | None]:
        def read(column: Column, room: Any) -> tuple[np.ndarray, Unit | None]:
            clues: dict[str, Any] = {"by_hand": True, "capacity": room}
            values, unit = column.numbers(self.numerals, "demand", ["load"], rows, **clues)
            return np.nan_to_num(values), unit

        rows, unit, demand = self.homes.rows, None, np.zeros(len(self.lines))
        if self.loads:  # each is converted to the unit of its capacity
            each = ((*read(column, math.inf), wanted) for column, wanted in self.loads.items())
            demand = np.array([[convert(v, *units) for v in of.tolist()] for of, *units in each]).T
        elif column := self.found.get("demand"):
            capacity = self.limits.get("capacity")
            demand, unit = read(column, capacity if isinstance(capacity, float) else math.inf)
        if demand.min() < 0 and abs(demand.sum()) > 1e-9 * demand.max():
            raise at_line(
                self.lines[np.argwhere(demand < 0)[0, 0]],
                "the demand is negative, as in pickup and delivery, "
                f"but the amounts sum to {demand.sum():g}, not to zero",
            )
        shown, like = demand, self._amounts()
        if like and "demand" not in self.found and self.homes.is_guess and amounts.is_amount(like):
            shown = np.nan_to_num(list(map(rough, like.cells)))
        for at in (at for at in rows if shown.min() >= 0 and shown[at].any()):
            raise self._is_an_order(at, f"a demand of {shown[at].max():g}")
        return demand, unit

    def _is_an_order(self, at: int, sign: str) -> InputError:
        return depots.is_an_order(self.keys.labels[at], self.homes.why, sign, self.lines[at])

    def _add_windows(self) -> None:
        network, options = self.network, self.context.options
        has_pace = "speed" in options | self.said.settings or self.context.has_times
        columns = map(self.found.get, ("window", *windows.SIDES))
        found = windows.read_windows(*columns, numerals=self.numerals, has_pace=has_pace)
        network.windows, network.clock, network.units["windows"], notes = found
        self.notes += notes
        if network.windows is None:
            return
        unmarked = self.homes.is_guess and self.homes.why == depots.FIRST_ROW
        like = self._amounts()  # no amount, or the id 0, shows a depot
        unmarked &= not like or rough(like.cells[0]) > 0
        unmarked &= all(column.cells[0] != "0" for column in self.roles.keys)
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
            network.give(role.field, values)
            network.units[role.field] = unit
            network.settings.pop(role.name, None)
        if column := self.found.get("group"):
            numbers = {cell: number for number, cell in enumerate(map(key, column.filled), 1)}
            network.give("groups", np.array([numbers.get(key(cell), 0) for cell in column.cells]))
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
        idle = ", ".join(
            labels[at] for at, own in enumerate(demand) if not own.any() and at not in rows
        )
        if idle and not self.network.more and demand.any() and demand.min() >= 0:
            notes.append(f"Visited as customers, although they have no demand: {idle[:300]}.")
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

"""A sheet of stops: a name, a place and a demand in each row, and perhaps times and a prize."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...solvers.core.errors import InputError
from ...solvers.problems import About
from ..hints import Hints, to_choose, to_ignore
from ..metrics import euclidean, great_circle
from ..network import Network, fleet_in_name
from ..options import magnitude, quote
from ..text import at_line, printable
from ..units import KM
from ..units import unit_of as unit_named
from . import amounts, body, columns, depots, remarks, schedule
from .cells import Page, Row, Sheet, columns_of, read_sheet, yes_or_no
from .columns import PAIRS, Roles
from .fleet import Fleet
from .numerals import Numerals
from .roads import Keys
from .units import LENGTHS, LOADS, measure_of, time_unit, unit_of

_AXES = [role for pair in PAIRS for role in pair]
_NUMERIC = (*_AXES, "demand", "service_time")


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
    score = partial(columns.header_score, hints=hints)
    sheet = read_sheet(page, score)
    if page.title is None and len(roles_named(sheet, hints)) < 2:
        spaced = read_sheet(page._replace(separators=" "), score)
        return spaced if has_axes(spaced, hints) else sheet
    return sheet


def roles_named(sheet: Sheet | None, hints: Hints) -> set[str]:
    return columns.kinds_named(sheet.header.cells, hints) if sheet else set()


def has_axes(sheet: Sheet | None, hints: Hints) -> bool:
    return any(roles_named(sheet, hints) >= set(pair) for pair in PAIRS)


def read(sheet: Sheet, context: Context) -> tuple[Network, Keys]:
    """The stops, with their distances unless a matrix will give those."""
    header, rows, beside, notes = body.split(sheet)
    table = columns_of(header, rows, sheet.separator)
    roles = columns.find_roles(table, context.hints)
    if not context.has_matrix:
        columns.find_axes(roles)
    numeric = [roles.found[role].cells for role in _NUMERIC if role in roles.found]
    numerals = Numerals.of(zip(*numeric, strict=True), sheet.separator)
    lines = [row.line for row in rows]
    if len(rows) > 2 and body.is_total(rows[-1], roles, numerals):
        notes.append(f"Line {lines[-1]} is a total, not a stop.")
        body.drop(table, lines, [len(rows) - 1])
    said = remarks.read([*sheet.above, *beside], context.options, context.hints)
    if said.size is not None and not 0 <= len(lines) - said.size <= 1:
        raise at_line(
            said.lines["size"], f"this counts {said.size:g}, but {len(lines)} rows follow"
        )

    limits = _limits(said, context)
    _find_other_roles(roles, limits, context, header.line)
    loads = roles.found.get("demand") or next(iter(amounts.likely(roles)), None)
    homes = depots.find(roles, lines, loads, _named_depots(roles, len(lines), said, context))
    notes += [f"Line {lines[at]} lists a depot again." for at in homes.repeats]
    ids = [at + 1 for at in range(len(lines)) if at not in homes.repeats]
    body.drop(table, lines, homes.repeats)
    homes = homes._replace(rows=[ids.index(at + 1) for at in homes.rows])
    if len(homes.rows) > 1 and not (context.fleet and context.fleet.homes):
        raise at_line(
            lines[homes.rows[1]],
            f"several depots need --fleet to say where vehicles start; this is one because "
            f"{homes.why}, and line {lines[homes.rows[0]]} has the first",
        )

    keys = _keys(roles, len(lines))
    points, spherical = _points(header, roles, numerals, context.has_matrix)
    rule = None if context.has_matrix else "exact"
    network = Network(
        About(context.stem, None, keys.labels, points, spherical, rule),
        _demand(roles, numerals, homes, keys.labels, limits.get("capacity", math.inf)),
        f"the stops have {'latitude and longitude' if spherical else 'x and y'}",
        points=points,
        metric=great_circle("exact") if spherical else euclidean("exact"),
        spherical=spherical,
        depots=tuple(homes.rows),
        settings=dict(said.settings),
        fleet_reason="--vehicles is not given",
        units={"distance": KM if spherical and not context.has_matrix else None},
    )
    if "vehicles" in said.settings:
        network.fleet_reason = f"line {said.lines['vehicles']} says so"
    elif network.demand.min() >= 0 and (named := fleet_in_name(context.stem)):
        network.settings["vehicles"], network.fleet_reason = named
    if network.demand.min() >= 0:
        amounts.refuse_marked_pickups(
            roles, [at for at in range(len(lines)) if at not in homes.rows]
        )
    notes += _add_times(network, roles, numerals, limits, context)
    _add_choices(network, roles, numerals)
    _settle_remarks(network, said, context)
    _require_one_unit(roles, said, network, context)

    notes += [*_depot_notes(homes, keys.labels, network.demand), *said.notes]
    network.about = replace(
        network.about,
        ids=tuple(ids) if homes.repeats else None,
        notes=(*notes, *_column_notes(roles)),
    )
    return network, keys._replace(points=points)


def _limits(said: remarks.Remarks, context: Context) -> dict[str, Any]:
    """The limits that bind, from wherever they come."""
    limits = {k: v for k, v in said.settings.items() if k != "speed"} | context.options
    for name in ("capacity", "max_length"):
        types = context.fleet.types if context.fleet else ()
        least = min((getattr(vehicle, name) for vehicle in types), default=math.inf)
        if limits.get(name, math.inf) == math.inf:
            limits[name] = least
    return {name: value for name, value in limits.items() if value != math.inf}


def _is_timed(roles: Roles, limits: dict[str, Any], context: Context) -> bool:
    windows = roles.found.keys() & {"window", "window_start", "window_end"}
    return bool(windows or limits.keys() & {"max_length", "due", "speed"} or context.has_times)


def _find_other_roles(roles: Roles, limits: dict[str, Any], context: Context, line: int) -> None:
    """Columns under less usual headings. One that no limit makes matter stays spare."""
    idle = schedule.services(roles)
    roles.spare = [column for column in roles.spare if column not in idle]
    schedule.find_windows(roles)
    roles.spare += idle
    if _is_timed(roles, limits, context) and "service_time" not in limits:
        roles.choose("service_time", idle)
    columns.find_prize(roles)
    columns.refuse_unsupported(roles)
    amounts.refuse_columns(roles)
    if "capacity" in limits:
        amounts.require_demand(roles, line)


def _keys(roles: Roles, n: int) -> Keys:
    names = roles.found["name"].cells if "name" in roles.found else [""] * n
    labels = tuple(printable(name) or str(k) for k, name in enumerate(names, 1))
    chosen = roles.found.get("id")
    others = [column for column in roles.spare if column not in roles.keys]
    return Keys(labels, [chosen] if chosen else roles.keys, [] if chosen else others, bool(chosen))


def _named_depots(roles: Roles, n: int, said: remarks.Remarks, context: Context) -> dict[int, str]:
    keys = _keys(roles, n)
    named: dict[int, str] = {}
    if context.fleet:
        named |= dict.fromkeys(context.fleet.rows_of_homes(keys).values(), "--fleet says so")
    if said.depot is not None:
        line = said.lines["depot"]
        if (at := keys.row_of(said.depot, by_number=False)) is None:
            raise at_line(
                line,
                f"the depot {quote(said.depot)} is no stop of the table; give it a row, "
                f"or pass over this line with {to_ignore('depot')}",
            )
        named[at] = f"line {line} says so"
    return named


def _points(
    header: Row, roles: Roles, numerals: Numerals, optional: bool
) -> tuple[np.ndarray | None, bool]:
    """The coordinates, and whether they are longitude and latitude."""
    pairs = [pair for pair in PAIRS if roles.found.keys() >= set(pair)]
    if optional and (len(pairs) != 1 or not all(roles.found[pairs[0][0]].cells)):
        return None, False
    if len(pairs) > 1:
        choice = to_choose("x", roles.found["x"].heading)
        raise at_line(
            header.line, f"there are both x, y and latitude, longitude; choose, as in {choice}"
        )
    if not pairs:
        raise at_line(
            header.line,
            "the stops need columns x and y, or latitude and longitude, or else --matrix; "
            f"the header is {quote(', '.join(header.cells))}, and --column can say which is which",
        )
    spherical = pairs[0] != ("x", "y")
    x, y = (roles.found[role] for role in pairs[0])
    if not spherical and not optional:
        numerals = numerals.among(x.cells + y.cells, x.lines + y.lines, "a coordinate")
    axes = [roles.found[role].numbers(numerals, role, (), not spherical) for role in pairs[0]]
    for role, values, largest in zip(pairs[0], axes, (360, 90), strict=True):
        for at in np.flatnonzero(spherical & (abs(values) > largest)):
            raise at_line(x.lines[at], f"{role} {values[at]:g} is not on the globe")
    return np.column_stack(axes), spherical


def _demand(
    roles: Roles, numerals: Numerals, homes: depots.Depots, labels: Sequence[str], capacity: Any
) -> np.ndarray:
    if not (column := roles.found.get("demand")):
        return np.zeros(len(labels))
    capacity = math.inf if capacity == "min" else magnitude(capacity)
    numerals = numerals.among(column.cells, column.lines, "demand", True, capacity)
    demand = column.numbers(numerals, "demand", homes.rows)
    if demand.min() < 0 and abs(demand.sum()) > 1e-9 * demand.max():
        raise at_line(
            column.lines[int(np.argmax(demand < 0))],
            "the demand is negative, as in pickup and delivery, "
            f"but the amounts sum to {demand.sum():g}, not to zero",
        )
    for at in homes.rows:
        if demand.min() >= 0 and demand[at]:
            raise depots.loaded(labels[at], homes.why, demand[at], column.lines[at])
    return demand


def _add_times(
    network: Network, roles: Roles, numerals: Numerals, limits: dict[str, Any], context: Context
) -> list[str]:
    times, notes = schedule.read_windows(roles, numerals, len(network.demand)), []
    column = roles.found.get("service_time")
    if column and "service_time" not in context.options:
        service, times = schedule.read_service(column, numerals, times)
        timed = _is_timed(roles, limits, context)
        for at in network.depots:
            if service[at] and timed:
                raise at_line(
                    column.lines[at],
                    "a service time at a depot is not supported; leave the cell empty, and "
                    "shorten the length limit or open the depot later instead",
                )
            service[at] = 0
        if timed or not np.ptp(np.delete(service, network.depots)):
            network.service = service
            network.settings.pop("service_time", None)
        else:
            notes.append("The service times are left out, because no limit makes them matter.")
    network.windows, network.clock, unit = times
    network.units["windows"] = network.units["service"] = unit_named(unit or "", "time")
    return notes


def _add_choices(network: Network, roles: Roles, numerals: Numerals) -> None:
    if column := roles.found.get("prize"):
        numerals = numerals.among(column.cells, column.lines, "prize", by_hand=True)
        network.prize = column.numbers(numerals, "prize", range(len(column.cells)))
        for at, prize in enumerate(network.prize):
            if prize < 0 or (prize and at in network.depots):
                raise at_line(
                    column.lines[at],
                    "a prize is what skipping a customer costs, so it is not negative and no depot "
                    f"has one; if this is no prize, give {to_ignore(column.heading)}",
                )
    if column := roles.found.get("required"):
        marks = list(map(yes_or_no, column.cells))
        if None in marks:
            at = marks.index(None)
            raise at_line(column.lines[at], f"required is yes or no, not {quote(column.cells[at])}")
        network.required = np.array(marks)


def _settle_remarks(network: Network, said: remarks.Remarks, context: Context) -> None:
    """A speed or a length limit beside the table may not mean what the option of that name does."""
    if name := said.names.get("max_length"):
        network.other_limits[name] = measure_of(name)
    if "speed" in said.settings and (context.has_times or not network.clock):
        if network.windows is not None or {"max_length", "due"} & {
            *said.settings,
            *context.options,
        }:
            raise at_line(
                said.lines["speed"],
                "a speed here goes only with clock times; give --speed, as distance in a unit of "
                f"time, or {to_ignore(said.names['speed'])}",
            )
        del network.settings["speed"]


def _require_one_unit(
    roles: Roles, said: remarks.Remarks, network: Network, context: Context
) -> None:
    """Limits are compared as they are written, so a capacity in tonnes needs demands in tonnes."""
    stated = said.said | (context.fleet.headings if context.fleet else {})
    demand = roles.found["demand"].heading if "demand" in roles.found else ""
    pairs = [("capacity", unit_of(stated.get("capacity", ""), LOADS), unit_of(demand, LOADS))]
    for name in ("max_length", "service_time"):
        pairs.append(
            (
                name,
                time_unit(said.said.get(name, "")),
                getattr(network.units["windows"], "name", None),
            )
        )
    if "x" in roles.found and "y" in roles.found:
        x, y = (unit_of(roles.found[axis].heading, LENGTHS) for axis in "xy")
        pairs.append(("y", y, x))
    for name, own, other in pairs:
        if own and other and own != other:
            raise InputError(f"the {name.replace('_', ' ')} is in {own}; write it in {other}")


def _depot_notes(homes: depots.Depots, labels: Sequence[str], demand: np.ndarray) -> list[str]:
    names = ", ".join(labels[at] for at in homes.rows)[:300]
    notes = [f"Depot{'s' * (len(homes.rows) > 1)}: {names}, because {homes.why}."]
    idle = [labels[at] for at in np.flatnonzero(demand == 0).tolist() if at not in homes.rows]
    if idle and demand.any() and demand.min() >= 0:
        notes.append(
            f"Visited as customers, although they have no demand: {', '.join(idle)[:300]}."
        )
    return notes


def _column_notes(roles: Roles) -> list[str]:
    """Which columns were taken for what, where the heading is not the role's own name."""
    taken = [
        f"{role.replace('_', ' ')} from {quote(column.heading)}"
        for role, column in roles.found.items()
        if role not in ("name", "type", *_AXES) and column.words != set(role.split("_"))
    ]
    unused = printable(", ".join(column.heading for column in roles.spare if column.heading))
    notes = [f"Columns: {', '.join(taken)}."] * bool(taken)
    return notes + [f"Columns not used: {unused[:300]}."] * bool(unused)

"""Plans as CSV: a row for each stop, or for each destination of a transshipment."""

import csv
import io
import math
from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from ...solvers.core.errors import InputError, InvalidPlan
from ...solvers.plans.summary import is_timed
from ...solvers.plans.timetable import Trip, clock_time, timetable
from ...solvers.problems import PickupProblem, Plan, Problem, RoutingProblem, TransshipmentProblem
from ..sheets.cells import Page, as_text, read_sheet
from ..sheets.headings import squeezed
from ..text import on_line, spell
from .routes import assemble, by_ids, has_fleet, vehicle_numbers, whole_number

Record = dict[str, object]  # a row, by heading


def from_csv(text: str, problem: Problem) -> Plan:
    assigns = isinstance(problem, TransshipmentProblem)
    wanted = ("destination", "row") if assigns else ("route", "id")
    sheet = read_sheet(Page.of_text(text), lambda cells: {*wanted} <= {*map(squeezed, cells[:200])})
    if sheet is None:
        raise InputError(f"no header row has the columns {' and '.join(wanted)}")
    headings = list(map(squeezed, sheet.header.cells))
    optional = ("stop", "vehicle") if has_fleet(problem) else ("stop",)
    places = {name: headings.index(name) for name in (*wanted, *optional) if name in headings}
    groups: dict[int, list[dict[str, int]]] = {}
    for row in sheet.rows:
        if row.cell(places[wanted[0]]) != "skipped":
            with on_line(row.line):
                read = {name: whole_number(row.cell(at), name) for name, at in places.items()}
            groups.setdefault(read[wanted[0]], []).append(read)
    # A sheet may have been sorted by another column since it was written.
    ordered = [sorted(groups[g], key=lambda read: read.get("stop", 0)) for g in sorted(groups)]
    lists = [[read[wanted[1]] for read in group] for group in ordered]
    if assigns:
        if sorted(groups) != list(range(1, problem.n + 1)) or max(map(len, lists)) > 1:
            raise InvalidPlan(f"the plan must list each of the {problem.n} destinations once")
        return Plan(math.nan, assignment=tuple(rows[0] - 1 for rows in lists))
    for group in (g for g in ordered if len({read.get("vehicle") for read in g}) > 1):
        raise InvalidPlan(f"route {group[0]['route']} has several vehicles")
    numbers = [group[0]["vehicle"] for group in ordered] if "vehicle" in places else None
    return assemble(problem, math.nan, by_ids(lists, problem), numbers)


def as_csv(problem: Problem, plan: Plan) -> str:
    sheet = io.StringIO()
    if isinstance(problem, TransshipmentProblem):
        csv.writer(sheet).writerows(_supplies(problem, plan))
        return sheet.getvalue()
    assert isinstance(problem, RoutingProblem | PickupProblem)
    headings = ["route", "stop", "id", "name", "demand", "leg", "distance"]
    if isinstance(problem, RoutingProblem):
        timed = is_timed(problem) or problem.travel_time is not None
        headings += ["vehicle"] * bool(problem.fleet)
        headings += ["vehicle type"] * bool(problem.fleet and problem.about.vehicle_names)
        headings += ["arrives", "starts", "leaves"] * timed
        headings += ["prize"] * (problem.prize is not None)
        headings += ["pickup"] * (problem.pickup is not None)
    writer = csv.DictWriter(sheet, headings, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(_visits(problem, plan))
    return sheet.getvalue()


def _supplies(problem: TransshipmentProblem, plan: Plan) -> Iterator[list[object]]:
    yield ["destination", "row", "supplier", "demand", "cost"]
    suppliers = [f"source {source + 1}" for source in range(problem.sources)]
    suppliers += [f"hub {hub + 1}" for hub in problem.hubs]
    for at, row in enumerate(plan.assignment):
        amounts = map(spell, (problem.demand[at], problem.cost[row, at]))
        yield [at + 1, row + 1, suppliers[row], *amounts]


def _visits(problem: RoutingProblem | PickupProblem, plan: Plan) -> Iterator[Record]:
    numbers = vehicle_numbers(problem, plan)
    trips = timetable(problem, plan) if isinstance(problem, RoutingProblem) else []
    for at, route in enumerate(plan.routes):
        depot, end = (trips[at].vehicle.depot, trips[at].vehicle.end) if trips else (0, 0)
        stops = [depot, *route, *[end] * (not getattr(problem, "open", False))]
        legs = [0.0, *(problem.distance[arc] for arc in pairwise(stops))]
        more = _times(trips[at], problem.about.clock) if trips else [{}] * len(stops)
        for place, (stop, leg, far) in enumerate(zip(stops, legs, accumulate(legs), strict=True)):
            where = {"route": at + 1, "stop": place, "vehicle": numbers[at]}
            yield (
                where
                | _node(problem, stop)
                | more[place]
                | {"leg": _figure(leg), "distance": _figure(far)}
            )
    customers = range(getattr(problem, "depots", 1), problem.n)
    for stop in sorted(set(customers).difference(*plan.routes)):
        yield {"route": "skipped"} | _node(problem, stop)


def _node(problem: RoutingProblem | PickupProblem, stop: int) -> Record:
    node, labels = problem.about.id_of(stop), problem.about.labels
    demand = problem.demand if isinstance(problem, RoutingProblem) else problem.amount
    amounts = {name: getattr(problem, name, None) for name in ("prize", "pickup")}
    return {
        "id": node,
        "name": as_text(labels[stop] if labels else str(node)),
        **{
            name: " ".join(map(spell, np.atleast_1d(values[stop])))
            for name, values in (amounts | {"demand": demand}).items()
            if values is not None
        },
    }


def _times(trip: Trip, clock: bool) -> list[Record]:
    """For the depot, each stop and the return."""
    calls = [{"leaves": trip.leaves}]
    calls += [{"arrives": v.arrives, "starts": v.starts, "leaves": v.leaves} for v in trip.visits]
    calls += [] if trip.back is None else [{"arrives": trip.back}]
    show, kind = clock_time if clock else _figure, as_text(trip.name or "")
    return [{"vehicle type": kind, **{k: show(time) for k, time in c.items()}} for c in calls]


def _figure(value: float) -> str:
    return spell(round(value, 4))

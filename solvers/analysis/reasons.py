"""Simple reasons why a problem has no plan. A reason is a proof, so each must always be true."""

import math
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..plans.summary import many
from ..problems import PickupProblem, Problem, RoutingProblem, TransshipmentProblem
from ..variants.rules import LoadLimit, TotalLimit
from .detours import quickest

# Far above the round-off of any sum here and the slack of the checker: a close call is no reason.
_MARGIN = 1 + 1e-9
_NO_WAY_THERE = "cannot be reached: no roads lead there from a depot"
_NO_WAY_BACK = "cannot be left: no roads lead from there to a depot"
_BARRED = "is not among the allowed stops of any vehicle"
_CLOSED = "cannot be reached in its window: at {:.10g} or later, but it closes at {:.10g}"
_BACK_LATE = "is too late: its route is back at {{:.10g}} or later, but {} at {{:.10g}}"
_TOO_HEAVY = "is too heavy: its {} of {{:.10g}} is above the {} of {{:.10g}}"
_TOO_LATE = "is too far: its service ends at {:.10g} or later, after the due time of {:.10g}"
_TOO_LONG = "is too far: its route takes at least {{:.10g}}, above the {} of {{:.10g}}"


def why_infeasible(problem: Problem) -> str | None:
    """A reason that no plan exists, found in O(n²). None says nothing either way."""
    return next(_REASONS[problem.kind](problem), None)


def _node(problem: Problem, index: int) -> str:
    about = problem.about
    number = about.id_of(index)
    return f"{number} ({about.labels[index]})" if about.labels else str(number)


class _Easiest:
    """A vehicle with the best of every type's depots and limits, which can drive any route.

    Its node 0 stands for all depots, and the customers follow.
    """

    def __init__(self, problem: RoutingProblem) -> None:
        self._problem, self.rules = problem, problem.rules()
        present = [kind for kind, count in enumerate(problem.vehicle_counts) if count]
        self._depots = sorted({problem.vehicle_types[kind].depot for kind in present})
        self._ends = sorted({problem.vehicle_types[kind].end for kind in present})
        rules = [self.rules[kind] for kind in present]
        by_load = zip(*(one.loads for one in rules), strict=True)
        by_total = zip(*(one.totals for one in rules), strict=True)
        self.loads = [max(limits, key=lambda one: one.capacity) for limits in by_load]
        self.totals = [max(limits, key=lambda one: one.limit) for limits in by_total]
        self.windows = rules[0].windows
        self.barred = set.intersection(*(one.barred for one in rules))
        self.departure = min(one.earliest_departure for one in rules)
        self.due = max(one.latest_service_end for one in rules)
        self.latest_end = max(one.latest_end for one in rules)

    def arcs(self, matrix: np.ndarray) -> np.ndarray:
        last = self._problem.depots - 1
        arcs = matrix[last:, last:]
        if last:
            arcs = arcs.copy()
            arcs[0, 1:] = matrix[self._depots, last + 1 :].min(axis=0)
            arcs[1:, 0] = matrix[last + 1 :, self._ends].min(axis=1)
        return arcs

    def nodes(self, values: Any) -> np.ndarray:
        every = np.zeros(self._problem.n) if values is None else np.asarray(values, float)
        return every[self._problem.depots - 1 :]


def _routing(problem: RoutingProblem) -> Iterator[str]:
    yield from _miscounts(problem)
    if not problem.most_routes:
        return
    easiest, last = _Easiest(problem), problem.depots - 1
    usable, optional = np.arange(problem.n - last) > 0, problem.optional[last:]
    example = None
    for needs, limit, complaint in _single_visits(problem, easiest):
        limits = np.broadcast_to(limit, len(needs))
        barred = usable & (needs / _MARGIN > limits)
        usable &= ~barred
        needed = barred & ~optional
        if barred.any():
            worst = int(np.where(needed if needed.any() else barred, needs, -1).argmax())
            fault = complaint.format(needs[worst], limits[worst])
            fault = f"customer {_node(problem, worst + last)} {fault}"
            if needed.any():
                yield fault
            example = example or fault
    if usable.sum() < (wanted := max(problem.fewest_served, problem.min_vehicles)):
        yield f"only {usable.sum()} of the customers can be served, not {wanted}: {example}"

    def least(needs: np.ndarray) -> np.ndarray:
        """In ascending order, what the customers of a plan need at the least."""
        must = needs[usable & ~optional]
        chosen = np.sort(needs[usable & optional])[: problem.fewest_served - len(must)]
        return np.sort(np.r_[must, chosen])

    for at, load in enumerate(easiest.loads):
        sizes = [rules.loads[at].capacity for rules in easiest.rules]
        yield from _too_little_room(problem, load, sizes, least(easiest.nodes(load.amounts)))
    due = TotalLimit(problem.times, problem.services, easiest.due, None, "due time")
    for on_arcs, at_stops, limit, _, name in sorted([due, *easiest.totals], key=lambda t: t.limit):
        if limit == math.inf:
            break
        # Each customer takes its own share and at least its shortest arc in.
        others = ~np.eye(len(usable), dtype=bool)
        shortest = easiest.arcs(on_arcs).min(0, where=others, initial=math.inf)
        total = least(shortest + easiest.nodes(at_stops)).sum()
        if total > problem.most_routes * limit * _MARGIN:
            yield (
                f"{many(problem.most_routes, 'vehicle')} cannot keep the {name} of {limit:.10g}: "
                f"serving {many(problem.fewest_served, 'customer')} takes at least {total:.10g}"
            )


def _miscounts(problem: RoutingProblem) -> Iterator[str]:
    fewest, served = problem.min_vehicles, problem.served
    if fewest > served:
        yield (
            f"there are more vehicles ({fewest}) than customers to serve "
            f"({served}), and no route may be empty"
        )
    if fewest > (fleet := sum(problem.vehicle_counts)):
        yield f"the fleet has {many(fleet, 'vehicle')}, too few for {many(fewest, 'route')}"
    if len(problem.required) > served:
        yield f"{len(problem.required)} stops are required, but only {served} may be served"
    if problem.groups and problem.serve:
        most = problem.customers - sum(len(group) - 1 for group in problem.groups)
        if not (least := len(problem.groups) + len(problem.required)) <= served <= most:
            yield f"with one stop of each group, a plan serves {least} to {most}, not {served}"


def _single_visits(
    problem: RoutingProblem, easiest: _Easiest
) -> Iterator[tuple[np.ndarray, Any, str]]:
    """The least that any route through each customer needs of each limit."""
    for load in easiest.loads:
        complaint = _TOO_HEAVY.format(load.amount_name, load.name)
        yield easiest.nodes(load.amounts), load.capacity, complaint
    yield easiest.nodes(np.isin(range(problem.n), list(easiest.barred))), 0, _BARRED
    time, service = easiest.arcs(problem.times), easiest.nodes(problem.services)
    timed = easiest.windows is not None or min(easiest.due, easiest.latest_end) < math.inf
    if time.max() == math.inf:
        yield quickest(time), sys.float_info.max, _NO_WAY_THERE
        yield quickest(time.T), sys.float_info.max, _NO_WAY_BACK
    if timed:
        opens, closes = np.zeros(len(time)), np.full(len(time), math.inf)
        if easiest.windows is not None:
            opens, closes = easiest.nodes(easiest.windows).T
        reached = easiest.departure + quickest(time, service, opens - easiest.departure)
        yield reached, closes, _CLOSED
        finish = np.maximum(reached, opens) + service
        cause = "its shift or depot ends" if "shifts" in problem.features else "the depot closes"
        yield finish + quickest(time.T, service), easiest.latest_end, _BACK_LATE.format(cause)
        yield finish, easiest.due, _TOO_LATE
    for total in (total for total in easiest.totals if total.limit < math.inf):
        arcs, own = easiest.arcs(total.on_arcs), easiest.nodes(total.at_stops)
        needs = quickest(arcs, own) + own + quickest(arcs.T, own)
        yield needs, total.limit, _TOO_LONG.format(total.name)


def _too_little_room(
    problem: RoutingProblem, load: LoadLimit, sizes: list[float], lightest: np.ndarray
) -> Iterator[str]:
    """`load` is that of the largest vehicle, and `sizes` are the capacities of the types."""
    vehicles, served = problem.most_routes, len(lightest)
    counts = [min(count, vehicles) for count in problem.vehicle_counts]
    largest = np.sort(np.repeat(sizes, counts))[-vehicles:]
    size = f"of {load.name} {load.capacity:.10g}"
    if largest[0] < largest[-1]:
        size = f"of {load.name} up to {load.capacity:.10g}, and {largest.sum():.10g} in all,"
    cannot = f"{many(vehicles, 'vehicle')} {size} cannot carry this {load.amount_name}"
    if lightest.sum() > largest.sum() * _MARGIN:
        whose = f"the total {load.amount_name} is"
        if served < problem.customers:
            whose = f"the lightest {served} that a plan can serve need"
        yield f"{cannot}: {whose} {lightest.sum():.10g}"
    # Among the heaviest k·vehicles + 1 customers, some k + 1 share a vehicle.
    for k in range(1, (served - 1) // vehicles + 1):
        heaviest = lightest[-(k * vehicles + 1) :]
        if heaviest[: k + 1].sum() > load.capacity * _MARGIN:
            yield (
                f"{cannot}: of the {len(heaviest)} heaviest customers, "
                f"no {k + 1} fit in one vehicle"
            )


def _pickup(problem: PickupProblem) -> Iterator[str]:
    largest = int(np.abs(problem.amount).argmax())
    amount = problem.amount[largest]
    if problem.capacity != "min" and abs(amount) > problem.capacity * _MARGIN:
        yield (
            f"the {'pickup' if amount > 0 else 'delivery'} of {abs(amount):.10g} at node "
            f"{_node(problem, largest)} is above the capacity of {problem.capacity:.10g}"
        )


def _transshipment(problem: TransshipmentProblem) -> Iterator[str]:
    demand, supply = problem.demand, problem.supply
    if demand.sum() > supply.sum() * _MARGIN:
        yield f"the total demand, {demand.sum():.10g}, is above the supply of {supply.sum():.10g}"
    linked = np.isfinite(problem.cost)
    direct = linked[: problem.sources]
    relayed = linked[problem.sources :].any(axis=0) & (problem.max_relays > 0)
    for destination in np.flatnonzero(~direct.any(axis=0) & ~relayed):
        yield f"no source or hub can serve destination {destination + 1}"
    # Through a hub, the goods could come from any source.
    largest = np.where(relayed, supply.max(), (direct * supply[:, None]).max(axis=0))
    for destination in np.flatnonzero(demand > largest * _MARGIN):
        yield (
            f"destination {destination + 1} needs {demand[destination]:.10g}, but no source that "
            f"could serve it has more than {largest[destination]:.10g}"
        )


_REASONS: dict[str, Callable[[Any], Iterator[str]]] = {
    "routing": _routing,
    "pickup": _pickup,
    "transshipment": _transshipment,
}

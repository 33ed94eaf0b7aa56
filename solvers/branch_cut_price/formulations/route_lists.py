"""Lists of routes by enumeration: all those within a gap, or as many as some work finds."""

from functools import reduce

from ..model.context import Context
from ..model.effort import Activity
from ..model.sparse import Ragged
from ..pricing.arc_fixing import fix_arcs
from ..pricing.enumeration import enumerate_routes
from ..pricing.labels import Labels, Overflow
from ..pricing.pricing_graph import ActiveArcs

_LEAST_WORK = 0.02  # Arc fixing and enumeration may always take this much.
_FIXING_WORK = 20.0  # Arc fixing may take the work of this many exact pricings.
A_PATH = 3e-6  # This is about the work of enumerating one path.
_MOST_ARCS = 8_000_000  # Enumerated routes with more arcs in all are slower than labelling.
_LEAST_EXCESS = 2.0  # An enumeration that fails needs at least this many times its limit.
_MARGIN = 1.3  # Arcs are fixed for this many times the predicted width of a short list.
# A short list starts at a share of that width, and widens within these factors at each attempt.
_FIRST_SHARE, _LEAST_WIDENING, _MOST_WIDENING = 1 / 3, 1.15, 2.0
_OVERRUN = 3.0  # An attempt may take this many times the work that it is meant to.


def fixed_arcs(labels: list[Labels], width: float) -> list[ActiveArcs]:
    """Fix the arcs of each vehicle type after exact pricing. It may raise `Overflow`."""
    most_work = _FIXING_WORK * sum(one.work for one in labels) + _LEAST_WORK
    return [fix_arcs(one, width, most_work) for one in labels]


def enumeration_budget(context: Context) -> float:
    """The most work for one enumeration. Those that fail may take a share of the search."""
    effort, tuning = context.effort, context.tuning
    spare = tuning.enumeration_share * effort.searched - effort.on[Activity.OVERFLOWS]
    return max(min(spare, tuning.paths * A_PATH), _LEAST_WORK)


def routes_within(
    context: Context, labels: list[Labels], active: list[ActiveArcs], width: float, most_work: float
) -> Ragged | None:
    """The routes with a reduced cost below `width`, or None if there are too many."""
    effort, forecast = context.effort, context.experience.enumeration
    began, most_paths = effort.searched, min(context.tuning.paths, int(most_work / A_PATH))
    try:
        types = zip(labels, active, strict=True)
        found = (enumerate_routes(*one, width, most_paths, most_work) for one in types)
        if len((routes := reduce(Ragged.joined, found)).items) > _MOST_ARCS:
            raise Overflow
    except Overflow as overflow:
        effort.write_off(Activity.FIXING, effort.searched - began)
        forecast.record(width, most_work * max(overflow.excess, _LEAST_EXCESS))
        return None
    forecast.record(width, effort.searched - began)
    return routes


def cheapest_routes(
    context: Context, labels: list[Labels], widest: float, work: float
) -> Ragged | None:
    """About as many routes of least reduced cost as this work finds. It may raise `Overflow`."""
    forecast = context.experience.enumeration
    widest = min(widest, _MARGIN * forecast.widest(work))
    active, routes, width = fixed_arcs(labels, widest), None, _FIRST_SHARE * widest
    most_work = max(_OVERRUN * work, _LEAST_WORK)
    while (more := routes_within(context, labels, active, width, most_work)) is not None:
        routes, wider = more, min(widest, forecast.widest(work), _MOST_WIDENING * width)
        if wider <= _LEAST_WIDENING * width:
            break
        width = wider
    return routes

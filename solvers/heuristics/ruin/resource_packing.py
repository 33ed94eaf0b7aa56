"""A route model's resources as the kernels' arrays."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...analysis.route_model import RouteModel
from ...resources import Clock, Load
from . import clocks, durations, peaks
from .arrays import by_node, frozen, usual
from .state import PENALTY

_LEAST_LOAD = 0.02  # of a usual demand: any overload counts as this much more
_LEAST_TIME = 0.005  # likewise, of a usual travel time


class Resources(NamedTuple):
    """The fields of `State` with these names."""

    demand: np.ndarray
    capacity: np.ndarray
    peaks: peaks.Peaks
    clocks: clocks.Clocks
    durations: durations.Durations
    penalties: np.ndarray


def pack_resources(model: RouteModel, places: int, usual_cost: float) -> Resources:
    demand, capacity = _loads(model)
    peaked, timed = _peaks(model, places), _clocks(model, places)
    lasting = _durations(model, places)
    loads = [*demand.T, *(np.maximum(one["delivery"], one["pickup"]) for one in peaked.amounts)]
    times = [
        usual(timed.travel[matrix], 0, math.inf) + stop[0]["service"].mean()
        for matrix, stop in zip(timed.matrix, timed.stop, strict=True)
    ]
    times += times[:1] if len(lasting.limits) else []
    uses = np.array([*(load.mean() or 1.0 for load in loads), *times])
    penalties = np.zeros(len(uses), PENALTY)
    penalties["usual_price"] = usual_cost / uses
    penalties["least"] = uses * ([_LEAST_LOAD] * len(loads) + [_LEAST_TIME] * len(times))
    return Resources(demand, capacity, peaked, timed, lasting, penalties)


def _of_class(model: RouteModel, wanted: type) -> list[Any]:
    """For each resource of this class, a tuple of its instances by vehicle type."""
    by_resource = zip(*(kind.resources for kind in model.types), strict=True)
    return [instances for instances in by_resource if isinstance(instances[0], wanted)]


def _loads(model: RouteModel) -> tuple[np.ndarray, np.ndarray]:
    loads = _of_class(model, Load)
    demand = np.zeros((model.problem.n, max(len(loads), 1)))
    capacity = np.full((len(model.types), max(len(loads), 1)), math.inf)
    for load, by_type in enumerate(loads):
        demand[:, load] = by_node(model, by_type[0].demand)
        capacity[:, load] = [one.capacity for one in by_type]
    return demand, capacity


def _peaks(model: RouteModel, places: int) -> peaks.Peaks:
    loads = list(zip(*(kind.peaks for kind in model.types), strict=True))
    amounts = np.zeros((len(loads), model.problem.n), peaks.AMOUNTS)
    capacity = np.zeros((len(loads), len(model.types)))
    for load, by_type in enumerate(loads):
        amounts[load]["delivery"] = by_node(model, by_type[0].delivery)
        amounts[load]["pickup"] = by_node(model, by_type[0].pickup)
        capacity[load] = [one.capacity for one in by_type]
    return peaks.Peaks(amounts, capacity, np.zeros((len(loads), places), peaks.SEGMENTS))


def _clocks(model: RouteModel, places: int) -> clocks.Clocks:
    every, n = _of_class(model, Clock), model.problem.n
    stop = np.zeros((len(every), len(model.types), n), clocks.STOP_TIMES)
    for clock, by_type in enumerate(every):
        for times, one in zip(stop[clock], by_type, strict=True):
            times["opens"], times["closes"], times["service"] = (
                by_node(model, values) for values in (one.earliest, one.latest, one.node)
            )
    used = [by_type[0].arc.matrix for by_type in every]
    matrices = {id(matrix): matrix for matrix in used}
    travel = used[0][None] if len(matrices) == 1 else np.reshape([*matrices.values()], (-1, n, n))
    if travel.max(initial=0) == math.inf:  # a missing road is ruled out by its cost
        travel = np.where(travel < math.inf, travel, 0.0)
    which = np.array([[*matrices].index(id(matrix)) for matrix in used], np.uint32)
    segments = np.zeros((len(every), places), clocks.SEGMENTS)
    return clocks.Clocks(frozen(travel), which, stop, segments)


def _durations(model: RouteModel, places: int) -> durations.Durations:
    limited = [kind.duration for kind in model.types if kind.duration]
    limits = np.array([(one.limit, one.latest_departure) for one in limited], durations.LIMITS)
    return durations.Durations(limits, np.zeros(places if limited else 0, durations.SEGMENTS))

"""A problem as a certificate states it, and the check that a certificate is about that problem."""

import math
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import InputError, InvalidCertificate, Unsupported
from ..core.exactness import cost_unit
from ..problems import COMMON_FEATURES, Plan, Problem, RoutingProblem
from . import verifier

# In units of the last decimal place. Up to it, the plan checker's slack stays below one unit.
_LARGEST = 10**12


class Verified(NamedTuple):
    """What a certificate proves. `status` and the numbers mean what they do in a `Result`."""

    status: str
    lower_bound: float | None
    plan: Plan | None
    words: str  # the same, as one line for people


def verify(
    problem: Problem,
    certificate: str | os.PathLike[str],
    check: Callable[[Any], tuple[int | None, int | None]] = verifier.verify,
) -> Verified:
    """What the file `certificate` proves about `problem`. `check` verifies its content.

    Raises `InvalidCertificate` if it does not prove its claim, or is about another problem.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"verify takes a problem, not a {type(problem).__name__}: see `load`")
    try:
        given = verifier.read(certificate)
        _require_same(statement_of(problem), given.get("problem"))
        bound, cost = check(given)
    except verifier.Unreadable as error:
        raise InputError(str(error)) from None
    except Unsupported as error:
        raise InvalidCertificate(f"it is about another problem, since {error}") from None
    except verifier.Rejected as error:
        raise InvalidCertificate(str(error)) from None
    decimals = given["problem"]["decimals"][0]
    words, scale = verifier.in_words(bound, cost, decimals), 10**decimals
    if bound is None:
        return Verified("infeasible", None, None, words)
    if cost is None:
        return Verified("unknown", bound / scale, None, words)
    plan = Plan(cost / scale, tuple(map(tuple, given["plan"])))
    return Verified("optimal" if bound == cost else "feasible", bound / scale, plan, words)


def _require_same(ours: dict[str, Any], theirs: Any) -> None:
    verifier.need(isinstance(theirs, dict), "it states no problem")
    differing = [name for name in ours if name not in theirs or ours[name] != theirs[name]]
    verifier.need(not differing, f"it is about another problem, with other {', '.join(differing)}")


def statement_of(problem: Problem) -> dict[str, Any]:
    """Raises `Unsupported`, with the reason, for a problem that no certificate can state."""
    problem = _covered(problem)
    vehicle, n = problem.vehicle_types[0], problem.n
    (capacity,), longest = problem.capacities(vehicle), problem.limit("max_length", vehicle)
    prize = np.zeros(n) if problem.prize is None else problem.prize
    _scale(distances=problem.costs, prizes=prize[problem.optional])
    _scale(vehicle_costs=[vehicle.fixed_cost, vehicle.unit_cost])
    of_cost, of_load = round(1 / problem.unit), _scale(demands=problem.demand, capacities=capacity)
    of_time = _scale(
        travel_times=problem.times,
        service_times=problem.services,
        time_windows=0 if problem.windows is None else problem.windows,
        length_limits=longest,
        due_times=problem.due,
    )
    costs = problem.costs.copy()
    costs[costs < math.inf] *= vehicle.unit_cost
    costs[0, 1:] += vehicle.fixed_cost
    cost, time = _whole(costs, of_cost), _whole(problem.times, of_time)
    counts = [count for count in (problem.max_vehicles, vehicle.count) if count is not None]
    return {
        "decimals": [round(math.log10(scale)) for scale in (of_cost, of_load, of_time)],
        "cost": cost,
        "time": None if time == cost else time,
        "demand": _whole(problem.demand, of_load),
        "service": _whole(problem.services, of_time),
        "skip": _whole(np.where(problem.optional, prize, math.inf), of_cost),
        "windows": None if problem.windows is None else _whole(problem.windows, of_time),
        "capacity": _whole(capacity, of_load),
        "max_length": _whole(longest, of_time),
        "due": _whole(problem.due, of_time),
        "open": problem.open,
        "serve": problem.serve,
        "fleet": [problem.min_vehicles, min(counts, default=None)],
    }


def _refusal(what: str) -> Unsupported:
    return Unsupported(f"certificates do not cover {what}")


def _covered(problem: Problem) -> RoutingProblem:
    if not isinstance(problem, RoutingProblem):
        raise _refusal(f"{problem.kind} problems")
    for name in problem.features:
        if name == "several depots" or name not in COMMON_FEATURES:
            raise _refusal(name)
    if len(problem.fleet) > 1:
        raise _refusal("several vehicle types")
    if problem.n > verifier.MOST_NODES:
        raise _refusal(f"more than {verifier.MOST_NODES} nodes")
    return problem


def _scale(**data: Any) -> int:
    """The least power of ten that makes all these numbers whole."""
    units = {name: cost_unit(np.array(values, float)) for name, values in data.items()}
    for name in (name for name, unit in units.items() if not unit):
        advice = "; try --distance round or 4dp" * (name == "distances")
        raise _refusal(f"{name.replace('_', ' ')} with more than four decimals{advice}")
    return round(1 / min(units.values()))


def _whole(values: Any, scale: int) -> Any:
    """A whole number, or nested lists of them, with None for infinity."""
    scaled = np.rint(np.asarray(values, float) * scale)
    finite = np.where(scaled < math.inf, scaled, 0)
    if finite.max() > _LARGEST:
        raise _refusal(
            f"numbers as large as {finite.max() / scale:g} beside steps of {1 / scale:g}"
        )
    return np.where(scaled < math.inf, finite.astype(np.int64).astype(object), None).tolist()  # type: ignore[call-overload]

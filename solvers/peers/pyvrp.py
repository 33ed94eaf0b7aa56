"""`pyvrp`: PyVRP's heuristic, by default with its own parameters."""

import math
import warnings
from dataclasses import replace
from typing import Any

import pyvrp
from pyvrp.search import NeighbourhoodParams, PerturbationParams

from ..analysis.route_model import RouteModel
from ..core.declarations import Parameter, chosen, takes
from ..core.errors import InputError, Unsupported
from ..models.resources import fewest_routes
from ..plans.summary import many
from ..plans.validity import is_valid
from ..problems import COMMON_FEATURES, RoutingProblem
from ..protocol import Answer, Budget, Settings
from .pyvrp_data import Translation

PARAMETERS = {
    "use_time_limit": Parameter(False, "go on until the time limit, whatever the patience"),
    "patience": Parameter(200, "iterations without a gain before it stops, for each node"),
    "history_length": Parameter(
        pyvrp.IteratedLocalSearchParams().history_length, "of its late acceptance", 1, 10**7
    ),
    "num_neighbours": Parameter(
        NeighbourhoodParams().num_neighbours, "beside which each customer is tried", 1, 10**7
    ),
    "max_perturbations": Parameter(
        PerturbationParams().max_perturbations, "changes before each local search", 1, 10**7
    ),
}
_FURTHER_FEATURES = (
    *("several loads", "pickups", "backhauls", "max duration", "max duration with time windows"),
    *("max distance", "shifts", "end depots", "allowed stops", "groups"),
)
_MOST_CELLS = 40_000_000  # of its matrices of distance, which take about 1.5 GB with all copies
_NO_PLAN = "it found no plan within the limits"


@takes(*COMMON_FEATURES, *_FURTHER_FEATURES, parameters=PARAMETERS)
def solve(problem: RoutingProblem, settings: Settings, budget: Budget) -> Answer:
    _require_expressible(problem)
    options = chosen(PARAMETERS, settings.parameters)
    if options["use_time_limit"] and math.isinf(budget.seconds):
        raise InputError("pyvrp's use_time_limit needs a time limit")
    patience = math.inf if options["use_time_limit"] else options["patience"] * problem.n
    translation = Translation(problem)
    if (data := translation.data()) is None:
        plan = translation.plan([])
        return Answer(plan, iterations=0) if is_valid(problem, plan) else Answer(note=_NO_PLAN)
    idle, found_after = 0, 0.0

    class Listener(pyvrp.IteratedLocalSearchCallbacks):
        def on_start(self, search: Any) -> None:
            self.on_best(search.initial_solution)

        def on_best(self, best: Any) -> None:
            nonlocal idle, found_after
            idle, found_after = 0, budget.elapsed
            if best.is_feasible():
                budget.report(plan=translation.plan(best.routes()))

    def stop(cost: int) -> bool:
        nonlocal idle
        idle += 1
        return budget.spent or idle > patience

    params = pyvrp.SolveParams(
        pyvrp.IteratedLocalSearchParams(
            history_length=options["history_length"], callbacks=Listener()
        ),
        neighbourhood=NeighbourhoodParams(num_neighbours=options["num_neighbours"]),
        perturbation=PerturbationParams(max_perturbations=options["max_perturbations"]),
    )
    with warnings.catch_warnings(action="ignore"):  # it warns when it finds no valid plan
        result = pyvrp.solve(data, stop, settings.seed % 2**32, collect_stats=False, params=params)
    plan = translation.plan(result.best.routes())
    if not is_valid(problem, plan):
        return Answer(iterations=result.num_iterations, note=_NO_PLAN)
    return Answer(plan, iterations=result.num_iterations, found_after=found_after)


def _require_expressible(problem: RoutingProblem) -> None:
    profiles = len({vehicle.allowed for vehicle in problem.vehicle_types})
    if profiles * problem.n**2 > _MOST_CELLS:
        lists = f" and {profiles:,} lists of allowed stops" * (profiles > 1)
        raise Unsupported(
            f"{problem.n:,} nodes{lists} need {profiles * problem.n**2:,} distances in pyvrp, "
            f"and the limit is {_MOST_CELLS:,}; use ruin-recreate"
        )
    if problem.serve is not None and (problem.serve < problem.customers or problem.groups):
        raise Unsupported("pyvrp cannot serve an exact number of customers (--serve)")
    freed = replace(problem, min_vehicles=0)
    if problem.min_vehicles > fewest_routes(RouteModel(freed)):
        raise Unsupported(
            f"pyvrp cannot be made to use {many(problem.min_vehicles, 'vehicle')} when fewer may "
            f"do; try --vehicles {f'1-{problem.most_routes}' if freed.min_vehicles else 'any'}"
        )
    counts = [count for count in problem.vehicle_counts if count]
    if len(counts) > 1 and problem.most_routes < min(sum(counts), problem.served):
        raise Unsupported(
            "pyvrp cannot limit the routes of several vehicle types in all (--vehicles)"
        )
    # Its limit on duration counts waiting, which leaves only its limit on distance.
    in_time = problem.travel_time is not None or problem.services.any()
    if problem.is_limited("max_length") and in_time and problem.windows is not None:
        raise Unsupported(
            "pyvrp cannot honour a length limit (--max-length) beside time windows, "
            "unless there are no service times and no travel times"
        )

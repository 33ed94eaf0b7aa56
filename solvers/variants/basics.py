"""What every route is made of: roads, service, depots and vehicles. None of it sets a limit."""

import math

from .base import Feature, Field, Kind, Variant


class Basics(Variant):
    settings = (
        Field(
            "service_time",
            Kind.SERVICE,
            "SERVICE_TIME",
            "T",
            "Time at each customer. It counts toward the limits on time, never toward cost.",
            measures=("time",),
        ),
        Field("open", Kind.SWITCH, help="Routes do not return to the depot."),
    )
    vehicle_fields = (
        Field("depot", Kind.DEPOT, "VEHICLES_DEPOT"),
        Field("fixed_cost", Kind.COST, "VEHICLES_FIXED_COST", measures=("money",)),
        Field("unit_cost", Kind.COST, "VEHICLES_UNIT_DISTANCE_COST", measures=("money",)),
    )
    features = (
        Feature("travel times", lambda problem: problem.travel_time is not None),
        Feature("service times that differ", lambda p: not isinstance(p.service_time, float)),
        Feature("missing roads", lambda problem: problem.distance.max() == math.inf),
        Feature("several depots", lambda problem: problem.depots > 1),
        Feature("vehicle types", lambda problem: problem.fleet),
    )

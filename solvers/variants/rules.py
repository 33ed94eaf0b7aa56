"""The limits that the variants put on a vehicle type's routes, in the problem's own units."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

Array = Any  # a numpy array or a list, indexed by the problem's own nodes


class LoadLimit(NamedTuple):
    amounts: Array
    capacity: float
    places: int | None
    name: str
    amount_name: str


class PeakLimit(NamedTuple):
    deliveries: Array
    pickups: Array
    capacity: float
    places: int | None


class TotalLimit(NamedTuple):
    on_arcs: Array
    at_stops: Array | None
    limit: float
    places: int | None
    name: str


class Rules:
    """A record of limits, which `analysis.route_model` turns into arcs and resources.

    A variant makes the same calls for each vehicle type, with infinity where a type has no limit.
    `places` is the number of decimal places of what is summed, or None if it has too many. The
    variant's plain check must be given the same number. `name` is what messages call the limit.
    """

    def __init__(self) -> None:
        self.loads: list[LoadLimit] = []
        self.peaks: list[PeakLimit] = []
        self.totals: list[TotalLimit] = []
        self.windows: Array | None = None
        self.earliest_departure, self.latest_departure = 0.0, math.inf
        self.latest_service_end = self.latest_end = self.longest_duration = math.inf
        self.barred: set[int] = set()
        self.removed: list[tuple[Array, Array]] = []

    @property
    def can_leave(self) -> bool:
        return self.earliest_departure <= self.latest_departure

    def limit_load(
        self, amounts: Array, capacity: float, places: int | None, name: str, of: str = "demand"
    ) -> None:
        """The amounts of a route's stops sum to at most the capacity."""
        self.loads.append(LoadLimit(amounts, capacity, places, name, of))

    def limit_peak(
        self, deliveries: Array, pickups: Array, capacity: float, places: int | None
    ) -> None:
        """The pickups so far and the deliveries to come fit together. Limit each as a load too."""
        self.peaks.append(PeakLimit(deliveries, pickups, capacity, places))

    def limit_total(
        self, on_arcs: Array, at_stops: Array | None, limit: float, places: int | None, name: str
    ) -> None:
        """The entries of a route's arcs, and those of its stops, sum to at most the limit."""
        self.totals.append(TotalLimit(on_arcs, at_stops, limit, places, name))

    def serve_within(self, windows: Array) -> None:
        """Service starts within each customer's window, and an early vehicle waits."""
        self.windows = windows

    def leave_from(self, time: float) -> None:
        self.earliest_departure = max(self.earliest_departure, time)

    def leave_by(self, time: float) -> None:
        self.latest_departure = min(self.latest_departure, time)

    def serve_by(self, time: float) -> None:
        """The route's last service is over by this time."""
        self.latest_service_end = min(self.latest_service_end, time)

    def end_by(self, time: float) -> None:
        """The route is over by this time: at its depot or, if it is open, after its last stop."""
        self.latest_end = min(self.latest_end, time)

    def limit_duration(self, limit: float) -> None:
        """Some departure ends the route within this time. Limit travel and service to it too."""
        self.longest_duration = min(self.longest_duration, limit)

    def bar(self, stops: Iterable[int]) -> None:
        """This type visits none of these customers."""
        self.barred.update(stops)

    def remove_arcs(self, tails: Sequence[int], heads: Sequence[int]) -> None:
        """No arc leads from one of these nodes to one of those. It must hold for every type."""
        self.removed.append((tails, heads))

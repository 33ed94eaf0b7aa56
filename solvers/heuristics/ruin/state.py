"""What the kernels work on: a route model as plain arrays, and one plan as an array of routes.

Nodes keep the problem's own numbers, depots first, so that all vehicle types share its matrices.
Each route has a slot, whose row of `stops` holds its first depot, its customers and its last depot.
The first slots, one for each vehicle type, always stay empty: a customer that fits best into one of
them opens a new route of that type.

The first place of the route in slot r has the number n + r. Resources are numbered too: loads,
peak loads, clocks, and last the duration.
"""

from typing import Any, NamedTuple

import numpy as np

from .clocks import Clocks
from .durations import Durations
from .peaks import Peaks
from .segments import record

SKIPPED = -1  # the slot of a customer on no route

PLACE = record(
    slot=np.int32,
    weight=np.float32,  # the customer's demands, each over its mean
    prize=float,  # what skipping the customer costs; infinite if it is required or in a group
    strictness=float,  # that of the customer's route at the last review
    leg=float,  # the distance to the next stop
    kept_leg=float,  # the same before this step
)
ROUTE = record(
    kind=np.uint32,
    size=np.int32,  # its customers
    touched=np.bool_,  # this step has changed it
    ruined=np.bool_,  # this step has removed a string from it
    stale=np.bool_,  # its stops have changed, and it has yet to be measured again
    tried=np.int64,  # the last insertion that tried it
    distance=float,
    rewards=float,  # the sum of `State.reward` over its customers
    penalty=float,  # for all that it uses beyond its limits
    strictness=float,  # a factor on all its prices, which grows while it passes a limit
)
KIND = record(
    start=np.uint32,
    end=np.uint32,
    fixed=float,
    rate=float,  # what a unit of distance costs in the search; always above zero
    true_rate=float,  # and in the problem
    most=np.int64,
    used=np.int64,
)
PENALTY = record(
    price=float,  # of a unit beyond the resource's limit
    least=float,  # any excess counts as this much more, or no price would notice a slight one
    usual_price=float,  # a usual cost for a usual use
    broken=np.int64,  # the routes that passed the limit, summed over the reviews that count
)
RULES = record(
    depots=np.int64,
    ordered=np.bool_,  # some resource depends on the order of the stops
    optional=np.bool_,  # some customers may be skipped
    restricted=np.bool_,  # some vehicle type may not serve some customer
    fewest_routes=np.int64,
    most_routes=np.int64,
    fewest_served=np.int64,
    most_served=np.int64,
    prizes=float,  # of all optional customers
    no_road=float,  # a missing road costs at least this, which is more than any plan does
    cheapest_leg=float,
    usual_cost=float,  # between two nodes, above the cheapest leg
    least_mean_leg=float,  # keeps the temperature up where driving is free
    removed=float,  # the mean number of customers that a step removes
    longest_string=float,
    links=float,  # the share of steps that make a link instead
    everywhere=float,  # the share of steps that try each customer in every route
    nearby=np.int64,  # the others try the changed routes, and those of this many neighbours
)
TALLY = record(
    cost=float,  # this and the next are of the plan before this step
    penalty=float,
    used=np.int64,  # routes
    served=np.int64,
    top=np.int64,  # no slot from this one on is in use
    touched=np.int64,  # the lengths of the lists of these names
    waiting=np.int64,
    gaps=np.int64,
    centres=np.int64,
    insertions=np.int64,  # in all cycles
    shortcut=float,  # the most that a customer has lately made a route cheaper by
    steps=np.int64,  # of this cycle
    leg=float,  # the mean cost of a leg when this cycle began
    heat=float,
    adaptation=float,  # the most that a review changes the logarithm of a route's strictness by
    reviews=np.int64,  # of the prices in this cycle, that count toward what is learnt
    record=float,  # the cost of this cycle's best plan
    effort=np.int64,  # in places looked at, or the like
)


class Routes(NamedTuple):
    """Each array has a row for each slot."""

    info: np.ndarray  # ROUTE
    stops: np.ndarray
    beyond: np.ndarray  # by how much each resource passes its limit; negative if a load has room


class State(NamedTuple):
    out: np.ndarray  # distances by tail and head
    into: np.ndarray  # and by head and tail
    reward: np.ndarray  # by vehicle type and node: its finite prize, less `no_road` if it is barred
    demand: np.ndarray  # by node and load; there is always a first load, if only one of zeros
    capacity: np.ndarray  # by vehicle type and load
    peaks: Peaks
    clocks: Clocks
    durations: Durations
    penalties: np.ndarray  # PENALTY by resource
    neighbours: np.ndarray  # the customers nearest each node
    groupmate: np.ndarray  # the next customer in a ring through its group, or else itself
    ranks: np.ndarray  # a row of keys for each order of insertion
    rules: Any
    kinds: np.ndarray
    places: np.ndarray
    routes: Routes
    kept: Routes  # the routes before this step
    tally: Any
    lists: np.ndarray  # the rows named below
    stream: np.ndarray


TOUCHED = 0  # slots
WAITING = 1  # customers to insert
GAPS = 2  # places at which a string was removed
CENTRES = 3  # the customers around which this cycle ruins
RECORD = 4  # a plan, as `packing.encode` writes it

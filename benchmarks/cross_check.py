"""Solves random problems of 12 to 20 nodes with `lexi` and a second exact solver.

    python benchmarks/cross_check.py --seeds 0 1000 --solver cpsat --problems rich

Rich problems have windows, prizes, depots, fleets and missing roads; extreme ones have numbers that
invite round-off.

The two disagree if either has a plan below the other's bound. Half of the problems run with
`lexi`'s heuristic off and its searches cut short, so that the tree has to find the optimum.
"""

import argparse
import math
import random
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

import lexiroute
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.protocol import Budget, Settings
from lexiroute.solvers.registry import find
from support.brute import same_cost
from support.problems import (
    random_extreme,
    random_pickup,
    random_rich,
    random_routing,
    random_transshipment,
)
from support.tangles import tight_routing


def tight(seed: int, sizes: tuple[int, int]) -> lexiroute.Problem:
    return tight_routing(seed // 9, random.Random(seed).randint(*sizes))


def extreme(seed: int, sizes: tuple[int, int]) -> lexiroute.Problem:
    return random_extreme(seed, ("routing", "pickup", "transshipment")[seed % 3], sizes)


MAKERS = {
    "plain": [random_routing] * 5 + [tight, tight, random_pickup, random_transshipment],
    "rich": [random_rich],
    "extreme": [extreme],
}
# The last two make small problems use the column pool and short lists, as large ones do.
WEAKENED = Tuning(
    heuristic=False,
    lexi_tries=2000,
    path_tries=200,
    neighbours=3,
    cheap_pricing=0,
    list_search_after=0,
)


def lexi(problem: lexiroute.Problem, tuning: Tuning, seconds: float) -> tuple[float, float]:
    """The lower bound and the cost of the best plan."""
    space = find("lexi", problem)(problem, Settings(), tuning)
    space.warm_up()
    outcome = space.search(space.root(), math.inf, Budget(seconds))
    cost = lexiroute.check(problem, outcome.plan) if outcome.plan else math.inf
    return min([cost, *(block.bound for block in outcome.open)]), cost


def other(problem: lexiroute.Problem, solver: str, seconds: float) -> tuple[float, float]:
    result = lexiroute.solve(problem, solver, workers=1, time_limit=seconds)
    bound = math.inf if result.status == "infeasible" else result.lower_bound or 0.0
    return bound, math.inf if result.objective is None else result.objective


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 100))
    parser.add_argument("--solver", default="cpsat")
    parser.add_argument("--problems", choices=MAKERS, nargs="+", default=["plain", "rich"])
    parser.add_argument("--time-limit", type=float, default=1.0, help="for each solver")
    options, tally = parser.parse_args(), Counter[str]()
    for seed in range(*options.seeds):
        makers = MAKERS[random.Random(seed).choice(options.problems)]
        problem = makers[seed % len(makers)](seed, sizes=(12, 20))
        ours = lexi(problem, WEAKENED if seed % 2 else Tuning(), options.time_limit)
        theirs = other(problem, options.solver, options.time_limit)
        proved = ours[0] == ours[1], theirs[0] == theirs[1]
        bound, cost = max(ours[0], theirs[0]), min(ours[1], theirs[1])
        if bound > cost and not same_cost(problem, bound, cost):
            tally["disagree"] += 1
            print(f"seed {seed}: lexi {ours}, {options.solver} {theirs}", flush=True)
        else:
            tally["agree, both proved" if all(proved) else "agree within their bounds"] += 1
        tally["lexi out of time"] += not proved[0]
        if not proved[0] and not seed % 2:
            print(f"seed {seed}: lexi ran out of time at {ours}", flush=True)
    print(dict(tally))
    return bool(tally["disagree"])


if __name__ == "__main__":
    sys.exit(main())

"""Switches each technique of `lexi` off in turn, and says what that costs on drawn instances.

    python benchmarks/ablation.py --seeds 3 --match beam

Each run is on one worker and counts its work, so it repeats exactly however busy the machine is.
A ratio above 1 means that the technique pays. A run that meets the limit counts as twice the limit.
"""

import argparse
import math
import re
import sys
from statistics import geometric_mean
from typing import Any

import lexiroute
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.protocol import Budget, Settings
from lexiroute.solvers.registry import find

KINDS: dict[str, tuple[str, dict[str, Any]]] = {
    "short": ("uchoa", {"n": 81, "route_size": "5-8"}),
    "medium": ("uchoa", {"n": 66, "route_size": 9}),
    "long": ("uchoa", {"n": 71, "route_size": "16-25"}),
    "serve": ("euclidean", {"n": 45, "serve": 35}),
    "windows": ("time-windows", {"n": 61}),
    "due": ("due-date", {"n": 22}),
    "length": ("euclidean", {"n": 28, "vehicles": 2, "capacity": math.inf, "max_length": 280}),
    "pickup": ("pickup", {"n": 30}),
}

# These settings switch each technique off.
OFF: dict[str, dict[str, Any]] = {
    "the arc formulation for long routes": {"columns": "routes"},
    "starting routes from the arcs' duals": {"arc_cuts": -1},
    "more heuristic while it improves": {"improving_share": 0},
    "the narrow beam": {"beams": Tuning.beams[1:]},
    "the wide beam": {"beams": Tuning.beams[:1]},
    "exact pricing while it is cheap": {"cheap_pricing": 0},
    "favoured arcs": {"favoured_for": 0},
    "disjoint routes in the bound": {"counts_heavy_routes": False},
    "dropping slack cuts": {"cut_age": 10**9},
    "subset-row cuts": {"easy_pricing": -1},
    "cuts on four and five rows": {"searches_a_node": 0},
    "node memory": {"node_memory": 0},
    "enumeration": {"paths": 0},
    "the lexi-search over routes": {"lexi_tries": 0},
    "the lexi-search over arcs": {"path_tries": 0},
    "its longer form under time limits": {"timed_path_tries": 1},
    "strong branching": {"candidates": 1},
    "branching trials with pricing": {"trials": 1},
    "further batches of candidates": {"probing_share": 0},
    "short lists of routes": {"list_search_after": math.inf},
    "diving": {"diving_share": -1},
}


def run(problem: lexiroute.Problem, tuning: Tuning, limit: float) -> tuple[float, float | None]:
    """Returns the work, and the optimum if it was proved."""
    space = find("lexi", problem)(problem, Settings(), tuning)
    space.warm_up()
    outcome = space.search(space.root(), math.inf, budget := Budget(work=limit))
    if outcome.open:
        return 2 * limit, None
    return max(budget.worked, 1e-3), outcome.plan.cost if outcome.plan else math.inf


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3, help="instances of each kind")
    parser.add_argument("--work", type=float, default=3.0, help="the limit of each run")
    parser.add_argument("--match", default="", help="only techniques with this pattern")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    given = parser.parse_args()
    problems = [
        [lexiroute.generate(family, seed, **settings) for seed in range(given.seeds)]
        for family, settings in map(KINDS.get, given.kinds)
    ]

    def measure(tuning: Tuning) -> list[list[tuple[float, float | None]]]:
        return [[run(problem, tuning, given.work) for problem in kind] for kind in problems]

    def show(title: str, values: list[float]) -> None:
        cells = "".join(f"{value:9.3f}" for value in [*values, geometric_mean(values)])
        print(f"{title:38}{cells}", flush=True)

    print(f"{'':38}" + "".join(f"{name:>9}" for name in [*given.kinds, "all"]))
    whole, agreed = measure(Tuning()), True
    means = [geometric_mean(work for work, _ in kind) for kind in whole]
    show("Work with all, as a geometric mean", means)
    for name in filter(re.compile(given.match).search, OFF):
        without = measure(Tuning(**OFF[name]))
        found = (geometric_mean(work for work, _ in kind) for kind in without)
        show(name, [mean / before for mean, before in zip(found, means, strict=True)])
        for ours, theirs in zip(whole, without, strict=True):
            for (_, one), (_, other) in zip(ours, theirs, strict=True):
                if one is not None and other is not None and not math.isclose(one, other):
                    print(f"CONTRADICTION: {one} with it, and {other} without")
                    agreed = False
    return not agreed


if __name__ == "__main__":
    sys.exit(main())

"""How much effort goes where. No value can make a result wrong.

Work is in about seconds. A setting is here if it switches a technique off, or if a test or the
search for a certificate changes it. `benchmarks/ablation.py` measures what each technique is worth.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stall:
    """Rounds of cuts end once this many of them together close less than this share of the gap."""

    rounds: int
    share: float


@dataclass(frozen=True)
class Tuning:
    # The choice of formulation
    columns: str | None = None  # "arcs" or "routes" forces that formulation.
    largest: int = 2000  # With more nodes, an LP over all arcs outgrows a worker's memory.
    patience: float = 0.25  # A node gets this much work before it may be paused.
    short_routes: float = 12.0  # Routes with fewer stops are cheap to price, and always pay.
    arcs_gap: float = 3.5  # Arcs get a trial tree if they leave a gap of this many mean arcs.
    arc_tree: float = 30.0  # The tree stays if it should end within this many times its root.
    arc_blocks: int = 5000  # If it grows larger after all, its nodes change to routes.
    arc_cuts: int = 60  # Routes start from the arcs' cuts and duals if no more cuts bind.

    # The heuristic
    heuristic: bool = True
    heuristic_share: float = 0.15  # It gets this share of a short search, and less of a long one.
    improving_share: float = 0.25  # It gets this share while it still finds better plans.
    # With so many nodes and so wide a gap, no proof is near, and it gets this share more.
    distant_nodes: int = 400
    distant_gap: float = 0.007
    distant_share: float = 1.0

    # Column generation
    dense_rows: int = 1500  # An LP with more rows goes to HiGHS.
    neighbours: int = 8  # This is the first size of an ng-neighbourhood.
    labels: int = 3_000_000  # Exact pricing overflows beyond this many in one direction.
    # Heuristic pricing tries these in turn. Each gives the labels for a pass and arcs for a node.
    beams: tuple[tuple[int, int], ...] = ((1, 6), (4, 15))
    cheap_pricing: float = 0.003  # If exact pricing takes less work, there is no heuristic pricing.
    favoured_for: int = 8  # Heuristic pricing also tries the arcs of so many exact pricings.
    counts_heavy_routes: bool = True  # The Lagrangian bound uses that routes are disjoint.
    converged: float = 0.2  # Exact pricing stops when the bound can gain this share of the gap.
    quickly_converged: float = 0.1  # The same holds for heuristic pricing, which sees less.

    # The cut loop
    cut_rounds: int = 1000
    root_cuts: Stall = Stall(3, 0.02)
    block_cuts: Stall = Stall(2, 0.08)
    root_route_cuts: Stall = Stall(2, 0.06)
    block_route_cuts: Stall = Stall(1, 0.3)
    cut_age: int = 1  # A cut is dropped when it has been slack for this many rounds on routes.

    # Subset-row cuts
    cuts_a_round: int = 10  # A round has this many,
    cuts_a_node: float = 0.4  # and this many more for each customer.
    searches_a_node: int = 2  # Each pattern of over three rows gets this many local searches.
    node_memory: float = 0.01  # Up to this much work in pricing, cuts remember nodes, not edges.
    easy_pricing: float = 0.3  # Beyond this much, there are no new cuts.

    # Arc fixing and enumeration
    refixing_share: float = 0.7  # Arcs are fixed again when the gap has fallen to this share.
    paths: int = 1_000_000  # Enumeration overflows beyond this many in one direction.
    enumeration_share: float = 0.2  # Enumerations that fail may take this share of the search.

    # The lexi-searches
    lexi_tries: int = 1_500_000  # A search over enumerated routes may try this many.
    path_tries: int = 4000  # A search over arcs may try this many.
    timed_path_tries: int = 30  # It gets this many times more under a limit on a route's time.

    # Branching, and the search for plans
    candidates: int = 20  # Strong branching probes this many at a time.
    probing_share: float = 1.0  # It probes further batches for this share of a node's work.
    trials: int = 3  # It tries this many of the best with heuristic pricing.
    doubtful_gap: float = 0.08  # If the best plan is this far above the bound, it branches on cost.
    list_search_after: float = 4.0  # No short list of routes is searched before this much work.
    list_search_share: float = 0.4  # Each such search takes this share of the work before it.
    dive_after: float = 0.3  # There is no dive before this much work.
    diving_share: float = 0.06  # Dives may take this share of the search.

    def columns_for(self, rows: int) -> int:
        """How many columns an LP with so many rows is meant to hold."""
        return 3 * rows + 50

    def routes_for(self, nodes: int) -> int:
        """How many routes one round of pricing may add."""
        return int(1.5 * nodes) + 50

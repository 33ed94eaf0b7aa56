"""How much effort goes where. No value can make a result wrong. Work is in about seconds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stall:
    """Rounds of cuts end once this many of them together close less than this share of the gap."""

    rounds: int
    share: float


@dataclass(frozen=True)
class Tuning:
    # The search as a whole.
    columns: str | None = None  # "arcs" or "routes", instead of choosing
    largest: int = 2000  # nodes; past them an LP over all arcs outgrows a worker's memory
    patience: float = 0.25  # work on a block before it is given back half done
    arcs_gap: float = 1.5  # in mean arcs of the plan: arcs stay the letters if they leave no more
    short_routes: float = 12.0  # stops; routes this short are cheap to price, and always pay
    arc_cuts: int = 60  # that bind: if more still leave a wide gap, arcs are poor letters
    arc_blocks: int = 300  # that arcs may open before routes are tried after all

    # The heuristic.
    heuristic: bool = True
    heuristic_share: float = 0.15  # of a short search; it falls in a long one
    improving_share: float = 0.4  # of the search, while the heuristic still finds better plans
    persistence: float = 4.0  # it counts as doing so until this many times its work at the latest

    # The LP.
    dense_rows: int = 1500  # a program with more goes to HiGHS
    columns_a_row: int = 3  # that are kept when the LP is thinned
    spare_columns: int = 50

    # Pricing.
    neighbours: int = 8  # that an ng-route remembers at first
    labels: int = 3_000_000  # in each direction
    beams: tuple[tuple[int, int], ...] = (
        (1, 6),
        (4, 15),
    )  # quick tries: labels a pass, arcs a node
    enough_routes: int = 20  # from one quick try, so that the next is not made
    routes_a_round: float = 1.5  # for each node, that the LP is given at once
    favoured_for: int = 8  # exact pricings: quick ones also try the arcs that those found
    cheap_pricing: float = 0.001  # work below which exact pricing costs no more than a wide beam
    counts_heavy_routes: bool = True  # for a better bound before pricing has converged
    converged: float = 0.1  # of the gap: pricing stops when no more than that is in doubt
    quickly_converged: float = 0.05  # the same for quick pricing, which sees less

    # Cuts.
    cut_rounds: int = 1000
    root_cuts: Stall = Stall(3, 0.02)
    early_cuts: Stall = Stall(3, 0.5)  # on arcs, when routes are to follow
    block_cuts: Stall = Stall(2, 0.08)
    root_route_cuts: Stall = Stall(2, 0.04)
    block_route_cuts: Stall = Stall(1, 0.15)
    cuts_a_round: int = 10  # of rank 1
    cuts_a_node: float = 0.4  # and so many more
    cuts_at_a_node: int = 4  # in one round
    strong_cut: float = (
        0.25  # larger sets are searched for unless all of a round's are this violated
    )
    searches_a_node: int = 2  # for each larger pattern
    larger_cuts: float = 0.9  # their violations count at this share
    node_memory: float = 0.01  # pricing work up to which new cuts remember nodes, not edges
    easy_pricing: float = 0.3  # and up to which there are new cuts
    hardest_pricing: float = 2.0  # above it cuts are taken back

    # Narrowing.
    refixing_share: float = 0.75  # arcs are fixed again when the gap is this share of what it was
    fixing_work: float = 20.0  # the most, in exact pricings
    paths: int = 1_000_000  # in each direction, when routes are listed
    enumeration_share: float = 0.2  # of the search, for listings that fail
    least_enumeration: float = 0.02  # work that one may always take

    # Spelling.
    lexi_tries: int = 3_000_000  # letters that a lexi-search may try before the block is split
    lexi_routes: int = 15_000  # routes; a lexi-search of more does not end
    path_tries: int = 4000  # tries with arc letters
    few_arcs: int = 100  # so few are spelled before any more cuts
    timed_path_tries: int = 30  # times as many under a time limit, of which the LP knows little
    path_nodes: int = 150  # a path search of more does not end

    # Splitting.
    candidates: int = 20  # measures that are probed
    probe_steps: int = 20  # of the simplex method, for each side of each
    trials: int = 3  # of the best of those are tried with quick pricing
    trial_rounds: int = 6
    doubtful_gap: float = 0.08  # of the bound; a plan farther off is probably not the best
    dive_after: float = 0.3  # work
    diving_share: float = 0.06  # of the search

    def columns_for(self, rows: int) -> int:
        """How many letters an LP with so many rows is meant to hold."""
        return self.columns_a_row * rows + self.spare_columns

    def routes_for(self, nodes: int) -> int:
        return int(self.routes_a_round * nodes) + self.spare_columns

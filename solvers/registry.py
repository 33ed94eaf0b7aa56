"""The table of solvers. A solver's module is imported only when it is used."""

import shlex
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .core.declarations import Parameter, chosen, features_of, parameters_of
from .core.errors import InputError, Unsupported, unknown

if TYPE_CHECKING:
    from .problems import Problem


class Solver(NamedTuple):
    """A row of the table: for each problem type, `module:name` of a word space or a method.

    The module of a method may also define `warm_up(problem)`, which compiles its kernels. Each
    declares its features and parameters where it is defined: see `core.declarations.takes`.
    """

    summary: str
    routing: str | None = None
    pickup: str | None = None
    transshipment: str | None = None
    needs: str | None = None  # a package of the peers extra
    exact: bool = False  # it answers with proofs

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in ("routing", "pickup", "transshipment") if getattr(self, kind)]


SOLVERS = {
    "lexi": Solver(
        "exact lexi-search over a priced alphabet (the default)",
        routing="branch_cut_price.spaces.routing:RoutingSpace",
        pickup="branch_cut_price.spaces.pickup:PickupSpace",
        transshipment="branch_cut_price.spaces.transshipment:TransshipmentSpace",
        exact=True,
    ),
    "lexi-classic": Solver(
        "exact: the papers' lexi-searches, with their own bounds and search tables",
        routing="classic.routing:RoutingSpace",
        transshipment="classic.links:LinkSpace",
        exact=True,
    ),
    "milp": Solver(
        "exact: a compact flow model on HiGHS",
        routing="models.routing:solve",
        pickup="models.pickup:solve",
        transshipment="models.transshipment:solve",
        exact=True,
    ),
    "milp-quadratic": Solver(
        "exact: a model of each stop's place in the tour, with its products linearised",
        pickup="models.pickup_paper:solve_quadratic",
        exact=True,
    ),
    "milp-order": Solver(
        "exact: a model of arcs and visiting order",
        pickup="models.pickup_paper:solve_order",
        exact=True,
    ),
    "milp-steps": Solver(
        "exact: a model with an arc for each step",
        pickup="models.pickup_paper:solve_steps",
        exact=True,
    ),
    "branch-and-bound": Solver(
        "exact: extends a path, starting from the first tour that fits",
        pickup="classic.paths:PathSpace",
        exact=True,
    ),
    "ruin-recreate": Solver(
        "heuristic: removes strings of customers and inserts them again, under annealing",
        routing="heuristics.ruin_recreate:solve",
    ),
    "nearest": Solver(
        "heuristic: goes to the nearest customer while it fits",
        routing="heuristics.nearest:solve",
    ),
    "savings": Solver(
        "heuristic: joins routes in order of the distance saved",
        routing="heuristics.savings:solve",
    ),
    "tabu": Solver(
        "heuristic: tabu search that relocates customers, starting from savings",
        routing="heuristics.tabu:solve",
    ),
    "random-search": Solver(
        "heuristic: keeps the best of random tours",
        pickup="heuristics.pickup:random_search",
    ),
    "perturb-1": Solver(
        "heuristic: exchanges two random stops while that gains",
        pickup="heuristics.pickup:exchange",
    ),
    "perturb-2": Solver(
        "heuristic: reverses a random stretch while that gains",
        pickup="heuristics.pickup:reverse",
    ),
    "spanning-tree": Solver(
        "heuristic: follows Prim's tree as far as the load allows",
        pickup="heuristics.pickup:spanning_tree",
    ),
    "greedy": Solver(
        "heuristic: goes to the nearest stop that the load allows",
        pickup="heuristics.pickup:greedy",
    ),
    "cpsat": Solver(
        "exact peer: circuit constraints on OR-Tools' CP-SAT (needs the peers extra)",
        routing="peers.cpsat:solve_routing",
        pickup="peers.cpsat:solve_pickup",
        transshipment="peers.cpsat:solve_transshipment",
        needs="ortools",
        exact=True,
    ),
    "pyvrp": Solver(
        "heuristic peer: PyVRP's iterated local search (needs the peers extra)",
        routing="peers.pyvrp:solve",
        needs="pyvrp",
    ),
    "ortools": Solver(
        "heuristic peer: the routing library of OR-Tools (needs the peers extra)",
        routing="peers.ortools_routing:solve",
        needs="ortools",
    ),
    "vroom": Solver(
        "heuristic peer: the local search of VROOM (needs the peers extra)",
        routing="peers.vroom:solve",
        needs="vroom",
    ),
}


def find(name: str, problem: "Problem") -> Callable[..., Any]:
    """The `WordSpace` subclass or the `Method` with which solver `name` takes `problem`."""
    if ":" in name:
        from .custom import load

        solver = load(name)
        if not isinstance(solver, type):
            return solver  # a function proves nothing, and its plan is checked
    else:
        solver = _built_in(name, problem.kind)
    if refused := [one for one in problem.features if one not in features_of(solver)]:
        raise Unsupported(f"{name} does not take {', '.join(refused)}")
    return solver


def parameters(name: str, kind: str | None = None) -> dict[str, Parameter]:
    """The parameters of a built-in solver, for one type of problem or for any."""
    solvers = [_built_in(name, one) for one in ([kind] if kind else _row(name).kinds)]
    return {key: one for solver in solvers for key, one in parameters_of(solver).items()}


def check_parameters(name: str, given: Mapping[str, Any], kind: str | None = None) -> None:
    """Refuses a parameter that the built-in solver lacks, or a value that it cannot use."""
    if given:
        declared = parameters(name, kind)
        try:
            chosen(declared, given)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


def require_installed(name: str) -> None:
    if (package := SOLVERS[name].needs) and not find_spec(package):
        project = Path(__file__).resolve().parents[1]
        if (project / "pyproject.toml").exists():
            advice = f"pip install -e {shlex.quote(f'{project}[peers]')}"
        else:
            advice = "in lexiroute's source folder, run pip install '.[peers]'"
        raise InputError(f"{name} needs the optional peers extra: {advice}")


def is_exact(name: str) -> bool:
    return name in SOLVERS and SOLVERS[name].exact


def _row(name: str) -> Solver:
    if name not in SOLVERS:
        raise unknown("solver", name, SOLVERS)
    return SOLVERS[name]


def _built_in(name: str, kind: str) -> Callable[..., Any]:
    place = getattr(_row(name), kind)
    if place is None:
        raise Unsupported(f"{name} does not solve {kind} problems")
    require_installed(name)
    module, attribute = place.split(":")
    return getattr(import_module(f".{module}", __package__), attribute)

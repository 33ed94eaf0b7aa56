"""An exact solver and distributed benchmark runner for vehicle routing.

    import lexiroute

    problem = lexiroute.load("examples/lpg.vrp", serve=16)
    result = lexiroute.solve(problem)

Each name is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .experiments.plan_plot import plot
    from .generators.draws import generate
    from .generators.files import load, save
    from .generators.plans import load_plan, save_plan
    from .runner.result import Interrupted, Result, SolveFailed
    from .runner.solve import solve
    from .runner.store import Compacted, compact, sql
    from .runner.store.labels import export
    from .runner.sweep import Tally, sweep
    from .runner.verifying import verify
    from .solvers.certificates.statement import Verified
    from .solvers.core.errors import InputError, InvalidCertificate, InvalidPlan, Unsupported
    from .solvers.plans.checker import check
    from .solvers.problems import (
        About,
        PickupProblem,
        Plan,
        Problem,
        RoutingProblem,
        TransshipmentProblem,
        Vehicle,
    )

__all__ = [
    "About",
    "Compacted",
    "InputError",
    "Interrupted",
    "InvalidCertificate",
    "InvalidPlan",
    "PickupProblem",
    "Plan",
    "Problem",
    "Result",
    "RoutingProblem",
    "SolveFailed",
    "Tally",
    "TransshipmentProblem",
    "Unsupported",
    "Vehicle",
    "Verified",
    "check",
    "compact",
    "export",
    "generate",
    "load",
    "load_plan",
    "plot",
    "save",
    "save_plan",
    "solve",
    "sql",
    "sweep",
    "verify",
]

_HOMES = {
    "experiments.plan_plot": "plot",
    "runner.store.labels": "export",
    "generators": "generate load load_plan save save_plan",
    "runner.result": "Interrupted Result SolveFailed",
    "runner.solve": "solve",
    "runner.store": "Compacted compact sql",
    "runner.sweep": "Tally sweep",
    "runner.verifying": "verify",
    "solvers.plans.checker": "check",
    "solvers.core.errors": "InputError InvalidCertificate InvalidPlan Unsupported",
    "solvers.certificates.statement": "Verified",
    "solvers.problems": "About PickupProblem Plan Problem RoutingProblem "
    "TransshipmentProblem Vehicle",
}

__version__: str

if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f".{home}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""Functions and problems that a dict spec holds as objects, as in a notebook."""

import threading

import pytest

import lexiroute
from lexiroute import InputError, sweep
from lexiroute.experiments.spec import load_spec
from lexiroute.experiments.spec.objects import code_version
from support import sweeping
from support.sweeping import ask

CELL = """
import dataclasses, numpy as np
SIZE, UNUSED = 2, 0

@dataclasses.dataclass
class Order:
    backward: bool = False
    def stops(self, problem):
        return np.arange(1, problem.n)[:: -1 if self.backward else 1].tolist()

def cut(stops):
    return [stops[:SIZE], *cut(stops[SIZE:])] if stops else []

def in_groups(problem, backward=False):
    return cut(Order(backward).stops(problem))
"""


def run_cell(text=CELL, file="cell-1"):
    exec(compile(text, file, "exec"), names := {"__name__": "__main__"})
    return names["in_groups"]


def line(seed, customers):
    places = range(0, (customers + 1) * (seed + 1), seed + 1)
    return lexiroute.RoutingProblem([[abs(a - b) for b in places] for a in places])


def test_functions_generators_and_problems_reach_parallel_workers(store):
    spec = {
        "solvers": [run_cell(), "back"],
        "solver": {"back": {"function": run_cell(), "backward": True}},
        "instances": [line(0, 3), {"generator": lambda seed: line(seed, 5), "seeds": [1]}],
    }
    assert sweep(spec, store, workers=2).done == 4
    assert ask("SELECT instance, solver, objective FROM runs ORDER BY ALL", store) == [
        *(("lambda-seed1", "back", 36), ("lambda-seed1", "in_groups", 44)),
        *(("problem-0", "back", 8), ("problem-0", "in_groups", 10)),
    ]
    again = spec | {"solvers": [run_cell("\n\n" + CELL, "cell-2"), "back"]}
    assert sweep(again, store, dry_run=True).left == 0
    edited = spec | {"solvers": [run_cell(CELL.replace("= 2, 0", "= 3, 0")), "back"]}
    assert sweep(edited, store, dry_run=True).left == 2


@pytest.mark.parametrize(
    ("old", "new", "changes"),
    [("2, 0", "2, 1", False), ("arange(1", "arange(2", True), ("else []", "else [[]]", True)],
)
def test_a_version_follows_all_that_a_function_uses(old, new, changes):
    assert (code_version(run_cell(CELL.replace(old, new))) != code_version(run_cell())) == changes


def test_problems_take_options_and_a_modules_function_goes_by_its_name():
    table = {"problems": [line(0, 3), line(1, 3)], "vehicles": [1, 2], "solvers": sweeping.plain}
    spec = load_spec({"instances": [table]})
    runs = [(one.problem().max_vehicles, run.way.setup.function) for one, run in spec.runs()]
    assert runs == [(count, "support.sweeping:plain") for count in (1, 1, 2, 2)]
    assert spec.size == 4 and not spec.functions


def test_mistakes_are_named():
    lock = threading.Lock()
    for solvers, cause in (
        ([lambda problem: None, lambda problem: None], "two solvers are called lambda"),
        (lambda problem: lock and None, "cannot send lambda to a worker"),
    ):
        with pytest.raises(InputError, match=cause):
            load_spec({"solvers": solvers, "instances": line(0, 3)})
    with pytest.raises(InputError, match="must list problems"):
        load_spec({"instances": [{"problems": ["a.vrp"]}]})

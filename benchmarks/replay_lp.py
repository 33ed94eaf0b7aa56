"""Times our simplex method on the calls that real searches made.

    python benchmarks/replay_lp.py FOLDER --match routes

Searches that FOLDER does not hold yet are recorded there first, so two versions of the simplex
method can be timed on the same calls. With --check, HiGHS solves every tenth program too.

A replay favours the version that was recorded: where a program has several optimal bases, the
later calls drop the rows and columns that its basis did not need. Confirm a gain with `tune.py`.
"""

import argparse
import math
import pickle
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

import lexiroute
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from support.lp_calls import Call, Replay, record, solved_by_both

ARCS, ROUTES = Tuning(columns="arcs"), Tuning(columns="routes")
# For each search: the family, seed and size of its problem, its work limit and its tuning.
SEARCHES = {
    "routes-40": ("uchoa", 3, 41, 1, ROUTES),
    "routes-100": ("uchoa", 1, 101, 5, ROUTES),
    "routes-140": ("uchoa", 2, 141, 8, ROUTES),
    "routes-160": ("uchoa", 5, 161, 8, ROUTES),
    "routes-300": ("uchoa", 4, 301, 8, ROUTES),
    "arcs-60": ("uchoa", 6, 61, 2, ARCS),
    "arcs-140": ("uchoa", 7, 141, 4, ARCS),
    "arcs-1050": ("uchoa", 8, 1051, 3, ARCS),
    "pickup": ("pickup", 1, 50, 2, None),
    "transshipment": ("transshipment", 1, 60, 2, None),
}


def recording(folder: Path, name: str) -> list[Call]:
    path = folder / f"{name}.pickle"
    if not path.exists():
        family, seed, n, work, tuning = SEARCHES[name]
        settings = {"capacity": 10} if family == "pickup" else {}
        calls = record(lexiroute.generate(family, seed, n=n, **settings), work, tuning)
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(calls))
    return pickle.loads(path.read_bytes())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where the recordings are kept")
    parser.add_argument("--match", default="", help="only searches whose name has this pattern")
    parser.add_argument("--check", action="store_true", help="compare the optima with HiGHS's")
    given, wrong = parser.parse_args(), 0
    record(lexiroute.generate("uchoa", 0, n=30), 0.1)  # This loads the kernels.
    print(f"{'':58}{'CPU seconds':^24}{'work':^16}")
    headings = "rows", "solves", "probes", "", "solve", "probe", "other", "solve", "probe"
    print(f"{'':26}" + "".join(f"{one:>8}" for one in headings))
    for name in filter(re.compile(given.match).search, SEARCHES):
        calls, replay = recording(given.folder, name), Replay()
        rows = max(len(found.duals) for call, found in replay.run(calls) if call.method == "solve")
        solve, probe = replay.seconds["solve"], replay.seconds["probe"]
        figures = solve, probe, replay.seconds.total() - solve - probe
        figures += replay.work["solve"], replay.work["probe"]
        counts = f"{rows:8}{replay.calls['solve']:8}{replay.calls['probe']:8}{'':8}"
        print(f"{name:26}{counts}" + "".join(f"{one:8.3f}" for one in figures), flush=True)
        for ours, theirs in solved_by_both(calls, every=10) if given.check else ():
            if not math.isclose(ours.value, theirs.value, rel_tol=1e-7):
                print(f"  our optimum is {ours.value}, and HiGHS's is {theirs.value}")
                wrong += 1
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())

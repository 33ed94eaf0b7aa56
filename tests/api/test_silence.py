"""A library call prints nothing, not even from compiled code, and raises no warning."""

import shutil
import subprocess
import sys

from support.processes import environment

# In a new process, since a library prints its banner once, and C's buffers are flushed at exit.
PROGRAM = """
import warnings
from contextlib import suppress

import lexiroute
from lexiroute.solvers.registry import SOLVERS

warnings.simplefilter("error")
files = {"routing": "six-cities.vrp", "pickup": "pickup.tsp", "transshipment": "transshipment.json"}
problems = {kind: lexiroute.load(file) for kind, file in files.items()}
problems["pickup"] = lexiroute.generate("pickup", 0, n=5)
solved = 0
for solver, row in SOLVERS.items():
    work = 0.001 if solver == "ruin-recreate" else None
    for kind in row.kinds:
        with suppress(lexiroute.InputError):  # A peer may not be installed.
            lexiroute.solve(problems[kind], solver, workers=1, work_limit=work)
            solved += 1
assert solved >= 20
timed = lexiroute.generate("time-windows", 0, n=12)
plan = lexiroute.solve(timed, workers=2, certificate="proof", checkpoint="saved").plan
lexiroute.verify(timed, "proof")
lexiroute.save(timed, "timed.vrp")
lexiroute.save_plan(timed, plan, "plan.csv")
lexiroute.check(timed, lexiroute.load_plan("plan.csv", timed))
spec = {"solvers": ["milp", "nearest"], "instances": [{"files": "six-cities.vrp"}]}
assert lexiroute.sweep(spec, workers=1).done == 2
lexiroute.sql("FROM solver_summary")
"""


def test_library_calls_print_nothing(tmp_path, examples):
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    command = [sys.executable, "-c", PROGRAM]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    # The manual promises one note, the first time that a machine compiles the solver.
    notes = [line for line in done.stderr.splitlines() if not line.startswith("compiling the")]
    assert (done.returncode, done.stdout, notes) == (0, "", [])

"""`solve`, `check` and `list` as users call them."""

import json
import os
import pty
import re
import shutil
import signal
import subprocess
import sys

import pytest

from lexiroute import generate, save, sql
from lexiroute.runner.cli import run
from lexiroute.solvers.registry import SOLVERS
from support import invented_runs
from support.processes import COMMAND, environment, eventually, lexiroute, started
from support.toy import tour_problem

CLASSIC = ["--solver", "lexi-classic", "--workers", "1"]


@pytest.fixture
def call(capfd, tmp_path, examples, monkeypatch):
    """Run a command in this process, beside the examples: its exit code, output and notes."""
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (run(list(arguments)), *capfd.readouterr())


def test_the_page_shows_routes_who_was_skipped_and_the_proof(call):
    code, out, _ = call("solve", "lpg.vrp", "--n0", "8", *CLASSIC)
    assert code == 0
    assert out.startswith("lpg: 20 customers, serve 7, 2 vehicles, capacity 160\nFleet:")
    assert "route  load  length  stops" in out
    assert len(re.search("skipped: (.*)", out)[1].split()) == 13
    assert re.search(r"status +optimal\nobjective +(\d+)\nlower bound +\1\n", out)


def test_a_plan_is_written_drawn_stored_and_checked(call, tmp_path):
    outputs = ["--out", "new/plan.sol", "--plot", "map.svg", "--store", "kept", "--json"]
    code, out, _ = call("solve", "six-cities.vrp", *CLASSIC, *outputs)
    assert (code, json.loads(out)["objective"]) == (0, 29)
    assert "<svg" in (tmp_path / "map.svg").read_text()
    rows = sql("SELECT objective, max_vehicles, solver FROM runs", "kept").to_pylist()
    assert rows == [{"objective": 29, "max_vehicles": 2, "solver": "lexi-classic"}]
    assert call("check", "six-cities.vrp", "new/plan.sol")[:2] == (0, "valid: the plan costs 29\n")
    code, out, _ = call("check", "six-cities.vrp", "new/plan.sol", "--max-length", "20")
    assert code == 1
    assert "length limit" in out


def test_a_search_that_its_limit_ends_says_so_and_counts_as_timed_out(call, tmp_path):
    save(generate("euclidean", 0, n=60, vehicles=12), tmp_path / "hard.vrp")  # It would take years.
    for limit in (
        "0.05",
        "1",
        "30",
    ):  # On a busy machine, the first may end before the search begins.
        out = call("solve", "hard.vrp", *CLASSIC, "--time-limit", limit, "--json")[1]
        if "began" not in (note := json.loads(out)["note"]):
            break
    assert "time limit" in note
    short = invented_runs.run(status="feasible", seconds=5, time_limit=10, note=note)
    found = invented_runs.stored(tmp_path, [short]).sql("SELECT timed_out FROM scored_runs")
    assert found.fetchall() == [(True,)]


@pytest.mark.parametrize(
    "text", ["Route #1: 1 2\nCost 9\n", 'name = "a"\n[[instances]]\n', "1 2\n"]
)
def test_a_file_that_is_no_instance_is_told_what_one_is(call, tmp_path, text):
    (tmp_path / "other").write_text(text)
    code, _, notes = call("solve", "other")
    assert code == 2
    assert "An instance is in TSPLIB" in notes


@pytest.mark.parametrize(("stated", "code"), [("3.4142", 0), ("3.41", 0), ("3.42", 1), ("3", 1)])
def test_a_stated_cost_must_be_right_to_its_decimals(call, tmp_path, stated, code):
    (tmp_path / "three.csv").write_text("name,x,y\nA,0,0\nB,1,0\nC,0,1\n")
    (tmp_path / "three.sol").write_text(f"Route #1: 1 2\nCost {stated}\n")
    done, out, _ = call("check", "three.csv", "three.sol")
    assert done == code
    assert ("states a cost" in out) == bool(code)


def test_check_holds_a_tour_to_the_smallest_capacity(call):
    call("solve", "pickup.tsp", "--capacity", "inf", "--solver", "milp", "--out", "free.sol")
    call("solve", "pickup.tsp", "--capacity", "min", "--solver", "milp", "--out", "tight.sol")
    assert call("check", "pickup.tsp", "tight.sol", "--capacity", "min")[0] == 0
    assert call("check", "pickup.tsp", "free.sol", "--capacity", "min")[0] == 1


def test_the_trace_is_the_papers_table_and_keeps_out_of_json(call):
    _, out, _ = call("solve", "transshipment.json", *CLASSIC, "--trace")
    assert len(out.split("\n\n")[0].splitlines()) == 1 + 133
    _, out, notes = call("solve", "transshipment.json", *CLASSIC, "--trace", "--json")
    assert json.loads(out)["objective"] == 26
    assert "new best" in notes


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve missing.vrp", "missing.vrp"),
        ("solve lpg.vrp --capacity -1", "capacity"),
        ("solve lpg.vrp --serve 21", "cannot serve 21"),
        ("solve lpg.vrp --time-limit soon", "time-limit"),
        ("solve lpg.vrp --workers 0", "workers"),
        ("solve lpg.vrp --solver lexy", "did you mean 'lexi'"),
        ("solve lpg.vrp --solver lexi-classic --due 90", "due"),
        ("solve lpg.vrp --solver milp --trace", "no search table"),
        ("solve lpg.vrp --plot map.txt", ".png"),
        ("solve lpg.vrp --out lpg.vrp", "it is the input"),
        ("solve lpg.vrp --out lpg.vrp/plan.sol", "cannot write"),
        ("solve lpg.vrp --vehicle 2", "--vehicles"),
        ("slove lpg.vrp", "did you mean 'solve'"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_store(call, tmp_path, arguments, cause):
    code, out, notes = call(*arguments.split(), "--store", "kept")
    assert (code, out, len(notes.splitlines())) == (2, "", 1)
    assert cause in notes
    assert not (tmp_path / "kept").exists()


def test_names_stay_plain_text(call, tmp_path):
    (tmp_path / "odd.csv").write_text('name,x,y\nA,0,0\n[red]B,1,0\n"C\x1b[2J",0,1\n')
    code, out, _ = call("solve", "odd.csv", "--solver", "nearest")
    assert code == 0
    assert "[red]B" in out
    assert "\x1b" not in out


def test_list_names_every_solver_and_some_family_and_study(call):
    out = call("list")[1]
    assert all(f"  {name} " in out for name in (*SOLVERS, "random-matrix", "truncated-random"))


def test_a_users_solver_runs_from_a_folder_with_its_own_solvers_and_runner(tmp_path):
    (tmp_path / "runner.py").write_text("def order(n):\n    return list(range(1, n))\n")
    (tmp_path / "solvers.py").write_text(
        "import runner\n"
        "def mine(problem):\n    print('hello')\n    return [runner.order(problem.n)]\n"
        "def wrong(problem):\n    return [[1]]\n"
    )
    save(tour_problem(0), tmp_path / "tour.vrp")
    done = lexiroute("solve", "tour.vrp", "--solver", "solvers:mine", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["routes"] == [[2, 3, 4, 5, 6, 7]]
    assert done.stderr == "hello\n"
    done = lexiroute("solve", "tour.vrp", "--solver", "solvers:wrong", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert "1 customers are served" in done.stderr
    (tmp_path / "spec.toml").write_text(
        'name = "own"\nsolvers = ["solvers:mine", "solvers:wrong"]\n'
        '[[instances]]\nfiles = "tour.vrp"\n'
    )
    assert lexiroute("sweep", "spec.toml", "--workers", 2, cwd=tmp_path).returncode == 1
    rows = sql("SELECT status FROM runs ORDER BY solver", tmp_path / "results")
    assert rows["status"].to_pylist() == ["feasible", "error"]


def without_progress(notes):
    """A slow machine gets far enough for lines of progress."""
    return re.sub(r"(?m)^.*\d+:\d\d:\d\d .*\n", "", notes)


def test_ctrl_c_while_compiling(tmp_path):
    save(tour_problem(0), tmp_path / "tour.vrp")
    solve = ["solve", tmp_path / "tour.vrp", "--solver", "support.toy:Cold", "--json"]
    with started(*solve, TOY_FOLDER=tmp_path) as process:
        eventually((tmp_path / "warming").exists)
        process.send_signal(signal.SIGINT)
        out, notes = process.communicate(timeout=300)
    assert (process.returncode, json.loads(out)["status"]) == (130, "unknown")
    assert without_progress(notes) == ""


def test_only_a_solve_that_compiles_says_so(examples, tmp_path):
    solve = ["solve", examples / "transshipment.json", *CLASSIC]
    assert "compiling" in lexiroute(*solve, LEXIROUTE_CACHE=tmp_path).stderr
    assert without_progress(lexiroute(*solve, LEXIROUTE_CACHE=tmp_path).stderr) == ""


def test_a_terminal_shows_the_search_live(tmp_path):
    save(tour_problem(1), tmp_path / "tour.vrp")
    solve = ["solve", tmp_path / "tour.vrp", "--solver", "support.toy:Gated", "--workers", "1"]
    screen, terminal = pty.openpty()
    settings = environment(TOY_FOLDER=tmp_path, TERM="xterm", COLUMNS=120)
    with subprocess.Popen(
        [*COMMAND, *solve], env=settings, stdout=subprocess.DEVNULL, stderr=terminal
    ) as process:
        os.close(terminal)
        shown = b""
        while not re.search(rb"best \d+  bound \d+  gap .*open blocks \d+  busy", shown):
            shown += os.read(screen, 1000)
        (tmp_path / "open").touch()
    os.close(screen)
    assert process.returncode == 0


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from lexiroute.runner.cli import run; run(['--help']); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "lexiroute.runner.cli.solve" in loaded
    assert not {"numpy", "numba", "ray", "pyarrow", "duckdb", "matplotlib", "rich"} & set(loaded)

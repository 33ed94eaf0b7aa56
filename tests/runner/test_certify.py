"""`solve --certificate` and `verify`, as users call them."""

import errno
import json
import math
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from random import Random

import pytest

import lexiroute
from lexiroute.runner import solve as solving
from lexiroute.runner.certify import Certifier
from lexiroute.runner.cli import run
from lexiroute.solvers.certificates import verifier
from lexiroute.solvers.core import writing
from lexiroute.solvers.protocol import Answer

OPTIONS = ["--n0", "17", "--distance", "4dp"]


@pytest.fixture
def call(capfd, tmp_path, examples, monkeypatch):
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (run(list(arguments)), *capfd.readouterr())


def test_a_certificate_proves_its_own_problem_and_no_other(call, tmp_path):
    assert (
        call("solve", "lpg.vrp", *OPTIONS, "--workers", "1", "--certificate", "new/proof")[0] == 0
    )
    words = "verified optimal: the plan costs 173.0046, and none costs less\n"
    assert call("verify", "lpg.vrp", "new/proof", *OPTIONS)[:2] == (0, words)
    others = "--n0=16 --capacity=161 --vehicles=any --due=999 --max-length=999 --service-time=1"
    for other in (*others.split(), "--open", "--require=3", "--distance=round", "--distance=exact"):
        code, out, _ = call("verify", "lpg.vrp", "new/proof", *OPTIONS, other)
        assert (code, out.startswith("rejected: it is about another problem")) == (1, True)
    assert call("verify", "pickup.tsp", "new/proof")[0] == 1
    for bad in ("lpg.vrp", "missing", "new"):
        assert call("verify", "lpg.vrp", bad, *OPTIONS)[0] == 2

    def alone(name):
        command = [sys.executable, "-I", "-S", shutil.copy(verifier.__file__, tmp_path), name]
        done = subprocess.run(command, capture_output=True, text=True)
        return done.returncode, done.stdout

    assert alone("new/proof") == (0, words)
    proof = json.loads((tmp_path / "new/proof").read_text())
    (tmp_path / "short").write_text(json.dumps(proof | {"steps": proof["steps"][:-1]}))
    assert alone("short")[0] == call("verify", "lpg.vrp", "short", *OPTIONS)[0] == 1
    assert alone("lpg.vrp")[0] == 2


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("pickup.tsp --certificate proof", "pickup problems"),
        ("lpg.vrp --distance exact --certificate proof", "more than four decimals"),
        ("lpg.vrp --solver savings --certificate proof", "exact solver"),
        ("lpg.vrp --certificate lpg.vrp", "it is the input"),
        ("lpg.vrp --certificate a.json --out ./a.json", "two outputs"),
        ("lpg.vrp --certificate .", "it is a folder"),
    ],
)
def test_refusals_come_before_the_solve(call, monkeypatch, arguments, reason):
    monkeypatch.delattr(solving, "_Run")
    code, out, notes = call("solve", *arguments.split())
    assert (code, out, reason in notes) == (2, "", True)


@pytest.fixture
def problem(examples):
    return lexiroute.load(examples / "lpg.vrp", serve=16)


@pytest.mark.parametrize("solver", ["lexi", "milp"])
def test_from_python(examples, tmp_path, solver):
    problem = lexiroute.load(examples / "six-cities.vrp")
    for one, status in ((problem, "optimal"), (replace(problem, max_length=9), "infeasible")):
        result = lexiroute.solve(one, solver, workers=1, certificate=tmp_path / "proof")
        proved = lexiroute.verify(one, tmp_path / "proof")
        assert proved[:3] == (status, result.lower_bound, result.plan)
        assert result.status == status
    with pytest.raises(lexiroute.InvalidCertificate, match="with other max_length"):
        lexiroute.verify(problem, tmp_path / "proof")


def test_a_limit_leaves_a_lower_bound_or_no_file(problem, tmp_path):
    result = lexiroute.solve(problem, workers=1, time_limit=0, certificate=tmp_path / "proof")
    assert "no certificate was written: the limit came first" in result.note
    assert not (tmp_path / "proof").exists()
    problem = replace(lexiroute.generate("random-matrix", 1, n=60), capacity=7, max_vehicles=None)
    result = lexiroute.solve(problem, workers=1, work_limit=0.2, certificate=tmp_path / "proof")
    proved = lexiroute.verify(problem, tmp_path / "proof")
    assert (proved.status, proved.plan) == ("feasible", result.plan)
    assert 0 < proved.lower_bound <= result.lower_bound
    assert f"proves only a lower bound of {proved.lower_bound:g}" in result.note


def test_a_wrong_optimal_does_not_survive(problem, tmp_path, monkeypatch):
    worse = lexiroute.solve(replace(problem, capacity=125), workers=1).plan
    assert worse.cost > 172
    monkeypatch.setattr(solving._Run, "answer", lambda *_: Answer(worse, proved=True))
    result = lexiroute.solve(problem, certificate=tmp_path / "proof")
    assert (result.objective, lexiroute.verify(problem, tmp_path / "proof").lower_bound) == (
        172,
        172,
    )
    assert "the search was wrong" in result.note


def reject_steps(monkeypatch, after):
    calls, narrowed = count(), verifier.Step.narrowed

    def rejecting(step, *arguments):
        verifier.need(next(calls) != after, "a route is priced too low")
        return narrowed(step, *arguments)

    monkeypatch.setattr(verifier.Step, "narrowed", rejecting)


@pytest.mark.parametrize("after", [0, 1])
def test_a_rejected_step_leaves_only_the_verified_bound(problem, tmp_path, monkeypatch, after):
    reject_steps(monkeypatch, after)
    result = lexiroute.solve(problem, workers=1, certificate=tmp_path / "proof")
    verified = lexiroute.verify(problem, tmp_path / "proof").lower_bound if after else None
    assert (result.status, result.objective, result.lower_bound) == ("feasible", 172, verified)
    assert result.improvements[-1].lower_bound == verified != 172
    assert "optimum is withdrawn" in result.note and "priced too low" in result.note


@pytest.mark.parametrize("solver", ["lexi", "milp"])
@pytest.mark.parametrize(("max_length", "status"), [(99, "feasible"), (9, "unknown")])
def test_a_rejected_certificate_withdraws_the_claim_and_is_not_written(
    examples, tmp_path, monkeypatch, solver, max_length, status
):
    def spoiled(*arguments):
        made = make(*arguments)
        made.certificate["steps"][-1] |= {"rows": [], "bound": 10**30}
        return made

    make = Certifier._make
    monkeypatch.setattr(Certifier, "_make", spoiled)
    problem = lexiroute.load(examples / "six-cities.vrp", max_length=max_length)
    result = lexiroute.solve(problem, solver, workers=1, certificate=tmp_path / "proof")
    assert (result.status, result.lower_bound, result.gap) == (status, None, None)
    assert "is withdrawn" in result.note and "the verifier rejected it: step" in result.note
    assert not (tmp_path / "proof").exists()


OUTPUTS = {"--certificate": "proof", "--out": "plan.sol", "--plot": "map.svg", "--store": "kept"}


@pytest.mark.parametrize("failing", OUTPUTS.values())
def test_a_full_disk_costs_one_output_neither_its_file_nor_the_others(
    call, tmp_path, monkeypatch, failing
):
    def full(draft, target):
        if failing in target.parts:
            raise OSError(errno.ENOSPC, "No space left on device")
        draft.replace(target)

    files = [tmp_path / name for name in OUTPUTS.values() if name != "kept"]
    for file in files:
        file.write_text("earlier")
    monkeypatch.setattr(writing, "_put_in_place", full)
    code, out, notes = call("solve", "six-cities.vrp", "--workers=1", *chain(*OUTPUTS.items()))
    assert (code, "optimal" in out, notes.lower().count("no space left")) == (1, True, 1)
    assert [file.read_text() == "earlier" for file in files] == [f.name == failing for f in files]
    assert len(list(tmp_path.glob("kept/runs/*"))) == (failing != "kept")


@pytest.mark.parametrize("flag", OUTPUTS)
@pytest.mark.parametrize("folder", ["lpg.vrp", "/proc", "loop", "x" * 300])
def test_an_output_that_cannot_be_written_is_refused_first(call, monkeypatch, flag, folder):
    monkeypatch.delattr(solving, "_Run")
    Path("loop").symlink_to("loop")
    code, out, notes = call("solve", "lpg.vrp", flag, f"{folder}/{OUTPUTS[flag]}")
    assert (code, out, len(notes.splitlines())) == (2, "", 1)


def mutated(rng, value):
    """The same JSON with one part of another type, size or depth."""
    if isinstance(value, dict | list) and value and rng.random() < 0.85:
        key = rng.choice([*value] if isinstance(value, dict) else range(len(value)))
        changed = value.copy()
        changed[key] = mutated(rng, value[key])
        return changed
    nested = value
    for _ in range(rng.choice([1, 2, 400])):
        nested = rng.choice([[nested], {"split": nested}])
    sized = [value * 300, value[:-1], value[1:], value[::-1]] if isinstance(value, list) else []
    if type(value) is int:
        sized = [value + 1, value - 1, -value, value * 10**20, 10**40, 10**400]
    others = [None, True, 0, -1, 1.5, math.nan, "", "\ud800\n" * 999, [], {}, [value] * 999]
    return rng.choice([nested, *sized * 3, *others])


def test_a_mutated_certificate_ends_in_one_line_and_proves_nothing_false(call):
    folder, rng, codes = Path(__file__).parents[1] / "released" / "0.2.0-manual", Random(0), set()
    for name in ("windows", "ours", "limits", "infeasible"):
        problem, original = (folder / "certificates" / f"{name}.{end}" for end in ("vrp", "json"))
        true = lexiroute.verify(lexiroute.load(problem), original).lower_bound or math.inf
        for _ in range(100):
            text = json.dumps(mutated(rng, json.loads(original.read_text())))
            Path("proof").write_text(text[: rng.choice([None] * 19 + [len(text) // 2])])
            code, out, notes = call("verify", str(problem), "proof")
            assert (out + notes).startswith(("verified", "rejected: ", "error: cannot read")[code])
            assert len((out + notes).splitlines()) == 1 and len(out + notes) < 300
            codes.add(code)
            if code == 0:
                proved = lexiroute.verify(lexiroute.load(problem), "proof")
                assert (math.inf if proved.lower_bound is None else proved.lower_bound) <= true
            with suppress(verifier.Rejected):  # By itself, it meets changed problems too.
                verifier.verify(verifier.read("proof"))
    assert codes == {0, 1, 2}

"""Certificates that are made and checked on several workers."""

import json
import os
import random
import signal
from copy import deepcopy
from dataclasses import replace

import psutil
import pytest

import lexiroute
from lexiroute.runner import verifying
from lexiroute.runner.verifying import verifying_processes
from lexiroute.solvers.branch_cut_price.spaces import certifying
from lexiroute.solvers.certificates import branches, verifier
from lexiroute.solvers.certificates.branches import Workers
from support.brute import brute_force
from support.certificates import covered, made


@pytest.fixture
def branching(monkeypatch):
    tuning = replace(certifying.TUNING, columns="arcs", cut_rounds=0)
    monkeypatch.setattr(certifying, "TUNING", tuning)


@pytest.fixture
def tree(branching):
    problem = lexiroute.generate("euclidean", 1, n=12, capacity=60, vehicles="any")
    certificate = made(problem).certificate
    assert sum("split" in step for step in certificate["steps"]) >= 3
    return problem, certificate


def verdict(check, *arguments):
    try:
        return check(*arguments)
    except verifier.Rejected:
        return "rejected"


def test_threads_make_certificates_of_the_optimum(branching):
    splits = 0
    for problem in covered(25, (7, 9)):
        result = made(problem, workers=Workers(3))
        bound, _ = verifier.verify(result.certificate)
        assert result.complete
        assert (float("inf") if bound is None else bound * problem.unit) == pytest.approx(
            brute_force(problem)
        )
        splits += sum("split" in step for step in result.certificate["steps"])
    assert splits >= 5


def test_threads_give_the_verifiers_verdict_whichever_step_is_damaged(tree):
    _, certificate = tree
    rng, verdicts = random.Random(0), []
    for at, step in enumerate(certificate["steps"]):
        steps = (forged := deepcopy(certificate))["steps"]
        if "split" in step:
            steps[at]["floor"] += 1
        else:
            rng.choice(steps[at]["rows"])[0] *= 3
        verdicts.append(verdict(verifier.verify, forged))
        assert verdict(branches.verify, forged, Workers(3)) == verdicts[-1], at
    assert verdicts.count("rejected") > len(verdicts) / 2


def test_processes_accept_a_proof_and_name_a_wrong_step(tree, tmp_path):
    problem, certificate = tree
    (path := tmp_path / "proof.json").write_text(json.dumps(certificate))
    assert lexiroute.verify(problem, path, workers=2) == lexiroute.verify(problem, path)
    certificate["steps"][-1]["bound"] *= 2
    path.write_text(json.dumps(certificate))
    with pytest.raises(lexiroute.InvalidCertificate, match=f"step {len(certificate['steps'])}:"):
        lexiroute.verify(problem, path, workers=2)
    with pytest.raises(lexiroute.InputError, match="workers"):
        lexiroute.verify(problem, path, workers=0)


def test_a_step_whose_process_is_killed_is_checked_all_the_same(tree, monkeypatch):
    problem, certificate = tree
    started = []

    class Killed(verifying.Child):
        def __init__(self, *arguments, **named):
            super().__init__(*arguments, **named)
            started.append(self.pid)
            os.kill(self.pid, signal.SIGKILL)

    monkeypatch.setattr(verifying, "Child", Killed)
    with verifying_processes(2) as workers:
        assert made(problem, workers=workers).lower_bound == certificate["bound"]
    certificate["steps"][-1]["bound"] *= 2
    with verifying_processes(2) as workers, pytest.raises(verifier.Rejected):
        branches.verify(certificate, workers)
    assert started and not any(map(psutil.pid_exists, started))

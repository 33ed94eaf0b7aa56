"""The verifier's parts agree with enumeration, and no forgery gets past the whole."""

import ast
import json
import random
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from lexiroute import InvalidPlan, Plan, RoutingProblem, load, solve
from lexiroute.solvers.branch_cut_price.spaces import certifying
from lexiroute.solvers.certificates import verifier
from lexiroute.solvers.certificates.statement import statement_of
from lexiroute.solvers.certificates.verifier import Branch, Rejected, Step, Unreadable
from lexiroute.solvers.plans.checker import cost_of
from support.brute import brute_force
from support.certificates import arcs_of, candidates, covered, made, plans, tours

SOURCE = Path(verifier.__file__).read_text(encoding="utf-8")


def test_it_is_short_and_plain():
    nodes = list(ast.walk(ast.parse(SOURCE)))
    assert len(SOURCE.splitlines()) <= 500
    assert not [node for node in nodes if isinstance(node, ast.Div)]
    assert not [n for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, float)]


def stated(problem):
    return verifier.Problem(statement_of(problem))


def test_plans_are_judged_as_the_plan_checker_does():
    for problem in covered(60, (2, 5)):
        theirs = stated(problem)
        for routes in candidates(problem.n):
            ours = cost = None
            with suppress(InvalidPlan):
                ours = round(cost_of(problem, Plan(0, tuple(routes))) / problem.unit)
            with suppress(Rejected):
                cost = theirs.cost_of([list(route) for route in routes])
            assert cost == ours
            if cost is not None:
                assert cost <= theirs.ceiling
                assert theirs.arcs.issuperset(arcs_of(Plan(0, routes), problem.n))


def some(rng, among):
    return rng.sample(list(among), rng.randint(0, len(among)))


def random_names(rng, n):
    inside, node = some(rng, range(1, n)), rng.randrange(n)
    yield from (["enter", node], ["leave", node], ["skips"], ["lightest", inside])
    yield from (["load", inside, some(rng, inside)], ["load", inside, inside])
    yield from (["reach", inside, stop] for stop in inside[:1])


def keeps(row, arcs):
    total = sum(w * (i in tails and j in heads) for tails, heads, w in row.terms for i, j in arcs)
    return (row.lower is None or row.lower <= total) and (row.upper is None or total <= row.upper)


def test_every_row_holds_for_every_plan_and_every_split_leaves_it_in_one_part():
    rng = random.Random(0)
    for problem in covered(80, (3, 6)):
        theirs, n, every = stated(problem), problem.n, list(plans(problem))
        rows = [verifier.row(theirs, name) for _ in range(6) for name in random_names(rng, n)]
        measures = [[kind, rng.randrange(n), rng.randrange(n)] for kind in ("arc", "edge") * 3]
        measures += [["entries", some(rng, range(1, n))]]
        splits = [Branch(theirs.arcs).parts(theirs, name, rng.randint(-1, 2)) for name in measures]
        for arcs in (arcs_of(plan, n) for plan in rng.sample(every, min(len(every), 25))):
            assert all(keeps(row, arcs) for row in rows)
            for parts in splits:
                [home] = [part for part in parts if keeps(part.splits[0], arcs)]
                assert home.arcs.issuperset(arcs)


def test_a_customer_heavier_than_a_vehicle_counts_for_all_that_its_skip_spares():
    problem = RoutingProblem(np.ones((3, 3)), [0, 25, 1], capacity=10, serve=1)
    row = verifier.row(stated(problem), ["load", [1, 2], [1, 2]])
    assert keeps(row, [(0, 2), (2, 0), (1, 1)])


@pytest.mark.parametrize("exact", [False, True])
def test_labelling_misses_no_route_whatever_the_prices_and_memories(exact):
    """Distances break the triangle inequality, and cycles may be free and carry nothing."""
    rng, tried = random.Random(1), 0
    for problem in covered(70, (4, 6)):
        problem = replace(problem, serve=None, prize=np.arange(problem.n), required=())
        problem = replace(problem, min_vehicles=0, max_vehicles=None)
        theirs, n, everyone = stated(problem), problem.n, list(range(1, problem.n))
        theirs.count(everyone)
        price = [[rng.randint(-20, 10) for _ in range(n)] for _ in range(n)]
        cuts = [(rng.randint(1, 15), some(rng, everyone)) for _ in range(4)]
        sets = [everyone if exact else some(rng, everyone) for _ in range(n)]
        rows = [[-penalty, "odd", members, rng.sample(sets, 2)] for penalty, members in cuts]
        given = {"scale": 1, "bound": 0, "rows": rows, "neighbours": sets}
        step, prices = Step(theirs, Branch(theirs.arcs), given), {}
        for [stops] in (plan.routes for plan in plans(problem, ([s] for s in tours(n) if s))):
            arcs = tuple(pairwise((0, *stops, 0)))
            prices[arcs] = sum(price[i][j] for i, j in arcs)
            prices[arcs] += sum(toll * (len(set(stops) & set(among)) // 2) for toll, among in cuts)
        if not prices:
            continue
        least, tried = min(prices.values()), tried + 1
        with pytest.raises(Rejected, match="priced too low"):
            step._driven(price, least + 1, least, int)
        for bar in (least, least + 10):
            kept = step._driven(price, least if exact else -1000, bar, int)
            assert all(kept.issuperset(arcs) for arcs, cost in prices.items() if cost <= bar)
    assert tried > 50


@pytest.fixture(scope="module")
def proof(examples):
    """With splits, cuts, skips, and steps over both arcs and routes."""
    problem = load(examples / "lpg.vrp", serve=13, capacity=110)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(certifying, "TUNING", replace(certifying.TUNING, cut_rounds=2))
        certificate = made(problem, solve(problem, workers=1).plan).certificate
    assert verifier.verify(certificate) == (certificate["bound"],) * 2
    return certificate


@pytest.fixture
def forged(proof):
    return deepcopy(proof)


def rejects(certificate, reason=None):
    with pytest.raises(Rejected, match=reason):
        verifier.verify(certificate)


def rows_named(certificate, *kinds):
    return [row for step in certificate["steps"] for row in step.get("rows", ()) if row[1] in kinds]


def first_split(certificate):
    return next(step for step in certificate["steps"] if "split" in step)


def test_a_dropped_leaf(proof):
    steps, rival = proof["steps"], proof["bound"] - 1
    leaves = [at for at, s in enumerate(steps) if "bound" in s and s["bound"] > rival * s["scale"]]
    assert len(leaves) > 1
    for at in leaves:
        rejects(proof | {"steps": steps[:at] + steps[at + 1 :]})
    rejects(proof | {"steps": []}, "before every branch is closed")
    rejects(proof | {"steps": steps + steps[-1:]}, "closed already")


def test_a_split_that_leaves_a_hole(forged):
    """One floor gives both parts, so a hole needs a second number, a fraction or another's row."""
    split = first_split(forged)
    split["ceiling"] = split["floor"] + 2
    rejects(forged, "a split must hold")
    del split["ceiling"]
    split["floor"] += 0.5
    rejects(forged, "floor of a split")
    split["floor"] = -1
    rejects(forged, "step")
    forged["steps"][0]["rows"].append([1, "split", 0])
    rejects(forged, "step 1: the depth of a split")


def test_a_dual_of_the_wrong_sign(proof):
    for kinds in (("reach", "load", "lightest"), ("split",)):
        rows_named(forged := deepcopy(proof), *kinds)[0][0] *= -1
        rejects(forged, "wrong sign")
    (forged := deepcopy(proof))["steps"][0]["rows"].append([1, "odd", [1, 2, 3], []])
    rejects(forged, "wrong sign")


def test_a_cut_that_is_not_valid_under_skips():
    """The usual capacity cut would ask for two routes, but one serves two of these three."""
    problem = RoutingProblem(np.ones((4, 4)), [0, 5, 5, 5], capacity=10, serve=2)
    certificate, everyone = made(problem).certificate, [1, 2, 3]
    assert certificate["bound"] == 3
    for cut in (["load", everyone, everyone], ["lightest", everyone], ["capacity", everyone, 2]):
        dual = 1 if cut[0] == "load" else 5
        rows = [[dual, *cut], [-5, "skips"], *([5, "enter", stop] for stop in everyone)]
        step = {"scale": 5, "bound": 20, "rows": rows, "neighbours": None}
        rejects(certificate | {"bound": 4, "plan": None, "steps": [step]}, "reach the bound|no row")


@pytest.mark.parametrize("name", [["reach", [1, 2], 3], ["load", [1, 2], [3]]])
def test_a_cut_that_counts_a_skip_outside_its_set(forged, name):
    forged["steps"][0]["rows"].append([1, *name])
    rejects(forged, "outside its set")


def test_a_cheaper_arc(forged):
    served = forged["plan"][0]
    forged["problem"]["cost"][served[-1]][served[-2]] = 0
    rejects(forged, "step")


@pytest.mark.parametrize(
    "change", [{"capacity": 160}, {"serve": 12}, {"fleet": [1, 2]}, {"open": True}]
)
def test_a_looser_limit(forged, change):
    forged["problem"] |= {"capacity": 160} if "fleet" in change else {}
    forged["problem"] |= change
    rejects(forged | {"plan": None}, "step")


def test_a_certificate_aimed_at_a_plan_that_is_not_the_best(forged):
    theirs, (first, second, *others) = verifier.Problem(forged["problem"]), forged["plan"][0]
    forged["plan"][0] = [second, *others, first]
    best, forged["bound"] = forged["bound"], theirs.cost_of(forged["plan"])
    assert forged["bound"] > best
    rejects(forged)
    for step in forged["steps"]:
        if "bound" in step and step["bound"] > (best - 1) * step["scale"]:
            step["bound"] = forged["bound"] * step["scale"]
    rejects(forged, "reach the bound|priced too low")
    rejects(forged | {"bound": None}, "its own plan")


def places(value):
    """Each container within a certificate, with each of its keys."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def mutate(rng, steps):
    holder, key = rng.choice(list(places(steps)))
    value = holder[key]
    if type(value) is int:
        holder[key] = rng.choice(
            [value + 1, value - 1, -value, 2 * value, value // 2, value * 9 // 8]
        )
    elif isinstance(value, str):
        holder[key] = rng.choice(["enter", "leave", "reach", "load", "odd", "arc", "edge"])
    elif isinstance(holder, list):
        holder[key : key + 1] = rng.choice([[], [value, deepcopy(value)]])


@pytest.mark.parametrize("letters", ["arcs", "routes"])
def test_no_mutant_proves_more_than_brute_force(monkeypatch, letters):
    """Each claims one unit too much, and has its leaves claim so too."""
    monkeypatch.setattr(
        certifying, "TUNING", replace(certifying.TUNING, columns=letters, cut_rounds=0)
    )
    rng, priced = random.Random(2), 0
    for problem in covered(30, (6, 8)):
        certificate, optimum = made(problem).certificate, brute_force(problem)
        for _ in range(20 if certificate["bound"] else 0):
            steps, best = deepcopy(certificate["steps"]), round(optimum / problem.unit)
            for step in steps:
                if "bound" in step and step["bound"] > (best - 1) * step["scale"]:
                    step["bound"] = best * step["scale"] + 1
            for _ in range(rng.randint(0, 3)):
                mutate(rng, steps or [0])
            with pytest.raises(Rejected) as refusal:
                verifier.verify(certificate | {"bound": best + 1, "plan": None, "steps": steps})
            priced += "the bound" in str(refusal.value)
    assert priced > 100  # these were well formed


ODDITIES = [True, False, 1.0, "1", None, -1, 10**41, [], [[]], {}, [1, 1], {"split": 1}]


def test_an_oddity_anywhere_is_refused_or_harmless_and_never_a_crash():
    problem = RoutingProblem(
        np.arange(16).reshape(4, 4) % 5, [0, 2, 3, 4], capacity=6, serve=2, windows=[[0, 30]] * 4
    )
    certificate = made(problem).certificate
    rows = [[1, *name] for name in random_names(random.Random(0), 4)]
    rows += [[1, "split", 0], [-1, "odd", [1, 2, 3], [[1, 2]]]]
    idle = {"scale": 1, "bound": -1000, "rows": rows, "neighbours": [[], [2], [1], []]}
    split = {"split": ["edge", 1, 2], "floor": -1}
    empty = {"scale": 1, "bound": 99, "rows": [[-99, "split", 0]], "neighbours": None}
    certificate["steps"][:0] = [split, empty | {"bound": 50}, idle]
    proved = verifier.verify(certificate)
    for holder, key in list(places(certificate)):
        value = holder[key]
        for oddity in () if key in ("format", "version") else ODDITIES:
            holder[key] = oddity
            with suppress(Rejected):
                found = verifier.verify(certificate)
                assert type(holder[key]) in (int, list, type(None)) or key == "open"
                assert holder[key] != -1 or not any(
                    holder is h for h, _ in places(certificate["problem"])
                )
                assert found[0] == proved[0]
        holder[key] = value


@pytest.mark.parametrize(
    "row",
    [
        ["odd", [1, 1, 2], []],
        ["lightest", [1, 1]],
        ["load", [1, 2], [1, 1]],
        ["lightest", [0]],
        ["enter", -1],
        ["enter", False],
        ["split", -1],
    ],
)
def test_a_repeated_or_stray_index(forged, row):
    forged["steps"][-1]["rows"].append([-1 if row[0] == "odd" else 1, *row])
    rejects(forged, "listed twice|cannot be")


def test_cycles_that_use_nothing_or_next_to_nothing_end_in_a_refusal(monkeypatch):
    problem = RoutingProblem(np.ones((5, 5)), [0, 0, 0, 10**9, 10**9], capacity=10**9)
    certificate = made(problem).certificate
    assert verifier.verify(certificate) == (6, 6)
    rejects(certificate | {"counted": []}, "a cycle may use no resource")
    monkeypatch.setattr(verifier, "MOST_LABELS", 1000)
    certificate["problem"]["demand"][1:3] = 1, 1
    rows = [[9, "enter", 1], [9, "enter", 2]]
    step = {"scale": 1, "bound": 6, "rows": rows, "neighbours": [[]] * 5}
    rejects(certificate | {"counted": [], "plan": None, "steps": [step]}, "too many labels")


def test_enormous_trees_and_steps(proof):
    rejects(proof | {"steps": [first_split(proof)] * 10**6}, "step 501: the splits go too deep")
    crowded = proof["steps"][0] | {"rows": [[1, "skips"]] * 10**6}
    rejects(proof | {"steps": [crowded]}, "too many rows")


def test_a_complaint_about_deep_nesting_is_short_and_no_crash(proof):
    nested = []
    for _ in range(5000):
        nested = [nested]
    step = proof["steps"][0]
    for odd in (
        step | {"scale": nested},
        step | {"rows": [[1, nested]]},
        {"split": nested, "floor": 0},
    ):
        rejects(proof | {"steps": [odd]}, r"^step 1: .{,60}$")


def test_an_odd_stop_where_the_sweeps_meet_is_charged_once():
    """The one route has three members, so one penalty, and a price of 4 − 10 + 5."""
    theirs = stated(RoutingProblem(np.where(np.roll(np.eye(4), 1, axis=1), 1, np.inf)))
    theirs.count([1, 2, 3])
    rows = [[10, "enter", 2], [-5, "odd", [1, 2, 3], [[1, 2, 3]]]]
    step = {"scale": 1, "bound": 2, "rows": rows, "neighbours": [[]] * 4}
    assert len(Step(theirs, Branch(theirs.arcs), step).narrowed(5, int)) == 4
    with pytest.raises(Rejected, match="priced too low"):
        Step(theirs, Branch(theirs.arcs), step | {"bound": 3}).narrowed(5, int)


def test_damage_is_found_before_any_labelling(forged, monkeypatch):
    monkeypatch.delattr(verifier, "sweep")
    forged["steps"][-1]["scale"] = 0
    rejects(forged, f"step {len(forged['steps'])}: a scale cannot be 0")


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"version": 1', '"version": 2', "version cannot be 2"),
        ('"version": 1', '"version": true', "version cannot be True"),
        ('"version": 1', '"version": 1.0', "holds 1.0"),
        ('"version": 1', '"version": 1e0', "holds 1e0"),
        ('"version": 1', '"version": NaN', "holds NaN"),
        ('"version": 1', '"version": -Infinity', "holds -Infinity"),
        ('"version": 1', '"version": ' + "9" * 10**6, "holds 999"),
        ('"version": 1', '"version": 1, "bound": 999', "repeats a key"),
        ('"version": 1', '"version": ' + "[" * 10**6, "recursion"),
        ('"version": 1', '"version": 1' + " " * 2 * 10**6, "more than 2,000,000 bytes"),
        ("lexiroute-certificate", "plan", "no certificate"),
        ('"steps"', "", "Expecting"),
        ('"steps"', '"\xff"', "decode"),
    ],
    ids=lambda text: text[:20],
)
def test_a_file_that_is_no_certificate(proof, tmp_path, monkeypatch, old, new, reason):
    monkeypatch.setattr(verifier, "MOST_BYTES", 2 * 10**6)
    (tmp_path / "proof").write_text(json.dumps(proof).replace(old, new), encoding="latin-1")
    with pytest.raises(Unreadable, match=reason):
        verifier.read(tmp_path / "proof")

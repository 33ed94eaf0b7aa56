import math
import statistics

import pytest

from support.invented_runs import records, run, stored


def test_summary_charges_time_outs_and_failures_their_limit(tmp_path):
    rows = [
        run("p1", seconds=3),
        run("p2", status="infeasible", seconds=1),
        run("p3", status="feasible", seconds=61.5, objective=12),  # timed out
        run("p4", status="unknown", seconds=59.9),  # timed out
        run("p5", status="error", seconds=0.1),
        run("p6", status="feasible", seconds=7),  # a heuristic that stopped by its own rule
        run("p7", status="unknown", seconds=0.2),  # gave up with nothing
        run("p8", status="unsupported", seconds=None),
        run("p3", solver="b", objective=10),
    ]
    [found] = records(stored(tmp_path, rows), "FROM solver_summary WHERE solver = 'a'")
    counts = ("runs", "proved", "with_plan", "timed_out", "errors", "unsupported")
    assert [found[name] for name in counts] == [8, 2, 3, 2, 1, 1]
    assert found["total_seconds"] == 3 + 1 + 7 + 4 * 60
    assert found["shifted_geomean_seconds"] == pytest.approx((4 * 2 * 8 * 61**4) ** (1 / 7) - 1)
    assert found["mean_gap_to_best"] == pytest.approx(0.2)  # on p3, which both ran


def test_without_a_limit_a_run_counts_its_own_time(tmp_path):
    rows = [run(status=status, seconds=5, time_limit=None) for status in ("feasible", "error")]
    found = stored(tmp_path, rows).sql("SELECT timed_out, charged_seconds FROM scored_runs")
    assert found.fetchall() == [(False, 5), (False, 5)]


def test_seed_statistics_group_by_every_setting_but_the_seeds(tmp_path):
    times, costs = [0.5, 2.0, 4.5], [7, 9, 14, 20]
    family = {"generator": "random-matrix", "max_cost": 50}
    rows = [
        run(f"s{i}", seed=i, seconds=t, objective=costs[i], **family) for i, t in enumerate(times)
    ]
    rows += [run("s3", status="feasible", seconds=60.4, objective=20, seed=3, **family)]
    rows += [run("other", **family | {"max_cost": 51}), run("third", serve=4, **family)]
    groups = records(stored(tmp_path, rows), "FROM seed_statistics ORDER BY runs DESC")
    assert [group["runs"] for group in groups] == [4, 1, 1]
    assert (groups[0]["proved"], groups[0]["timed_out"]) == (3, 1)
    measures = {"min": min, "max": max, "mean": statistics.mean, "sd": statistics.stdev}
    for name, measure in measures.items():
        assert groups[0][f"{name}_seconds"] == pytest.approx(measure([*times, 60]))
        assert groups[0][f"{name}_objective"] == pytest.approx(measure(costs))


def test_a_capacity_that_follows_from_the_seed_splits_no_group(tmp_path):
    family = {"generator": "pickup", "capacity_factor": 1.5}
    rows = [run(f"s{seed}", seed=seed, capacity=10 + seed, **family) for seed in range(3)]
    assert stored(tmp_path, rows).sql("SELECT runs FROM seed_statistics").fetchall() == [(3,)]


def test_best_known_spans_experiments_and_survives_zero(tmp_path):
    rows = [
        run("p", "a", "feasible", objective=15),
        run("p", "b", "feasible", objective=12, experiment="earlier"),
        run("zero", "c", objective=0),
        run("zero", "d", "feasible", objective=3),
    ]
    found = stored(tmp_path, rows).sql("SELECT gap_to_best FROM scored_runs ORDER BY solver")
    assert found.fetchall() == [(0.25,), (0,), (0,), (None,)]


def test_speed_up_pairs_proofs_of_the_same_problem(tmp_path):
    rows = [
        *(run("p", seconds=8), run("p", seconds=2, workers=4)),
        *(run("q", seconds=6), run("q", seconds=3, workers=4)),
        *(run("r", status="feasible", seconds=60), run("r", seconds=1, workers=4)),
        run("p", solver="b", seconds=1, workers=4),
    ]
    [found] = records(stored(tmp_path, rows), "FROM speed_up")
    assert (found["solver"], found["workers"], found["problems"]) == ("a", 4, 2)
    assert found["speed_up"] == pytest.approx(math.sqrt(4 * 2))
    assert found["efficiency"] == pytest.approx(math.sqrt(8) / 4)


def test_contradictions(tmp_path):
    rows = [
        run("p", "finder", "feasible", objective=100, experiment="another"),
        run("p", "wrong optimum", objective=101),
        run("p", "wrong bound", "unknown", lower_bound=100.001),
        run("p", "wrong infeasible", "infeasible"),
        run("p", "round-off", objective=100 + 1e-10),
        run("p", "honest", "feasible", objective=120, lower_bound=100),
        run("q", "right infeasible", "infeasible"),
        run("q", "no plan", "unknown", lower_bound=500),
    ]
    found = stored(tmp_path, rows).sql("SELECT solver, plan_solver, plan_cost FROM contradictions")
    wrong = ("wrong bound", "wrong infeasible", "wrong optimum")
    assert found.fetchall() == [(solver, "finder", 100) for solver in wrong]


ROW_21 = {"n": 23, "min_vehicles": 2, "max_vehicles": 2, "capacity": 1300, "serve": 10}


@pytest.mark.parametrize(
    ("status", "objective", "verdict", "below_bound"),
    [
        ("optimal", 231.8762, "same", False),
        ("optimal", 224.9683, "improved", False),
        ("feasible", 231.8763, "not reached", False),
        ("unknown", None, "not reached", False),
        ("optimal", 240, "not reached", True),
    ],
)
def test_audit_verdicts(tmp_path, status, objective, verdict, below_bound):
    rows = [run("E-n23-k3", status=status, objective=objective, distance="4dp", **ROW_21)]
    [found] = records(stored(tmp_path, rows), "FROM audit")
    assert (found["table_number"], found["row_number"], found["published"]) == (3, 21, 231.876)
    assert (found["verdict"], found["below_bound"]) == (verdict, below_bound)


@pytest.mark.parametrize(
    "change",
    [{"serve": 9}, {"capacity": 1301}, {"max_vehicles": 3}, {"open": True}, {"due": 500}],
)
def test_audit_ignores_runs_on_another_problem(tmp_path, change):
    rows = [run("E-n23-k3", distance="4dp", **ROW_21 | change)]
    assert records(stored(tmp_path, rows), "FROM audit") == []


def test_a_heuristics_printed_value_is_compared_with_that_heuristic(tmp_path):
    problem = {"n": 32, "min_vehicles": 1, "capacity": 100, "due": 200, "service_time": 10}
    rows = [
        run("A-n32-k5", solver, "feasible", objective=cost, distance="exact", **problem)
        for solver, cost in (("nearest", 1107.243), ("lexi", 858.59))
    ]
    found = stored(tmp_path, rows).sql("SELECT published_solver, verdict, best_known FROM audit")
    assert found.fetchall() == [("nearest", "same", 858.59)]


def heuristic(problem, solver, objective, **columns):
    status = "feasible" if objective else "unknown"
    return run(problem, solver, status, objective=objective, **columns)


def gaps(tmp_path, rows):
    query = "SELECT solver, round(mean_gap_to_best, 6), compared_problems FROM solver_summary"
    return stored(tmp_path, rows).sql(query).fetchall()


@pytest.mark.parametrize("status", ["unknown", "error", "unsupported"])
def test_giving_up_earns_no_better_gap(tmp_path, status):
    rows = [heuristic("easy", solver, 101, reference=100) for solver in ("quits", "tries")]
    rows += [heuristic("hard", "tries", 150, reference=100), run("hard", "quits", status)]
    rows += [heuristic("seeds", solver, 110, reference=100) for solver in ("quits", "tries")]
    rows += [run("seeds", "quits", status, solver_seed=1), heuristic("easy", "useless", None)]
    assert gaps(tmp_path, rows) == [("quits", 0.01, 1), ("tries", 0.01, 1), ("useless", None, 0)]


def test_solvers_with_no_problem_in_common_keep_their_own(tmp_path):
    rows = [heuristic("p", "a", 110, reference=100), heuristic("q", "b", 120, reference=100)]
    assert gaps(tmp_path, rows) == [("a", 0.1, 1), ("b", 0.2, 1)]


def test_no_view_mixes_versions_or_parameters(tmp_path):
    ways = [{"solver_version": v} for v in (None, "old", "new")]
    ways += [{"solver_version": "new", "solver_parameters": "{}", "parameters": "{}"}]
    rows = [run(workers=workers, **way) for way in ways for workers in (1, 2)]
    connection = stored(tmp_path, rows)
    for view in ("solver_summary", "seed_statistics", "instance_results"):
        assert connection.sql(f"SELECT runs FROM {view}").fetchall() == [(1,)] * 8
    assert connection.sql("SELECT problems FROM speed_up").fetchall() == [(1,)] * 4


def test_the_primal_integral(tmp_path):
    traces = {
        "steps": [(0, None, 50), (1, 120, 50), (2, 106, 50), (3, 106, 90), (6, 102, 90)],
        "at once": [(0, 100, None)],
        "too late": [(11, 100, None)],
        "nothing": [],
        "no trace": None,
    }
    known = {"reference": 100, "time_limit": 10}
    rows = [run(solver=k, objective=100, improvements=v, **known) for k, v in traces.items()]
    found = stored(tmp_path, rows).sql("SELECT solver, primal_integral FROM scored_runs")
    steps = 100 * ((110 * 2 + 106 * 4 + 102 * 4) / (10 * 100) - 1)
    expected = {"steps": steps, "at once": 0, "too late": 10, "nothing": 10, "no trace": None}
    assert dict(found.fetchall()) == pytest.approx(expected)


def test_the_first_releases_rows_are_scored_at_their_limit(tmp_path):
    rows = [
        heuristic("p", "mine:late", 9, seconds=3, seconds_to_best=3, time_limit=1),
        heuristic("p", "mine:punctual", 10, seconds=1.01, seconds_to_best=1.01, time_limit=1),
        heuristic("p", "tabu", 11, seconds=1, seconds_to_best=0.5, time_limit=1),
    ]
    query = "SELECT objective, timed_out, charged_seconds FROM scored_runs ORDER BY solver"
    found = stored(tmp_path, rows).sql(query).fetchall()
    assert found == [(None, True, 3), (10, False, 1.01), (11, False, 1)]


def test_instance_seeds_are_not_pooled_with_the_solvers(tmp_path):
    costs = {0: [10, 12, 14], 1: [100, 104, 108]}
    rows = [
        heuristic(f"s{seed}", "a", cost, generator="euclidean", seed=seed, solver_seed=index)
        for seed in costs
        for index, cost in enumerate(costs[seed])
    ]
    rows += [heuristic("file", "a", cost, solver_seed=cost) for cost in costs[0]]
    drawn, file = records(stored(tmp_path, rows), "FROM seed_statistics ORDER BY source")
    keys = ("runs", "instances", "min_objective", "max_objective", "sd_objective")
    assert [drawn[key] for key in keys] == [6, 2, 12, 104, statistics.stdev([12, 104])]
    assert drawn["solver_sd_objective"] == pytest.approx(math.sqrt((4 + 16) / 2))
    assert [file[key] for key in keys] == [3, 1, 10, 14, 2]


def test_a_reference_refutes_a_claim_even_of_a_run_that_crashed(tmp_path):
    claim = {"solver_version": "v", "improvements": [(1, None, 101)], "reference": 100}
    query = "SELECT claimed_bound, plan_solver, plan_run_id FROM contradictions"
    found = stored(tmp_path, [run(status="error", **claim)]).sql(query)
    assert found.fetchall() == [(101, "the reference", None)]


def test_a_limit_for_each_instance_makes_one_row_and_two_for_one_instance_make_two(tmp_path):
    rows = [heuristic(f"p{n}", s, 101, time_limit=n, reference=100) for n in (1, 2) for s in "ab"]
    assert gaps(tmp_path, rows) == [("a", 0.01, 2), ("b", 0.01, 2)]
    more = stored(tmp_path, [heuristic("p1", "b", 101, time_limit=2)])
    found = more.sql("SELECT solver, time_limit, runs FROM solver_summary").fetchall()
    assert found == [("a", None, 2), ("b", 1, 1), ("b", 2, 2)]


def test_sets_are_summed_up_apart_with_their_final_gaps(tmp_path):
    rows = [run("p", label="X", reference=10), run("q", status="unknown", label="X")]
    rows += [heuristic(f"r{gap}", "a", 12, gap=gap, label="CMT") for gap in (0.1, 0.3)]
    columns = "label, proved, published_problems, mean_final_gap, max_final_gap, without_final_gap"
    found = stored(tmp_path, rows).sql(f"SELECT {columns} FROM set_summary").fetchall()
    assert found == [("CMT", 0, 0, 0.2, 0.3, 0), ("X", 1, 1, None, None, 1)]

import re
import tomllib

import pytest

from lexiroute.experiments.drawing import styled
from lexiroute.experiments.report.sections import STUDIES, sections
from lexiroute.experiments.spec import load_spec, studies
from lexiroute.runner.rows import describe
from lexiroute.runner.sweep.messages import Context
from lexiroute.runner.sweep.solving import Solving
from support.invented_runs import run, stored

A_N33, CMT6 = {"files": "cvrplib/A/A-n33-k5.vrp"}, {"files": "cvrplib/CMT/CMT6.vrp"}
# For each study, its quickest `instances` tables by position, with what makes them quicker still.
SLICES = {
    "truncated": {0: {"files": "cvrplib/E/E-n13-k4.vrp"}, 14: {"n0": 11}, 17: {"n0": 12}},
    "truncated-random": {0: {"seeds": 2}, 1: {"seeds": 2}},
    "distance": {1: {}, 12: {}},
    "due-date": {0: {"n": 7}, 1: A_N33, 3: CMT6, 8: CMT6, 9: A_N33},
    "pickup-exact": {table: {"n": [4, 5], "seeds": 1} for table in range(3)},
    "pickup-heuristics": {0: {"n": [5, 6], "seeds": 2}},
    "pickup-capacity": {0: {"n": 6, "capacity_factor": [1, 2], "seeds": 2}},
    "transshipment": {0: {}, 1: {}},
    "hardness": {0: {"n": 9, "seeds": 6}},
    "unit-square": {0: {"seeds": 3}},
    "peers": {
        0: {"files": "cvrplib/P/P-n16-k8.vrp"},
        2: {"n0": 9},
        -20: {},
    },
}


def test_every_study_has_a_slice():
    assert set(SLICES) == set(studies())


@pytest.mark.parametrize("name", SLICES)
def test_a_slice_fills_every_table(name, tmp_path, request):
    spec = tomllib.loads((STUDIES / f"{name}.toml").read_text(encoding="utf-8"))
    tables = [spec["instances"][i] | {"time_limit": 60} | less for i, less in SLICES[name].items()]
    data = request.getfixturevalue("data") if any("files" in table for table in tables) else None
    if name == "peers":
        pytest.importorskip("ortools")
        pytest.importorskip("pyvrp")
    # In this process, which loads each kernel once for all the studies.
    worker = Solving(Context("slice", "", ()), lambda message: None)
    runs = load_spec(spec | {"instances": tables}, data=data).runs()
    connection = stored(tmp_path, [worker.finish(case, way).row for case, way in runs])
    assert not connection.sql("SELECT error FROM runs WHERE error IS NOT NULL").fetchall()
    assert not connection.sql("FROM contradictions").fetchall()
    with styled():
        shown = {exhibit.name for exhibit in next(sections(connection)).exhibits}
    text = (STUDIES / f"{name}.sql").read_text(encoding="utf-8")
    assert set(re.findall(r"^-- (?:table|plot) ([\w-]+)", text, re.MULTILINE)) <= shown
    if name == "truncated":
        differing = "SELECT row_number, ours, verdict FROM audit WHERE verdict <> 'same'"
        expected = [(21, pytest.approx(224.9683), "improved"), (21, 224, "improved")]
        assert connection.sql(differing).fetchall() == expected


@pytest.mark.parametrize("name", SLICES)
def test_a_study_of_failures_still_has_a_section(name, tmp_path):
    rows = [run(solver=solver, status="error", experiment=name) for solver in ("n", "N", '"$x')]
    with styled():
        assert next(sections(stored(tmp_path, rows))).exhibits[0].name == "solvers"


@pytest.mark.parametrize("name", ["truncated", "distance", "due-date"])
def test_a_study_covers_each_printed_value_of_its_paper(name, tmp_path, data):
    runs = load_spec(name, data=data).runs()
    rows = [run() | describe(instance, way, instance.problem()) for instance, way in runs]
    [(printed, audited, strays)] = (
        stored(tmp_path, rows)
        .sql(
            """SELECT
                (SELECT count(value) FROM published_values WHERE paper = $name),
                (SELECT count(*) FROM audit),
                (SELECT count(file) FROM runs ANTI JOIN published_runs USING (run_id))""",
            params={"name": name},
        )
        .fetchall()
    )
    assert printed > 50
    assert (audited, strays) == (printed, 0)


@pytest.mark.parametrize("name", SLICES)
def test_the_manual_gives_each_studys_size(name, examples, request):
    manual = (examples.parent / "docs/analyse.md").read_text(encoding="utf-8")
    [(files, runs)] = re.findall(
        rf"^\| `{name}` \|[^|]*\|([^|]*)\| ([\d,]+) \|", manual, re.MULTILINE
    )
    data = request.getfixturevalue("data") if "yes" in files else None
    assert f"{load_spec(name, data=data).size:,}" == runs

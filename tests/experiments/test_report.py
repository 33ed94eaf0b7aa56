import base64
import csv
import io
import re
import shutil
import subprocess
from html.parser import HTMLParser
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from lexiroute import InputError
from lexiroute.experiments.drawing import styled
from lexiroute.experiments.report import write_report
from lexiroute.experiments.report.parts import require_known
from lexiroute.experiments.report.sections import sections
from lexiroute.experiments.report.significance import holm, wilcoxon
from lexiroute.experiments.report.tables import MOST_HTML_ROWS, Marked, Means, Table
from lexiroute.runner.cli import run as command
from support.invented_runs import run, stored

HOSTILE = [
    "<script>alert(1)</script>",
    "\"'); DROP VIEW runs; --",
    "=1+1",
    "$x_",
    "$\\nonsense$",
    "[red]",
    "_hidden",
    "../../up",
    "配送\x1b\x01",
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def plot_texts(self):
        pictures = [link.partition(",")[2] for link in self.links if link.startswith("data:")]
        roots = [ElementTree.fromstring(base64.b64decode(picture)) for picture in pictures]
        return {text for root in roots for text in root.itertext()}


def shown(tmp_path, rows, section=0):
    with styled():
        return {item.name: item for item in [*sections(stored(tmp_path, rows))][section].exhibits}


def curves(plot):
    """Each line's name, with the height that it has reached at each x."""
    names = [text.get_text() for text in plot.figure.legends[0].get_texts()]
    lines = [dict(line.get_xydata()[:-1].tolist()) for line in plot.figure.axes[0].lines]
    return dict(zip(names, lines, strict=True))


def test_performance_profile_and_solved_by_time(tmp_path):
    times = {"a": [1, 8, 2, None], "b": [3, 2, None, None]}
    rows = [
        run(f"p{i}", solver, "optimal" if seconds else "unknown", seconds or 60)
        for solver in times
        for i, seconds in enumerate(times[solver])
    ]
    rows += [run("only-a", "a", seconds=5), run("p0", "heuristic", "feasible", objective=11)]
    plots = shown(tmp_path, rows)
    assert curves(plots["performance-profile"]) == {"a": {1: 50, 4: 75}, "b": {1: 25, 3: 50}}
    by_time = {"a": {1: 25, 2: 50, 8: 75}, "b": {1: 0, 2: 25, 3: 50}}
    assert curves(plots["solved-by-time"]) == by_time
    assert curves(plots["quality"])["heuristic"] == {0: 0, 10: 100}


def test_solvers_with_no_problem_in_common_have_no_profile(tmp_path):
    plots = shown(tmp_path, [run("p", "a", seconds=1), run("q", "b", seconds=2)])
    assert "performance-profile" not in plots
    assert curves(plots["solved-by-time"]) == {"a": {1: 100}, "b": {1: 0, 2: 100}}


def test_growth_counts_time_outs(tmp_path):
    rows = [run("p", seconds=1, n=5), run("q", seconds=4, n=5)]
    rows += [run("r", seconds=15, n=9), run("s", status="unknown", seconds=61, n=9)]
    [line] = shown(tmp_path, rows)["growth"].figure.axes[0].lines
    assert line.get_xydata().ravel().tolist() == pytest.approx([5, 2, 9, 30])


def test_results_show_the_settings_that_vary(tmp_path):
    rows = [run("p", serve=serve, capacity=7) for serve in (4, None)]
    rows.append(run("q", serve=4, capacity=9))
    columns = shown(tmp_path, rows)["results"].columns
    assert "serve" in columns and "capacity" not in columns


def test_a_solver_under_two_limits_is_two_lines(tmp_path):
    rows = [run(time_limit=5), run(time_limit=50), run(workers=2, solver="b")]
    names = curves(shown(tmp_path, rows)["solved-by-time"])
    assert list(names) == ["a, 5 s", "a, 50 s", "b, 2 workers"]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([], "holds no runs"),
        ([run(time_limit=None, seconds=0)], "1 run of 1 solver"),
        ([run(experiment="distance")], "Results"),
        ([run(status="error", seconds=None, error="out of memory")], "out of memory"),
        ([run(status="error", fingerprint=None, instance=None, n=None)], "1 failed"),
        ([run(status="unsupported", seconds=None, error="takes no due")], "takes no due"),
        ([run(objective=5), run(objective=6)], "1 false claim"),
    ],
)
def test_unusual_stores_give_a_sensible_page(tmp_path, rows, said):
    write_report(stored(tmp_path, rows), tmp_path / "report.html")
    assert said in " ".join(Page(tmp_path / "report.html").texts)


def test_hostile_names_stay_text(tmp_path):
    store, out, export = tmp_path / "it's a *", tmp_path / "r.html", tmp_path / "files"
    rows = [run(name, name, label=name, host=name) for name in HOSTILE]
    rows += [
        run(name, name, "error", None, experiment=name, error=name, n=None) for name in HOSTILE
    ]
    stored(store, rows)
    assert command(["report", f"--store={store}", f"--out={out}", f"--export={export}"]) == 0
    page = Page(out)
    assert "script" not in page.tags
    assert all(link.startswith(("#", "data:image/svg+xml")) for link in page.links)
    assert set(HOSTILE[:-1]) <= set(page.texts) & page.plot_texts()
    assert sorted(tmp_path.iterdir()) == sorted([store, out, export])
    assert len([*export.iterdir()]) == len(HOSTILE) + 3  # and trial, failures, provenance
    assert (export / "trial/solved-by-time.pdf").read_bytes().startswith(b"%PDF")
    with (export / "trial/solvers.csv").open(encoding="utf-8") as file:
        solvers = {row["solver"] for row in csv.DictReader(file)}
    assert solvers == {*HOSTILE, "'=1+1"} - {"=1+1"}


def test_latex_and_csv():
    rows = [("[red]*", -1.5, None), ("$x_\\input{a}%&\n#--", 20, True), ("-2+3", 0.25, False)]
    table = Table("t", "", "", ["name", "gap (%)", "proved"], rows)
    assert table.as_latex().splitlines() == [
        r"\begin{tabular}{lrl}",
        r"\toprule",
        r" & gap &  \\",
        r"name & (\%) & proved \\",
        r"\midrule",
        r"{[}red{]}{*} & -1.50 & – \\",
        r"\$x\_\textbackslash{}input\{a\}\%\& \#-{}- & 20.00 & yes \\",
        r"-2+3 & 0.25 & no \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]
    cells = list(csv.reader(io.StringIO(table.as_csv())))
    assert (cells[1], cells[3][0]) == (["[red]*", "-1.5", ""], "'-2+3")


def test_many_solvers_stand_in_panels_on_the_page_only():
    table = Table("t", "", "", ["name", *"abcde"], [("x", 1, 2, 3, 4, 5)], ["", *"ABCDE"])
    panels = [re.findall(r"<td[^>]*>(\w+)", part) for part in table.as_html().split("</table>")]
    assert panels == [["x", "1", "2"], ["x", "3", "4", "5"], []]
    assert "x & 1 & 2 & 3 & 4 & 5" in table.as_latex()


def test_a_long_table_is_cut_on_the_page_only():
    table = Table("t", "", "", ["i"], [(i,) for i in range(MOST_HTML_ROWS + 7)])
    assert table.as_html().count("<td") == MOST_HTML_ROWS and "7 more rows" in table.as_html()
    assert len(table.as_csv().splitlines()) == MOST_HTML_ROWS + 8


def test_bad_places_are_bad_input(tmp_path, capsys):
    assert command(["report", f"--store={tmp_path / 'absent'}"]) == 2
    assert command(["report", f"--store={tmp_path}", f"--out={tmp_path}"]) == 2
    first, second = capsys.readouterr().err.splitlines()
    assert "no store" in first and "cannot write" in second


def heuristics():
    """`fast` is 1% above the reference, and `slow` 2% to 9%. `quits` has no plan for p7."""
    rows = []
    for i in range(8):
        costs = {"fast": [1005, 1015], "slow": [1020 + 10 * i] * 2, "quits": [1000 + i] * 2}
        for solver, seed in product(costs, (0, 1)):
            cost = None if (solver, i, seed) == ("quits", 7, 1) else costs[solver][seed]
            trace = [(0.1, 1100, None), (10, cost, None)] if cost else []
            known = {"reference": 1000, "solver_seed": seed, "improvements": trace, "n": 10 + i}
            status = "feasible" if cost else "unknown"
            rows.append(run(f"p{i}", solver, status, 60, cost, timed_out=not cost, **known))
    return rows


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    return shown(tmp_path_factory.mktemp("heuristics"), heuristics())


def test_quality_leads_where_nothing_is_proved(compared):
    assert list(compared)[:4] == ["solvers", "instances", "wilcoxon", "convergence"]
    assert not {"growth", "seeds", "solved-by-time"} & compared.keys()
    assert compared["solvers"].columns[:2] == ["solver", "mean gap (%)"]
    assert [row[:2] for row in compared["solvers"].rows] == [
        ("quits", 0.3),
        ("fast", 1),
        ("slow", 5),
    ]


def test_the_table_by_instance(compared):
    heading, first, *_, last, mean = csv.reader(io.StringIO(compared["instances"].as_csv()))
    assert heading[1:6] == ["best known", "fast best", "fast mean", "fast gap (%)", "fast time (s)"]
    assert (first[0], [*map(float, first[1:6])]) == ("p0", [1000, 1005, 1010, 1, 60])
    assert (last[0], last[6:9]) == ("p7", ["1007.0", "", ""])
    assert (mean[0], [float(gap) for gap in mean[4:-3:4]]) == ("mean of 7", [1, 0.3, 5])
    assert r"\multicolumn{4}{c}{fast}" in compared["instances"].as_latex()


def test_convergence_is_the_mean_gap_on_common_instances(compared):
    lines = compared["convergence"].figure.axes[0].lines
    assert lines[2].get_xydata().ravel().tolist() == pytest.approx([0.1, 10, 10, 5, 60, 5])


def test_the_paired_tests(compared):
    found = {row[:2]: row[2:6] for row in compared["wilcoxon"].rows}
    assert found == {
        ("fast", "quits"): ("quits", 4 / 2**7, 2 / 2**7, 7),
        ("fast", "slow"): ("fast", 6 / 2**8, 2 / 2**8, 8),
        ("quits", "slow"): ("quits", 4 / 2**7, 2 / 2**7, 7),
    }


@pytest.mark.parametrize(("wins", "p"), [(4, 0.125), (5, 0.0625), (6, 0.03125)])
def test_ties_never_change_wilcoxons_p(wins, p):
    for ties in (0, 9, 10, 46, 600):
        for sizes in (np.ones(wins), np.arange(1.0, wins + 1)):
            assert wilcoxon(np.r_[sizes, np.zeros(ties)]) == p


def test_wilcoxon_is_exact_up_to_500_pairs_and_normal_above():
    draw = np.random.default_rng(0)
    for size in (3, 5, 6, 7, 12):  # With equal sizes, against every way to sign the ranks.
        differences = draw.choice([-2, -1, 1, 2, 3], size)
        ranks = stats.rankdata(abs(differences))
        sums, seen = np.array([*product((0, 1), repeat=size)]) @ ranks, ranks @ (differences > 0)
        expected = min(1, 2 * min(np.mean(sums <= seen), np.mean(sums >= seen)))
        assert wilcoxon(differences) == pytest.approx(expected)
    for size, method in ((60, "exact"), (500, "exact"), (501, "asymptotic")):
        differences = draw.normal(0.1, 1, size)
        expected = stats.wilcoxon(differences, method=method).pvalue
        assert wilcoxon(differences) == pytest.approx(expected)
    assert wilcoxon(np.zeros(20)) == 1
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_parameters_and_versions_are_named_where_they_differ(tmp_path):
    ways = [('{"alpha": 10, "beta": 1}', "aaaa"), ('{"alpha": 2, "beta": 1}', "aaaa")]
    rows = [run(solver_parameters=given, solver_version=version) for given, version in ways]
    rows += [run(solver="b", solver_version=version) for version in ("bbbb", None)]
    assert list(curves(shown(tmp_path, rows)["solved-by-time"])) == [
        *("a, alpha=2", "a, alpha=10", "b, no version", "b, version bbbb")
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX with booktabs")
def test_latex_compiles_whatever_the_names(tmp_path):
    names = [*HOSTILE, "(a)", "---", "".join(map(chr, range(0x20, 0x400))), "é ü ß"]
    names += [chr(code) for code in range(0xA0, 0x180)]
    rows = [(Marked(name, at % 2, "*†"[at % 2]), 1) for at, name in enumerate(names)]
    table = Table("t", names[0], "", names[:2], [*rows, Means(("(", 2))], names[2:4], (), names[:9])
    (tmp_path / "t.tex").write_text(table.as_latex() + table.as_long_latex(), encoding="utf-8")
    page = r"\documentclass{article}\usepackage{booktabs,longtable}"
    page += r"\begin{document}\input{t}\end{document}"
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", page]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]


def two_sets():
    """In X, `b` beats the published cost of p0. CMT has no published costs."""
    rows = []
    for i, (solver, seed) in product(range(4), product("ab", (0, 1))):
        cost = {"a": 110, "b": 104 + 2 * seed if i else 90}[solver]
        known = {"label": "CMT", "n": 20} if i > 1 else {"label": "X", "reference": 100}
        known |= {"solver_seed": seed, "parameters": f'{{"grid": {i % 2}}}'}
        rows.append(run(f"p{i}", solver, "feasible", 60, cost, **known))
    return rows


def tables_by(tmp_path, rows, by):
    connection = stored(tmp_path, rows)
    require_known(connection, by)
    with styled():
        return {one.name: one for one in next(sections(connection, by)).exhibits}


def test_the_papers_table_has_means_for_each_set_and_marks(tmp_path):
    found = tables_by(tmp_path, two_sets(), "label")
    assert found["instances"].as_markdown().splitlines()[2:8] == [
        "| p2 | 104† | 110 | 110.0 | 5.77 | 60.00 | **104** | **105.0** | 0.96 | 60.00 |",
        "| p3 | 104† | 110 | 110.0 | 5.77 | 60.00 | **104** | **105.0** | 0.96 | 60.00 |",
        "| mean: CMT | 104.0 | 110.0 | 110.0 | 5.77 | 60.00 | 104.0 | 105.0 | **0.96** | 60.00 |",
        "| p0 | 90† | 110 | 110.0 | 22.22 | 60.00 | **90**\\* | **90.0** | 0.00 | 60.00 |",
        "| p1 | 100 | 110 | 110.0 | 10.00 | 60.00 | **104** | **105.0** | 5.00 | 60.00 |",
        "| mean: X | 95.0 | 110.0 | 110.0 | 16.11 | 60.00 | 97.0 | 97.5 | **2.50** | 60.00 |",
    ]
    assert "Gaps: 1 to a published cost, 3 to the best run" in found["instances"].as_latex()
    assert r"\textbf{90}\rlap{\textsuperscript{{*}}}" in found["instances"].as_latex()
    assert found["instances"].as_csv().splitlines()[4].endswith("X,100.0,b")
    solvers = [*csv.DictReader(io.StringIO(found["solvers"].as_csv()))]
    keys = "solver", "set", "mean gap (%)", "to a published cost", "to the best run"
    assert [" ".join(row[key] for key in keys) for row in solvers] == [
        *("b CMT 0.96 0 2", "a CMT 5.77 0 2", "b X 2.5 1 1", "a X 16.11 1 1")
    ]
    assert [row[-1] for row in found["wilcoxon"].rows] == ["CMT", "X"]


@pytest.mark.parametrize(
    ("by", "more", "sets"),
    [
        ("size", (), ["n = 10", "n = 20"]),
        ("size", range(95, 105), ["n up to 26", "n 52 to 101", "n 102 to 201"]),
        ("grid", (), ["grid = 0", "grid = 1"]),
    ],
)
def test_sets_by_size_or_by_a_parameter(tmp_path, by, more, sets):
    rows = two_sets() + [run(f"n{n}", "a", "feasible", n=n) for n in more]
    found = tables_by(tmp_path, rows, by)["solvers"]
    assert [*dict.fromkeys(row[1] for row in found.rows)] == sets
    with pytest.raises(InputError, match="did you mean 'label'"):
        tables_by(tmp_path, [], "lable")


def test_exact_solvers_get_proofs_shifted_means_and_final_gaps(tmp_path):
    rows = [run("p", "lexi", seconds=3), run("p", "greedy", "feasible")]
    rows += [
        run("q", "lexi", "feasible", 60, lower_bound=9, gap=0.1, time_limit=63, timed_out=True)
    ]
    found = tables_by(tmp_path, rows, "label")
    assert found["proofs"].rows[1:] == [
        ("q", 10, "0/1", 9, 10, 63, None),
        ("mean", None, "1/2", None, 5, 15, None),
    ]
    assert found["solvers"].rows[1][found["solvers"].columns.index("final gap (%)")] == 10

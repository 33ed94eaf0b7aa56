"""Workbooks as people and programs save them, and those that are too large to read."""

import datetime
import io
import sys
import zipfile

import openpyxl
import pytest

from lexiroute.generators import load
from lexiroute.solvers.core.errors import InputError
from support.capped import load_under_a_cap

SHEET, STYLES, BOOK = "xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml"
EIGHT, NINE = datetime.time(8), datetime.time(9)


@pytest.fixture
def workbook(tmp_path):
    def save(rows, merged=(), formats=None, edits=(), name="book.xlsx"):
        """`formats` has a number format by column, and `edits` replace text in the XML parts."""
        made, packed = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            made.active.append(row)
        for cells in merged:
            made.active.merge_cells(cells)
        for column, code in (formats or {}).items():
            for cell in made.active[column][1:]:
                cell.number_format = code
        made.save(packed)
        source = zipfile.ZipFile(packed)
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
            for part in source.namelist():
                text = source.read(part).decode()
                for _, old, new in (edit for edit in edits if edit[0] == part):
                    assert old in text
                    text = text.replace(old, new)
                target.writestr(part, text)
        return tmp_path / name

    return save


def test_merged_cells_hold_their_value_in_each_cell(workbook):
    rows = [
        ["Vehicle capacity: 9"],
        ["name", "x", "y", "Time window", None, "demand"],
        [None, None, None, "from", "to"],
        ["Depot", 0, None, EIGHT, NINE, 0],
        ["Alder", 3, 4, None, None, 2],
        [],
        ["Birch", 6, 8],
    ]
    merged = ["A1:F1", "D2:E2", "A2:A3", "F2:F3", "B4:C4", "D4:D7", "E4:E5", "A5:A6", "F5:F7"]
    problem = load(workbook(rows, merged), speed=30)
    assert (problem.capacity, problem.demand.tolist()) == (9, [0, 2, 2])
    assert problem.windows.tolist() == [[480, 540], [480, 540], [480, float("inf")]]


@pytest.mark.parametrize(
    ("code", "builtin"),
    [('h"時"mm"分"', None), ("[$-412]AM/PM h:mm", None), *(("h:mm", n) for n in (32, 33, 55, 76))],
)
def test_east_asian_time_formats_are_times(workbook, code, builtin):
    edits = [(STYLES, 'numFmtId="20"', f'numFmtId="{builtin}"')] if builtin else []
    path = workbook([["x", "y", "due"], [0, 0, 0.75], [3, 4, 0.375]], (), {"C": code}, edits)
    assert load(path, speed=30).windows[:, 1].tolist() == [1080, 540]


def test_a_number_format_may_state_the_unit(workbook):
    rows = [["x", "y", "due", "service", "prize"], [0, 0, 1800], [3, 4, 930, 0.25, 1.125]]
    formats = {"C": "0000", "D": '0.00" h"', "E": "[$€-407] #,##0.00"}
    problem = load(workbook(rows, (), formats), speed=30)
    assert (problem.windows[1, 1], problem.service_time, problem.prize[1]) == (570, 15, 1.125)


@pytest.mark.parametrize("day", [datetime.date(2026, 3, 9), datetime.datetime(2026, 3, 9)])
def test_a_date_as_a_deadline_lasts_all_day(workbook, day):
    path = workbook([["x", "y", "Due date"], [0, 0], [3, 4, day]])
    assert load(path, speed=30).windows[1].tolist() == [0, 1440]


@pytest.mark.parametrize("asks_to_calculate", [True, False])
def test_a_placeholder_for_a_formulas_result_is_refused_by_cell(workbook, asks_to_calculate):
    rows = [["x", "y", "demand"], [0, 0, "=0*1"], [3, 4, "=2*3"]]
    edits = [(SHEET, "<v />", "<v>0</v>")]
    edits += [(BOOK, 'fullCalcOnLoad="1"', "")] * (not asks_to_calculate)
    with pytest.raises(InputError, match=r"formula with no saved value in C2.*--ignore demand"):
        load(workbook(rows, edits=edits))
    edits.append((SHEET, "2*3</f><v>0", "2*3</f><v>6"))
    assert load(workbook(rows, edits=edits)).demand.tolist() == [0, 6]


@pytest.mark.parametrize("stops", ["name\nYard\nBirch\nAlder", "id\n10\n30\n20"])
@pytest.mark.parametrize(
    "rows",
    [
        [[None, None, 10, 20, 30], ["id", "km", "Yard", "Alder", "Birch"]],
        [["Roads"], [None, "Name", "Yard", "Alder", "Birch"], [None, "No", 10, 20, 30]],
        [
            [None, None, "North", None, "South"],
            [None, None, 10, 20, 30],
            [None, None, "Yard", "Alder", "Birch"],
        ],
    ],
)
def test_a_matrix_may_have_several_rows_of_labels(workbook, read, rows, stops):
    body = [[10, "Yard", 0, 1, 2], [20, "Alder", 3, 0, 4], [30, "Birch", 5, 6, 0]]
    path = workbook(rows + body)
    assert read(stops, "s.csv", matrix=path).distance.tolist() == [[0, 2, 1], [5, 0, 6], [3, 4, 0]]
    assert load(path).distance.tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_a_small_file_cannot_ask_for_much_memory(workbook):
    end = "</sheetData>"
    far = "".join(f'<row><c r="XFD{line}"><v>1</v></c></row>' for line in range(4, 999))
    merge = '<mergeCells><mergeCell ref="A2:XFD1048576"/></mergeCells>'
    cases = [
        ((SHEET, end, f"<row>{'<c/>' * 11_000_000}</row>{end}"), "too many cells"),
        ((SHEET, end, f"<row>{'<c/>' * 20_000}</row>{end}"), "too many cells in a row"),
        ((SHEET, end, far + end), "too many cells"),
        ((SHEET, end, end + merge), "16384 cells under 2 headings"),
        ((SHEET, end, "<a>" * 1000 + "</a>" * 1000 + end), "nested too deeply"),
        ((SHEET, "<v>3</v>", f"<v>{'3' * 2_000_000}</v>"), "too long"),
        ((SHEET, "<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "entities"),
        ((STYLES, "</cellXfs>", "<xf/>" * 2_000_000 + "</cellXfs>"), "too many"),
        ((SHEET, 'ref="A1:B3"', 'ref="A1:XFD1048576"'), "2"),
        ((SHEET, '<row r="3"', '<row r="999999999"'), "2"),
    ]
    rows = [["x", "y"], [1, 2], [3, 4]]
    paths = [workbook(rows, edits=[edit], name=f"{k}.xlsx") for k, (edit, _) in enumerate(cases)]
    done = load_under_a_cap(paths, 400_000_000)
    for line, (_, expected) in zip(done.stdout.splitlines(), cases, strict=True):
        assert line == expected if expected == "2" else expected in line

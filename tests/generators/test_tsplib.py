import codecs
import gzip
import math
import re

import numpy as np
import pytest

from lexiroute.generators import load, save
from lexiroute.solvers.core.errors import InputError

TINY = """NAME : tiny
TYPE : CVRP
DIMENSION : 4
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 0 2.5
4 -6 8
DEMAND_SECTION
1 0
2 4
3 5
4 6
DEPOT_SECTION
1
-1
EOF
"""
DISTANCES = [[0, 5, 3, 10], [5, 0, 3, 10], [3, 3, 0, 8], [10, 10, 8, 0]]


def with_header(line):
    return TINY.replace("CAPACITY", f"{line}\nCAPACITY")


def explicit(order, weights, n=4):
    return (
        f"DIMENSION: {n}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {order}\n"
        f"EDGE_WEIGHT_SECTION\n{weights}\n"
    )


SPELLINGS = {
    "plain": TINY,
    "lower case": TINY.lower(),
    "no spaces": TINY.replace(" : ", ":"),
    "no colons": TINY.replace(" : ", " "),
    "equals": TINY.replace(" : ", " = "),
    "spaces in keywords": TINY.replace("EDGE_WEIGHT_", "Edge weight ").replace("_SEC", " SEC"),
    "colons on sections": TINY.replace("SECTION", "SECTION :"),
    "tabs": TINY.replace(" ", "\t"),
    "no-break spaces": TINY.replace(" ", "\xa0"),
    "crlf": TINY.replace("\n", "\r\n"),
    "cr": TINY.replace("\n", "\r"),
    "blank lines": "\n" + TINY.replace("\n", " \n\n  "),
    "no end": TINY.replace("-1\nEOF\n", "").rstrip(),
    "no depot section": TINY.partition("DEPOT")[0],
    "depot on its keyword's line": TINY.replace("SECTION\n1\n-1", "SECTION: 1 -1"),
    "header last": TINY.replace("DIMENSION : 4\n", "").replace("EOF", "DIMENSION : 4"),
    "comments": TINY.replace("2 4\n", "# heavy: 9\n2 4 # so-so\n") + "Thanks for reading.",
    "remarks": with_header("COMMENT : no TIME_WINDOW_SECTION, EOF\nCOMMENT: 2\nSCALE: 1"),
    "scientific": TINY.replace("-6 8", "-6.0e+00 .8E1").replace(": 10", ": 1e1"),
    "demands out of order": TINY.replace("2 4\n3 5", "3 5\n2 4"),
    "bom": codecs.BOM_UTF8 + TINY.encode(),
    "utf-16": TINY.encode("utf-16"),
    "utf-16 unmarked": TINY.encode("utf-16-be"),
    "utf-32": TINY.encode("utf-32"),
    "code page": with_header("COMMENT: Grötschel").encode("cp1252"),
    "other code page": with_header("COMMENT: 配送").encode("cp932"),
    "dos end": TINY + "\x1a",
    "gzip": gzip.compress(TINY.encode("utf-16")),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_problem(read, spelling):
    problem = read(SPELLINGS[spelling])
    assert problem.distance.tolist() == DISTANCES
    assert (problem.demand.tolist(), problem.capacity) == ([0, 4, 5, 6], 10)
    assert (problem.about.name, problem.about.ids) == ("tiny", (1, 2, 3, 4))


@pytest.mark.parametrize("wrap", [1, 3, 100])
@pytest.mark.parametrize(
    ("order", "weights"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 inf 4 5 2 4 -1 6 3 5 6 nan"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "9 1 2 3 9 4 5 9 6 1e99"),
        ("LOWER_DIAG_ROW", "9 1 9 2 4 9 3 5 6 9"),
        ("UPPER_DIAG_COL", "9 1 9 2 4 9 3 5 6 9"),
        ("LOWER_DIAG_COL", "9 1 2 3 9 4 5 9 6 9"),
    ],
)
def test_every_matrix_order(read, order, weights, wrap):
    wrapped = "".join(word + " \n"[k % wrap == 0] for k, word in enumerate(weights.split(), 1))
    matrix = read(explicit(order, wrapped)).distance
    assert matrix.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("stated", "weights", "true"),
    [
        ("LOWER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0", "UPPER_DIAG_ROW"),
        ("LOWER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0", "LOWER_DIAG_ROW"),
    ],
)
def test_a_diagonal_of_zeros_gives_away_a_mislabelled_triangle(read, stated, weights, true):
    with pytest.raises(InputError, match=f"line 3: .*is the EDGE_WEIGHT_FORMAT {true}"):
        read(explicit(stated, weights))
    assert read(explicit(true, weights)).distance[0].tolist() == [0, 1, 2, 3]


def test_coordinates_in_the_depot_section_are_not_taken_for_several_depots(read):
    with pytest.raises(InputError, match="line 17: the depot, node 30, is not among the nodes"):
        read(TINY.replace("SECTION\n1\n-1", "SECTION\n30 40\n-1"))


def test_a_matrix_longer_than_one_chunk_keeps_its_values_and_lines(read):
    n = 600
    matrix = np.arange(n * n).reshape(n, n) * (1 - np.eye(n, dtype=int))
    text = explicit("FULL_MATRIX", "\n".join(" ".join(map(str, row)) for row in matrix), n)
    assert np.array_equal(read(text).distance, matrix)
    for bad in ("-5", "5x"):
        with pytest.raises(InputError, match=f"line 504: .*{bad}"):
            read(text.replace(f" {499 * n + 7} ", f" {bad} "))


@pytest.mark.parametrize(
    ("rule", "a", "b", "distance"),
    [
        ("EUC_2D", "0 0", "1.5 2", 3),  # 2.5 goes up, where Python's round goes down
        ("EUC_3D", "0 0 0", "2 3 6.4", 7),
        ("EXACT_2D", "0 0", "1 1", math.sqrt(2)),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("CEIL_2D", "0 0", "3 4", 5),
        ("FLOOR_2D", "0 0", "2 2", 2),
        ("MAN_2D", "0 0", "1.25 -1.25", 3),
        ("MAN_3D", "0 0 0", "1 2 3", 6),
        ("MAX_2D", "0 0", "1 -2.5", 3),
        ("MAX_3D", "0 0 0", "1 2 7", 7),
        ("ATT", "0 0", "10 30", 10),
        ("ATT", "0 0", "10 31", 11),
        ("GEO", "0 0", "0 0.30", 56),  # half a degree of 111.3 km, and one more
        ("GEO", "0 -0.30", "0 0.30", 112),
        ("XRAY1", "1 0 0", "359 1 1", 200),
        ("XRAY2", "0 0 0", "1 3 1", 200),
    ],
)
def test_every_distance_function(read, rule, a, b, distance):
    problem = read(f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {rule}\nNODE_COORD_SECTION\n1 {a}\n2 {b}")
    assert problem.distance.tolist() == [[0, distance], [distance, 0]]


def test_the_distance_option_rounds_coordinates_and_leaves_a_matrix(read):
    assert read(TINY, distance="exact").distance[1, 2] == math.sqrt(11.25)
    decimals = read(TINY, distance="4dp")
    assert (decimals.distance[1, 2], decimals.unit) == (3.3541, 1e-4)
    assert read(TINY.replace("EUC_2D", "GEO"), distance="round").distance.tolist() == DISTANCES
    written = read(explicit("UPPER_ROW", "0.1 0.2 0.7", 3), distance="round")
    assert (written.distance[1, 2], written.unit) == (0.7, 0.1)
    assert "applies only to coordinates" in written.about.notes[1]


def test_the_depot_comes_first_and_the_rest_keep_file_order(read):
    problem = read(
        "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n70 0 7\n0 0 1\n20 0 0\n"
        "DEMAND_SECTION\n0 1\n20 0\n70 2\nDEPOT_SECTION\n20"
    )
    assert (problem.about.ids, problem.demand.tolist()) == ((20, 70, 0), [0, 2, 1])
    assert problem.distance[0].tolist() == problem.about.coordinates[:, 1].tolist() == [0, 7, 1]


def test_matrix_rows_go_by_rising_id(read):
    demands = "DEMAND_SECTION\n2 0\n1 5\n0 4\nDEPOT_SECTION\n2"
    problem = read(explicit("FULL_MATRIX", "0 1 2 3 0 4 5 6 0", 3) + demands)
    assert (problem.about.ids, problem.demand.tolist()) == ((2, 0, 1), [0, 4, 5])
    assert problem.distance.tolist() == [[0, 5, 6], [2, 0, 1], [4, 3, 0]]


@pytest.mark.parametrize(
    ("text", "name", "fleet", "why"),
    [
        (TINY, "a.vrp", (1, None), "no fleet size"),
        (TINY, "A-n4-k2.vrp.gz", (2, 2), "-k2"),
        (TINY.replace("tiny", "A-n4-k3"), "A-n4-k2.vrp", (3, 3), "-k3"),
        (TINY.replace("tiny", "X-n4-k3"), "a.vrp", (1, None), "minimum"),
        (with_header("VEHICLES: 3"), "A-n4-k2.vrp", (1, 3), "VEHICLES is 3"),
        (with_header("MIN_VEHICLES: 2"), "a.vrp", (2, None), "MIN_VEHICLES is 2"),
        ("TYPE: TSP (by someone)\n" + explicit("UPPER_ROW", "1", 2), "a.tsp", (1, 1), "TSP"),
        (explicit("UPPER_ROW", "1", 2), "a.tsp", (1, 1), "TSP"),
    ],
    ids=range(8),
)
def test_the_default_fleet_and_its_reason(read, text, name, fleet, why):
    problem = read(text, name)
    assert (problem.min_vehicles, problem.max_vehicles) == fleet
    assert why in problem.about.notes[0]


def test_options_override_the_file(read):
    text = with_header("DISTANCE: 50.5\nSERVICE_TIME: 2\nSERVE: 1").replace("CVRP", "OVRP")
    given = read(text, capacity=None)
    assert (given.max_length, given.service_time, given.serve, given.open) == (50.5, 2, 1, True)
    chosen = read(text, max_length="inf", n0="3", open=False, vehicles="2-3", capacity=7.5)
    assert (chosen.max_length, chosen.serve, chosen.open) == (math.inf, 2, False)
    assert (chosen.min_vehicles, chosen.max_vehicles, chosen.capacity) == (2, 3, 7.5)


def test_a_length_limit_of_zero_in_a_file_is_none(read, tmp_path):
    assert read(with_header("DISTANCE : 0.00000")).max_length == math.inf
    with pytest.raises(InputError, match="cannot be saved"):
        save(read(TINY, max_length=0), tmp_path / "zero.vrp")


def test_service_times_may_be_a_section(read):
    text = TINY.replace("DEPOT_", "SERVICE_TIME_SECTION\n1 0\n2 7\n3 7\n4 7\nDEPOT_")
    assert read(text).service_time == 7
    assert read(text.replace("4 7", "4 8")).service_time.tolist() == [0, 7, 7, 8]
    with pytest.raises(InputError, match="line 17: a service time at a depot"):
        read(text.replace("1 0\n2 7", "1 7\n2 7"))


SIGNED = TINY.replace("4 6", "4 -9")


def test_signed_demands_mean_pickup_and_delivery(read):
    problem = read(SIGNED, "a-k2.tsp")
    assert (problem.kind, problem.start_load, problem.capacity) == ("pickup", "free", 10)
    chosen = read(SIGNED, start_load="fixed", capacity="min", vehicles=1, max_length="inf")
    assert (chosen.start_load, chosen.capacity) == ("fixed", "min")
    assert read(explicit("UPPER_ROW", "1", 2), start_load="free").kind == "pickup"


@pytest.mark.parametrize(
    ("signed", "options", "complaint"),
    [
        (True, {"vehicles": 2}, "--vehicles does not apply"),
        (True, {"serve": 2}, "--serve does not apply"),
        (True, {"open": True}, "--open does not apply"),
        (True, {"service_time": 1}, "--service-time does not apply"),
        (False, {"capacity": "min"}, "--capacity min is for pickup"),
        (False, {"start_load": "free"}, "--start-load is for pickup"),
        (False, {"capacity": -1}, "capacity must be zero or more"),
        (False, {"capacity": "nan"}, "capacity must be a number"),
        (False, {"serve": 4}, "only 3"),
        (False, {"n0": 5}, "n0 is 5"),
        (False, {"serve": 2, "n0": 3}, "not both"),
        (False, {"serve": 1.5}, "whole number"),
        (False, {"vehicles": "3-2"}, "empty range"),
        (False, {"vehicles": 0}, "at least 1"),
        (False, {"vehicles": True}, "a count"),
        (False, {"distance": "exakt"}, "did you mean 'exact'"),
        (False, {"vehicle": 2}, "did you mean 'vehicles'"),
        (False, {"matrix": "roads.csv"}, "CSV of stops"),
    ],
)
def test_an_option_that_cannot_apply_is_refused_by_name(read, signed, options, complaint):
    with pytest.raises(InputError, match=complaint):
        read(SIGNED if signed else TINY, **options)


FAULTS = {
    "line 16: TIME_WINDOW_SECTION has 1 rows": TINY.replace(
        "DEPOT_", "TIME_WINDOW_SECTION\n1 0 9\nDEPOT_"
    ),
    "line 2: .*no TIME_WINDOW_SECTION": TINY.replace("CVRP", "CVRPTW"),
    "line 17: a row of BACKHAUL_SECTION": TINY.replace("DEPOT_", "BACKHAUL_SECTION\n2\nDEPOT_"),
    "line 16: fixed edges": TINY.replace("DEPOT_", "FIXED_EDGES_SECTION\n1 2\n-1\nDEPOT_"),
    "line 16: several depots": TINY.replace("1\n-1", "1\n2\n-1"),
    "line 4: DEMAND_DIMENSION is '2', but the demands have 1": with_header("DEMAND_DIMENSION: 2"),
    "line 13: .*needs an id and 1 number": TINY.replace("2 4\n", "2 4 1\n"),
    "line 16: unknown section 'TOLL_SECTION'": TINY.replace("DEPOT_", "TOLL_SECTION\nDEPOT_"),
    "line 4: unknown keyword 'CAPACTY'; did you mean CAPACITY": TINY.replace("CITY", "CTY"),
    "line 2: TYPE 'CCVRP'": TINY.replace("CVRP", "CCVRP"),
    "line 5: EDGE_WEIGHT_TYPE 'SPECIAL'": TINY.replace("EUC_2D", "SPECIAL"),
    "line 5: CAPACITY is given twice": with_header("CAPACITY: 11"),
    "line 4: capacity must be zero or more": TINY.replace(": 10", ": -10"),
    "line 2: .*no CAPACITY": TINY.replace("CAPACITY : 10\n", ""),
    "line 4: CAPACITY needs a DEMAND_SECTION": TINY.partition("DEMAND")[0],
    "no DIMENSION": TINY.replace("DIMENSION : 4\n", ""),
    "line 3: DIMENSION must be a whole": TINY.replace(": 4", ": 4.5"),
    "line 6: .* 4 rows, but DIMENSION is 5": TINY.replace(": 4", ": 5"),
    "line 10: .*more rows": TINY.replace(": 4", ": 3"),
    "line 9: duplicate id: node 2 is also on line 8": TINY.replace("3 0 2.5", "2 0 2.5"),
    "line 14: node 7 of DEMAND_SECTION": TINY.replace("3 5", "7 5"),
    "line 9: 'nan' is not a finite": TINY.replace("2.5", "nan"),
    "line 9: '1e999' is not a finite": TINY.replace("2.5", "1e999"),
    "line 9: '2,5' .*with a point": TINY.replace("2.5", "2,5"),
    "line 13: the depot, node 2, has a demand": TINY.replace("1\n-1", "2\n-1"),
    "line 17: the depot, node 9": TINY.replace("1\n-1", "9\n-1"),
    "line 15: .*sum to 3, not to zero": TINY.replace("4 6", "4 -6"),
    "line 6: numbers outside": TINY.replace("NODE_COORD_SECTION\n", ""),
    "line 12: DEMAND_SECTION comes after the EOF": TINY.replace("DEMAND_", "EOF\nDEMAND_"),
    "line 4: .*6 numbers.* needs 10; is the .* LOWER_ROW": explicit("LOWER_DIAG_ROW", "1 " * 6),
    "line 4: .*7 numbers.* needs 6": explicit("UPPER_ROW", "1 " * 7),
    "line 6: the distance nan": explicit("UPPER_ROW", "1 2 3\n4 nan 6"),
    "line 6: '1_0' is not": explicit("UPPER_ROW", "1 2 3\n4 1_0 6"),
    "line 3: unknown EDGE_WEIGHT_FORMAT": explicit("DIAGONAL", "1"),
    "contradicts": TINY.replace("DEPOT_", "EDGE_WEIGHT_SECTION\n1\nDEPOT_"),
    "empty": " \n",
    "not a text file": b"\x7fELF\0\0\0\x01\x02",
    "workbook": b"PK\x03\x04sheet",
    "gzip file is damaged": gzip.compress(TINY.encode())[:-20],
}


@pytest.mark.parametrize("complaint", FAULTS)
def test_a_fault_is_named_with_its_line(read, complaint):
    with pytest.raises(InputError, match=rf"sample\.vrp: .*{complaint}") as caught:
        read(FAULTS[complaint])
    assert "\n" not in str(caught.value)


def test_a_missing_file_or_a_folder_is_bad_input(tmp_path):
    with pytest.raises(InputError, match=re.escape("absent.vrp: no such file")):
        load(tmp_path / "absent.vrp")
    with pytest.raises(InputError, match="directory"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("rule", "scale", "distance"),
    [("FLOOR", 10, 3.6), ("EUC", 100, 3.61), ("CEIL", 10, 3.7), ("EXACT", 1000, 13**0.5)],
)
def test_scale_refines_the_rounding(read, rule, scale, distance):
    text = f"DIMENSION: 2\nSCALE: {scale}\nEDGE_WEIGHT_TYPE: {rule}_2D\n"
    text += "NODE_COORD_SECTION\n1 0 0\n2 2 3\n"
    assert read(text).distance[0, 1] == distance
    plain = read(text.replace(f"SCALE: {scale}\n", ""))
    assert read(text, ignore="SCALE").fingerprint == plain.fingerprint

import gzip
import sys

import pytest

from lexiroute.generators import files, load
from lexiroute.generators.limits import MAX_BYTES, MAX_NODES
from lexiroute.solvers.core.errors import InputError
from support.capped import load_under_a_cap

HEADER = "DIMENSION: {}\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"


def points(n):
    rows = "".join(f"{node} {node} 0\n" for node in range(n))
    return f"DIMENSION: {n}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{rows}"


def padded(path, size):
    with path.open("ab") as file:
        file.truncate(size)  # a hole, which takes no room on disk
    return path


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_refusals_come_before_allocation(write):
    packed = gzip.compress(b" " * 1_000_000)
    cases = {
        write(HEADER.format(10**9), "a.vrp"): "line 1: 1,000,000,000 nodes are too many",
        write(points(MAX_NODES + 1), "b.vrp"): "6,001 nodes are too many",
        write(HEADER.format(MAX_NODES) + "1 " * 10**6, "c.vrp"): "holds 1000000 numbers",
        padded(write(HEADER.format(9000), "d.vrp"), 400_000_000): "9,000 nodes are too many",
        padded(write(HEADER.format(9), "e.vrp"), MAX_BYTES + 1): "the limit is 500 MB",
        write(packed[:-4] + (10**6 + 1).to_bytes(4, "little"), "f.gz"): "damaged",
        write("x,y\n" + "1,2\n" * 10**6, "g.csv"): "too many stops",
        write('{"cost": [' + "[]," * 3_000_000 + "[]]}", "h.json"): "too many rows",
        write(points(MAX_NODES), "i.vrp"): "too large for the memory that is free",
        write(points(500), "j.vrp"): "500",
    }
    done = load_under_a_cap(cases, 100_000_000)
    for line, expected in zip(done.stdout.splitlines(), cases.values(), strict=True):
        assert expected in line


@pytest.mark.parametrize("parts", [1, 20])
def test_a_packed_file_is_held_to_its_unpacked_size(write, monkeypatch, parts):
    monkeypatch.setattr(files, "MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="the limit is 1 MB unpacked"):
        load(write(gzip.compress(b" " * (2_000_000 // parts)) * parts))


def test_five_thousand_customers_are_accepted(read):
    assert read(points(5001)).distance[0, 5000] == 5000

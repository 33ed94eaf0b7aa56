"""What `compact` does for a store of many small files, as a job array leaves it.

Method: a sweep of `nearest` on tiny problems gives the rows. They are dealt out to files of
their own, and to one single file. Each figure is of a whole command. Its peak memory is never
below that of this script, which the command inherits.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow.parquet as pq

import lexiroute

QUERY = "SELECT solver, count(*) AS runs, avg(objective) AS cost FROM runs GROUP BY ALL"


def timed(label: str, *arguments: str) -> bytes:
    began = time.perf_counter()
    command = [sys.executable, "-m", "lexiroute", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{label}: exit code {process.returncode}")
    print(f"{label:28}{time.perf_counter() - began:8.2f} s{usage.ru_maxrss / 1000:8.0f} MB")
    return printed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--files", type=int, default=5000)
    files = parser.parse_args().files
    with tempfile.TemporaryDirectory() as scratch:
        single, many = Path(scratch, "single"), Path(scratch, "many")
        table = {"generator": "euclidean", "n": 6, "vehicles": "any", "seeds": files}
        lexiroute.sweep({"solvers": "nearest", "instances": [table]}, single, workers=1)
        lexiroute.compact(single)
        shutil.copytree(single, many)
        (whole,) = (many / "runs").glob("*.parquet")
        rows = pq.read_table(whole)
        whole.unlink()
        for at in range(files):
            pq.write_table(rows.slice(at, 1), whole.with_stem(f"{whole.stem}{at}"))
        answers = {timed("query of one file", "sql", "--store", str(single), QUERY)}
        answers.add(timed(f"query of {files} files", "sql", "--store", str(many), QUERY))
        timed("compact", "compact", "--store", str(many))
        answers.add(timed("query after compact", "sql", "--store", str(many), QUERY))
    return len(answers) != 1


if __name__ == "__main__":
    sys.exit(main())

"""What a second worker does for the user's wait.

Method: each proof is a whole `lexiroute solve` process, timed by the wall clock with the kernels
compiled. One worker and two take turns, with the same seed. A case's times are geometric means
over --seeds. Use a quiet machine.

  long      `lexi` on proofs that took one worker 20 to 200 s with seed 0 when they were listed
  middling  the same for 3 to 20 s
  short     proofs of a few seconds at most, on one worker and with no --workers. The exit code is 1
            if the default is ever slower by both 10% and 0.2 s
  classic   `lexi-classic` on the example

With --nodes, the two workers are two Ray nodes of one core each, which are running already. They
are network namespaces of this machine with no route out, so that needs root.

The public instances are those of `lexiroute fetch all`. Other options go to `solve`.
"""

import argparse
import json
import math
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean

from lexiroute import generate, save
from lexiroute.generators.download import data_folder

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
FREE = "--vehicles any"
LISTS = {  # The case uchoa-N-SEED is drawn.
    "long": [
        *(f"X-{name}.vrp {FREE}" for name in ("n106-k14", "n125-k30", "n129-k18", "n139-k10")),
        *(f"X-n195-k51.vrp {FREE}", "R209.txt", "pr08", "uchoa-141-1007"),
    ],
    "middling": [
        *(f"X-{name}.vrp {FREE}" for name in ("n115-k10", "n148-k46", "n157-k13", "n172-k51")),
        *("F-n135-k7.vrp --vehicles 7", "uchoa-141-1000", "uchoa-141-1001", "uchoa-141-1012"),
    ],
    "short": [
        *("six-cities.vrp", "lpg.vrp --serve 16", "pickup.tsp", "transshipment.json"),
        *("A-n32-k5.vrp", "B-n45-k6.vrp", "A-n54-k7.vrp", "E-n51-k5.vrp", "P-n60-k10.vrp"),
        *("n30q10A.tsp", "R101.txt", "lpg.vrp --n0 14 --solver lexi-classic"),
    ],
    "classic": ["lpg.vrp --n0 18 --vehicles 3 --solver lexi-classic"],
}
LONGEST = 200  # seconds for a proof
SLOWER_BY, SLOWER_BY_SECONDS = 1.1, 0.2  # the default may pass one of these, but not both

Run = Callable[[list[str]], str]  # It runs `lexiroute` with these arguments, and gives its output.


def run_here(arguments: list[str]) -> str:
    return subprocess.check_output([sys.executable, "-m", "lexiroute", *arguments], text=True)


def two_nodes() -> Run:
    """Start the cluster, and return what runs a command on its head."""
    from cluster_recipes import Host, seal_this_program, start_ray

    seal_this_program()
    start_ray(head := Host(1), Host(2), " --num-cpus 1")

    def run(arguments: list[str]) -> str:
        command = f"RAY_AUTH_MODE=token lexiroute {shlex.join(arguments)} --address auto"
        return str(head.run(f"{command} 2> /dev/null"))

    return run


def prove(run: Run, arguments: list[str]) -> tuple[float, float]:
    """The seconds and the optimum."""
    began = time.perf_counter()
    result = json.loads(run(["solve", "--json", "--time-limit", str(LONGEST), *arguments]))
    if result["status"] != "optimal":
        sys.exit(f"there is no proof in {LONGEST} s: {shlex.join(arguments)}")
    return time.perf_counter() - began, result["objective"]


def compare(arguments: list[str], run: Run, more: list[str], seed: int) -> tuple[float, float]:
    """The seconds on one worker, and through `run` with the options `more`."""
    arguments = [*arguments, "--seed", str(seed)]
    one, alone = prove(run_here, [*arguments, "--workers", "1"])
    two, shared = prove(run, [*arguments, *more])
    if not math.isclose(alone, shared):
        sys.exit(f"{arguments[0]}: the two proofs disagree")
    return one, two


def located(case: str, data: Path, scratch: Path) -> list[str]:
    name, *options = case.split()
    if drawn := re.fullmatch(r"uchoa-(\d+)-(\d+)", name):
        save(generate("uchoa", n=int(drawn[1]), seed=int(drawn[2])), path := scratch / "drawn.vrp")
        return [str(path), *options]
    for folder in (EXAMPLES, data):
        for path in sorted(folder.rglob(name)):
            return [str(path.resolve()), *options]
    sys.exit(f"{name} is not in {data}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("list", choices=LISTS)
    parser.add_argument("--data", type=Path, default=data_folder())
    parser.add_argument("--match", default="", help="a pattern for the cases to run")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--nodes", action="store_true")
    arguments, options = parser.parse_known_args()
    run, short = two_nodes() if arguments.nodes else run_here, arguments.list == "short"
    more, ratios, slower = [] if short else ["--workers", "2"], [], []
    run_here(["solve", str(EXAMPLES / "lpg.vrp")])  # This compiles.
    print(f"    one  {'default' if short else 'two':>7}  ratio")
    # The nodes share /run with this program, but each has its own /tmp.
    with tempfile.TemporaryDirectory(dir="/run" if arguments.nodes else None) as scratch:
        for case in filter(re.compile(arguments.match).search, LISTS[arguments.list]):
            solve = [*located(case, arguments.data, Path(scratch)), *options]
            pairs = [compare(solve, run, more, seed) for seed in range(arguments.seeds)]
            one, two = map(geometric_mean, zip(*pairs, strict=True))
            each = ", ".join(f"{first:.1f}/{second:.1f}" for first, second in pairs)
            print(f"{one:7.2f}  {two:7.2f}  {one / two:5.2f}  {case}: {each}", flush=True)
            ratios.append(one / two)
            slower += [case] * (two > max(SLOWER_BY * one, one + SLOWER_BY_SECONDS))
    print(f"geometric mean {geometric_mean(ratios):.2f}, over {len(ratios)}")
    if slower:
        sys.exit(f"slower than one worker: {'; '.join(slower)}")


if __name__ == "__main__":
    main()

"""How a proof by `lexi` would scale to many workers. These figures are simulated.

Method: a real proof is recorded: its tree, the work between pauses, and the size of each warm
start. If it meets --work-limit, it is the proof of a lower bound. A unit of work counts as a
second. The real schedulers then share out that tree on a virtual clock, on machines of 32 workers.
They are charged their real CPU time, and for each message what Ray or a pipe is first measured to
cost here, plus a network of 10 Gbit/s and 0.1 ms.

--grow adds levels of splits under the root, each of which doubles the tree. Nothing else is
stretched: the root, the blocks and the warm starts keep their recorded sizes.

The tree is the same for any number of workers. Real ones would find plans at other times, and each
would learn less from earlier blocks. Their start is left out. So are the threads that help inside
a block, which would shorten the serial part.

Efficiency is the tree's work, over the workers times the seconds. The ceiling is that of workers
with no costs at all, who take the lowest bound first and never wait while a block is open.
"""

import argparse
import heapq
import json
import math
import sys
import time
from collections.abc import Callable
from dataclasses import astuple
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import mean, median

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from recorded_proof import Playback, Recording, Step, grown, record

from lexiroute import Plan, Problem, load
from lexiroute.runner.cluster import cluster
from lexiroute.runner.tally import Tally
from support.virtual import Link, World

MACHINE = 32  # workers
NETWORK = Link(latency=1e-4, a_byte=8 / 10e9)
SMALL, LARGE = 1_000, 2_000_000  # bytes of the messages that are timed


def measure(echo: Callable[[bytes], object], calls: int = 100) -> Link:
    """Each way costs half of a round trip."""

    def one_way(size: int) -> tuple[float, float]:
        message, trips, cpu = bytes(size), [], time.process_time()
        for _ in range(calls):
            began = time.perf_counter()
            echo(message)
            trips.append(time.perf_counter() - began)
        return median(trips) / 2, (time.process_time() - cpu) / calls / 2

    echo(b"")
    (latency, cpu), (longer, more_cpu) = one_way(SMALL), one_way(LARGE)
    return Link(latency, cpu, (longer - latency) / LARGE, (more_cpu - cpu) / LARGE)


def echo_for_ever(pipe: Connection) -> None:
    while True:
        pipe.send(pipe.recv())


def measure_pipe() -> Link:
    ours, theirs = (context := get_context("fork")).Pipe()
    (child := context.Process(target=echo_for_ever, args=(theirs,))).start()
    try:
        return measure(lambda message: (ours.send(message), ours.recv()))
    finally:
        child.kill()


def measure_ray() -> Link:
    class Echo:
        def echo(self, message: bytes) -> bytes:
            return message

    with cluster(1):
        import ray

        actor = ray.remote(max_concurrency=3)(Echo).remote()
        link = measure(lambda message: actor.echo.remote(message).future().result())
    return link._replace(
        latency=link.latency + NETWORK.latency, a_byte=link.a_byte + NETWORK.a_byte
    )


def recorded(problem: Problem, work_limit: float, file: Path | None) -> tuple[Recording, Plan]:
    if file and file.exists():
        steps, proved, *plan = json.loads(file.read_text())
        return Recording([Step(*step) for step in steps], proved), Plan(*plan)
    recording, plan = record(problem, work_limit)
    if plan.cost == math.inf or recording.blocks < 3:
        sys.exit("the search has found no plan, or has made no tree")
    if file:
        file.write_text(json.dumps([recording.steps, recording.proved, *astuple(plan)]))
    return recording, plan


def ideal_seconds(recording: Recording, workers: int) -> float:
    steps, now = recording.steps, 0.0
    waiting, running = [(0.0, 0)], list[tuple[float, int]]()
    while waiting or running:
        while waiting and len(running) < workers:
            at = heapq.heappop(waiting)[1]
            heapq.heappush(running, (now + steps[at].work, at))
        now, done = heapq.heappop(running)
        for at in steps[done].then:
            heapq.heappush(waiting, (-math.inf if steps[done].paused else steps[at].bound, at))
    return now


def simulate(world: World, problem: Problem, plan: Plan, workers: int) -> None:
    scheduler = world.begin(problem, [world.space.root()], Tally(best=plan))
    for first in range(0, workers, MACHINE):
        world.add_machine(min(MACHINE, workers - first))
    while not scheduler.finished:
        world.advance()
    assert scheduler.tally.words == world.space.recording.size, "a step was lost, or was done twice"


def describe(recording: Recording, plan: Plan) -> str:
    root = sum(recording.steps[at].work for at in recording.block_from(0))
    sizes = [step.warm_start_bytes / 1e3 for step in recording.steps]
    return (
        f"Recorded: a plan of {plan.cost:g} and a lower bound of {recording.proved:g}. The root "
        f"takes {root:.1f} s.\n"
        f"Warm starts have {mean(sizes):,.0f} kB on average and {max(sizes):,.0f} at most"
    )


def row(world: World, recording: Recording, workers: int) -> str:
    seconds, perfect = world.now, recording.work / workers
    return (
        f"{workers:7}  {seconds:7.1f}  {perfect / seconds:10.0%}  "
        f"{perfect / ideal_seconds(recording, workers):7.0%}  {world.driver.busy / seconds:11.0%}  "
        f"{max(machine.busy for machine in world.machines) / seconds:12.0%}  "
        f"{world.bytes_moved / 1e6 / seconds:12.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file")
    parser.add_argument("--recording", type=Path, help="a file to keep it in, or to read it from")
    parser.add_argument("--work-limit", type=float, default=60, help="of the recording")
    parser.add_argument("--grow", type=int, nargs="+", default=[0, 6, 9], metavar="LEVELS")
    parser.add_argument("--workers", type=int, nargs="+", default=[8, 64, 1024])
    arguments = parser.parse_args()
    problem, pipe, ray = load(arguments.file), measure_pipe(), measure_ray()
    for name, link in (("A pipe", pipe), ("Ray", ray)):
        print(
            f"{name}, one way: {link.latency * 1e3:.2f} ms and {link.a_byte * 1e9:.1f} ms a MB; "
            f"of the sender's CPU, {link.cpu * 1e3:.2f} ms and {link.cpu_a_byte * 1e9:.1f} ms a MB"
        )
    original, plan = recorded(problem, arguments.work_limit, arguments.recording)
    print(describe(original, plan))
    for levels in arguments.grow:
        recording = grown(original, levels) if levels else original
        print(
            f"\n{levels} more levels: {recording.blocks:,.0f} blocks, {recording.work:,.0f} s of "
            f"work, and {recording.longest_chain:.1f} s in the longest chain"
        )
        print("workers  seconds  efficiency  ceiling  driver busy  busiest node  MB/s by Ray")
        for workers in arguments.workers:
            world = World(Playback(recording), pipe, ray, warm_start_bytes, charging=True)
            simulate(world, problem, plan, workers)
            print(row(world, recording, workers), flush=True)


def warm_start_bytes(blocks: list) -> int:
    return sum(block.warm_start or 0 for block in blocks)


if __name__ == "__main__":
    main()

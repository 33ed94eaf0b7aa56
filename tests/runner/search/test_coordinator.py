"""The real coordinator, on a pool that answers in any order and loses workers."""

import math
import random

import pytest

from lexiroute import InvalidPlan, Plan
from lexiroute.runner.search import frontier
from lexiroute.runner.search.backlog import MOST_DEATHS
from lexiroute.runner.search.coordinator import Coordinator
from lexiroute.runner.search.pace import Pace
from lexiroute.runner.search.searcher import Searcher
from lexiroute.runner.search.tally import Tally
from lexiroute.runner.search.tasks import Presence, Report, Task, WorkersDied
from lexiroute.solvers.protocol import Block, Outcome, Settings
from support.brute import brute_force
from support.toy import Counted, Tours, tour_problem


class Fake:
    round_trip, expendable = 0.003, True

    def __init__(self, pool):
        self.pool, self.heard = pool, []
        self.searcher = Searcher(pool.space(pool.problem, Settings()), pool.problem.unit)
        pool.pending.append((self, Presence.JOINED))

    def start(self, task):
        self.pool.log.append((self, task))
        self.pool.pending.append((self, task))

    def hear(self, upper_bound):
        self.heard.append(upper_bound)
        self.searcher.hear(upper_bound)

    def hurry(self):
        self.pool.hurried.append(self)

    def cancel(self):
        self.searcher.cancel()


class Chaos:
    """A pool and a clock. `dies` says whether a task kills its worker, which is then replaced."""

    def __init__(self, problem, space=Tours, workers=3, seed=0, dies=lambda task: False):
        self.problem, self.space, self.dies, self.rng = problem, space, dies, random.Random(seed)
        self.pending, self.log, self.seconds, self.remaining = [], [], 0.0, math.inf
        self.hurried = []
        self.workers = [Fake(self) for _ in range(workers)]
        root = space(problem, Settings()).root()
        self.coordinator = Coordinator(problem, [root], Tally(), Pace(space.improve_share), self)
        self.optimum, self.most_open = brute_force(problem), 0

    def run(self):
        self.coordinator.run(self)
        return self.coordinator.tally.best.cost

    def wait(self, seconds):
        self.seconds += 0.05
        if not self.pending:
            return None
        worker, news = self.pending.pop(self.rng.randrange(len(self.pending)))
        if not isinstance(news, Task):
            return worker, news
        if self.dies(news):
            Fake(self)
            return worker, Presence.LEFT
        report = worker.searcher.work(news)
        return worker, report._replace(effort=0.01 * report.blocks or news.effort)

    def tick(self):
        blocks, best = self.coordinator.open_blocks(), self.coordinator.tally.best
        bounds = [block.bound for block in blocks] + [best.cost if best else math.inf]
        assert min(bounds) <= self.optimum
        assert not (self.coordinator.finished and blocks)
        self.most_open = max(self.most_open, len(blocks))


@pytest.mark.parametrize("seed", range(25))
def test_any_order_and_any_losses_give_the_optimum(seed):
    rng, killers = random.Random(seed), set()

    def dies(task):
        leaders = {block.leader for block in task.blocks}
        if leaders & killers or rng.random() > 0.1:
            return False
        killers.update(leaders)
        return True

    chaos = Chaos(tour_problem(seed), workers=1 + seed % 6, seed=seed, dies=dies)
    assert chaos.run() == chaos.optimum
    assert chaos.coordinator.finished


def test_small_blocks_travel_together_and_busy_workers_hear_of_better_plans():
    chaos = Chaos(tour_problem(1, n=8))
    chaos.run()
    assert max(len(task.blocks) for _, task in chaos.log) > 5
    assert any(chaos.optimum in worker.heard for worker in chaos.workers)
    assert chaos.log[0][1].effort < 0.1 < 0.25 < max(task.effort for _, task in chaos.log)


def test_a_block_that_keeps_killing_workers_ends_the_search_and_stays_open():
    def holds_it(task):
        return any(block.leader == (0, 2) for block in task.blocks)

    chaos = Chaos(tour_problem(0), dies=holds_it)
    with pytest.raises(WorkersDied, match="killed its worker"):
        chaos.run()
    assert sum(holds_it(task) for _, task in chaos.log) == MOST_DEATHS
    assert (0, 2) in [block.leader for block in chaos.coordinator.open_blocks()]


def test_a_lost_block_never_goes_to_the_worker_that_the_solve_cannot_spare():
    lost = []

    def first_on_another(task):
        if not lost and chaos.workers[0] is not next(w for w, t in chaos.log if t is task):
            lost.extend(block.leader for block in task.blocks)
            chaos.log.clear()
            return True
        return False

    chaos = Chaos(tour_problem(0), dies=first_on_another)
    chaos.workers[0].expendable = False
    chaos.run()
    again = [w for w, task in chaos.log if {block.leader for block in task.blocks} & set(lost)]
    assert again
    assert chaos.workers[0] not in again


def test_a_warm_block_goes_back_to_its_worker_whatever_its_bound():
    class Diving(Tours):
        def search(self, block, upper_bound, budget):
            assert not block.warm or block.warm_start is self
            outcome = super().search(block, upper_bound, budget)
            if outcome.open:
                outcome.open[-1] = outcome.open[-1]._replace(warm=True, warm_start=self)
            return outcome

        def __reduce__(self):
            return str, ()

    chaos = Chaos(tour_problem(5), Diving)
    assert chaos.run() == chaos.optimum
    assert sum(block.warm for _, task in chaos.log for block in task.blocks) > 10


@pytest.mark.parametrize("workers", [1, 4])
def test_the_heuristic_gets_its_share_but_not_before_the_root(workers):
    class Improving(Tours):
        improve_share = 0.25

        def improve(self, best, budget):
            return Plan(self.length((*range(self.n), 0)), (tuple(range(1, self.n)),))

    chaos = Chaos(tour_problem(2, n=9), Improving, workers)
    assert chaos.run() == chaos.optimum
    assert chaos.log[0][1].blocks
    improving = sum(task.effort for _, task in chaos.log if not task.blocks)
    assert 0.2 < improving / (improving + 0.01 * chaos.coordinator.tally.blocks) < 0.6


def test_nobody_is_left_without_a_block_while_another_sits_on_some():
    def hand_back(worker, *leaders):
        coordinator.receive(
            (worker, Report(None, [Block(0, each) for each in leaders], 9, blocks=1))
        )
        coordinator.hand_out()

    chaos = Chaos(tour_problem(0), Counted, workers=2)
    coordinator, (one, other) = chaos.coordinator, chaos.workers
    for event in chaos.pending[:2]:
        coordinator.receive(event)
    coordinator.hand_out()
    assert ([bool(task.blocks) for _, task in chaos.log], chaos.hurried) == ([True, False], [])
    hand_back(one, (0, 1), (0, 2))
    assert chaos.hurried == [other]
    hand_back(other)
    hand_back(other)
    assert chaos.hurried == [other, one]


def test_a_hurried_task_takes_one_step_and_the_next_is_not_hurried():
    problem = tour_problem(0)
    searcher, task = Searcher(Counted(problem, Settings()), 1), Task([Block(0, (0,))], None, 0.05)
    searcher.hurry()
    assert searcher.work(task).effort == Counted.step_work
    searcher.expect()
    assert searcher.work(task).effort >= 0.05


def test_a_plan_that_the_checker_rejects_prunes_nothing():
    class Lying(Tours):
        def search(self, block, upper_bound, budget):
            return Outcome(Plan(0.5, (tuple(range(1, self.n)),)), [])

    chaos = Chaos(tour_problem(0), Lying)
    with pytest.raises(InvalidPlan):
        chaos.run()
    assert chaos.coordinator.tally.best is None
    assert not chaos.coordinator.finished


def test_open_blocks_stay_few(monkeypatch):
    free = Chaos(tour_problem(3, n=9), workers=1)
    free.run()
    monkeypatch.setattr(frontier, "MOST_SORTED", 20)
    bounded = Chaos(tour_problem(3, n=9), workers=1)
    bounded.workers[0].round_trip = 0
    assert bounded.run() == bounded.optimum
    assert bounded.most_open < 60 < 200 < free.most_open


def test_a_child_is_bounded_by_its_parent_and_a_cancelled_task_keeps_its_blocks():
    problem = tour_problem(0)
    searcher = Searcher(Tours(problem, Settings()), problem.unit)
    task = Task([Block(1000.0, (0,)), Block(0.0, (0, 1))], None, 0.0)
    report = searcher.work(task)
    assert report.open[0] == task.blocks[1]
    assert {block.bound for block in report.open[1:]} == {1000.0}
    searcher.cancel()
    assert sorted(searcher.work(task).open) == sorted(task.blocks)

"""The real scheduler, on a pool that answers in any order and loses workers."""

import math
import random

import pytest

from lexiroute import InvalidPlan, Plan
from lexiroute.runner.search import backlog
from lexiroute.runner.search.backlog import MOST_LOSSES
from lexiroute.runner.search.messages import Order, Presence, Report, Stored, WorkersDied
from lexiroute.runner.search.scheduler import Scheduler
from lexiroute.runner.search.thread_worker import Searcher
from lexiroute.runner.tally import Tally
from lexiroute.solvers.protocol import Block, Outcome, Settings
from support.brute import brute_force
from support.toy import Counted, Tours, tour_problem


class Fake:
    is_node, expendable, round_trip = False, True, 0.003

    def __init__(self, pool):
        self.pool, self.heard = pool, []
        self.searcher = Searcher(pool.space(pool.problem, Settings()), pool.problem.unit)
        pool.pending.append((self, Presence.JOINED))

    def send(self, order):
        self.searcher.hear(order._replace(give_back=0))
        if order.effort is not None:
            self.pool.log.append((self, order))
            self.pool.pending.append((self, order))
        elif order.give_back:
            self.pool.hurried.append(self)
        elif order.best:
            self.heard.append(order.best.cost)


class Chaos:
    """A pool and a clock. `dies` says whether a task kills its worker, which is then replaced."""

    def __init__(self, problem, space=Tours, workers=3, seed=0, dies=lambda task: False):
        self.problem, self.space, self.dies, self.rng = problem, space, dies, random.Random(seed)
        self.pending, self.log, self.seconds = [], [], 0.0
        self.hurried = []
        self.workers = [Fake(self) for _ in range(workers)]
        root = space(problem, Settings()).root()
        self.scheduler = Scheduler(
            problem, [root], Tally(), self, space(problem, Settings()).improves
        )
        self.optimum, self.most_open = brute_force(problem), 0

    def run(self):
        while not self.scheduler.finished:
            self.scheduler.hand_out()
            self.tick()
            self.scheduler.receive(self.wait())
        return self.scheduler.tally.best.cost

    def wait(self):
        self.seconds += 0.05
        if not self.pending:
            return None
        worker, news = self.pending.pop(self.rng.randrange(len(self.pending)))
        if not isinstance(news, Order):
            return worker, news
        if self.dies(news):
            Fake(self)
            return worker, Presence.DIED
        report = worker.searcher.work(news)
        return worker, report._replace(effort=0.01 * report.blocks or news.effort)

    def tick(self):
        blocks, best = self.scheduler.open_blocks(), self.scheduler.tally.best
        bounds = [block.bound for block in blocks] + [best.cost if best else math.inf]
        assert min(bounds) <= self.optimum
        assert not (self.scheduler.finished and blocks)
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
    assert chaos.scheduler.finished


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
    assert sum(holds_it(task) for _, task in chaos.log) == MOST_LOSSES
    assert (0, 2) in [block.leader for block in chaos.scheduler.open_blocks()]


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
def test_a_search_knows_how_many_workers_have_no_block(workers):
    class Asking(Counted):
        def search(self, block, upper_bound, budget):
            heard.append(budget.idle_workers)
            return (
                Outcome(None, [block], 1) if len(heard) < 20 else super().search(block, 1e9, budget)
            )

    heard = []
    chaos = Chaos(tour_problem(2, n=4), Asking, workers)
    assert chaos.run() == chaos.optimum
    assert heard[19] == max(heard) == workers - 1


def test_a_thread_fetches_a_stored_warm_start_and_does_without_a_lost_one():
    class Elsewhere(Stored):
        def fetch(self):
            return stored.pop()

    class Noting(Tours):
        def search(self, block, upper_bound, budget):
            seen.append(block.warm_start)
            return Outcome(None, [])

    stored, seen = [None, "basis"], []
    blocks = [Block(0, (0,), Elsewhere())] * 2
    Searcher(Noting(tour_problem(0), Settings()), 1).work(Order(blocks, math.inf))
    assert seen == ["basis", None]


def test_nobody_is_left_without_a_block_while_another_sits_on_some():
    def hand_back(worker, *leaders):
        scheduler.receive((worker, Report(None, [Block(0, each) for each in leaders], 9, blocks=1)))
        scheduler.hand_out()

    chaos = Chaos(tour_problem(0), Counted, workers=2)
    scheduler, (one, other) = chaos.scheduler, chaos.workers
    for event in chaos.pending[:2]:
        scheduler.receive(event)
    scheduler.hand_out()
    assert ([bool(task.blocks) for _, task in chaos.log], chaos.hurried) == ([True, False], [])
    hand_back(one, (0, 1), (0, 2))
    assert chaos.hurried == [other]
    hand_back(other)
    hand_back(other)
    assert chaos.hurried == [other, one]


def test_a_hurried_task_takes_one_step_and_the_next_is_not_hurried():
    problem = tour_problem(0)
    searcher, task = Searcher(Counted(problem, Settings()), 1), Order([Block(0, (0,))], 0.05)
    searcher.hear(Order(give_back=1))
    assert searcher.work(task).effort == Counted.step_work
    searcher.hear(task)
    assert searcher.work(task).effort >= 0.05


def test_a_plan_that_the_checker_rejects_prunes_nothing():
    class Lying(Tours):
        def search(self, block, upper_bound, budget):
            return Outcome(Plan(0.5, (tuple(range(1, self.n)),)), [])

    chaos = Chaos(tour_problem(0), Lying)
    with pytest.raises(InvalidPlan):
        chaos.run()
    assert chaos.scheduler.tally.best is None
    assert not chaos.scheduler.finished


def test_open_blocks_stay_few(monkeypatch):
    free = Chaos(tour_problem(3, n=9), workers=1)
    free.run()
    monkeypatch.setattr(backlog, "MOST_SORTED", 20)
    bounded = Chaos(tour_problem(3, n=9), workers=1)
    bounded.workers[0].round_trip = 0
    assert bounded.run() == bounded.optimum
    assert bounded.most_open < 60 < 200 < free.most_open


def test_a_child_is_bounded_by_its_parent_and_a_cancelled_task_keeps_its_blocks():
    problem = tour_problem(0)
    searcher = Searcher(Tours(problem, Settings()), problem.unit)
    task = Order([Block(1000.0, (0,)), Block(0.0, (0, 1))], 0.0)
    report = searcher.work(task)
    assert report.open[0] == task.blocks[1]
    assert {block.bound for block in report.open[1:]} == {1000.0}
    searcher.hear(Order(stop=0.0))
    assert sorted(searcher.work(task).open) == sorted(task.blocks)

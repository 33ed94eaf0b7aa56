"""The protocol between a cluster's driver and its nodes, under delays and deaths."""

import itertools
import random
from copy import deepcopy

import pytest

from lexiroute.runner.search import node
from lexiroute.runner.search.messages import Presence, WorkersDied
from lexiroute.solvers.protocol import Block, Outcome, Settings
from support.toy import Counted, tour_problem
from support.virtual import Link, Worker, World


class Slow(Counted):
    step_work = 0.03

    def search(self, block, upper_bound, budget):
        assert block.warm_start in (None, block.leader)
        outcome = super().search(block, upper_bound, budget)
        left = [each._replace(warm_start=each.leader) for each in outcome.open]
        return outcome._replace(open=[*left[:-1], *(e._replace(warm=True) for e in left[-1:])])

    def improve(self, best, budget):
        budget.spend(budget.work + 0.001)


class Erratic:
    """A link on which messages overtake each other, and a few take seconds."""

    cpu = a_byte = cpu_a_byte = 0.0

    def __init__(self, rng, usual):
        self._rng, self._usual = rng, usual

    def delay(self, size=0):
        return self._rng.expovariate(1 / (1.0 if self._rng.random() < 0.03 else self._usual))


def tours_by_cost(space):
    tours = ((0, *rest) for rest in itertools.permutations(range(1, space.n)))
    return sorted((space.length((*tour, 0)), tour) for tour in tours)


def assert_covers(scheduler, tours):
    """Each tour that beats the plan has a leader, and none is below the bound."""
    leaders = {block.leader for block in scheduler.open_blocks()}
    for cost, tour in itertools.takewhile(
        lambda entry: entry[0] < scheduler.tally.upper_bound, tours
    ):
        assert scheduler.lower_bound <= cost
        assert any(tour[:end] in leaders for end in range(1, len(tour) + 1))


def strike(world, rng):
    machine = rng.choice([each for each in world.machines if each.alive] or [None])
    victims = (
        [each for each in machine.workers if each.alive and each.expendable] if machine else []
    )
    if victims and rng.random() < 0.5:
        rng.choice(victims).die()
        world.at(world.now + rng.random(), lambda: machine.workers.append(Worker(machine)))
    elif machine:
        machine.die()
        world.at(world.now + rng.random(), world.add_machine, rng.randint(1, 6))


def ordeal(seed):
    """A proof in several lives of its driver. Gives the number of things that died."""
    rng, problem = random.Random(seed), tour_problem(seed, n=7)
    space = Slow(problem, Settings())
    tours, deaths = tours_by_cost(space)[:40], 0
    blocks, tally = [space.root()], None
    for life in itertools.count():
        world = World(space, Erratic(rng, 0.002), Erratic(rng, 0.02), tick=0.2)
        scheduler = world.begin(problem, blocks, tally)
        own = Worker(world.driver, thread=True)  # In some lives it retires, as at an address.
        world.at(rng.choice([0.2, 1e9]), world.driver.deliver, (own, Presence.UNWANTED))
        for _ in range(rng.randint(1, 4)):
            world.at(rng.random() / 2, world.add_machine, rng.randint(1, 6))
        strikes = [rng.uniform(0.3, 3) for _ in range(3)]
        for when in strikes:
            world.at(when, strike, world, rng)
        ends = rng.uniform(0.5, 4) if life < 2 else 1000
        stops = ends - rng.choice([-1, rng.random()])  # SIGTERM, or `kill -9` after a checkpoint
        while not scheduler.finished and world.now < ends:
            if world.now > stops and not world.driver.stopping:
                world.driver.stop()
            spoken = world.driver.messages
            world.advance()
            if world.driver.messages != spoken and rng.random() < 0.25:
                assert_covers(scheduler, tours)
        assert_covers(scheduler, tours)
        deaths += sum(when < world.now for when in strikes) + (not scheduler.finished)
        if scheduler.finished:
            assert scheduler.tally.best.cost == scheduler.lower_bound == tours[0][0]
            return deaths
        assert life < 2, "the search has stalled"
        blocks, tally = scheduler.open_blocks(), deepcopy(scheduler.tally)
    return None


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_delays_and_deaths_of_workers_machines_and_drivers_lose_nothing(monkeypatch, first):
    monkeypatch.setattr(node, "SNAPSHOT_EVERY", 0.4)
    assert sum(map(ordeal, range(first, first + 100))) > 300


def calm(machines, workers, n=9):
    problem = tour_problem(2, n=n)
    space = Slow(problem, Settings())
    world = World(space, Link(1e-4), Link(1e-3), tick=0.2)
    scheduler = world.begin(problem, [space.root()])
    for _ in range(machines):
        world.add_machine(workers)
    return world, scheduler


def test_every_machine_gets_work_and_the_drivers_load_does_not_grow_with_cores():
    rates = []
    for workers in (2, 16):
        world, scheduler = calm(3, workers, n=14)
        while world.now < 12:
            world.advance()
        assert not scheduler.finished
        assert scheduler.tally.effort > 0.9 * 3 * workers * world.now
        assert all(machine.node.scheduler.headcount().busy for machine in world.machines)
        rates.append(world.driver.messages / world.now)
    assert rates[1] < 2 * rates[0]
    assert rates[1] < scheduler.tally.blocks / world.now / 3


def test_a_block_that_keeps_killing_machines_ends_the_search_and_stays_open():
    world, scheduler = calm(1, 2)
    with pytest.raises(WorkersDied, match="killed its worker"):
        while world.now < 100:
            world.advance()
            if (machine := world.machines[-1]).alive and machine.node.scheduler.open_blocks():
                machine.die()
                world.add_machine(2)
    assert [block.leader for block in scheduler.open_blocks()] == [(0,)]


def test_a_machine_that_fails_with_blocks_in_hand_loses_none(monkeypatch, capsys):
    def out_of_memory_once(self, given, *more, **named):
        if given:
            monkeypatch.undo()
            raise MemoryError
        report(self, given, *more, **named)

    report = node.Node._report
    monkeypatch.setattr(node.Node, "_report", out_of_memory_once)
    world, scheduler = calm(2, 2, n=7)
    tours = tours_by_cost(world.space)
    while not scheduler.finished:
        world.advance()
        assert_covers(scheduler, tours[:100])
    assert scheduler.tally.best.cost == tours[0][0]
    assert "a worker has failed" in capsys.readouterr().err


def test_an_exception_while_blocks_change_hands_is_no_proof(monkeypatch):
    world, scheduler = calm(1, 2)
    world.driver.stopping = True
    while not scheduler.headcount().workers:
        world.advance()
    monkeypatch.setattr("lexiroute.runner.search.account.Account.send", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        scheduler.hand_out()
    assert not scheduler.open_blocks()
    assert (scheduler.torn, scheduler.finished, scheduler.lower_bound) == (True, False, 0)


def test_a_search_hears_of_the_idle_workers_of_other_nodes():
    class Chain(Slow):
        """It has one block, which it splits only once it knows of many idle workers."""

        def search(self, block, upper_bound, budget):
            budget.spend(0.03)
            return Outcome(None, [] if budget.idle_workers >= 9 else [block], 1)

    problem = tour_problem(0)
    world = World(Chain(problem, Settings()), Link(1e-4), Link(1e-3))
    scheduler = world.begin(problem, [world.space.root()])
    world.add_machine(2)
    world.at(2, world.add_machine, 8)
    while not scheduler.finished and world.now < 10:
        world.advance()
    assert 2 < world.now < 2.5


@pytest.mark.parametrize("machines", [[2], [1, 1], [1, 4]])
def test_each_hint_reaches_at_most_one_idle_worker_and_the_latest_keep_coming(machines):
    given, taken = itertools.count(1), []

    class Hinting(Slow):
        def search(self, block, upper_bound, budget):
            budget.spend(0.03)
            return Outcome(None, [block._replace(warm=True)], 1)

        def give_hints(self):
            return {"number": next(given)}

        def take_hints(self, hints):
            taken.extend(hints.values())

    problem = tour_problem(0)
    world = World(Hinting(problem, Settings()), Link(1e-4), Link(1e-3))
    world.begin(problem, [world.space.root()])
    for workers in machines:
        world.add_machine(workers)
    while world.now < 10:
        world.advance()
    assert len(set(taken)) == len(taken) > 10
    assert max(taken) > 0.8 * next(given)


def test_the_drivers_own_thread_and_a_node_both_stay_busy():
    world, scheduler = calm(1, 1, n=12)
    Worker(world.driver, thread=True)
    while world.now < 10:
        world.advance()
    assert not scheduler.finished
    assert scheduler.tally.effort > 0.9 * 2 * world.now


def test_a_node_that_stops_returns_the_warm_starts_that_fit():
    blocks = [Block(bound, (bound,), bytes([bound]) * 1000) for bound in (3, 1, 2)]
    assert node._within(5000, blocks) == blocks
    assert [bool(block.warm_start) for block in node._within(2500, blocks)] == [0, 1, 1]

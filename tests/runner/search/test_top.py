"""The protocol between a cluster's top and its machines, under delays and deaths."""

import itertools
import random
from copy import deepcopy

import pytest

from lexiroute.runner.search import foreman, overseer
from lexiroute.runner.search.dispatches import Parcel
from lexiroute.runner.search.tasks import WorkersDied
from lexiroute.solvers.protocol import Block, Settings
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


def assert_covers(top, tours):
    """Each tour that beats the plan has a leader, and none is below the bound."""
    leaders = {block.leader for block in top.open_blocks()}
    for cost, tour in itertools.takewhile(lambda entry: entry[0] < top.tally.upper_bound, tours):
        assert top.lower_bound <= cost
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
        top = world.begin(problem, blocks, tally)
        for _ in range(rng.randint(1, 4)):
            world.at(rng.random() / 2, world.add_machine, rng.randint(1, 6))
        strikes = [rng.uniform(0.3, 3) for _ in range(3)]
        for when in strikes:
            world.at(when, strike, world, rng)
        ends = rng.uniform(0.5, 4) if life < 2 else 1000
        stops = ends - rng.choice([-1, rng.random()])  # SIGTERM, or `kill -9` after a checkpoint
        while not top.finished and world.now < ends:
            if world.now > stops and not world.head.stopping:
                world.head.stop()
            spoken = world.head.messages
            world.advance()
            if world.head.messages != spoken and rng.random() < 0.25:
                assert_covers(top, tours)
        assert_covers(top, tours)
        deaths += sum(when < world.now for when in strikes) + (not top.finished)
        if top.finished:
            assert top.tally.best.cost == top.lower_bound == tours[0][0]
            return deaths
        assert life < 2, "the search has stalled"
        blocks, tally = top.open_blocks(), deepcopy(top.tally)
    return None


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_delays_and_deaths_of_workers_machines_and_drivers_lose_nothing(monkeypatch, first):
    monkeypatch.setattr(foreman, "COVER_EVERY", 0.4)
    assert sum(map(ordeal, range(first, first + 100))) > 300


def calm(machines, workers, n=9):
    problem = tour_problem(2, n=n)
    space = Slow(problem, Settings())
    world = World(space, Link(1e-4), Link(1e-3), tick=0.2)
    top = world.begin(problem, [space.root()])
    for _ in range(machines):
        world.add_machine(workers)
    return world, top


def test_every_machine_gets_work_and_the_tops_load_does_not_grow_with_cores():
    rates = []
    for workers in (2, 16):
        world, top = calm(3, workers, n=14)
        while world.now < 12:
            world.advance()
        assert not top.finished
        assert top.tally.effort > 0.9 * 3 * workers * world.now
        assert all(machine.foreman.tally.blocks > 10 for machine in world.machines)
        rates.append(world.head.messages / world.now)
    assert rates[1] < 2 * rates[0]
    assert rates[1] < top.tally.blocks / world.now / 3


def test_a_block_that_keeps_killing_machines_ends_the_search_and_stays_open():
    world, top = calm(1, 2)
    with pytest.raises(WorkersDied, match="killed its worker"):
        while world.now < 100:
            world.advance()
            if (machine := world.machines[-1]).alive and machine.foreman.open_blocks():
                machine.die()
                world.add_machine(2)
    assert [block.leader for block in top.open_blocks()] == [(0,)]


def test_a_machine_that_fails_with_blocks_in_hand_loses_none(monkeypatch, capsys):
    def out_of_memory_once(self):
        monkeypatch.undo()
        assert spare(self)
        raise MemoryError

    spare = foreman.Foreman._spare
    monkeypatch.setattr(
        foreman.Foreman, "_spare", lambda self: out_of_memory_once(self) if self._to_spare else []
    )
    world, top = calm(2, 2, n=7)
    tours = tours_by_cost(world.space)
    while not top.finished:
        world.advance()
        assert_covers(top, tours[:100])
    assert top.tally.best.cost == tours[0][0]
    assert "a machine has failed" in capsys.readouterr().err


def test_an_exception_while_blocks_change_hands_is_no_proof(monkeypatch):
    world, top = calm(1, 2)
    world.head.stopping = True
    while not top.headcount().workers:
        world.advance()
    monkeypatch.setattr(Parcel, "of", lambda blocks: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        overseer.Overseer.run(top, None)
    assert not top.open_blocks()
    assert (top.torn, top.lower_bound) == (True, 0)


def test_a_parcel_keeps_the_hints_that_fit_and_does_without_lost_ones():
    class Lost:
        def read(self):
            return None

    blocks = [Block(bound, (bound,), bytes([bound]) * 1000) for bound in (3, 1, 2)]
    assert Parcel.of(blocks).open() == blocks
    assert [bool(block.warm_start) for block in Parcel.of(blocks, room=2500).open()] == [0, 1, 1]
    assert Parcel.of(blocks)._replace(hints=Lost()).open() == Parcel.of(blocks, room=0).open()

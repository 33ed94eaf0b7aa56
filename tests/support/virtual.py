"""The real schedulers, nodes and searchers of a cluster, on a virtual clock.

A search must count its work and keep no state. A task takes as many seconds as it does work. It
is worked out when it starts, and again with less effort if it is hurried or cancelled.
"""

import heapq
import time
from collections import deque
from itertools import count
from typing import NamedTuple

from lexiroute.runner.search.messages import Presence
from lexiroute.runner.search.node import Node
from lexiroute.runner.search.pool import THREADS
from lexiroute.runner.search.scheduler import Scheduler
from lexiroute.runner.search.thread_worker import Searcher
from lexiroute.runner.stopwatch import TICK
from lexiroute.runner.tally import Tally


class Link(NamedTuple):
    """Seconds for a message in one direction."""

    latency: float = 0.0
    cpu: float = 0.0  # of the scheduler that sends or reads it
    a_byte: float = 0.0  # added to the latency
    cpu_a_byte: float = 0.0  # of a node's scheduler

    def delay(self, size=0):
        return self.latency + size * self.a_byte


class World:
    """`size_of(blocks)` gives their warm starts' bytes. If `charging`, code takes its CPU time."""

    def __init__(self, space, pipe, ray, size_of=lambda blocks: 0, charging=False, tick=TICK):
        self.space, self.pipe, self.ray, self.size_of = space, pipe, ray, size_of
        self.charging, self.tick = charging, tick
        self.now, self.uncharged, self.bytes_moved = 0.0, 0.0, 0
        self.machines, self.driver = [], None
        self._agenda, self._order = [], count()

    def at(self, when, action, *arguments):
        heapq.heappush(self._agenda, (max(when, self.now), next(self._order), action, arguments))

    def advance(self):
        self.now, _, action, arguments = heapq.heappop(self._agenda)
        action(*arguments)

    def begin(self, problem, blocks, tally=None):
        self.driver = Driver(self, problem, blocks, tally or Tally())
        return self.driver.scheduler

    def add_machine(self, workers):
        self.machines.append(Machine(self, workers))
        return self.machines[-1]


class Loop:
    """One thread, which takes events in turn. It is the clock of its scheduler."""

    def __init__(self, world):
        self.world, self.seconds, self.busy, self.alive = world, world.now, 0.0, True
        world.at(world.now, self._tick)

    def deliver(self, event, cpu=0.0):
        if self.alive:
            world = self.world
            self.seconds = max(self.seconds, world.now)
            self.charge(cpu)
            began, world.uncharged = time.thread_time(), 0.0
            self.handle(event)
            self.charge(world.charging * max(0.0, time.thread_time() - began - world.uncharged))

    def charge(self, seconds):
        self.seconds += seconds
        self.busy += seconds

    def _tick(self):
        if self.alive:
            self.deliver(None)
            self.world.at(self.seconds + self.world.tick, self._tick)


class Driver(Loop):
    def __init__(self, world, problem, blocks, tally):
        super().__init__(world)
        self.scheduler = Scheduler(problem, blocks, tally, self, world.space.improves)
        self.stopping, self.messages = False, 0

    def handle(self, event):
        self.scheduler.receive(event)
        if not self.stopping:
            self.scheduler.hand_out()

    def stop(self):
        self.stopping = True
        self.scheduler.stop(0)


class Machine(Loop):
    """As on Ray, the driver asks for each report once it has the last."""

    is_node = expendable = True

    def __init__(self, world, workers):
        super().__init__(world)
        self.node = Node(world.driver.scheduler.problem, world.space.improves, self, self._report)
        self._outbox, self._asked = deque([Presence.JOINED]), True
        self.workers = [Worker(self, thread=at < THREADS) for at in range(workers)]
        self._flush()

    def handle(self, event):
        if not self.node.stopped:
            self.node.step(lambda: event)

    def send(self, order):
        world, ray = self.world, self.world.ray
        size = world.size_of(order.blocks)
        world.bytes_moved += size
        world.driver.messages += 1
        world.driver.charge(ray.cpu)
        arrives = world.driver.seconds + ray.delay(size)
        world.at(arrives, self.deliver, (None, order), ray.cpu + size * ray.cpu_a_byte)

    def die(self):
        self.alive = False
        noticed = max(self.world.now, self._last_arrives) + self.world.ray.delay()
        self.world.at(noticed, self.world.driver.deliver, (self, Presence.DIED))

    def _report(self, report):
        size = self.world.size_of(getattr(report, "open", []))
        self.charge(self.world.ray.cpu + size * self.world.ray.cpu_a_byte)
        self._outbox.append(report)
        self.world.at(self.seconds, self._flush)

    def _flush(self):
        world = self.world
        if self.alive and self._asked and self._outbox:
            self._asked, self._last_arrives = False, world.now + world.ray.delay()
            world.driver.messages += 1
            event = self, self._outbox.popleft()
            world.at(self._last_arrives, world.driver.deliver, event, world.ray.cpu)
            world.at(self._last_arrives + world.ray.delay(), self._ask)

    def _ask(self):
        self._asked = True
        self._flush()


class Worker:
    """It works for a machine or for the driver.

    News does not reach a task that has begun, which errs against the search.
    """

    is_node = False

    def __init__(self, loop, thread=False):
        self.loop, self.world, self.expendable = loop, loop.world, not thread
        self.round_trip, self._link = (1e-4, Link(5e-5)) if thread else (1e-3, self.world.pipe)
        self._task = self._report = None
        self._began, self.alive = 0.0, True
        self.world.at(self.world.now, loop.deliver, (self, Presence.JOINED))

    def send(self, order):
        size = self.world.size_of([block for block in order.blocks if not block.warm])
        self.loop.charge(self._link.cpu + size * self._link.cpu_a_byte)
        arrives = self.loop.seconds + self._link.delay(size)
        if order.effort is not None:
            self._task, self._began = order, arrives
            self._work(order)
        elif self._report and (order.give_back or order.stop is not None):
            done = max(0.0, arrives - self._began)
            if done < min(self._task.effort, self._report.effort):
                self._work(self._task._replace(effort=done))

    def die(self):
        self.alive, self._report = False, None
        noticed = self.world.now + self._link.delay()
        self.world.at(noticed, self.loop.deliver, (self, Presence.DIED))

    def _work(self, task):
        if self.alive:
            world, began = self.world, time.thread_time()
            searcher = Searcher(world.space, world.driver.scheduler.problem.unit)
            searcher.hear(task)
            self._report = searcher.work(task)
            world.at(self._began + self._report.effort, self._finish, self._report)
            world.uncharged += time.thread_time() - began

    def _finish(self, report):
        if report is self._report:
            self._report, link, size = None, self._link, self.world.size_of(report.open)
            cpu = link.cpu + size * link.cpu_a_byte
            self.world.at(self.world.now + link.delay(size), self.loop.deliver, (self, report), cpu)

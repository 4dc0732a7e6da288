"""The cranes, which take the tasks of a queue in order, and the blocks, which take vehicles as they come."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import simpy

from adapters.simulator.world.crane_order import CraneOrder
from adapters.simulator.world.cycles import crane_of, mean_cycle_s
from adapters.simulator.world.signals import Signal, Steps
from adapters.simulator.world.tasks import SimulatedTask
from solver.model.problem import Task, is_paced, is_queued
from solver.model.site import Location

RECALL_S = 10.0  # how long a dispatcher may need to learn of a task and recall a vehicle


class Cranes:
    """Decides when a hand-over at a crane or a block may begin."""

    def __init__(self, env: simpy.Environment, places: Mapping[str, Location], order: CraneOrder) -> None:
        self.order = order
        self.out_of_service: set[str] = set()
        self.changed = Signal(env)
        self.queue_changed: dict[str | None, Signal] = defaultdict(lambda: Signal(env))
        self._env = env
        self._places = places
        self._queues: dict[str | None, dict[str, SimulatedTask]] = defaultdict(dict)
        self._ready_at: dict[str, float] = {}
        self._expected_at: dict[str, float] = {}
        # At each place with a cycle, in order of arrival: the task, and whether the place is its crane.
        self._waiting: dict[str, list[tuple[SimulatedTask, bool]]] = defaultdict(list)

    def enqueue(self, sim_task: SimulatedTask, before: Task) -> None:
        """Puts a task in its crane queue, if it has a place in one. `before` is its previous revision."""
        task = sim_task.task
        if task.queue != before.queue or not is_queued(task):
            self._queues[before.queue].pop(task.id, None)
        if is_queued(task):
            self._queues[task.queue][task.id] = sim_task
        if (task.queue, task.seq) != (before.queue, before.seq):
            sim_task.placed_at = self._env.now
            self.notify(before)

    def notify(self, task: Task) -> None:
        """Wakes whatever waits for a change in a task's queue."""
        # The TOS goes first, so that a move announced at the last moment is not overtaken.
        self.queue_changed[task.queue].fire()
        self.changed.fire()

    def line(self, queue: str | None) -> list[SimulatedTask]:
        """The announced tasks that a queue's crane still waits for, in order."""
        waited_for = (each for each in self._queues[queue].values() if each.blocks_queue)
        return sorted(waited_for, key=lambda each: self.order.position(each.task))

    def next_moves(self) -> Iterable[SimulatedTask]:
        """The first task of each line."""
        return [first for queue in self._queues for first in self.line(queue)[:1]]

    def ready_at(self, location: str) -> float:
        """The end of a place's cycle or pause."""
        return self._ready_at.get(location, -math.inf)

    def next_ready_at(self, task: Task) -> float:
        """The first time from now on at which a task's crane is ready, and can be expected to be."""
        return max(self._env.now, self._known_ready_at(crane_of(self._places, task)))

    def could_begin(self, sim_task: SimulatedTask, location: str, *, at_crane: bool) -> bool:
        """Whether a hand-over could begin now, if its vehicle were there."""
        ready = location not in self.out_of_service and self._known_ready_at(location) <= self._env.now
        return ready and (not at_crane or self._is_turn_of(sim_task))

    def occupy(self, location: str, until: float) -> None:
        self._ready_at[location] = max(until, self.ready_at(location))

    def expect_ready_at(self, location: str, time: float) -> None:
        """Notes when a place's cycle would end if it were the mean."""
        self._expected_at[location] = time

    def _known_ready_at(self, location: str) -> float:
        """Nothing reports the end of a short cycle, so the checks do not hold it against a dispatcher."""
        return max(self.ready_at(location), self._expected_at.get(location, -math.inf))

    def set_in_service(self, crane: str, in_service: bool) -> None:
        if in_service:
            self.out_of_service.discard(crane)
        else:
            self.out_of_service.add(crane)
        self.changed.fire()

    def await_turn(self, sim_task: SimulatedTask, location: str, *, at_crane: bool) -> Steps[None]:
        """Waits until a place can begin a hand-over. The caller then occupies it, if it has a cycle."""
        has_cycle = mean_cycle_s(self._places, sim_task.task, location) is not None
        waiting = self._waiting[location] if has_cycle else []
        waiting.append((sim_task, at_crane))
        try:
            while True:
                if location in self.out_of_service or (at_crane and not self._is_turn_of(sim_task)):
                    yield self.changed.wait()
                elif self.ready_at(location) > self._env.now:
                    yield self._env.timeout(self.ready_at(location) - self._env.now)
                elif sim_task is next(t for t, ordered in waiting if not ordered or self._is_turn_of(t)):
                    return
                else:
                    yield self.changed.wait()
        finally:
            waiting.remove((sim_task, at_crane))
            if waiting:
                self.changed.fire()

    def handed_over(self, sim_task: SimulatedTask) -> None:
        """Records that a task has passed its crane, and wakes the vehicles queued behind it."""
        sim_task.passed_crane = True
        if sim_task.task.queue is not None:
            self._queues[sim_task.task.queue].pop(sim_task.task.id, None)
            self.notify(sim_task.task)

    def _is_turn_of(self, sim_task: SimulatedTask) -> bool:
        """Whether no earlier task in its queue still blocks this one."""
        return not any(
            other.blocks_queue
            and self.order.precedes(other.task, sim_task.task)
            and not _may_pass(sim_task, other)
            for other in self._queues[sim_task.task.queue].values()
        )


def _may_pass(load: SimulatedTask, ahead: SimulatedTask) -> bool:
    """Whether a paced load was on board before a move without a vehicle was put ahead of it.

    No dispatcher could have kept a vehicle for that move, so waiting for it might never end.
    """
    if not is_paced(load.task) or ahead.vehicles_assigned or load.pickup_at is None:
        return False
    return ahead.placed_at > max(load.announced_at, load.pickup_at - RECALL_S)

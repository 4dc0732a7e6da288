"""What the TOS does as a crane works through its paced tasks."""

import math
from bisect import insort
from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

from adapters.simulator.world.cranes import Cranes
from adapters.simulator.world.disturbances import KNOWN_MOVES, Announcement, MoveNotice
from adapters.simulator.world.signals import Steps
from adapters.simulator.world.tasks import SimulatedTask
from solver.model.problem import Task, is_paced


class TaskPublisher(Protocol):
    """The side of the TOS that tells the dispatcher."""

    def offer(self, task: Task, rev: int) -> None: ...

    def cancel(self, sim_task: SimulatedTask) -> None: ...


class PacedMoves:
    """Announces, postpones and cancels the paced tasks of one queue as its crane comes near them."""

    def __init__(
        self, queue: str | None, cranes: Cranes, notices: Mapping[str, MoveNotice], tos: TaskPublisher
    ) -> None:
        self._queue, self._cranes, self._notices, self._tos = queue, cranes, notices, tos
        self._unannounced: list[Announcement] = []  # in crane order
        self._postponed: set[str] = set()

    def add(self, offer: Announcement) -> None:
        """Keeps a task back until it is among its crane's next moves."""
        insort(self._unannounced, offer, key=lambda each: self._cranes.order.position(each.task))
        self._cranes.queue_changed[self._queue].fire()

    def remove(self, task_id: str) -> None:
        self._unannounced = [offer for offer in self._unannounced if offer.task.id != task_id]

    def follow_crane(self) -> Steps[None]:
        while True:
            changed = self._cranes.queue_changed[self._queue].wait()
            self._announce()
            self._disturb()
            self._note_turn()
            yield changed

    def _note_turn(self) -> None:
        for ahead, sim_task in enumerate(self._cranes.line(self._queue)):
            ready_at = math.inf if ahead else self._cranes.next_ready_at(sim_task.task)
            sim_task.turn_at = ready_at if ahead else min(sim_task.turn_at, ready_at)

    def _announce(self) -> None:
        position = self._cranes.order.position
        known = [position(each.task) for each in self._cranes.line(self._queue)]
        for index, offer in enumerate(self._unannounced[:KNOWN_MOVES]):
            own = position(offer.task)
            ahead = index + sum(other <= own for other in known)
            if ahead < self._notices.get(offer.task.id, MoveNotice()).announced:
                self._unannounced.remove(offer)
                self._tos.offer(offer.task, offer.rev)

    def _disturb(self) -> None:
        line = self._cranes.line(self._queue)
        for ahead, sim_task in enumerate(line):
            name = sim_task.task.id
            notice = self._notices.get(name, MoveNotice())
            if ahead < notice.cancelled and not sim_task.started:
                self._tos.cancel(sim_task)
            elif ahead < notice.postponed and name not in self._postponed and ahead + 1 < len(line):
                self._postponed.add(name)
                self._exchange(sim_task, line[ahead + 1])
                return  # the line has changed, which calls this again

    def _exchange(self, first: SimulatedTask, second: SimulatedTask) -> None:
        """Gives two neighbours each other's `seq`, unless one is under way or they are for two vessels."""
        a, b, position = first.task, second.task, self._cranes.order.position
        begun = first.pickup_at is not None or second.pickup_at is not None
        if not begun and is_paced(b) and position(a)[0] == position(b)[0]:
            self._tos.offer(replace(a, seq=b.seq), first.rev + 1)
            self._tos.offer(replace(b, seq=a.seq), second.rev + 1)

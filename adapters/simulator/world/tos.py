"""The simulated terminal operating system (TOS), which is the source of the tasks."""

from collections.abc import Callable

import simpy

from adapters.simulator.world.cranes import Cranes
from adapters.simulator.world.disturbances import Announcement, DisturbanceSchedule
from adapters.simulator.world.paced_moves import PacedMoves
from adapters.simulator.world.signals import Steps
from adapters.simulator.world.tasks import SimulatedTask
from dispatcher.state.effects import TaskStatus
from dispatcher.state.events import Event, TaskCancelled, TaskOffered
from solver.model.problem import Task, is_paced

REPEAT_S = 10.0


class SimulatedTos:
    """Announces, revises and cancels tasks on schedule, and repeats each until the dispatcher confirms it."""

    def __init__(
        self,
        env: simpy.Environment,
        disturbances: DisturbanceSchedule,
        cranes: Cranes,
        send: Callable[[Event], None],
    ) -> None:
        self.tasks: dict[str, SimulatedTask] = {}
        self.unannounced = dict.fromkeys(offer.task.id for offer in disturbances.offers)
        self._env = env
        self._cranes = cranes
        self._send = send
        self._open: dict[str, SimulatedTask] = {}
        queues = dict.fromkeys(offer.task.queue for offer in disturbances.offers if is_paced(offer.task))
        self._paced = {queue: PacedMoves(queue, cranes, disturbances.notices, self) for queue in queues}
        env.process(self._announce(sorted(disturbances.offers, key=lambda offer: (offer.time, offer.rev))))
        for task_id, time in disturbances.cancellations.items():
            env.process(self._cancel_at(task_id, time))
        for moves in self._paced.values():
            env.process(moves.follow_crane())

    @property
    def finished(self) -> bool:
        """Whether every task has been announced, resolved and confirmed."""
        if self.unannounced:
            return False
        return all(sim_task.resolved and not sim_task.unconfirmed for sim_task in self._open.values())

    def task_for(self, task: Task) -> SimulatedTask:
        """The record of a task that a command names.

        A task that is not in the schedule is known only from that command, and is recorded as external.
        """
        sim_task = self.tasks.setdefault(task.id, SimulatedTask(task, external=True))
        if sim_task.external:
            sim_task.task = task
        return sim_task

    def open_tasks(self) -> list[SimulatedTask]:
        return [sim_task for sim_task in self._open.values() if not sim_task.resolved]

    def receive_status(self, status: TaskStatus) -> None:
        """Records a status from the dispatcher, and wakes the crane queues if it affects them."""
        sim_task = self.tasks[status.id]
        sim_task.acknowledged |= status.rev >= sim_task.rev or status.status not in ("accepted", "assigned")
        blocked_queue = sim_task.blocks_queue
        if sim_task.status != "done":
            sim_task.status = status.status
        if sim_task.blocks_queue != blocked_queue:
            self._cranes.notify(sim_task.task)

    def resend_unconfirmed(self) -> Steps[None]:
        """Every `REPEAT_S`, sends again what is unconfirmed, and stops tracking what is finished."""
        while True:
            yield self._env.timeout(REPEAT_S)
            for sim_task in list(self._open.values()):
                if sim_task.unconfirmed and self._env.now - sim_task.changed_at >= REPEAT_S:
                    self._send(TaskOffered(sim_task.task, sim_task.rev))
                    if sim_task.cancelled and not sim_task.started:
                        self._send(TaskCancelled(sim_task.task.id))
                elif sim_task.resolved and not (sim_task.unconfirmed or sim_task.held_for_good):
                    del self._open[sim_task.task.id]

    def offer(self, task: Task, rev: int) -> None:
        """Announces or revises a task, unless it has been picked up or cancelled."""
        sim_task, now = self.tasks.setdefault(task.id, SimulatedTask(task)), self._env.now
        if task.id in self.unannounced:
            del self.unannounced[task.id]
            sim_task.announced_at = sim_task.placed_at = now
        sim_task.external = False
        if not (sim_task.started or sim_task.cancelled):
            before = sim_task.task
            self.publish(sim_task, task, rev)
            self._cranes.enqueue(sim_task, before)

    def publish(self, sim_task: SimulatedTask, task: Task, rev: int) -> None:
        """Sends a revision of a task, and repeats it until it has a receipt."""
        sim_task.task, sim_task.rev = task, rev
        sim_task.changed_at, sim_task.acknowledged = self._env.now, False
        self._open[task.id] = sim_task
        self._send(TaskOffered(task, rev))

    def cancel(self, sim_task: SimulatedTask) -> None:
        if not sim_task.deliveries:
            sim_task.cancelled, sim_task.changed_at = True, self._env.now
            self._cranes.notify(sim_task.task)
            self._send(TaskCancelled(sim_task.task.id))

    def _announce(self, offers: list[Announcement]) -> Steps[None]:
        for offer in offers:
            if offer.time > self._env.now:
                yield self._env.timeout(offer.time - self._env.now)
            is_new = offer.task.id in self.unannounced
            if is_new and offer.rev:
                for moves in self._paced.values():
                    moves.remove(offer.task.id)
            if is_new and is_paced(offer.task):
                self._paced[offer.task.queue].add(offer)
            elif is_new:
                self.offer(offer.task, offer.rev)
            else:  # other revisions may have come before it
                self.offer(offer.task, max(offer.rev, self.tasks[offer.task.id].rev + 1))

    def _cancel_at(self, task_id: str, time: float) -> Steps[None]:
        yield self._env.timeout(time - self._env.now)
        while task_id not in self.tasks:  # it may be announced at this very moment
            yield self._env.timeout(1.0)
        self.cancel(self.tasks[task_id])

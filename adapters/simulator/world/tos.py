"""The terminal's operating system: it announces, revises and cancels tasks, and repeats until it is heard."""

from collections.abc import Callable

import simpy

from adapters.simulator.world.cranes import Cranes
from adapters.simulator.world.disturbances import Announcement, DisturbanceSchedule
from adapters.simulator.world.signals import Steps
from adapters.simulator.world.tasks import SimulatedTask
from dispatcher.state.effects import TaskStatus
from dispatcher.state.events import Event, TaskCancelled, TaskOffered
from solver.model.problem import Task

REPEAT_S = 10.0


class SimulatedTos:
    def __init__(
        self,
        env: simpy.Environment,
        disturbances: DisturbanceSchedule,
        cranes: Cranes,
        send: Callable[[Event], None],
    ) -> None:
        self.jobs: dict[str, SimulatedTask] = {}
        self.unannounced = dict.fromkeys(offer.task.id for offer in disturbances.offers)
        self._env = env
        self._cranes = cranes
        self._send = send
        self._open: dict[str, SimulatedTask] = {}
        env.process(self._announce(sorted(disturbances.offers, key=lambda offer: (offer.time, offer.rev))))
        for task_id, time in disturbances.cancellations.items():
            env.process(self._cancel(task_id, time))

    @property
    def finished(self) -> bool:
        if self.unannounced:
            return False
        return all(job.settled and not job.unconfirmed for job in self._open.values())

    def job_for(self, task: Task) -> SimulatedTask:
        """A task that is not in the script is known only from the command to carry it."""
        job = self.jobs.setdefault(task.id, SimulatedTask(task, guest=True))
        if job.guest:
            job.task = task
        return job

    def open_jobs(self) -> list[SimulatedTask]:
        return [job for job in self._open.values() if not job.settled]

    def hear(self, status: TaskStatus) -> None:
        job = self.jobs[status.id]
        job.receipted |= status.rev >= job.rev or status.status not in ("accepted", "assigned")
        was_awaited = job.awaited
        if job.status != "done":
            job.status = status.status
        if job.awaited != was_awaited:
            self._cranes.changed.fire()

    def repeat(self) -> Steps[None]:
        while True:
            yield self._env.timeout(REPEAT_S)
            for job in list(self._open.values()):
                if job.unconfirmed and self._env.now - job.changed_at >= REPEAT_S:
                    self._send(TaskOffered(job.task, job.rev))
                    if job.cancelled and not job.started:
                        self._send(TaskCancelled(job.task.id))
                elif job.settled and not job.unconfirmed:
                    del self._open[job.task.id]

    def _announce(self, offers: list[Announcement]) -> Steps[None]:
        for offer in offers:
            if offer.time > self._env.now:
                yield self._env.timeout(offer.time - self._env.now)
            job = self.jobs.setdefault(offer.task.id, SimulatedTask(offer.task))
            self.unannounced.pop(offer.task.id, None)
            job.guest = False
            if not (job.started or job.cancelled):
                job.task, job.rev, job.changed_at, job.receipted = offer.task, offer.rev, self._env.now, False
                self._open[offer.task.id] = job
                self._cranes.line_up(job)
                self._send(TaskOffered(offer.task, offer.rev))

    def _cancel(self, task_id: str, time: float) -> Steps[None]:
        yield self._env.timeout(time - self._env.now)
        while task_id not in self.jobs:  # it may be announced at this very moment
            yield self._env.timeout(1.0)
        job = self.jobs[task_id]
        if not job.deliveries:
            job.cancelled, job.changed_at = True, self._env.now
            self._cranes.changed.fire()
            self._send(TaskCancelled(task_id))

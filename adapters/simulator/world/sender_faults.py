"""What a misbehaving TOS sends besides its tasks: needless revisions, and ids that it has used before."""

import math
from collections.abc import Iterable
from dataclasses import replace

from adapters.simulator.world.reasons import names
from adapters.simulator.world.signals import Steps
from adapters.simulator.world.tasks import SimulatedTask
from adapters.simulator.world.world import World
from dispatcher.state.effects import TaskStatus
from dispatcher.state.events import TaskOffered
from solver.model.problem import Task

CREEP_EVERY_S = 15.0
CREEP_BY_S = 1.0
CREEP_AROUND_S = 900.0  # before and after a task's first `latest`
ANSWER_S = 10.0


class SenderFaults:
    """Plays the faults of tasks and of the TOS, and knows which refusals they call for."""

    def __init__(self, world: World, tasks: Iterable[Task]) -> None:
        self._world = world
        self._refusable: set[str] = set()  # the tasks about which it has sent something that may be refused
        self._revised_while_held: set[str] = set()
        self._reused_at: dict[str, float] = {}
        self._rejected: set[str] = set()
        for task in tasks:
            if self._has(task, "creeping-latest") and math.isfinite(task.latest):
                world.env.process(self._creep(task))

    def receive_status(self, sim_task: SimulatedTask, status: TaskStatus) -> None:
        """Revises a task once when it is held, or uses its id again once it is done."""
        world, task = self._world, sim_task.task
        if status.status == "held" and world.faults.present("tos", "") and not sim_task.cancelled:
            if task.id not in self._revised_while_held and not sim_task.deliveries:
                self._revised_while_held.add(task.id)
                self._refusable.add(task.id)
                world.tos.publish(sim_task, replace(task, latest=task.latest + CREEP_BY_S), sim_task.rev + 1)
        elif status.status == "done" and self._has(task, "reused-id"):
            if task.id not in self._reused_at and task.origin != task.destination:
                self._reused_at[task.id] = world.env.now
                self._refusable.add(task.id)
                way_back = replace(task, origin=task.destination, destination=task.origin)
                world.send(TaskOffered(way_back, sim_task.rev))
        elif status.status == "rejected" and status.reason:
            self._rejected.add(task.id)

    def called_for(self, refusal: str) -> bool:
        """Whether a refusal names a task about which the TOS has sent something wrong or too late."""
        too_late = (name for name, each in self._world.tos.tasks.items() if each.cancelled and each.started)
        return any(names(refusal, task_id) for task_id in (*self._refusable, *too_late))

    def unrejected(self) -> list[str]:
        """The ids that were used again, and were not rejected with a reason though there was time."""
        due = self._world.env.now - ANSWER_S
        return [name for name, time in self._reused_at.items() if time <= due and name not in self._rejected]

    def _has(self, task: Task, kind: str) -> bool:
        fault = self._world.faults.drawn("task", task.id)
        return fault is not None and fault.kind == kind

    def _creep(self, task: Task) -> Steps[None]:
        env, tos = self._world.env, self._world.tos
        yield env.timeout(max(0.0, task.latest - CREEP_AROUND_S - env.now))
        while env.now < task.latest + CREEP_AROUND_S:
            yield env.timeout(CREEP_EVERY_S)
            if (sim_task := tos.tasks.get(task.id)) and sim_task.status != "held":
                tos.offer(replace(sim_task.task, latest=sim_task.task.latest + CREEP_BY_S), sim_task.rev + 1)

"""The quay cranes, which take the tasks of a queue in order."""

from collections import defaultdict
from collections.abc import Mapping

import simpy

from adapters.simulator.scoring.score import Score
from adapters.simulator.world.signals import Signal
from adapters.simulator.world.tasks import SimulatedTask
from solver.model.problem import Task
from solver.model.site import Location


class Cranes:
    """Decides when a hand-over at a crane may begin, and adds the cranes' waiting time to the score."""

    def __init__(self, env: simpy.Environment, places: Mapping[str, Location], score: Score) -> None:
        self.out_of_service: set[str] = set()
        self.changed = Signal(env)
        self._env = env
        self._places = places
        self._score = score
        self._queues: dict[str, dict[str, SimulatedTask]] = defaultdict(dict)
        self._free_since: dict[str, float] = {}

    def enqueue(self, sim_task: SimulatedTask) -> None:
        """Adds a task to its crane queue, if it has a place in one."""
        if sim_task.task.queue is not None and sim_task.task.seq is not None:
            self._queues[sim_task.task.queue][sim_task.task.id] = sim_task

    def handover_is_at_drop(self, task: Task) -> bool:
        """Whether a task meets its quay crane at the drop (a load) and not at the pick-up."""
        return self._places[task.destination].kind == "quay" and self._places[task.origin].kind != "quay"

    def is_turn_of(self, task: Task) -> bool:
        """Whether no earlier task in its queue still blocks this one."""
        if task.queue is None or task.seq is None:
            return True
        queue = self._queues[task.queue].values()
        return not any(sim_task.blocks_queue and (sim_task.task.seq or 0) < task.seq for sim_task in queue)

    def set_in_service(self, crane: str, in_service: bool) -> None:
        if in_service:
            self.out_of_service.discard(crane)
            self._free_since[crane] = self._env.now
        else:
            self.out_of_service.add(crane)
        self.changed.fire()

    def count_wait(self, crane: str, due: float, arrived: float) -> None:
        """Adds to the score the time that a quay crane waited for a vehicle.

        A crane waits from when the move is due, but not while it is busy or out of service.
        """
        if self._places[crane].kind == "quay":
            self._score.crane_wait_s += max(0.0, arrived - max(due, self._free_since.get(crane, due)))

    def handed_over(self, sim_task: SimulatedTask, crane: str) -> None:
        """Records that a task has passed its crane, and wakes the vehicles queued behind it."""
        sim_task.passed_crane = True
        self._free_since[crane] = self._env.now
        if sim_task.task.queue is not None:
            self._queues[sim_task.task.queue].pop(sim_task.task.id, None)
            self.changed.fire()

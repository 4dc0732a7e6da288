"""Whether an operator was told why a task had not been picked up."""

import math
from collections import defaultdict

from adapters.simulator.world.tasks import SimulatedTask
from adapters.simulator.world.world import World
from dispatcher.state.effects import TaskStatus
from solver.model.problem import is_paced

OVERDUE_S = 300.0
SLACK_S = 30.0  # for the dispatcher's timers, and for its later news of a crane's turn


class OverdueCheck:
    """Finds the tasks that were not picked up `OVERDUE_S` after they were due, with no reason published."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._statuses: dict[str, list[tuple[float, bool]]] = defaultdict(list)  # when, and with a reason?

    def receive_status(self, status: TaskStatus) -> None:
        self._statuses[status.id].append((self._world.env.now, bool(status.reason)))

    def unexplained(self) -> list[str]:
        tasks = self._world.tos.tasks
        return [name for name, each in tasks.items() if not each.external and self._is_unexplained(each)]

    def _is_unexplained(self, sim_task: SimulatedTask) -> bool:
        task = sim_task.task
        own_time = max(task.earliest, sim_task.turn_at) if is_paced(task) else task.latest
        due = max(own_time, sim_task.announced_at)
        limit = due + OVERDUE_S + SLACK_S
        if min(self._world.env.now, _no_longer_waiting_at(sim_task)) <= limit:
            return False
        statuses = [(time, reasoned) for time, reasoned in self._statuses[task.id] if time <= limit]
        # A reason from before it was due counts only if it still stands.
        return not any(reasoned for _, reasoned in [s for s in statuses if s[0] >= due] or statuses[-1:])


def _no_longer_waiting_at(sim_task: SimulatedTask) -> float:
    if sim_task.pickup_at is not None:
        return sim_task.pickup_at
    return sim_task.changed_at if sim_task.cancelled else math.inf

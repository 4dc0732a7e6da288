"""Each crane's line as a rule for calls sees it: the moves to send, and the vehicles already sent."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from adapters.simulator.baselines.state import BaselineState
from adapters.simulator.world.cycles import crane_of, drops_at_crane, mean_cycle_s
from solver.model.problem import Task, is_queued


@dataclass(slots=True)
class CraneLine:
    """The moves of one queue that have yet to pass the crane."""

    state: BaselineState
    unsent: list[Task]  # in order
    sent: list[Task]

    def level(self, phase: float) -> float:
        """The vehicles sent for the crane and not yet served. One that brings a load counts 1/`phase`.

        Those behind the next move to send do not count, since they cannot be served before it. With no move
        to send the level is infinite, so that no rule chooses the crane.
        """
        if not self.unsent:
            return math.inf
        state = self.state
        ahead = (task for task in self.sent if not state.order.precedes(self.unsent[0], task))
        return sum(1 / phase if drops_at_crane(state.places, task) else 1 for task in ahead)

    @property
    def is_overtaken(self) -> bool:
        """Whether a vehicle has been sent for a move behind the next one to send."""
        return any(self.state.order.precedes(self.unsent[0], task) for task in self.sent)

    def seconds_until(self, task: Task) -> float:
        """The cycles of the moves ahead of one that was sent, or infinity if one of them has no vehicle."""
        state = self.state
        if state.order.precedes(self.unsent[0], task):
            return math.inf
        cycle_s = mean_cycle_s(state.places, task, crane_of(state.places, task)) or 0.0
        return cycle_s * sum(state.order.precedes(other, task) for other in self.sent)

    def take(self) -> Task:
        """Counts the next move as sent, and returns it."""
        self.sent.append(self.unsent.pop(0))
        return self.sent[-1]


def crane_lines(state: BaselineState, unsent: Iterable[Task]) -> dict[str | None, CraneLine]:
    """The lines of the queues that have any of these moves, which must be in crane order."""
    moves: dict[str | None, list[Task]] = defaultdict(list)
    for task in unsent:
        moves[task.queue].append(task)
    lines = {queue: CraneLine(state, tasks, []) for queue, tasks in moves.items()}
    for vehicle in state.vehicles.values():
        sent = state.task_of(vehicle)
        to_be_served = sent and is_queued(sent) and (not vehicle.loaded or drops_at_crane(state.places, sent))
        if sent and to_be_served and vehicle.ready and sent.queue in lines:
            lines[sent.queue].sent.append(sent)
    return lines

"""How each crane queue fares in a plan, for the plan file, the summary and the report."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

from dispatcher.state.crane_status import WaitCause
from solver.model.cranes import drops_at_crane
from solver.model.plan import Plan, Visit
from solver.model.problem import Problem, Task, is_paced


@dataclass(frozen=True, slots=True)
class PlannedHandover:
    """A task's turn at its crane."""

    task: Task
    visit: Visit
    start: float
    is_drop: bool

    @property
    def end(self) -> float:
        return self.start + (self.task.drop_s if self.is_drop else self.task.pickup_s)

    def wait_s(self, cause: WaitCause) -> float:
        """The part of the task's delay for which its vehicle was busy elsewhere, at a block, or driving."""
        visit = self.visit
        until = self.start if is_paced(self.task) else visit.start
        since = until - visit.delay_s

        def within(begin: float, end: float) -> float:
            return max(0.0, min(end, until) - max(begin, since))

        no_vehicle = within(since, visit.leave)
        block = within(visit.arrive, visit.start + self.task.pickup_s) if self.is_drop else 0.0
        driving = max(0.0, visit.delay_s - no_vehicle - block)
        return {"no_vehicle": no_vehicle, "block": block, "driving": driving}[cause]


@dataclass(frozen=True, slots=True, kw_only=True)
class QueueFigures:
    """What a plan makes of the tasks that it serves of one queue."""

    moves: int
    start: float  # when the crane is ready for the first
    finish: float  # the end of the last hand-over
    wait_s: Mapping[WaitCause, float]


def queue_figures(plan: Plan, problem: Problem) -> dict[str, QueueFigures]:
    """By queue, in the order in which the problem first names them."""
    visits = {v.stop.id: v for route in plan.visits.values() for v in route if v.stop.kind == "task"}
    places = {place.id: place for place in problem.site.terminal.locations}
    queues: dict[str, list[PlannedHandover]] = defaultdict(list)
    for task in problem.tasks:
        if task.queue is not None and (visit := visits.get(task.id)) and visit.at_crane is not None:
            queues[task.queue].append(
                PlannedHandover(task, visit, visit.at_crane, drops_at_crane(places, task))
            )
    return {queue: _figures(handovers) for queue, handovers in queues.items()}


def moves_per_hour(*queues: QueueFigures) -> float | None:
    """The moves per crane-hour of some queues together. None if they take no time."""
    seconds = sum(queue.finish - queue.start for queue in queues)
    return 3600 * sum(queue.moves for queue in queues) / seconds if seconds > 0 else None


def _figures(handovers: Sequence[PlannedHandover]) -> QueueFigures:
    first = min(handovers, key=lambda handover: handover.start)
    return QueueFigures(
        moves=len(handovers),
        start=first.start - first.visit.delay_s,
        finish=max(handover.end for handover in handovers),
        wait_s={cause: sum(each.wait_s(cause) for each in handovers) for cause in get_args(WaitCause)},
    )

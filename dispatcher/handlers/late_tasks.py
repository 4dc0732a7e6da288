"""Tells the sender of each task that is long overdue why it has not been picked up."""

import heapq
import math
from collections.abc import Iterator

from dispatcher.execution import explain
from dispatcher.horizon import cranes
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.task_status import announce
from solver.model.cranes import crane_of
from solver.model.problem import Task, is_paced, is_queued

MOST_EXPLAINED = 50  # in one review, since each takes a look through the plan


def review(context: DispatchContext) -> str | None:
    """Publishes the reasons of newly overdue tasks. Returns the text for an alert, if one is called for."""
    overdue = list(_overdue_tasks(context))
    # A task can fall due anew, by a revision or because its crane has moved on.
    untold = (
        found for found in overdue if found[0] > (context.open_tasks[found[1]].explained_at or -math.inf)
    )
    for _, name, task in heapq.nsmallest(MOST_EXPLAINED, untold):
        told = replace(
            context.open_tasks[name], explained_at=context.now, reason=f"overdue: {_why_late(context, task)}"
        )
        context.put(told)
        announce(context, told)
    waiting = [found for found in overdue if _needs_operator(context, found[2])]
    if not waiting:
        return None
    _, name, task = min(waiting)
    which = (
        f"{name} is overdue" if len(waiting) == 1 else f"{len(waiting)} tasks are overdue, {name} the longest"
    )
    return f"{which}: {_why_late(context, task)}"


def _overdue_tasks(context: DispatchContext) -> Iterator[tuple[float, str, Task]]:
    """The tasks that should have been picked up `overdue_s` ago or more, each after that time and its id."""
    limit = context.now - context.settings.overdue_s
    for record in context.open_tasks.values():
        task = record.task
        if record.offered > limit or task is None or record.status not in ("accepted", "assigned"):
            continue
        due = max(task.earliest, _turn_at(context, task)) if is_paced(task) else task.latest
        if due <= limit:
            yield max(due, record.offered), task.id, task


def _needs_operator(context: DispatchContext, task: Task) -> bool:
    """A crane that works on behind stale windows, or has announced a pause, needs nobody."""
    is_at_work = _turn_at(context, task) > context.now - context.settings.overdue_s
    return not (is_at_work or _is_paused(context, task))


def _turn_at(context: DispatchContext, task: Task) -> float:
    """Since when a task's line has stood still; infinite for a paced task behind one not picked up."""
    if not is_queued(task):
        return -math.inf
    loaded_at = -math.inf
    for ahead in context.line(task.queue or "") if is_paced(task) else ():
        if ahead.id == task.id:
            break
        if (record := context.open_tasks[ahead.id]).status != "loaded":
            return math.inf
        loaded_at = max(loaded_at, record.since)
    crane = crane_of(context.physics.locations, task)
    cycle = cranes.cycle_at(context, crane, [task])
    return max(loaded_at, cranes.last_handover_at(context, crane) + (cycle.mean_s if cycle else 0.0))


def _is_paused(context: DispatchContext, task: Task) -> bool:
    return any(cranes.paused_until(context, end) > context.now for end in (task.origin, task.destination))


def _why_late(context: DispatchContext, task: Task) -> str:
    if _is_paused(context, task):
        return "its crane or block has paused"
    line = context.line(task.queue or "")
    if line and (head := context.open_tasks[line[0].id]).status == "loaded":
        return f"its crane has not taken {head.id} from {head.vehicle} yet"
    return explain.why_waiting(context, task.id) or explain.why_not_picked_up(
        context, context.open_tasks[task.id]
    )

"""Keeps vehicles free for what a plan could not know: a breakdown, a task that arrives late, a new sequence.

A plan cannot deadlock, but a load that is on board cannot be recalled when the plan turns out to be wrong.
"""

from collections.abc import Sequence

from dispatcher.horizon.crane_order import held_in, is_in_doubt, is_load, is_next, undispatched_before
from dispatcher.state.context import DispatchContext
from solver.model.problem import Task, is_queued

FEWEST_VEHICLES = 3  # to keep one of two free would halve the fleet
LONGEST_WAIT_S = 240.0  # for which the last vehicle is kept from a crane's very next move


def why_kept_free(context: DispatchContext, vehicle_id: str, task: Task) -> str | None:
    """Why a vehicle must not be sent for the task that the plan has next for it, or None if it may."""
    if task.queue is None or not is_queued(task):
        return None
    fleet = [v for v in context.state.vehicles.values() if v.in_service]
    carried = [
        record.task
        for vehicle in fleet
        if vehicle.id != vehicle_id and (active := vehicle.live_command) and active.command.task
        if (record := context.open_tasks.get(active.command.task.id)) and record.task
    ]
    if ahead := undispatched_before(context, task):
        blocked = sum(undispatched_before(context, other) is not None for other in carried)
        if 2 * (blocked + 1) >= len(fleet):
            return f"it waits for {ahead.id} at the crane"
    if not is_load(context, task) or len(fleet) < FEWEST_VEHICLES:
        return None
    loads = [other for other in carried if is_load(context, other)]
    own = [load for load in loads if load.queue == task.queue]
    if not is_next(context, task) and not any(undispatched_before(context, load) == task for load in own):
        history = context.state.queues.get(task.queue)
        if history and history.doubted_at is not None:
            return "the crane has not shown yet which task it takes next"
        if 2 * len(own) >= len(fleet) and _has_other_use(context, task.queue):
            return "half of the vehicles have a load for this crane already"
    if len(loads) + 1 == len(fleet) and _is_worth_waiting(context, task, loads):
        return (
            "every other vehicle has a load for a crane, and the last one is kept free until one is delivered"
        )
    return None


def _has_other_use(context: DispatchContext, queue: str) -> bool:
    """Whether another crane has work, or this one may be waiting for a task that is not next in line."""
    end = context.now + context.settings.window_s
    if any(name != queue and context.line(name)[0].earliest <= end for name in context.queues):
        return True
    return is_in_doubt(context, queue) or held_in(context, queue) is not None


def _is_worth_waiting(context: DispatchContext, task: Task, loads: Sequence[Task]) -> bool:
    """Whether one of these loads can pass its crane, but is not expected to before the task's pick-up."""
    moves = context.state.moves
    heads = [load for load in loads if is_next(context, load) and load.id in moves]
    if not heads or task.id not in moves or any(undispatched_before(context, load) == task for load in loads):
        return False
    wait_s = min(moves[head.id].at_crane for head in heads) - moves[task.id].pickup
    return wait_s > 0 and (wait_s < LONGEST_WAIT_S or not is_next(context, task))

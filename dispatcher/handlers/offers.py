"""A task is offered: it is new, a repeat, a revision, or another move under an id that is taken."""

import math

from dispatcher.execution import commands
from dispatcher.handlers import failures, queues, repeats
from dispatcher.handlers.tasks import same_way
from dispatcher.horizon import crane_order, forecast, obstacles
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import TaskStatus
from dispatcher.state.events import TaskOffered
from dispatcher.state.records import ActiveCommand, TaskRecord, VehicleRecord
from dispatcher.state.task_status import announce, transition
from solver.model.problem import Task, is_queued, known_since

SAME_MOVE_S = 900.0  # how far a repeat's times may differ, and how late a stray revision may arrive
SAME_WEIGHT = 0.05  # a smaller correction changes nothing for a vehicle


def handle_offer(context: DispatchContext, event: TaskOffered) -> None:
    """Takes a new task, a repeat or a revision. Each is answered with the task's status."""
    known = context.state.tasks.get(event.task.id)
    if known and known.task and _is_another_move(context, known, known.task, event):
        way = f"from {known.task.origin} to {known.task.destination}"
        advice = (
            "give it a new id" if known.finished else "give it a new id, or a higher rev to replace that one"
        )
        if same_way(known.task, event.task):
            advice += " (they differ in times, weight or sequence)"
        _reject(context, event, f"the id belongs to another move, {way}, which is {known.status}; {advice}")
        return
    if (
        known
        and event.rev == known.rev
        and (ignored := repeats.what_is_not_taken(known, event.task, context.now))
    ):
        announce(context, replace(known, reason="; ".join(filter(None, (ignored, known.reason)))))
        return
    if context.now:  # otherwise `start_clock` dates it
        event = replace(event, task=known_since(event.task, context.now))
    if known is None:
        _admit(context, event)
    elif known.task is None:
        transition(context, replace(known, task=event.task, rev=event.rev), "cancelled", reason=known.reason)
    elif event.rev <= known.rev:
        announce(context, known)
    elif obstacle := _why_not_revisable(context, known, known.task, event.task):
        context.refuse(f"task {known.id}: rev {event.rev} came too late: {obstacle}")
        announce(context, replace(known, reason=f"rev {event.rev} came too late: {obstacle}"))
    else:
        _revise(context, known, known.task, event)


def _is_another_move(context: DispatchContext, known: TaskRecord, stored: Task, event: TaskOffered) -> bool:
    """Whether an offer cannot be a repeat of a known task, nor a revision that is on its way."""
    if event.rev != known.rev and not (known.finished and context.now - known.since > SAME_MOVE_S):
        return False
    old, new = replace(stored, origin=known.offered_origin or stored.origin), event.task
    times = ((old.earliest, new.earliest), (old.latest, new.latest))
    if not same_way(old, new) or any(SAME_MOVE_S < abs(a - b) < math.inf for a, b in times):
        return True
    return known.finished and (old.weight_kg, old.queue, old.seq) != (new.weight_kg, new.queue, new.seq)


def _reject(context: DispatchContext, event: TaskOffered, reason: str) -> None:
    context.refuse(f"task {event.task.id}: {reason}")
    context.emit(
        TaskStatus(id=event.task.id, rev=event.rev, status="rejected", time=context.now, reason=reason)
    )


def _admit(context: DispatchContext, event: TaskOffered) -> None:
    task = event.task
    if (count := len(context.open_tasks)) >= context.settings.max_open_tasks:
        _reject(context, event, f"there are already {count} open tasks (dispatch.max_open_tasks)")
        return
    record = TaskRecord(id=task.id, task=task, rev=event.rev, since=context.now, offered=context.now)
    transition(
        context,
        queues.join_queue(context, record),
        "accepted",
        reason=obstacles.why_no_type_carries(context, task),
    )
    # Work that is far off can wait for the next periodic plan.
    if task.earliest < context.now + context.settings.window_s / 2:
        context.request_replan()


def _why_not_revisable(context: DispatchContext, record: TaskRecord, old: Task, new: Task) -> str | None:
    if record.finished:
        return f"the task is {record.status}"
    carrier = crane_order.carrier(context, record.id)
    if carrier and carrier[1].progress == "loaded" and not same_way(old, new):
        return f"{record.vehicle} has picked it up"
    return None


def _revise(context: DispatchContext, known: TaskRecord, old: Task, event: TaskOffered) -> None:
    new, carrier = event.task, crane_order.carrier(context, known.id)
    revised = replace(known, task=new, rev=event.rev)
    if known.offered_origin == new.origin:  # the sender does not know that an operator has moved the load
        revised = replace(revised, task=replace(new, origin=old.origin))
    elif not same_way(old, new):
        revised = replace(revised.without_failures(), offered_origin=None)
    if not is_queued(old) or old.queue != new.queue:
        revised = queues.join_queue(context, revised)
    if known.status == "held" and carrier is None and _is_freed(known, old, revised):
        transition(context, replace(revised, cancelling=False), "accepted")
    else:
        is_of_weight = known.status == "accepted" and known.reason in (
            None,
            obstacles.why_no_type_carries(context, old),
        )
        reason = obstacles.why_no_type_carries(context, new) if is_of_weight else known.reason
        transition(context, revised, known.status, known.vehicle, reason)
    if carrier and revised.task and _concerns_vehicle(context, *carrier, revised.task):
        commands.recall(context, carrier[0].id)
    context.request_replan()


def _is_freed(held: TaskRecord, old: Task, revised: TaskRecord) -> bool:
    """A load that a vehicle has taken away can be fetched again only from where it is now said to be."""
    if held.vehicle is not None:
        return revised.task is not None and revised.task.origin != old.origin
    return revised.failures < failures.MOST_ATTEMPTS


def _concerns_vehicle(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, new: Task
) -> bool:
    """Whether a vehicle would act otherwise if its command had the revised task."""
    sent = active.command.task
    if (
        sent is None
        or not same_way(sent, new)
        or not math.isclose(sent.weight_kg, new.weight_kg, rel_tol=SAME_WEIGHT)
    ):
        return True
    there = max(context.now, forecast.arriving(context, vehicle, active, sent.origin).ready)
    return abs(max(there, sent.earliest) - max(there, new.earliest)) > context.settings.lead_s

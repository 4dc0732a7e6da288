"""Tasks join the crane queues, forecasts go out, and a doubtful order is tried the other way."""

import math
from collections.abc import Collection

from dispatcher.horizon import crane_order, cranes
from dispatcher.horizon.queue_forecast import forecast_of
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.core_state import ForecastsSent
from dispatcher.state.records import QueueForgotten, QueueRecord, TaskRecord
from solver.model.cranes import crane_of
from solver.model.problem import Task
from solver.model.sequences import SeqCount

FORECAST_S, PLAN_AWAITED_S = 25.0, 15.0
SAME_LIST_S = 30.0  # tasks that arrive this close together may have overtaken each other
DOUBT_AFTER_S = 120.0  # a crane that has stopped for this long may be waiting for another task
LAST_RESORT_AFTER_S = 900.0  # and after this long, even if it had borne out the guess before


def join_queue(context: DispatchContext, record: TaskRecord) -> TaskRecord:
    """The record of a task that is new to its queue, with its vessel.

    That is settled now, since the tasks that show a restart of `seq` will not stay open.
    """
    task = record.task
    if task is None or task.queue is None or task.seq is None:
        return record
    crane, others = crane_of(context.physics.locations, task), context.queues.get(task.queue, {}).values()
    history = context.state.queues.get(task.queue, QueueRecord(id=task.queue, crane=crane))
    before = history.count
    replaces = task.seq == before.lowest > before.passed and not any(
        (other.vessel, _seq(other), other.cancelling) == (before.vessel, task.seq, False) for other in others
    )
    count, vessel = before.admit(task.seq, continues=replaces)
    if vessel > before.vessel:
        for early in _came_ahead_of_restart(context, others, before):
            context.put(replace(early, vessel=vessel))
            count, _ = count.admit(_seq(early), continues=True)
    context.put(replace(history, count=count, offers=history.offers + 1, changed_at=context.now))
    return replace(record, number=history.offers + 1, vessel=vessel)


def _seq(record: TaskRecord) -> int:
    return (record.task.seq if record.task else None) or 0


def _came_ahead_of_restart(
    context: DispatchContext, records: Collection[TaskRecord], count: SeqCount
) -> list[TaskRecord]:
    """The tasks that have just arrived with a `seq` which the old vessel had used already."""
    own = [record for record in records if record.vessel == count.vessel]
    first_offered = {_seq(each): each.offered for each in sorted(own, key=lambda each: -each.number)}
    return [
        record
        for record in own
        if record.status != "loaded" and context.now - record.offered <= SAME_LIST_S
        if _seq(record) <= count.passed or record.offered > first_offered[_seq(record)]
    ]


def review_queues(context: DispatchContext, *, planned: bool) -> None:
    """Publishes the forecasts if they are due, and looks for cranes that have stopped.

    A forecast is best straight after a plan, so unless one has just been `planned` it waits a little longer.
    """
    sent, state = context.state.forecasts, context.state
    if not (context.queues or state.queues or (sent and sent.queues)):
        return
    if sent is None:
        due = planned
    else:
        due = abs(context.now - sent.time) >= FORECAST_S + (0.0 if planned else PLAN_AWAITED_S)
        due |= (
            planned
            and len(sent.queues) < crane_order.MOST_LINES
            and not context.queues.keys() <= set(sent.queues)
        )
    if not due:
        return
    lines = crane_order.foremost_lines(context)
    # After a start, the broker may still hold the forecast of a queue that has since finished.
    for queue in sorted({*lines, *(sent.queues if sent else state.queues)}):
        context.emit(forecast_of(context, queue, context.line(queue)))
    context.put(ForecastsSent(context.now, tuple(lines)))
    for queue, line in lines.items():
        _doubt_order(context, queue, line[0])
    for record in list(state.queues.values()):
        if record.id not in context.queues and context.now - record.changed_at > context.settings.remember_s:
            context.put(QueueForgotten(record.id))


def _doubt_order(context: DispatchContext, queue: str, head: Task) -> None:
    """Tries the other guess at a queue's order, if its crane has stopped and may want another task."""
    crane = crane_of(context.physics.locations, head)
    history = context.state.queues.get(queue, QueueRecord(id=queue, crane=crane))
    tried_s = math.inf if history.doubted_at is None else abs(context.now - history.doubted_at)
    stopped_s = min(cranes.stopped_s(context, head), tried_s)
    if stopped_s < DOUBT_AFTER_S or crane in context.conditions.closed:
        return
    last_resort = stopped_s >= LAST_RESORT_AFTER_S and crane_order.may_want_another(context, queue)
    if last_resort or crane_order.is_in_doubt(context, queue):
        context.put(replace(history, other_order=not history.other_order, doubted_at=context.now))
        context.request_replan()

"""What the passing of time brings about."""

import math
from dataclasses import replace

from dispatcher.execution import commands, commitment
from dispatcher.handlers import command_tracking, queues, vehicles
from dispatcher.horizon.rolling_horizon import plan_is_due
from dispatcher.state.context import DispatchContext
from solver.model.problem import known_since


def handle_tick(context: DispatchContext) -> None:
    for name in context.state.vehicles:
        vehicles.check_silence(context, context.state.vehicles[name])
        command_tracking.check_recall(context, context.state.vehicles[name])
        commands.repeat_if_due(context, context.state.vehicles[name])
    context.forget_old_tasks()
    queues.review_queues(context, planned=False)
    # In lock step a plan costs no time, so a due one is worth waiting for.
    if not (context.lockstep and plan_is_due(context)):
        commitment.review_all(context)


def start_clock(context: DispatchContext) -> None:
    """Dates the tasks that arrived before an external clock had told the time."""
    for record in list(context.open_tasks.values()):
        if record.task and (context.now or record.task.latest == -math.inf):
            context.put(replace(record, offered=context.now, task=known_since(record.task, context.now)))


def restart_timers(context: DispatchContext) -> None:
    """Counts silence from now: no vehicle is to blame for a time in which the dispatcher could not hear."""
    for vehicle in list(context.state.vehicles.values()):
        context.put(replace(vehicle, heard_at=context.now))
    context.request_replan()

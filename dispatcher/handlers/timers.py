"""What the passing of time brings about."""

from dataclasses import replace

from dispatcher.execution import commands, commitment
from dispatcher.handlers import queues, vehicles
from dispatcher.horizon.rolling_horizon import plan_is_due
from dispatcher.state.context import DispatchContext


def handle_tick(context: DispatchContext) -> None:
    for name in context.state.vehicles:
        vehicles.check_silence(context, context.state.vehicles[name])
        commands.repeat_if_due(context, context.state.vehicles[name])
    context.forget_old_tasks()
    queues.review_queues(context, planned=False)
    # In lock step a plan costs no time, so a due one is worth waiting for.
    if not (context.lockstep and plan_is_due(context)):
        commitment.review_all(context)


def restart_timers(context: DispatchContext) -> None:
    """Counts silence from now: no vehicle is to blame for a time in which the dispatcher could not hear."""
    for vehicle in list(context.state.vehicles.values()):
        context.put(replace(vehicle, heard_at=context.now))
    context.request_replan()

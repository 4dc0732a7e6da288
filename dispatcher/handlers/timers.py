"""What the passing of time brings about."""

import math

from dispatcher.execution import commands, commitment, power_limit
from dispatcher.handlers import alerts, charge_readings, queues, suspensions, vehicles, watchdog
from dispatcher.horizon.rolling_horizon import plan_is_due
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.core_state import TimersRestarted
from solver.model.problem import known_since

SUPERVISE_S = 2.0


def handle_tick(context: DispatchContext) -> None:
    for name in context.state.vehicles:
        vehicles.check_silence(context, context.state.vehicles[name])
        commands.repeat_if_due(context, context.state.vehicles[name])
    if context.state.alerts is None or abs(context.now - context.state.alerts.time) >= SUPERVISE_S:
        _supervise(context)
    context.forget_old_tasks()
    queues.review_queues(context, planned=False)
    # In lock step a plan costs no time, so a due one is worth waiting for.
    if not (context.lockstep and plan_is_due(context)):
        commitment.review_all(context)


def _supervise(context: DispatchContext) -> None:
    suspensions.lift_served(context)
    for name in context.state.vehicles:
        charge_readings.end_doubt(context, context.state.vehicles[name])
        watchdog.check(context, context.state.vehicles[name])
    power_limit.free_power(context)
    alerts.review(context)


def start_clock(context: DispatchContext) -> None:
    """Dates the tasks that arrived before an external clock had told the time."""
    for record in list(context.open_tasks.values()):
        if record.task and (context.now or record.task.latest == -math.inf):
            context.put(replace(record, offered=context.now, task=known_since(record.task, context.now)))


def restart_timers(context: DispatchContext) -> None:
    """Counts silence from now: no vehicle is to blame for a time in which the dispatcher could not hear."""
    for vehicle in list(context.state.vehicles.values()):
        context.put(vehicles.heard_now(context, vehicle))
    context.put(TimersRestarted(context.now))
    context.request_replan()

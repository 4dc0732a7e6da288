"""Answers an operator's "why is it waiting?"."""

from itertools import islice

from dispatcher.execution import commitment, recharging
from dispatcher.horizon import crane_order, forecast, obstacles, progress
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import TaskRecord, VehicleRecord
from dispatcher.traffic import waits
from solver.model.plan import Stop
from solver.model.problem import Task

MOST_NAMED = 3


def why_waiting(context: DispatchContext, task_id: str) -> str | None:
    """None for a task that is under way or finished."""
    record = context.open_tasks.get(task_id)
    if record is None or record.task is None or record.status in ("assigned", "loaded"):
        return None
    if record.status == "held":
        return f"it is held for an operator: {record.reason}"
    if context.state.terminal.paused:
        return "dispatching is paused"
    return obstacles.obstacle(context, record.task) or _place_in_plan(context, record, record.task)


def _place_in_plan(context: DispatchContext, record: TaskRecord, task: Task) -> str:
    for name, route in context.state.routes.items():
        if Stop("task", task.id) not in route:
            continue
        vehicle = context.state.vehicles[name]
        if route[0].id != task.id:
            return f"it is planned for {name}, after {route[route.index(Stop('task', task.id)) - 1].id}"
        if obstacle := commitment.why_no_command(context, vehicle):
            return f"it is next for {name}, but {obstacle}"
        seconds = commitment.departure(context, forecast.idle(context, vehicle), task) - context.now
        if seconds <= 0 and (obstacle := commitment.why_not_yet(context, name, task)):
            return obstacle
        return f"{name} will be sent for it in {max(0.0, seconds):.0f} s"
    if not context.state.routes and (vehicles := _why_no_vehicle(context)):
        return f"no vehicle can take it ({vehicles})"
    return context.state.unserved.get(task.id) or _why_unplanned(context, record, task)


def _why_no_vehicle(context: DispatchContext) -> str:
    """What keeps the first few vehicles out of a plan that has none."""
    reasons = ((name, _why_not_planned_for(context, each)) for name, each in context.state.vehicles.items())
    return "; ".join(f"{name}: {reason}" for name, reason in islice(reasons, MOST_NAMED) if reason)


def _why_not_planned_for(context: DispatchContext, record: VehicleRecord) -> str:
    """Why a vehicle can take no task, or "" if it can."""
    if obstacle := forecast.why_unusable(context, record) or commitment.why_no_command(context, record):
        return obstacle
    if record.manual_recharge:
        return f"an operator sent it to {record.manual_recharge.kind} at {record.manual_recharge.id}"
    if not recharging.is_low(context, forecast.idle(context, record)):
        return ""
    is_charging = record.live_command is not None and record.live_command.command.type == "charge"
    return "it is too low for a task, and " + (
        "is charging" if is_charging else "no swap station is open to it"
    )


def _why_unplanned(context: DispatchContext, record: TaskRecord, task: Task) -> str:
    if task.earliest > context.now + context.settings.window_s:
        return "it starts after the end of the planning window"
    if record.pinned and (obstacle := forecast.why_unusable(context, context.state.vehicles[record.pinned])):
        return f"it is pinned to {record.pinned}, but {obstacle}"
    ahead = crane_order.undispatched_before(context, task)
    if ahead and (obstacle := obstacles.obstacle(context, ahead) or context.state.unserved.get(ahead.id)):
        return f"it waits for {ahead.id} at the crane, which cannot be made: {obstacle}"
    if all(forecast.why_unusable(context, vehicle) for vehicle in context.state.vehicles.values()):
        return "no vehicle is in service"
    return f"it is behind {ahead.id} at the crane, and not planned yet" if ahead else "it is not planned yet"


def why_not_picked_up(context: DispatchContext, record: TaskRecord) -> str:
    """What keeps the vehicle that has been sent for a task."""
    vehicle, active = crane_order.carrier(context, record.id) or (None, None)
    if vehicle is None or active is None or vehicle.status != "ready":
        return f"{record.vehicle} has been sent for it, and is not ready"
    if active.recall:
        return f"{vehicle.id} has not answered its recall from {record.id}"
    if vehicle.is_at(active.target):
        return f"{vehicle.id} is still at {active.target} to pick up {record.id}"
    if held_up := waits.why_held_up(context, vehicle):
        return held_up
    if progress.has_stalled_for(context, vehicle, active, context.settings.stall_s):
        return f"{vehicle.id} makes no progress on its way to fetch {record.id}"
    return f"{vehicle.id} is still driving, to fetch {record.id}"


def why_idle(context: DispatchContext, vehicle_id: str) -> str | None:
    """None for a vehicle that is at work on a task or a swap."""
    record = context.state.vehicles.get(vehicle_id)
    active = record.binding_command if record else None
    if record is None or (active and record.status == "ready" and not active.stalled):
        return None
    if obstacle := _why_not_planned_for(context, record):
        return obstacle
    stops = context.state.routes.get(vehicle_id, ())
    task = next((stop.id for stop in stops if stop.kind == "task" and stop.id in context.open_tasks), None)
    return f"its next task is {task}: {why_waiting(context, task)}" if task else "the plan has no task for it"

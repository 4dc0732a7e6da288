"""A search has ended, and its plan becomes the standing plan."""

from dispatcher.execution import charge_schedule, charging_vehicles, commands, commitment
from dispatcher.handlers import failures, queues, watchdog
from dispatcher.horizon import progress
from dispatcher.settings import REST_S
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.core_state import PlanAdopted
from dispatcher.state.events import Planned
from dispatcher.state.records import TaskRecord, VehicleRecord


def handle_plan(context: DispatchContext, planned: Planned) -> None:
    """Events may have overtaken the plan, so each stop is checked again before a vehicle is sent to it."""
    routes = {name: route for name, route in planned.routes.items() if name in context.state.vehicles}
    context.put(PlanAdopted(routes, planned.unserved, planned.moves))
    if planned.energy:
        context.put(planned.energy)
    for task_id in planned.recalls:
        record = context.open_tasks.get(task_id)
        if record and record.status == "assigned" and record.vehicle:
            _recall(context, record, context.state.vehicles[record.vehicle])
    charging_vehicles.hand_routes_to_fuller_vehicles(context)
    commitment.review_all(context)
    charge_schedule.follow_energy_plan(context)
    queues.review_queues(context, planned=True)


def _recall(context: DispatchContext, record: TaskRecord, vehicle: VehicleRecord) -> None:
    """An overdue vehicle rests afterwards, or its last location might make it seem the best choice again."""
    active = vehicle.live_command
    if active is None or active.recall:
        return
    record = replace(record, recalls=record.recalls + 1)
    context.put(record)
    if vehicle.heard_at - progress.no_progress_since(context, vehicle, active) > REST_S:
        failures.count_failure(context, vehicle.id, watchdog.describe(vehicle, active), record)
    elif progress.overdue_s(context, vehicle, active) > REST_S:
        context.put(replace(vehicle, resting_until=context.now + REST_S))
    commands.recall(context, vehicle.id)

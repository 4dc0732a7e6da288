"""A search has ended, and its plan becomes the standing plan."""

from dataclasses import replace

from dispatcher.execution import commands, commitment
from dispatcher.handlers import queues
from dispatcher.horizon import cranes, forecast
from dispatcher.settings import FIRST_STALL_S, LONGEST_STALL_S, REST_S, STALLED_AFTER_S
from dispatcher.state.context import DispatchContext
from dispatcher.state.core_state import PlanAdopted
from dispatcher.state.events import Planned
from dispatcher.state.records import TaskRecord, VehicleRecord
from solver.model.problem import is_queued


def handle_plan(context: DispatchContext, planned: Planned) -> None:
    """Events may have overtaken the plan, so each stop is checked again before a vehicle is sent to it."""
    routes = {name: route for name, route in planned.routes.items() if name in context.state.vehicles}
    context.put(PlanAdopted(routes, planned.unserved, planned.moves))
    for task_id in planned.recalls:
        record = context.open_tasks.get(task_id)
        if record and record.status == "assigned" and record.vehicle:
            _recall(context, record, context.state.vehicles[record.vehicle])
    commitment.review_all(context)
    queues.review_queues(context, planned=True)


def _recall(context: DispatchContext, record: TaskRecord, vehicle: VehicleRecord) -> None:
    active = vehicle.live_command
    if active is None or active.recall:
        return
    context.put(replace(record, recalls=record.recalls + 1))
    if record.task and is_queued(record.task):
        context.put(_rested(context, vehicle, cranes.overdue_s(context, vehicle, active)))
    commands.recall(context, vehicle.id)


def _rested(context: DispatchContext, vehicle: VehicleRecord, overdue_s: float) -> VehicleRecord:
    """An overdue vehicle rests, or its last location might make it seem the best choice again.

    If half of the fleet is out already, the fault is more likely the configuration's, so it is brief.
    """
    if overdue_s <= REST_S:
        return vehicle
    fleet = context.state.vehicles.values()
    others = sum(not forecast.why_unusable(context, each) for each in fleet) - 1
    if overdue_s < STALLED_AFTER_S or 2 * others < len(fleet):
        return replace(vehicle, resting_until=context.now + REST_S)
    rest_s = min(LONGEST_STALL_S, FIRST_STALL_S * 2 ** min(vehicle.stalls, 8))
    return replace(vehicle, stalls=vehicle.stalls + 1, stalled_until=context.now + rest_s)

"""Fits a stored state to the present layout, which may have changed while work was under way."""

from dispatcher.execution import commands
from dispatcher.handlers import outages, positions, tasks
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import ActiveCommand, VehicleRecord
from dispatcher.state.task_status import transition
from solver.model.problem import Task


def adapt_to_layout(context: DispatchContext) -> None:
    """Holds the tasks at locations that are gone. Vehicles keep their commands, so none is done twice."""
    for record in list(context.open_tasks.values()):
        if record.task and record.status != "held" and (reason := why_unmapped(context, record.task)):
            transition(context, record, "held", record.vehicle if record.status == "loaded" else None, reason)
    for vehicle in list(context.state.vehicles.values()):
        fitted = on_the_map(context, vehicle)
        if (fitted := replace(fitted, way=positions.fit_to_layout(context, fitted))) != vehicle:
            context.put(fitted)
            if fitted.latest_command and fitted.latest_command.target is None:
                commands.recall(context, vehicle.id)
    outages.apply_outages(context)


def why_unmapped(context: DispatchContext, task: Task) -> str | None:
    gone = {task.origin, task.destination} - context.physics.locations.keys()
    return f"the terminal has no location {min(gone)}" if gone else None


def on_the_map(context: DispatchContext, vehicle: VehicleRecord) -> VehicleRecord:
    """The record without the locations that are gone. A known one stands in until the vehicle reaches one."""
    places = context.physics.locations
    here = vehicle.location if vehicle.location in places else _stand_in(context, vehicle)
    manual = vehicle.manual_recharge
    return replace(
        vehicle,
        location=here,
        latest_command=vehicle.latest_command and _command_on_the_map(context, vehicle.latest_command, here),
        abandoned=vehicle.abandoned and _command_on_the_map(context, vehicle.abandoned, here),
        manual_recharge=manual if manual and manual.id in places else None,
    )


def _stand_in(context: DispatchContext, vehicle: VehicleRecord) -> str:
    """The location nearest to the vehicle's position or, failing that, to the middle of the terminal."""
    places = context.physics.locations.values()
    x, y = vehicle.position or (
        sum(p.x for p in places) / len(places),
        sum(p.y for p in places) / len(places),
    )
    return min(places, key=lambda place: abs(place.x - x) + abs(place.y - y)).id


def _command_on_the_map(context: DispatchContext, active: ActiveCommand, here: str) -> ActiveCommand:
    places, command = context.physics.locations, active.command
    if active.leg_from not in places:
        active = replace(active, leg_from=here)
    if command.task and why_unmapped(context, command.task):
        return replace(active, command=replace(command, task=None), unmapped_task=command.task)
    if command.location is not None and command.location not in places:
        return replace(active, command=replace(command, location=None))
    return active


def confirm_unmapped(context: DispatchContext, vehicle_id: str, task: Task, *, delivered: bool) -> None:
    """A vehicle has loaded or delivered a task that has left the map. It stays held until it is delivered."""
    record = context.open_tasks.get(task.id)
    if delivered:
        tasks.confirm_carried(context, vehicle_id, task, "done")
    elif record and record.status in ("accepted", "held"):
        transition(context, record, "held", vehicle_id, why_unmapped(context, task))

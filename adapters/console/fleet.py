"""Builds the console's view of a vehicle."""

from adapters.console.motion import Position
from adapters.console.traffic import is_immobile, way_view
from adapters.console.views import View
from dispatcher.core import Dispatcher
from dispatcher.state.records import ActiveCommand, VehicleRecord
from solver.model.problem import is_paced
from solver.model.site import Fleet


def vehicle_view(core: Dispatcher, vehicle: VehicleRecord, position: Position) -> View:
    active, now, immobile = vehicle.live_command, core.state.now, is_immobile(core, vehicle)
    return {
        "id": vehicle.id,
        "type": vehicle.type,
        "can_swap": type_of(core, vehicle).can_swap,
        "x": round(position.point[0], 1),
        "y": round(position.point[1], 1),
        "location": vehicle.location,
        "soc": round(vehicle.soc, 3),
        "status": vehicle.status,
        "withdrawn": vehicle.withdrawn,
        "suspended": vehicle.suspended_until is not None,
        "in_service": vehicle.in_service and not immobile,
        "activity": "down" if immobile else _activity(vehicle, position),
        "quiet_s": round(max(0.0, now - vehicle.heard_at)),
        "job": _command_view(core, active, position) if active else None,
        **way_view(core, vehicle),
    }


def type_of(core: Dispatcher, vehicle: VehicleRecord) -> Fleet:
    fleet = core.site.fleet
    return fleet.types.get(vehicle.type or "", fleet)


def _activity(vehicle: VehicleRecord, position: Position) -> str:
    """One word for what a vehicle is doing."""
    active = vehicle.live_command
    if vehicle.status != "ready":
        return "down"
    if active is None:
        return "idle" if vehicle.in_service else "withdrawn"
    if active.command.type == "dispatch":
        return "loaded" if active.progress == "loaded" else "empty"
    if active.command.type == "park":
        return "idle" if position.arrival is None else "empty"
    return active.command.type


def _command_view(core: Dispatcher, active: ActiveCommand, position: Position) -> View:
    task = active.command.task
    view = {
        "type": active.command.type,
        "progress": active.progress,
        "target": active.target,
        "arrival": position.arrival,
    }
    if task is None:
        return view
    # The `latest` in the command for a paced task is an estimate, so to pass it is not to be late.
    record = core.open_tasks.get(task.id)
    paced = record and record.task and is_paced(record.task)
    return view | {"task": task.id, "earliest": task.earliest, "latest": None if paced else task.latest}

"""Issues commands, recalls them and repeats them."""

from dispatcher.horizon import power_draw
from dispatcher.state.charging import ChargeOrder
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import Command, CommandType
from dispatcher.state.records import ActiveCommand, LastProgress, VehicleRecord
from solver.model.problem import Task


def command_id(vehicle: str, seq: int) -> str:
    return f"{vehicle}-{seq}"


def seq_of(vehicle: str, command: str | None) -> int:
    """The `seq` inside one of our command ids, else 0."""
    owner, _, digits = (command or "").rpartition("-")
    return int(digits) if owner == vehicle and digits.isdecimal() and len(digits) < 16 else 0


def issue(
    context: DispatchContext,
    vehicle: VehicleRecord,
    kind: CommandType,
    *,
    task: Task | None = None,
    location: str | None = None,
    until_soc: float | None = None,
) -> None:
    """Sends a vehicle a new command, which replaces its latest."""
    rev = context.state.tasks[task.id].rev if task else 0
    command = replace(
        _next(context, vehicle, kind), task=task, rev=rev, location=location, until_soc=until_soc
    )
    if task and not power_draw.may_charge_during(context, vehicle, task):
        command = replace(command, may_charge=False)
    if kind == "charge" and location:
        vehicle = replace(vehicle, last_charge=ChargeOrder(command.id, location, context.now))
    context.put(
        replace(vehicle, seq=command.seq, power_claim=None, latest_command=begin(context, vehicle, command))
    )
    context.emit(command)


def begin(context: DispatchContext, vehicle: VehicleRecord, command: Command) -> ActiveCommand:
    """The record of a command whose first leg starts where the vehicle is now."""
    now, task = context.now, command.task
    return ActiveCommand(
        command=command,
        sent_at=now,
        leg_from=vehicle.location,
        leg_at=now,
        leg_soc=vehicle.soc,
        arrived_at=now if task and vehicle.is_at(task.origin) else None,
        last_progress=progress_now(context, vehicle),
    )


def progress_now(context: DispatchContext, vehicle: VehicleRecord) -> LastProgress:
    return LastProgress(context.now, vehicle.location, vehicle.soc, vehicle.position)


def recall(context: DispatchContext, vehicle_id: str) -> None:
    """Asks a vehicle to give up its command. It stays bound until it says that it has."""
    vehicle = context.state.vehicles[vehicle_id]
    active = vehicle.live_command
    if active is None or active.recall or active.progress == "loaded":
        return
    cancel = replace(_next(context, vehicle, "cancel"), cancels=active.command.id)
    context.put(
        replace(vehicle, seq=cancel.seq, latest_command=replace(active, recall=cancel, sent_at=context.now))
    )
    context.emit(cancel)


def repeat_if_due(context: DispatchContext, vehicle: VehicleRecord) -> None:
    """Sends a command, or its recall, again if the vehicle has not named it yet."""
    active = vehicle.live_command
    if active is None or abs(context.now - active.sent_at) < context.settings.repeat_s:
        return
    if active.recall and vehicle.status not in ("offline", "silent"):
        context.emit(active.recall)
    elif active.progress == "sent" and vehicle.status == "ready":
        context.emit(active.command)
    else:
        return
    context.put(replace(vehicle, latest_command=replace(active, sent_at=context.now)))


def _next(context: DispatchContext, vehicle: VehicleRecord, kind: CommandType) -> Command:
    seq = vehicle.seq + 1
    return Command(vehicle=vehicle.id, id=command_id(vehicle.id, seq), seq=seq, time=context.now, type=kind)

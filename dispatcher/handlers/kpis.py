"""Measures finished legs, for the shift's totals and for the calibration."""

import math

from dispatcher.handlers import handovers
from dispatcher.horizon import cranes
from dispatcher.state import calibration
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.effects import Measured
from dispatcher.state.records import ActiveCommand, VehicleRecord
from solver.model.cranes import drops_at_crane
from solver.model.problem import Task, is_paced

IDLE_AFTER_S = 240.0  # a crane or block is taken to be free this long after the start of a hand-over


def _finite(amount: float) -> float:
    """The amount, or 0 for a leg that has no length because a lane has closed behind the vehicle."""
    return amount if math.isfinite(amount) else 0.0


def _latest(context: DispatchContext, sent: Task) -> float:
    """A command's `latest`, unless it is only an estimate. `handovers` counts the delay of a paced task."""
    known = context.state.tasks.get(sent.id)
    return math.inf if known and known.task and is_paced(known.task) else sent.latest


def driven(context: DispatchContext, vehicle: VehicleRecord, origin: str, destination: str) -> None:
    """Counts an empty leg."""
    if origin != destination:
        context.emit(Measured(empty_kwh=_finite(context.physics.of(vehicle).kwh(origin, destination))))


def new_leg(context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand) -> ActiveCommand:
    """Counts an empty leg up to the location that the vehicle has reached, and restarts the leg there."""
    driven(context, vehicle, active.leg_from, vehicle.location)
    return replace(active, leg_from=vehicle.location, leg_at=context.now, leg_soc=vehicle.soc)


def picked_up(
    context: DispatchContext,
    vehicle: VehicleRecord,
    active: ActiveCommand,
    task: Task,
    seconds_ago: float = 0.0,
) -> None:
    """Counts the empty leg to a pick-up, and the pick-up's delay."""
    driven(context, vehicle, active.leg_from, task.origin)
    started = context.now - seconds_ago - task.pickup_s * context.conditions.handover_factor
    delay = max(0.0, started - _latest(context, task))
    from_crane = context.physics.locations[task.origin].kind == "quay"
    context.emit(Measured(delay_s=delay, crane_wait_s=delay if from_crane else 0.0))


def delivered(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, task: Task, time: float | None
) -> VehicleRecord:
    """Counts a loaded leg and calibrates on it. Returns the vehicle with its drain estimate updated."""
    physics = context.physics.of(vehicle)
    driving_s = _finite(
        physics.seconds(task.origin, task.destination, task.weight_kg) / physics.travel_time_factor
    )
    kwh = _finite(physics.kwh(task.origin, task.destination, task.weight_kg))
    for_crane = drops_at_crane(physics.locations, task)
    expected_by = _latest(context, task) + task.pickup_s + driving_s + task.drop_s
    crane_wait = max(0.0, context.now - expected_by) if for_crane else 0.0
    context.emit(Measured(loaded_kwh=kwh, crane_wait_s=crane_wait, moves=1))
    if active.loaded_time is None or time is None:
        picked_up(context, vehicle, active, task, seconds_ago=driving_s + task.drop_s)
        return vehicle
    if vehicle.way:  # its driving is timed lane by lane, without the waits for releases
        if active.arrived_at is not None and not _may_have_waited(context, active, task):
            learn_timing(context, 0.0, task.drop_s, context.now - active.arrived_at)
    elif not _may_have_waited(context, active, task):
        learn_timing(context, driving_s, task.drop_s, time - active.loaded_time)
    elif active.arrived_at is not None:
        learn_timing(context, driving_s, 0.0, active.arrived_at - active.leg_at)
    return _learn_drain(context, vehicle, active, task, kwh)


def _may_have_waited(context: DispatchContext, active: ActiveCommand, task: Task) -> bool:
    """Whether the time since the pick-up may hold a wait for others, which would spoil the calibration."""
    if cranes.paused_until(context, task.destination) > active.leg_at:
        return True
    if not handovers.is_shared(context, task, task.destination):
        return False
    last = cranes.last_handover_at(context, task.destination)
    return (active.arrived_at or active.leg_at) - last < IDLE_AFTER_S


def learn_timing(context: DispatchContext, driving_s: float, handling_s: float, taken_s: float) -> None:
    terminal = context.state.terminal
    context.put(
        replace(terminal, timing=calibration.learn_timing(terminal.timing, driving_s, handling_s, taken_s))
    )
    context.update_factors()


def _learn_drain(
    context: DispatchContext, vehicle: VehicleRecord, active: ActiveCommand, task: Task, kwh: float
) -> VehicleRecord:
    physics = context.physics.of(vehicle)
    drop_s = task.drop_s * context.conditions.handover_factor
    gained = physics.charged(task.destination, 0.0, drop_s) if active.command.may_charge else 0.0
    is_shared = physics.locations[task.destination].chargers is not None
    if gained and (vehicle.soc >= physics.fleet.taper_above or is_shared):
        return vehicle  # how much it charged during the drop is not known
    if vehicle.doubted_reading:
        return vehicle
    battery_kwh = physics.fleet.battery_kwh
    used_kwh = (active.leg_soc + gained - vehicle.soc) * battery_kwh
    step = calibration.gauge_step(active.leg_soc, vehicle.soc)
    return replace(vehicle, drain=calibration.learn_drain(vehicle.drain, kwh, used_kwh, battery_kwh, step))

"""What a vehicle does with time to spare: charge where that pays, or park out of the way."""

from collections.abc import Iterator

from dispatcher.execution import recharging
from dispatcher.horizon import charging_order, end_of_horizon, recharge_places
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import VehicleRecord
from solver.model import end_values
from solver.model.problem import Task, Vehicle

WORTH_CHARGING_BELOW = 0.97
WITH_WORK = 10  # on `clear_after_s`: while there is work, the next plan may want the vehicle where it is


def charger_for(
    context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, task: Task | None
) -> str | None:
    """The block to charge at before the vehicle's next task, if the charge is worth the detour."""
    physics = context.physics.of(record)
    if vehicle.soc >= WORTH_CHARGING_BELOW or not physics.chargers:
        return None
    blocks = charging_order.worth_their_price(context, recharging.free_chargers(context, record))
    if task or record.failures_in_a_row or not record.can_take_more_charge:
        # Its visit might not show whether a charger that has failed works again.
        blocks = [block for block in blocks if not recharging.is_doubtful(context, record, block)]
    else:
        blocks = [block for block in blocks if not recharge_places.has_failed(record, block)] or blocks
    if not blocks or vehicle.location in blocks:
        return vehicle.location if blocks else None
    kwh_value, here = end_of_horizon.kwh_value(context), vehicle.location
    price = end_of_horizon.energy_price(context)

    def worth(block: str) -> tuple[float, float]:
        onward = task.origin if task else here
        spare_s = (
            task.earliest - vehicle.ready - context.settings.lead_s if task else context.settings.window_s
        )
        spare_s -= physics.seconds(here, block) + physics.seconds(block, onward)
        if spare_s <= 0:
            return 0.0, 0.0
        gained_kwh = (physics.charged(block, vehicle.soc, spare_s) - vehicle.soc) * physics.fleet.battery_kwh
        detour_kwh = physics.kwh(here, block) + physics.kwh(block, onward) - physics.kwh(here, onward)
        gain = kwh_value * gained_kwh - (price + kwh_value) * detour_kwh
        # Of blocks on the way the nearest is best: the plan may yet change.
        return round(gain, 6), -physics.metres(here, block)

    for block in sorted(blocks, key=worth, reverse=True):
        if worth(block)[0] <= 0:
            break
        if recharging.can_afford(context, record, vehicle, block):
            return block
    return None


def has_not_parked(record: VehicleRecord) -> bool:
    """Whether its last command was a park that came to nothing. That is not repeated."""
    last = record.latest_command
    return last is not None and last.command.type == "park" and last.progress in ("failed", "cancelled")


def parking_for(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> str | None:
    """The block to wait at, for a vehicle with no task that is in the way at a station or under a crane."""
    last, kind = record.latest_command, context.physics.locations[vehicle.location].kind
    if record.way or has_not_parked(record):
        return None  # traffic control moves idle vehicles itself
    if kind == "swap":
        return _block_towards_work(context, record, vehicle)
    idle_s = context.now - (last.sent_at if last else record.enrolled_at)
    if kind == "charger":  # unless it has just charged, the next plan may want it to
        is_done = idle_s > 2 * context.settings.replan_s or (last and last.command.type == "charge")
        return nearest_block(context, record, vehicle) if is_done else None
    if kind != "quay" or idle_s < context.settings.clear_after_s:
        return None
    if idle_s < WITH_WORK * context.settings.clear_after_s and _has_work(context):
        return None
    return nearest_block(context, record, vehicle)


def _has_work(context: DispatchContext) -> bool:
    """Whether any task is planned or under way."""
    state = context.state
    return any(state.routes.values()) or any(each.binding_command for each in state.vehicles.values())


def nearest_block(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> str | None:
    """The nearest other block that a vehicle can afford to drive to."""
    here = vehicle.location
    blocks = sorted(
        set(_open_blocks(context, here)) - {here}, key=lambda b: (context.physics.metres(here, b), b)
    )
    return next((block for block in blocks if recharging.can_afford(context, record, vehicle, block)), None)


def _open_blocks(context: DispatchContext, here: str) -> Iterator[str]:
    conditions = context.conditions
    for name, place in context.physics.locations.items():
        if place.kind == "yard" and name not in conditions.closed and not conditions.is_cut_off(name, here):
            yield name


def _block_towards_work(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> str | None:
    """The furthest block that lies on the way to the coming work."""
    physics, here = context.physics, vehicle.location
    coming = [r.task for r in context.open_tasks.values() if r.status == "accepted" and r.task]
    if not coming:
        return None
    to_work = end_values.metres_to_work(physics, coming)
    on_the_way = [
        name
        for name in _open_blocks(context, here)
        if physics.metres(here, name) + to_work[name] <= 1.02 * to_work[here]
        if recharging.can_afford(context, record, vehicle, name)
    ]
    return min(on_the_way, key=to_work.__getitem__, default=None)

"""What a vehicle does with time to spare: charge where that pays, or park nearer the work."""

from dispatcher.execution import recharging
from dispatcher.horizon import end_of_horizon
from dispatcher.state.context import DispatchContext
from dispatcher.state.records import VehicleRecord
from solver.model.problem import Task, Vehicle

WORTH_CHARGING_BELOW = 0.97


def charger_for(
    context: DispatchContext, record: VehicleRecord, vehicle: Vehicle, task: Task | None
) -> str | None:
    """The block to charge at before the vehicle's next task, if the charge is worth the detour."""
    physics = context.physics
    if vehicle.soc >= WORTH_CHARGING_BELOW or not physics.chargers:
        return None
    blocks = recharging.free_chargers(context, record)
    if vehicle.location in blocks:
        return vehicle.location
    kwh_value, here = end_of_horizon.kwh_value(context), vehicle.location

    def worth(block: str) -> tuple[float, float]:
        onward = task.origin if task else here
        spare_s = (
            task.earliest - vehicle.ready - context.settings.lead_s if task else context.settings.window_s
        )
        spare_s -= physics.seconds(here, block) + physics.seconds(block, onward)
        if spare_s <= 0:
            return 0.0, 0.0
        gained_kwh = (
            physics.charged(block, vehicle.soc, spare_s) - vehicle.soc
        ) * context.site.fleet.battery_kwh
        detour_kwh = physics.kwh(here, block) + physics.kwh(block, onward) - physics.kwh(here, onward)
        gain = kwh_value * gained_kwh - (context.site.costs.energy_per_kwh + kwh_value) * detour_kwh
        # Of blocks on the way the nearest is best: the plan may yet change.
        return round(gain, 6), -physics.metres(here, block)

    for block in sorted(blocks, key=worth, reverse=True):
        if worth(block)[0] <= 0:
            break
        if recharging.can_afford(context, record, vehicle, block):
            return block
    # Where nothing else refills a battery, a low vehicle charges whatever the detour.
    if not physics.stations and vehicle.soc <= context.site.energy.must_swap_below:
        stop = recharging.nearest_charger(context, record, vehicle)
        return stop.id if stop else None
    return None


def parking_for(context: DispatchContext, record: VehicleRecord, vehicle: Vehicle) -> str | None:
    """A vehicle with no task leaves a station for the furthest block that lies on its way to the work."""
    physics, here = context.physics, vehicle.location
    if physics.locations[here].kind != "swap":
        return None
    coming = [r.task for r in context.open_tasks.values() if r.status == "accepted" and r.task]
    if not coming:
        return None
    to_work = end_of_horizon.metres_to_work(physics, coming)
    on_the_way = [
        name
        for name, place in physics.locations.items()
        if place.kind == "yard" and name not in context.conditions.closed
        if physics.metres(here, name) + to_work[name] <= 1.02 * to_work[here]
        if recharging.can_afford(context, record, vehicle, name)
    ]
    return min(on_the_way, key=to_work.__getitem__, default=None)

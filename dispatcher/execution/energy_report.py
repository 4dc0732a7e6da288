"""How the site's power and the fleet's energy stand."""

from dispatcher.horizon import energy_planning, power_draw
from dispatcher.state.context import DispatchContext
from dispatcher.state.energy_status import EnergyStatus
from solver.model.power import charge_kw


def energy_status(context: DispatchContext) -> EnergyStatus:
    physics, step = context.physics, energy_planning.present_step(context)
    fleet = [(each.soc, physics.of(each).fleet.battery_kwh) for each in context.state.vehicles.values()]
    return EnergyStatus(
        power_kw=sum(draw.kw for draw in power_draw.draws(context)),
        limit_kw=power_draw.limit_kw(context),
        price=energy_planning.price_now(context),
        worth=step.worth if step else None,
        stored_kwh=sum(soc * kwh for soc, kwh in fleet),
        capacity_kwh=sum(kwh for _, kwh in fleet),
        charger_kw={
            name: charge_kw(physics.site, physics.locations[name])
            for name in context.conditions.configured.chargers
        },
        plan=tuple(each for each in context.state.energy_plan.steps if step and each.end > context.now),
    )

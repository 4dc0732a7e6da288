"""Warns of what the batteries, the vehicle types or the site's limit on power rule out."""

from collections.abc import Iterator
from dataclasses import replace

from adapters.schema.validation import list_first_few
from solver.model import power
from solver.model.physics import Physics
from solver.model.problem import Problem, Vehicle


def warnings_for_recharging(physics: Physics) -> Iterator[str]:
    site = physics.site
    if not physics.energy_stations:
        lack = "no block has a charger" if physics.mode == "charge" else "no swap station is open"
        if physics.mode == "charge" and any(place.kind == "charger" for place in physics.locations.values()):
            lack = "no charger can be used"
        yield f"{lack}, so a vehicle that runs low has nowhere to go"
    for name in site.fleet.types:
        own = _of_type(physics, name)
        if not own.energy_stations and own.mode != physics.mode:
            if own.mode == "charge":
                yield f"there is no charger for the type {name}, which cannot swap"
            else:
                yield f"no swap station is open for the type {name}, which swaps"
    if site.energy.site_limit_kw is not None:
        yield from _limit(physics, f"energy.site_limit_kw ({site.energy.site_limit_kw:g} kW)")


def _limit(physics: Physics, limit: str) -> Iterator[str]:
    site = physics.site
    unlimited = replace(site, energy=replace(site.energy, site_limit_kw=None))
    powers = {place.id: power.charge_kw(site, place) for place in power.consumers(unlimited)}
    if too_strong := [
        f"{name} ({kw:g} kW)" for name, kw in powers.items() if not power.is_within_limit(site, kw)
    ]:
        yield f"{limit} is below the power of one charger at {list_first_few(too_strong)}, which cannot be used"
    if not physics.charges_during_tasks and any(
        physics.locations[n].kind == "yard" for n in physics.chargers
    ):
        yield (
            f"the chargers together could exceed {limit}, so vehicles do not charge during hand-overs at "
            "blocks, but only when they are sent to charge"
        )
    if uncounted := [name for name in physics.stations if not power.charger_count(physics.locations[name])]:
        yield (
            f"{limit} does not count the spare batteries of {list_first_few(uncounted)}; "
            "give a swap station both `batteries` and `recharge_s`"
        )


def warnings_for_tasks(problem: Problem, physics: Physics) -> Iterator[str]:
    """Goes by the types of the problem's vehicles, or if it has none, by every type."""
    names = {vehicle.type for vehicle in problem.vehicles} or {None, *problem.site.fleet.types}
    types = {name: _of_type(physics, name) for name in names}
    too_heavy, too_far = [], []
    for task in problem.tasks:
        able = [name for name, own in types.items() if own.can_carry(task)]
        full = [Vehicle("", task.origin, 1.0, max(task.earliest, 0.0), type=name) for name in able]
        if not able:
            too_heavy.append(f"{task.id} ({task.weight_kg:g} kg)")
        elif not any(physics.has_charge_for(physics.carry(vehicle, task)) for vehicle in full):
            too_far.append(task.id)
    if too_heavy:
        most_kg = max(each.fleet.max_load_kg or 0.0 for each in types.values())
        yield f"no vehicle can carry {list_first_few(too_heavy)}: the highest max_load_kg is {most_kg:g}"
    if too_far:
        yield f"there is no way, or a full battery is not enough, for {list_first_few(too_far)}"


def _of_type(physics: Physics, name: str | None) -> Physics:
    return physics.of(Vehicle("", "", 1.0, type=name))

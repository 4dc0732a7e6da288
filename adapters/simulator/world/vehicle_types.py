"""What a vehicle's type lets it carry, and where it gets its energy."""

import math

from solver.model.problem import Task
from solver.model.site import EnergyMode, Fleet, Location, Site


def fleet_of(site: Site, type_name: str | None) -> Fleet:
    return site.fleet.types[type_name] if type_name else site.fleet


def can_carry(fleet: Fleet, task: Task) -> bool:
    return fleet.max_load_kg is None or task.weight_kg <= fleet.max_load_kg


def mode_of(site: Site, fleet: Fleet) -> EnergyMode:
    """The mode in which a type recharges."""
    return site.energy.mode if fleet.can_swap else "charge"


def charger_kw(site: Site, place: Location) -> float:
    """The configured power of one charger at a location, for a vehicle or a spare battery."""
    return site.energy.charge_kw if place.charge_kw is None else place.charge_kw


def charging_positions(site: Site, place: Location) -> float:
    """How many vehicles can charge at a location at once, which may be infinite."""
    all_swap = all(mode_of(site, fleet) == "swap" for fleet in (site.fleet, *site.fleet.types.values()))
    if place.kind not in ("yard", "charger") or all_swap or not charger_kw(site, place):
        return 0
    return math.inf if place.chargers is None else place.chargers

"""What the chargers of a site can draw, and what its limit allows."""

import math

from solver.model.site import EnergyMode, Fleet, Location, Site

TOLERANCE_KW = 1e-6


def mode_of(site: Site, fleet: Fleet) -> EnergyMode:
    return site.energy.mode if fleet.can_swap else "charge"


def modes(site: Site) -> set[EnergyMode]:
    return {mode_of(site, fleet) for fleet in (site.fleet, *site.fleet.types.values())}


def charge_kw(site: Site, place: Location) -> float:
    return place.charge_kw or site.energy.charge_kw


def charger_count(place: Location) -> float:
    """How many vehicles, or at a swap station spare batteries, a place can charge at once."""
    if place.kind == "swap":
        return (place.batteries or 0) if place.recharge_s and place.bays != 0 else 0
    if place.kind == "quay":
        return 0
    return math.inf if place.chargers is None else place.chargers


def is_within_limit(site: Site, kw: float) -> bool:
    return site.energy.site_limit_kw is None or kw <= site.energy.site_limit_kw + TOLERANCE_KW


def _powered(site: Site) -> list[Location]:
    """The places that charge a vehicle of some type, or a spare battery."""
    used = modes(site)
    return [
        place
        for place in site.terminal.locations
        if used != {"charge" if place.kind == "swap" else "swap"}
        if charger_count(place) and charge_kw(site, place) > 0
    ]


def _full_kw(site: Site, places: list[Location]) -> float:
    return sum(charger_count(place) * charge_kw(site, place) for place in places)


def consumers(site: Site) -> list[Location]:
    """The places with chargers of which the limit allows at least one."""
    return [place for place in _powered(site) if is_within_limit(site, charge_kw(site, place))]


def why_nothing_charges(site: Site) -> str | None:
    """If the limit allows none of the vehicles' chargers, or none of those for spare batteries."""
    for what, is_swap in (("charger", False), ("spare battery's charger", True)):
        powers = [charge_kw(site, place) for place in _powered(site) if (place.kind == "swap") == is_swap]
        if powers and not is_within_limit(site, min(powers)):
            limit = f"the limit of {site.energy.site_limit_kw:g} kW"
            return f"{limit} is less than any {what} takes ({min(powers):g} kW)"
    return None


def allows_charging_in_tasks(site: Site) -> bool:
    """Nobody knows just when a hand-over starts, so its charging needs a limit that cannot be exceeded."""
    return site.energy.site_limit_kw is None or is_within_limit(site, _full_kw(site, _powered(site)))


def most_charging(site: Site) -> int | None:
    """How many may charge at once, each counted as the strongest. None if that is all of the `consumers`."""
    if site.energy.site_limit_kw is None or is_within_limit(site, _full_kw(site, places := consumers(site))):
        return None
    return int((site.energy.site_limit_kw + TOLERANCE_KW) / max(charge_kw(site, place) for place in places))

"""The site as it is now: its configuration, with the outages, the suspensions and the calibration applied."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass

from dispatcher.settings import DispatchSettings
from dispatcher.state.calibration import (
    congestion_factor,
    excess_power_factor,
    power_factor,
    timing_error,
    timing_factors,
)
from dispatcher.state.copying import replace
from dispatcher.state.core_state import StateView
from dispatcher.state.records import LocationRecord
from dispatcher.state.vehicle_types import with_derived_types
from solver.model import power
from solver.model.physics import Physics
from solver.model.site import WORK_KINDS, Location, Site, Terminal, TerminalWithClosures
from solver.routing.network import network_of
from solver.routing.open_lanes import OpenLanes, open_lanes


@dataclass(frozen=True, slots=True)
class SiteConditions:
    """The physics to plan with, and the locations that are out of service."""

    physics: Physics
    # As if every station and charger were in service, since a vehicle must reach one when the outage ends.
    restored: Physics
    trusted: Physics  # without the `doubted` places, unless that leaves none
    configured: Physics  # with every lane open too
    # For the limit: the limit in force, and every charger at the most that it may draw.
    rated: Site
    rated_kw: Mapping[str, float]  # by location, of one charger there; 0 if it has none
    is_rationed: bool  # the chargers could exceed the limit
    handover_factor: float
    closed: frozenset[str]
    doubted: frozenset[str]  # the places whose last swap or charge failed
    open_lanes: OpenLanes | None  # under traffic control: those that are neither closed nor blocked for long

    @property
    def lanes(self) -> OpenLanes:
        assert self.open_lanes is not None, "traffic control is off"
        return self.open_lanes

    @property
    def has_closed_lanes(self) -> bool:
        return self.configured is not self.restored

    def is_cut_off(self, origin: str, destination: str) -> bool:
        """Whether there is no way only because a lane is closed."""
        return (
            self.has_closed_lanes
            and math.isinf(self.physics.metres(origin, destination))
            and math.isfinite(self.configured.metres(origin, destination))
        )


def planning_factors(state: StateView, settings: DispatchSettings) -> tuple[float, float]:
    """The factors on travel (with margin and congestion) and on hand-overs; rounded, to seldom change."""
    travel_time_factor, handover_factor = timing_factors(state.terminal.timing)
    padded = travel_time_factor + settings.caution * timing_error(state.terminal.timing)
    return round(padded * congestion_factor(state.traffic.congestion), 2), round(handover_factor, 2)


def current_conditions(as_configured: Site, state: StateView, settings: DispatchSettings) -> SiteConditions:
    specifications = (vehicle.specification for vehicle in state.vehicles.values() if vehicle.type)
    site = replace(as_configured, fleet=with_derived_types(as_configured.fleet, specifications))
    shut = {*closed_lanes(state), *state.traffic.blocked}
    terminal = _with_closures(site.terminal, shut)
    travel_time_factor, handover_factor = planning_factors(state, settings)
    restored = Physics(replace(site, terminal=terminal), travel_time_factor)
    limited = replace(site, energy=replace(site.energy, site_limit_kw=_limit_kw(site, state)))
    places = tuple(
        replace(place, bays=0)
        if place.kind == "swap" and terminal is not site.terminal and not _has_way_in_and_out(restored, place)
        else _within_positions(_as_reported(limited, place, state.locations.get(place.id)), site)
        for place in terminal.locations
    )
    rated = _rated(limited, state)
    physics = trusted = Physics(_to_plan_with(rated, replace(terminal, locations=places)), travel_time_factor)
    if doubted := frozenset(record.id for record in state.locations.values() if record.recharges.failures):
        sound = tuple(
            replace(place, bays=0, chargers=0) if place.id in doubted else place for place in places
        )
        trusted = Physics(_to_plan_with(rated, replace(terminal, locations=sound)), travel_time_factor)
    return SiteConditions(
        physics=physics,
        trusted=next((each for each in (trusted, physics) if _serves_all(each, restored)), restored),
        rated=rated,
        rated_kw={
            p.id: power.charge_kw(rated, p) if power.charger_count(p) else 0.0
            for p in rated.terminal.locations
        },
        is_rationed=not power.allows_charging_in_tasks(rated),
        restored=restored,
        configured=restored if terminal is site.terminal else Physics(site, travel_time_factor),
        handover_factor=handover_factor,
        doubted=doubted,
        closed=frozenset(record.id for record in state.locations.values() if not record.in_service),
        open_lanes=open_lanes(network_of(as_configured), network_of(as_configured).lanes_named(shut))
        if site.traffic.enabled
        else None,
    )


def _serves_all(physics: Physics, restored: Physics) -> bool:
    """Whether every type has a place to recharge, unless it has none anyway."""
    types = zip(physics.of_each_type(), restored.of_each_type(), strict=True)
    return all(now.energy_stations or not usual.energy_stations for now, usual in types)


def _limit_kw(site: Site, state: StateView) -> float | None:
    return min(
        (kw for kw in (site.energy.site_limit_kw, state.grid.limit_kw) if kw is not None), default=None
    )


def _rated(site: Site, state: StateView) -> Site:
    """A charger that is out of service or has failed may draw power all the same, so it is counted."""

    def at_most(place: Location) -> Location:
        if (record := state.locations.get(place.id)) is None:
            return place
        if place.chargers is not None and (record.chargers or 0) > place.chargers:
            place = replace(place, chargers=record.chargers)
        return _with_power(site, place, excess_power_factor(record.power))

    places = tuple(_within_positions(at_most(place), site) for place in site.terminal.locations)
    return replace(site, terminal=Terminal(places))


def _to_plan_with(rated: Site, terminal: Terminal) -> Site:
    """As many may charge at once as by the rated powers, whatever the chargers really give."""
    site = replace(rated, terminal=terminal)
    if power.allows_charging_in_tasks(rated):
        return replace(site, energy=replace(site.energy, site_limit_kw=None))
    if (count := power.most_charging(rated)) is None or not (places := power.consumers(site)):
        return site
    limit_kw = count * max(power.charge_kw(site, place) for place in places)
    return replace(
        site, energy=replace(site.energy, site_limit_kw=min(limit_kw, site.energy.site_limit_kw or 0.0))
    )


def _with_power(site: Site, place: Location, factor: float) -> Location:
    """What is learnt neither opens nor closes a charger, since a closed one could never correct it."""
    configured_kw = power.charge_kw(site, place)
    if factor == 1 or not configured_kw or not power.is_within_limit(site, configured_kw):
        return place
    return replace(
        place, charge_kw=min(round(factor * configured_kw, 3), site.energy.site_limit_kw or math.inf)
    )


def closed_lanes(state: StateView) -> list[tuple[str, str]]:
    return [(lane.origin, lane.destination) for lane in state.terminal.lanes if not lane.open]


def _with_closures(terminal: Terminal, shut: Set[tuple[str, str]]) -> Terminal:
    if not (terminal.lanes and shut):
        return terminal
    return TerminalWithClosures(
        terminal.locations,
        junctions=terminal.junctions,
        lanes=tuple(lane for lane in terminal.lanes if (lane.origin, lane.destination) not in shut),
        reopened=terminal,
    )


def _has_way_in_and_out(physics: Physics, station: Location) -> bool:
    return any(
        math.isfinite(physics.metres(name, station.id) + physics.metres(station.id, name))
        for name, place in physics.locations.items()
        if place.kind in WORK_KINDS
    )


def _as_reported(site: Site, place: Location, record: LocationRecord | None) -> Location:
    if record is None:
        return place
    if not record.in_service or record.recharges.suspended:
        return replace(place, bays=0, chargers=0)
    return replace(
        _with_power(site, place, power_factor(record.power)),
        bays=place.bays if record.bays is None else record.bays,
        chargers=place.chargers if record.chargers is None else record.chargers,
    )


def _within_positions(place: Location, site: Site) -> Location:
    """Under traffic control, a bay or a charger is of no use without a position to stand on."""
    if not site.traffic.enabled or place.kind == "quay":
        return place
    count = place.bays if place.kind == "swap" else place.chargers
    count = place.positions if count is None else min(count, place.positions)
    return replace(place, bays=count) if place.kind == "swap" else replace(place, chargers=count)

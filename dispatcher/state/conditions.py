"""The site as it is now: its configuration, with the outages, the suspensions and the calibration applied."""

import math
from collections.abc import Set
from dataclasses import dataclass

from dispatcher.settings import DispatchSettings
from dispatcher.state.calibration import congestion_factor, timing_error, timing_factors
from dispatcher.state.copying import replace
from dispatcher.state.core_state import StateView
from dispatcher.state.records import LocationRecord
from solver.model.physics import Physics
from solver.model.site import Location, Site, Terminal, TerminalWithClosures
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


def current_conditions(site: Site, state: StateView, settings: DispatchSettings) -> SiteConditions:
    shut = {*closed_lanes(state), *state.traffic.blocked}
    terminal = _with_closures(site.terminal, shut)
    travel_time_factor, handover_factor = planning_factors(state, settings)
    restored = Physics(replace(site, terminal=terminal), travel_time_factor)
    places = tuple(
        replace(place, bays=0)
        if place.kind == "swap" and terminal is not site.terminal and not _has_way_in_and_out(restored, place)
        else _within_positions(_as_reported(place, state.locations.get(place.id)), site)
        for place in terminal.locations
    )
    physics = trusted = Physics(
        replace(site, terminal=replace(terminal, locations=places)), travel_time_factor
    )
    if doubted := frozenset(record.id for record in state.locations.values() if record.recharges.failures):
        sound = tuple(
            replace(place, bays=0, chargers=0) if place.id in doubted else place for place in places
        )
        trusted = Physics(replace(site, terminal=replace(terminal, locations=sound)), travel_time_factor)
    return SiteConditions(
        physics=physics,
        trusted=next((each for each in (trusted, physics) if each.energy_stations), restored),
        restored=restored,
        configured=restored if terminal is site.terminal else Physics(site, travel_time_factor),
        handover_factor=handover_factor,
        doubted=doubted,
        closed=frozenset(record.id for record in state.locations.values() if not record.in_service),
        open_lanes=open_lanes(network_of(site), network_of(site).lanes_named(shut))
        if site.traffic.enabled
        else None,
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
        if place.kind != "swap"
    )


def _as_reported(place: Location, record: LocationRecord | None) -> Location:
    if record is None:
        return place
    if not record.in_service or record.recharges.suspended:
        return replace(place, bays=0, chargers=0)
    return replace(
        place,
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

"""The site as it is now: its configuration, with the outages, the suspensions and the calibration applied."""

import math
from dataclasses import dataclass

from dispatcher.settings import DispatchSettings
from dispatcher.state.calibration import timing_error, timing_factors
from dispatcher.state.copying import replace
from dispatcher.state.core_state import StateView
from dispatcher.state.records import LocationRecord
from solver.model.physics import Physics
from solver.model.site import Location, Site, Terminal, TerminalWithClosures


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
    """The travel time factor with its safety margin, and the hand-over factor; rounded, to seldom change."""
    travel_time_factor, handover_factor = timing_factors(state.terminal.timing)
    padded = travel_time_factor + settings.caution * timing_error(state.terminal.timing)
    return round(padded, 2), round(handover_factor, 2)


def current_conditions(site: Site, state: StateView, settings: DispatchSettings) -> SiteConditions:
    terminal = _with_closures(site.terminal, state)
    travel_time_factor, handover_factor = planning_factors(state, settings)
    restored = Physics(replace(site, terminal=terminal), travel_time_factor)
    places = tuple(
        replace(place, bays=0)
        if place.kind == "swap" and terminal is not site.terminal and not _has_way_in_and_out(restored, place)
        else _as_reported(place, state.locations.get(place.id))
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
    )


def _with_closures(terminal: Terminal, state: StateView) -> Terminal:
    shut = {(lane.origin, lane.destination) for lane in state.terminal.lanes if not lane.open}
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

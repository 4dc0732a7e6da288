"""The terminal as it is now: its configuration, with the outages and corrections since."""

from dataclasses import dataclass, replace

from dispatcher.settings import DispatchSettings
from dispatcher.state.calibration import timing_error, timing_factors
from dispatcher.state.records import LocationRecord, State
from solver.model.physics import Physics
from solver.model.site import Location, Site


@dataclass(frozen=True, slots=True)
class SiteConditions:
    physics: Physics
    # With every station and charger in service. An outage ends, and a vehicle must then get there.
    restored: Physics
    handover_factor: float
    closed: frozenset[str]


def margins(state: State, settings: DispatchSettings) -> tuple[float, float]:
    """The padded pace and the hand-over factor, rounded so that they seldom change."""
    travel_time_factor, handover_factor = timing_factors(state.terminal.timing)
    return round(travel_time_factor + settings.caution * timing_error(state.terminal.timing), 2), round(
        handover_factor, 2
    )


def assess(site: Site, state: State, settings: DispatchSettings) -> SiteConditions:
    shut = {(lane.origin, lane.destination) for lane in state.terminal.lanes if not lane.open}
    terminal = site.terminal
    if terminal.lanes and shut:
        lanes = tuple(lane for lane in terminal.lanes if (lane.origin, lane.destination) not in shut)
        terminal = replace(terminal, lanes=lanes)
    places = tuple(_as_reported(place, state.locations.get(place.id)) for place in terminal.locations)
    travel_time_factor, handover_factor = margins(state, settings)
    return SiteConditions(
        physics=Physics(replace(site, terminal=replace(terminal, locations=places)), travel_time_factor),
        restored=Physics(replace(site, terminal=terminal), travel_time_factor),
        handover_factor=handover_factor,
        closed=frozenset(record.id for record in state.locations.values() if not record.in_service),
    )


def _as_reported(place: Location, record: LocationRecord | None) -> Location:
    if record is None:
        return place
    if not record.in_service:
        return replace(place, bays=0, chargers=0)
    return replace(
        place,
        bays=place.bays if record.bays is None else record.bays,
        chargers=place.chargers if record.chargers is None else record.chargers,
    )

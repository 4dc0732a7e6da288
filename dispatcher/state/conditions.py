"""The site as it is now: its configuration, with the reported outages and the calibration applied."""

import math
from dataclasses import dataclass, replace

from dispatcher.settings import DispatchSettings
from dispatcher.state.calibration import timing_error, timing_factors
from dispatcher.state.core_state import StateView
from dispatcher.state.records import LocationRecord
from solver.model.physics import Physics
from solver.model.problem import Task
from solver.model.site import Location, Site


@dataclass(frozen=True, slots=True)
class SiteConditions:
    """The physics to plan with, and the locations that are out of service."""

    physics: Physics
    # As if every station and charger were in service, since a vehicle must reach one when the outage ends.
    restored: Physics
    handover_factor: float
    closed: frozenset[str]

    def obstacle(self, task: Task) -> str | None:
        """Why no vehicle can carry a task for now, or None if nothing is in the way."""
        for location in (task.origin, task.destination):
            if location in self.closed:
                return f"{location} is out of service"
        if math.isinf(self.physics.metres(task.origin, task.destination)):
            return f"there is no way from {task.origin} to {task.destination}"
        return None


def planning_factors(state: StateView, settings: DispatchSettings) -> tuple[float, float]:
    """The travel time factor with its safety margin, and the hand-over factor; rounded, to seldom change."""
    travel_time_factor, handover_factor = timing_factors(state.terminal.timing)
    padded = travel_time_factor + settings.caution * timing_error(state.terminal.timing)
    return round(padded, 2), round(handover_factor, 2)


def current_conditions(site: Site, state: StateView, settings: DispatchSettings) -> SiteConditions:
    shut = {(lane.origin, lane.destination) for lane in state.terminal.lanes if not lane.open}
    terminal = site.terminal
    if terminal.lanes and shut:
        lanes = tuple(lane for lane in terminal.lanes if (lane.origin, lane.destination) not in shut)
        terminal = replace(terminal, lanes=lanes)
    places = tuple(_as_reported(place, state.locations.get(place.id)) for place in terminal.locations)
    travel_time_factor, handover_factor = planning_factors(state, settings)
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

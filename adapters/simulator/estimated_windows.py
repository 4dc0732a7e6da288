"""Plays a call as a TOS does that states no cycles, and estimates each move's window once."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from adapters.files.instances import Scenario
from adapters.simulator.simulation import DispatcherLink
from adapters.simulator.world.cycles import drops_at_crane, nominal_times
from adapters.simulator.world.road_network import RoadNetwork
from dispatcher.state.effects import Effect
from dispatcher.state.events import Event, TaskOffered
from solver.model.problem import is_paced
from solver.model.site import Site

DISCHARGE_WINDOW_S = 30  # from when the crane is ready
LOAD_WINDOW_S = 90  # up to the last pick-up that reaches the crane in time


def without_cycles(site: Site) -> Site:
    places = tuple(replace(place, cycle_s=None) for place in site.terminal.locations)
    return replace(site, terminal=replace(site.terminal, locations=places))


class EstimatedWindowsLink:
    """Gives each paced task a window on its way to a dispatcher. The cranes still set the real pace."""

    def __init__(self, link: DispatcherLink, scenario: Scenario) -> None:
        site = scenario.problem.site
        self._link = link
        self._at_crane = nominal_times(scenario)
        self._roads = RoadNetwork(site)
        self._places = {place.id: place for place in site.terminal.locations}

    def exchange(self, now: float, events: Sequence[Event]) -> Iterable[Effect]:
        return self._link.exchange(now, [self._with_window(event) for event in events])

    def _with_window(self, event: Event) -> Event:
        if not (isinstance(event, TaskOffered) and is_paced(event.task)):
            return event
        task, time = event.task, self._at_crane[event.task.id]
        earliest, latest = time, time + DISCHARGE_WINDOW_S
        if drops_at_crane(self._places, task):
            latest = time - self._roads.loaded_seconds(task) - task.pickup_s
            earliest = latest - LOAD_WINDOW_S
        # No time in a message is negative, though the first loads are due before the shift begins.
        earliest, latest = (max(each, task.earliest, 0.0) for each in (earliest, latest))
        return replace(event, task=replace(task, earliest=earliest, latest=latest))

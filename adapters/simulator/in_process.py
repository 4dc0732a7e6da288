"""Connects a simulation to the real dispatcher core in the same process, with no broker."""

from collections.abc import Sequence
from dataclasses import replace

from dispatcher.core import Dispatcher
from dispatcher.horizon import planning
from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.settings import DispatchSettings
from dispatcher.state.effects import Effect
from dispatcher.state.events import Event, Planned, Tick, VehicleReported
from solver.model.site import Site


class InProcessLink:
    """A `DispatcherLink` that drives the core as the daemon drives it on the external clock."""

    def __init__(self, site: Site, settings: DispatchSettings) -> None:
        self.core = Dispatcher(site, settings, lockstep=True)

    def exchange(self, now: float, events: Sequence[Event]) -> list[Effect]:
        core, last_clock = self.core, self.core.state.now
        effects = [
            effect for event in events for effect in core.handle(_as_decoded(event), last_clock).effects
        ]
        effects += core.handle(Tick(), now).effects
        if request := core.plan_request():
            effects += core.handle(self.plan(request), now).effects
        return effects

    def plan(self, request: PlanRequest) -> Planned:
        return planning.plan(request).event


def _as_decoded(event: Event) -> Event:
    """An event as the daemon's adapters pass it on: they read a charge just above 1 as full."""
    if isinstance(event, VehicleReported) and event.soc is not None and event.soc > 1:
        return replace(event, soc=1.0)
    return event

"""Connects a simulation to the real dispatcher core in the same process, with no broker."""

from collections.abc import Sequence

from dispatcher.core import Dispatcher
from dispatcher.horizon import planning
from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.settings import DispatchSettings
from dispatcher.state.effects import Effect
from dispatcher.state.events import Event, Planned, Tick
from solver.model.site import Site


class InProcessLink:
    """A `DispatcherLink` that drives the core as the daemon drives it on the external clock."""

    def __init__(self, site: Site, settings: DispatchSettings) -> None:
        self.core = Dispatcher(site, settings, lockstep=True)

    def exchange(self, now: float, events: Sequence[Event]) -> list[Effect]:
        core, last_clock = self.core, self.core.state.now
        effects = [effect for event in events for effect in core.handle(event, last_clock).effects]
        effects += core.handle(Tick(), now).effects
        if request := core.plan_request():
            effects += core.handle(self.plan(request), now).effects
        return effects

    def plan(self, request: PlanRequest) -> Planned:
        return planning.plan(request).event

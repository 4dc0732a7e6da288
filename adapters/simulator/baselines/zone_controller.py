"""A rule for calls under the usual traffic control, which locks zones and plans no times."""

import math
from collections import Counter
from collections.abc import Sequence

from adapters.simulator.baselines.call_dispatcher import CallDispatcher
from adapters.simulator.baselines.call_rules import CallRule
from adapters.simulator.baselines.state import VehicleView
from adapters.simulator.baselines.zone_locks import ZoneLocks
from adapters.simulator.world.crane_order import CraneOrder
from adapters.simulator.world.cycles import crane_of, drops_at_crane
from dispatcher.state.effects import Effect
from dispatcher.state.events import Event, VehicleReported
from solver.model.problem import Task, is_queued
from solver.model.site import Site

DECIDE_S = 5.0  # the longest time between two rounds of the rule
PATIENCE_S = 120.0  # after this, a vehicle that waits for a position gives up its own to another


class ZoneController(CallDispatcher):
    """Starts a leg only when its end has a free position. `ZoneLocks` then lead the vehicle there."""

    def __init__(self, site: Site, order: CraneOrder, rule: CallRule, look_ahead_s: float) -> None:
        super().__init__(site, order, rule, look_ahead_s)
        self._locks = ZoneLocks(site, self._state.roads)
        self._taken: Counter[str] = Counter()  # positions, by location
        self._statuses: dict[str, object] = {}  # of each vehicle and its command
        self._decided_at = -math.inf

    def exchange(self, now: float, events: Sequence[Event]) -> list[Effect]:
        """Takes in the events up to `now`, and returns the commands, task statuses and releases."""
        for event in events:
            if isinstance(event, VehicleReported):
                self._locks.apply(event)
        # Most exchanges bring only the next node of some vehicles, which changes no choice of the rule.
        if [event for event in events if self._is_news(event)] or now >= self._decided_at + DECIDE_S:
            effects, self._decided_at = super().exchange(now, events), now
            self._start_legs()
        else:
            effects = []
            for event in events:
                self._state.apply(event)
        return [*effects, *self._locks.releases()]

    def _is_news(self, event: Event) -> bool:
        """Whether an event is more than the next node of a vehicle that drives on."""
        if not isinstance(event, VehicleReported):
            return True
        before = self._statuses.get(event.vehicle)
        stands = event.step == event.released
        self._statuses[event.vehicle] = (event.status, event.command_id, event.command_status, stands)
        return self._statuses[event.vehicle] != before

    def _start_legs(self) -> None:
        state, paths = self._state, self._locks.paths
        self._taken = Counter(node for path in paths.values() for node in path.claims)
        ready = sorted((v for v in state.vehicles.values() if v.ready), key=lambda vehicle: vehicle.since)
        goals = {vehicle.id: self._goal(vehicle) for vehicle in ready}
        wanted = set()
        for vehicle in ready:
            goal = goals[vehicle.id]
            if goal is None or goal == paths[vehicle.id].end:
                continue
            if self._has_room(goal) or goal in paths[vehicle.id].claims:
                self._start_leg(vehicle, goal)
            else:
                wanted.add(goal)
        for vehicle in ready:
            here = paths[vehicle.id].end
            if paths[vehicle.id].has_arrived and here != goals[vehicle.id]:
                self._make_room(vehicle, here, wanted)

    def _goal(self, vehicle: VehicleView) -> str | None:
        """Where a vehicle's command needs it next, unless that is a crane and its turn is too far off."""
        state = self._state
        if vehicle.idle or vehicle.recalled or vehicle.command is None:
            return None
        task = vehicle.command.task
        if task is None:
            return vehicle.command.location
        place = task.destination if vehicle.loaded else task.origin
        revised = state.task_of(vehicle)
        if revised and is_queued(revised) and place == crane_of(state.places, task):
            return place if self._moves_ahead_of(revised) < state.places[place].positions else None
        return place

    def _moves_ahead_of(self, task: Task) -> int:
        """How many moves its crane has yet to serve before a task. A position is kept for each."""
        state = self._state
        unserved = [each for each in state.waiting.values() if each.queue == task.queue]
        for vehicle in state.vehicles.values():
            sent = state.task_of(vehicle) if vehicle.ready else None
            if sent and sent.queue == task.queue:
                unserved += [sent] * (not vehicle.loaded or drops_at_crane(state.places, sent))
        return sum(state.order.precedes(other, task) for other in unserved)

    def _make_room(self, vehicle: VehicleView, here: str, wanted: set[str]) -> None:
        """Sends a vehicle that has no work where it stands to the nearest block, if it is in the way."""
        state = self._state
        place = state.places.get(here)
        is_leaving = vehicle.loaded and not vehicle.idle and state.now < vehicle.since + PATIENCE_S
        if is_leaving or not (place is None or place.kind == "quay" or here in wanted):
            return
        blocks = [p.id for p in state.places.values() if p.kind == "yard" and self._has_room(p.id)]
        metres, block = min(
            ((state.roads.metres(here, name), name) for name in blocks if name != here),
            default=(math.inf, ""),
        )
        if math.isfinite(metres) and self._start_leg(vehicle, block):
            wanted.discard(here)

    def _has_room(self, location: str) -> bool:
        return self._taken[location] < self._state.places[location].positions

    def _start_leg(self, vehicle: VehicleView, end: str) -> bool:
        path = self._locks.paths[vehicle.id]
        self._taken.subtract(path.claims)
        started = self._locks.start_leg(vehicle.id, end)
        self._taken.update(path.claims)
        return started

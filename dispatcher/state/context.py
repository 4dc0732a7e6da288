"""The one way to change the state. It checks each change against the life cycles, and can undo it."""

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Final

from dispatcher.settings import DispatchSettings
from dispatcher.state.conditions import SiteConditions, current_conditions, planning_factors
from dispatcher.state.copying import replace
from dispatcher.state.core_state import PlanChange, State, StateView, Undo
from dispatcher.state.effects import Effect, Refusal
from dispatcher.state.life_cycles import (
    COMMAND_TRANSITIONS,
    TASK_TRANSITIONS,
    IllegalTransition,
    check_transition,
)
from dispatcher.state.records import Change, Forgotten, LocationRecord, TaskRecord, VehicleRecord
from dispatcher.state.task_index import TaskIndex
from dispatcher.state.vehicle_index import VehicleIndex
from solver.model.physics import Physics
from solver.model.problem import Task
from solver.model.site import Site

_AS_CONFIGURED = LocationRecord(id="")


@dataclass(slots=True)
class Step:
    """The result of one event. The changes must be on disk before the effects go out."""

    effects: list[Effect] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)


class DispatchContext:
    """What every handler is given: the state to read, `put` to change it, and `emit` to tell the world."""

    def __init__(self, site: Site, settings: DispatchSettings, state: State, *, lockstep: bool) -> None:
        self.site = site  # as configured; `physics.site` has the outages too
        self.settings = settings
        self.lockstep = lockstep
        self.state: Final[StateView] = state
        self._conditions = current_conditions(site, state, settings)
        self.now = state.now  # when the present event happened
        self._replan_requested_at: float | None = None
        self._state = state
        self._index = TaskIndex(state.tasks.values(), self.physics.locations)
        self._vehicle_index = VehicleIndex(state.vehicles.values())
        self._step = Step()
        self._undo: list[Undo] = []

    @property
    def conditions(self) -> SiteConditions:
        return self._conditions

    @property
    def replan_requested_at(self) -> float | None:
        """The time of the oldest request for a plan that no search has taken up."""
        return self._replan_requested_at

    @property
    def physics(self) -> Physics:
        return self._conditions.physics

    @property
    def open_tasks(self) -> Mapping[str, TaskRecord]:
        return self._index.open

    @property
    def queues(self) -> Mapping[str, Mapping[str, TaskRecord]]:
        """For each crane queue, the tasks that the crane still expects."""
        return self._index.queues

    def location(self, name: str) -> LocationRecord:
        """What is known of a location beyond its configuration."""
        return self.state.locations.get(name) or replace(_AS_CONFIGURED, id=name)

    def vehicles_at(self, location: str) -> list[VehicleRecord]:
        """The vehicles whose last location this is."""
        return [self.state.vehicles[name] for name in self._vehicle_index.at(location)]

    def offline_vehicles(self) -> list[VehicleRecord]:
        return [self.state.vehicles[name] for name in self._vehicle_index.offline()]

    def line(self, queue: str, *, opposite: bool = False) -> tuple[Task, ...]:
        """The tasks of `queues[queue]`, in the crane's order or the `opposite` guess at it."""
        history = self.state.queues.get(queue)
        return self._index.line(queue, other_order=(history is not None and history.other_order) != opposite)

    def for_reading(self) -> "DispatchContext":
        """A copy that later events leave alone, so that another thread can read it."""
        state, frozen = self._state.snapshot(), copy.copy(self)
        vars(frozen).update(state=state, _state=state, _index=self._index.for_reading())
        frozen._vehicle_index = VehicleIndex(state.vehicles.values())
        return frozen

    @contextmanager
    def transaction(self, now: float) -> Iterator[Step]:
        """Collects the changes and effects of one event. If the event raises, all its changes are undone."""
        before = self._state.now, self._conditions, self._replan_requested_at
        self._step, self._undo = Step(), []
        self._state.now = self.now = now
        try:
            yield self._step
        except BaseException:
            for undo in reversed(self._undo):
                undo()
            self._state.now, self._conditions, self._replan_requested_at = before
            if any(isinstance(change, TaskRecord | Forgotten) for change in self._step.changes):
                self._index = TaskIndex(self._state.tasks.values(), self.physics.locations)
            self._vehicle_index = VehicleIndex(self._state.vehicles.values())
            raise
        finally:
            self.now = self._state.now

    def put(self, change: Change | PlanChange) -> None:
        """Applies a change. Raises IllegalTransition if a life cycle forbids it."""
        if isinstance(change, VehicleRecord):
            _check_command(self._state.vehicles.get(change.id) or self._state.retired.get(change.id), change)
            self._vehicle_index.update(self._state.vehicles.get(change.id), change)
        elif isinstance(change, TaskRecord):
            before = self._state.tasks.get(change.id)
            old_status = before.status if before else None
            check_transition(TASK_TRANSITIONS, f"task {change.id}", old_status, change.status)
        self._undo.append(self._state.apply(change))
        if not isinstance(change, PlanChange):
            self._step.changes.append(change)
        if isinstance(change, TaskRecord):
            self._index.update(change)

    def emit(self, effect: Effect) -> None:
        self._step.effects.append(effect)

    def refuse(self, reason: str) -> None:
        """Tells the sender of the present event that it could not be used."""
        self.emit(Refusal(reason))

    def request_replan(self) -> None:
        """Asks for a new plan ahead of the periodic one."""
        if self._replan_requested_at is None:
            self._replan_requested_at = self.now

    def clear_replan_request(self) -> None:
        self._replan_requested_at = None

    def update_conditions(self) -> None:
        """Call this after a change to an outage."""
        self._conditions = current_conditions(self.site, self.state, self.settings)

    def update_factors(self) -> None:
        """Like `update_conditions`, after a change that may have left the rounded factors as they were."""
        in_use = self.physics.travel_time_factor, self._conditions.handover_factor
        if planning_factors(self.state, self.settings) != in_use:
            self.update_conditions()

    def forget_old_tasks(self) -> None:
        """Removes the tasks that finished more than `remember_s` ago."""
        for finished in self._index.pop_finished(before=self.now - self.settings.remember_s):
            record = self._state.tasks.get(finished.id)
            if record and record.finished and record.since == finished.since:
                self.put(Forgotten(record.id))


def _check_command(before: VehicleRecord | None, after: VehicleRecord) -> None:
    old, new = before.latest_command if before else None, after.latest_command
    if new is old or new is None:
        return
    if before and new is before.abandoned:
        return  # the vehicle had the command after all, and goes on from where it stood
    subject = f"command {new.command.id}"
    if old and old.command.id == new.command.id:
        check_transition(COMMAND_TRANSITIONS, subject, old.progress, new.progress)
    elif old and old.binding:
        raise IllegalTransition(f"{subject} cannot start before {old.command.id} has ended")
    else:
        check_transition(COMMAND_TRANSITIONS, subject, None, new.progress)

"""All that the core knows, and how a change is applied to it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol, TypeVar

from dispatcher.state.effects import Alert
from dispatcher.state.energy_status import EnergyPlan
from dispatcher.state.events import PlannedMove
from dispatcher.state.records import (
    Change,
    Forgotten,
    GridRecord,
    LocationRecord,
    QueueForgotten,
    QueueRecord,
    TaskRecord,
    TerminalRecord,
    VehicleRecord,
)
from dispatcher.state.ways import TrafficPlan
from solver.model.plan import Stop

T = TypeVar("T")
Undo = Callable[[], object]


@dataclass(frozen=True, slots=True)
class PlanAdopted:
    """A new standing plan replaces the old one."""

    routes: Mapping[str, tuple[Stop, ...]]
    unserved: Mapping[str, str]
    moves: Mapping[str, PlannedMove]


@dataclass(frozen=True, slots=True)
class ForecastsSent:
    """The forecasts have been published. These queues still had moves."""

    time: float
    queues: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class RouteChanged:
    """A vehicle's route in the standing plan loses the stops that were dispatched or no longer apply."""

    vehicle: str
    stops: tuple[Stop, ...]


@dataclass(frozen=True, slots=True)
class ReviewDeferred:
    """A vehicle needs no new command before this time, unless its record changes."""

    vehicle: str
    until: float


@dataclass(frozen=True, slots=True)
class ReviewsDue:
    """Any vehicle may need a new command now."""


@dataclass(frozen=True, slots=True)
class AlertsReviewed:
    """These alerts stood at this time, and have been published."""

    time: float
    alerts: tuple[Alert, ...]


@dataclass(frozen=True, slots=True)
class TimersRestarted:
    """The dispatcher could not hear before this time, so no lack of progress counts from earlier."""

    time: float


# These changes are not written to the store, because a daemon that starts makes a new plan at once.
PlanChange = (
    PlanAdopted
    | RouteChanged
    | ReviewDeferred
    | ReviewsDue
    | ForecastsSent
    | AlertsReviewed
    | TimersRestarted
    | TrafficPlan
    | EnergyPlan
)


class StateView(Protocol):
    """`State` as the handlers see it. It is read-only, so mypy refuses a change that bypasses the context."""

    @property
    def now(self) -> float: ...
    @property
    def tasks(self) -> Mapping[str, TaskRecord]: ...
    @property
    def vehicles(self) -> Mapping[str, VehicleRecord]: ...
    @property
    def locations(self) -> Mapping[str, LocationRecord]: ...
    @property
    def terminal(self) -> TerminalRecord: ...
    @property
    def routes(self) -> Mapping[str, tuple[Stop, ...]]: ...
    @property
    def unserved(self) -> Mapping[str, str]: ...
    @property
    def planned_at(self) -> float | None: ...
    @property
    def review_at(self) -> Mapping[str, float]: ...
    @property
    def queues(self) -> Mapping[str, QueueRecord]: ...
    @property
    def moves(self) -> Mapping[str, PlannedMove]: ...
    @property
    def forecasts(self) -> ForecastsSent | None: ...
    @property
    def retired(self) -> Mapping[str, VehicleRecord]: ...
    @property
    def alerts(self) -> AlertsReviewed | None: ...
    @property
    def listening_since(self) -> float: ...
    @property
    def traffic(self) -> TrafficPlan: ...
    @property
    def grid(self) -> GridRecord: ...
    @property
    def energy_plan(self) -> EnergyPlan: ...


@dataclass(slots=True)
class State:
    """All that the core knows. The same state and the same events give the same effects."""

    now: float = 0.0
    tasks: dict[str, TaskRecord] = field(default_factory=dict)
    vehicles: dict[str, VehicleRecord] = field(default_factory=dict)
    locations: dict[str, LocationRecord] = field(default_factory=dict)
    terminal: TerminalRecord = field(default_factory=TerminalRecord)
    # The standing plan: the stops that each vehicle has yet to be sent to, and why a task is in no route.
    routes: dict[str, tuple[Stop, ...]] = field(default_factory=dict)
    unserved: Mapping[str, str] = field(default_factory=dict)
    planned_at: float | None = None
    review_at: dict[str, float] = field(default_factory=dict)  # by vehicle, see `ReviewDeferred`
    queues: dict[str, QueueRecord] = field(default_factory=dict)
    moves: Mapping[str, PlannedMove] = field(default_factory=dict)  # of the standing plan, by task
    forecasts: ForecastsSent | None = None
    retired: dict[str, VehicleRecord] = field(default_factory=dict)  # kept so that `seq` goes on rising
    alerts: AlertsReviewed | None = None
    listening_since: float = 0.0
    traffic: TrafficPlan = field(default_factory=TrafficPlan)
    grid: GridRecord = field(default_factory=GridRecord)
    energy_plan: EnergyPlan = field(default_factory=EnergyPlan)

    def apply(self, change: Change | PlanChange) -> Undo:
        """Makes a change, and returns the call that takes it back."""
        return (
            self._apply_to_plan(change) if isinstance(change, PlanChange) else self._apply_to_records(change)
        )

    def _apply_to_records(self, change: Change) -> Undo:
        match change:
            case VehicleRecord():
                undo_record = _set(self.vehicles, change.id, None if change.retired else change)
                undo_retired = _set(self.retired, change.id, change if change.retired else None)
                undo_review = _set(self.review_at, change.id, None)
                return lambda: (undo_record(), undo_retired(), undo_review())
            case TaskRecord():
                return _set(self.tasks, change.id, change)
            case LocationRecord():
                return _set(self.locations, change.id, change)
            case QueueRecord():
                return _set(self.queues, change.id, change)
            case QueueForgotten():
                return _set(self.queues, change.queue, None)
            case TerminalRecord():
                return self._assign(terminal=change)
            case GridRecord():
                return self._assign(grid=change)
            case Forgotten():
                return _set(self.tasks, change.task_id, None)

    def _apply_to_plan(self, change: PlanChange) -> Undo:
        match change:
            case ForecastsSent():
                return self._assign(forecasts=change)
            case AlertsReviewed():
                return self._assign(alerts=change)
            case TimersRestarted():
                return self._assign(listening_since=change.time)
            case TrafficPlan():
                return self._assign(traffic=change)
            case EnergyPlan():
                return self._assign(energy_plan=change)
            case PlanAdopted():
                routes = dict(change.routes)
                return self._assign(
                    routes=routes,
                    unserved=change.unserved,
                    moves=change.moves,
                    planned_at=self.now,
                    review_at={},
                )
            case RouteChanged():
                return _set(self.routes, change.vehicle, change.stops)
            case ReviewDeferred():
                return _set(self.review_at, change.vehicle, change.until)
            case ReviewsDue():
                return self._assign(review_at={})

    def snapshot(self) -> "State":
        """A copy that later events leave alone, cheap enough to take on the event loop."""
        return State(
            now=self.now,
            tasks=dict(self.tasks),
            vehicles=dict(self.vehicles),
            locations=dict(self.locations),
            terminal=self.terminal,
            routes=dict(self.routes),
            unserved=self.unserved,
            planned_at=self.planned_at,
            review_at=dict(self.review_at),
            queues=dict(self.queues),
            moves=self.moves,
            forecasts=self.forecasts,
            retired=dict(self.retired),
            alerts=self.alerts,
            listening_since=self.listening_since,
            traffic=self.traffic,
            grid=self.grid,
            energy_plan=self.energy_plan,
        )

    def without_plan(self) -> "State":
        """The same records, with no standing plan."""
        return State(
            self.now,
            self.tasks,
            self.vehicles,
            self.locations,
            self.terminal,
            queues=self.queues,
            retired=self.retired,
            grid=self.grid,
        )

    def _assign(self, **values: object) -> Undo:
        before = {name: getattr(self, name) for name in values}
        for name, value in values.items():
            setattr(self, name, value)
        return partial(self._assign, **before)


def _set(entries: dict[str, T], key: str, value: T | None) -> Undo:
    """Sets an entry, or with None removes it."""
    before = entries.get(key)
    if value is None:
        entries.pop(key, None)
    else:
        entries[key] = value
    return partial(_set, entries, key, before)

"""The dispatcher as a state machine: an event and a time go in, changes and effects come out.

The daemon, the in-process simulator and replay all drive this one class. It does no I/O and reads no clock.
"""

from collections.abc import Mapping
from dataclasses import replace

from dispatcher.execution import commands, commitment, explain
from dispatcher.handlers import outages, overrides, tasks, vehicles
from dispatcher.horizon import rolling_horizon
from dispatcher.settings import DispatchSettings
from dispatcher.state import calibration, events
from dispatcher.state.context import DispatchContext, Step
from dispatcher.state.records import State, TaskRecord
from solver.model.site import Site

CLOCK_STEP_S = 30.0  # a longer gap between events on the wall clock means that we slept, or that it was set


class Dispatcher:
    """With `lockstep`, a simulator owns time: commands wait for its clock, and search counts iterations."""

    def __init__(
        self, site: Site, policy: DispatchSettings, state: State | None = None, lockstep: bool = False
    ) -> None:
        self.state = state or State()
        self._context = DispatchContext(site, policy, self.state)
        self._lockstep = lockstep

    @property
    def site(self) -> Site:
        return self._context.physics.site

    @property
    def open_tasks(self) -> Mapping[str, TaskRecord]:
        return self._context.open_tasks

    def handle(self, event: events.Event, now: float) -> Step:
        context = self._context
        context.step = Step()
        stepped = now < self.state.now - 1 or (now > self.state.now + CLOCK_STEP_S and not self._lockstep)
        context.now = self.state.now = now
        if stepped:
            self._restart_timers()
        if self._lockstep and isinstance(event, events.VehicleReported):
            context.now = max(now, event.time or now)  # it happened between the last clock and the next
        self._apply(event)
        context.now = now
        if not self._lockstep and isinstance(event, events.VehicleReported | events.BatteryReported):
            self._review(event.vehicle)
        return context.step

    def plan_request(self) -> rolling_horizon.PlanRequest | None:
        """A snapshot to plan on, if a plan is due. Its result comes back as a Planned event."""
        if not self._plan_is_due():
            return None
        self._context.replan_requested_at = None
        return rolling_horizon.plan_request(self._context, lockstep=self._lockstep)

    def why_waiting(self, task_id: str) -> str | None:
        return explain.why_waiting(self._context, task_id)

    def why_idle(self, vehicle_id: str) -> str | None:
        return explain.why_idle(self._context, vehicle_id)

    def corrections(self) -> calibration.Corrections:
        timing = self.state.terminal.timing
        drain = {
            name: calibration.expected_drain(vehicle.drain) for name, vehicle in self.state.vehicles.items()
        }
        return calibration.Corrections(
            *calibration.timing_factors(timing), calibration.timing_error(timing), drain
        )

    def _apply(self, event: events.Event) -> None:
        context = self._context
        match event:
            case events.VehicleReported():
                vehicles.report(context, event)
            case events.BatteryReported():
                vehicles.report_battery(context, event)
            case events.TaskOffered():
                tasks.offer(context, event)
            case events.TaskCancelled():
                tasks.cancel(context, event.task_id)
            case events.LocationReported():
                outages.report_location(context, event)
            case events.LaneReported():
                outages.report_lane(context, event)
            case events.Override():
                overrides.obey(context, event)
            case events.Planned():
                self._adopt(event)
            case events.Tick():
                self._tick()
            case events.Connected():
                outages.drop_unknown_locations(context)
                self._restart_timers()

    def _tick(self) -> None:
        context = self._context
        for name in self.state.vehicles:
            vehicles.keep_time(context, self.state.vehicles[name])
            commands.repeat_if_due(context, self.state.vehicles[name])
        context.forget_old_tasks()
        # In lock step a plan costs no time, so a due one is worth waiting for.
        if not (self._lockstep and self._plan_is_due()):
            self._review_all()

    def _adopt(self, planned: events.Planned) -> None:
        self.state.routes = {
            name: route for name, route in planned.routes.items() if name in self.state.vehicles
        }
        self.state.unserved = planned.unserved
        self.state.planned_at = self.state.now
        self.state.review_at.clear()
        for task_id in planned.recalls:
            record = self.open_tasks.get(task_id)
            if record and record.status == "assigned" and record.vehicle:
                commands.recall(self._context, record.vehicle)
        self._review_all()

    def _review_all(self) -> None:
        for name in sorted(self.state.vehicles):
            self._review(name)

    def _review(self, name: str) -> None:
        if name in self.state.vehicles and self.state.review_at.get(name, 0.0) <= self.state.now:
            commitment.review(self._context, name)

    def _plan_is_due(self) -> bool:
        state, policy, replan_requested_at = (
            self.state,
            self._context.settings,
            self._context.replan_requested_at,
        )
        if replan_requested_at is not None and (
            self._lockstep or abs(state.now - replan_requested_at) >= policy.debounce_s
        ):
            return True
        return state.planned_at is None or abs(state.now - state.planned_at) >= policy.replan_s

    def _restart_timers(self) -> None:
        """We were not listening, so no vehicle can be blamed for the silence."""
        for vehicle in list(self.state.vehicles.values()):
            self._context.put(replace(vehicle, heard_at=self.state.now))
        self._context.request_replan()

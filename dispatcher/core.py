"""The dispatcher as a state machine: an event and a time go in, changes and effects come out.

The daemon, the in-process simulator and replay all drive this one class. It does no I/O and reads no clock.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import assert_never

from dispatcher.execution import crane_report, energy_report, explain
from dispatcher.handlers import (
    command_tracking,
    grid,
    layout,
    offers,
    outages,
    overrides,
    plans,
    tasks,
    timers,
    traffic_rounds,
    vehicles,
)
from dispatcher.horizon import crane_order, obstacles, rolling_horizon
from dispatcher.settings import DispatchSettings
from dispatcher.state import calibration, events
from dispatcher.state.context import DispatchContext, Step
from dispatcher.state.core_state import State
from dispatcher.state.crane_status import CraneStatus
from dispatcher.state.effects import Alert
from dispatcher.state.energy_status import EnergyStatus
from dispatcher.state.records import TaskRecord
from dispatcher.traffic import waits
from solver.model.problem import Task
from solver.model.site import Site

CLOCK_STEP_S = 30.0  # a longer gap between events on the wall clock means that we slept, or that it was set


class Dispatcher:
    """The core of one terminal's dispatcher.

    `policy` is the `[dispatch]` section, and `state` what an earlier core left. With `lockstep`, a simulator
    owns time: commands wait for its clock, and the search counts iterations instead of seconds.
    """

    def __init__(
        self, site: Site, policy: DispatchSettings, state: State | None = None, lockstep: bool = False
    ) -> None:
        self.state = state or State()
        self._context = DispatchContext(site, policy, self.state, lockstep=lockstep)

    @property
    def site(self) -> Site:
        """The site as it is now, without the lanes, bays and chargers that are out of service."""
        return self._context.physics.site

    @property
    def open_tasks(self) -> Mapping[str, TaskRecord]:
        """The tasks that are neither done nor cancelled."""
        return self._context.open_tasks

    def handle(self, event: events.Event, now: float) -> Step:
        """Applies an event. If this raises, the state is as it was before the call."""
        context, last = self._context, self.state.now
        with context.transaction(now) as step:
            if now < last - 1 or (now > last + CLOCK_STEP_S and not context.lockstep):
                timers.restart_timers(context)
            if context.lockstep and isinstance(event, events.VehicleReported):
                context.now = max(now, event.time or now)  # it happened between the last clock and the next
            if last == 0 and isinstance(event, events.Tick):
                timers.start_clock(context)
            _call_handler(context, event)
            if isinstance(event, events.ReleasesDue | events.Tick | events.Planned):
                traffic_rounds.control_traffic(context)
        return step

    def plan_request(self) -> rolling_horizon.PlanRequest | None:
        """A snapshot to plan on, if a plan is due. Its result comes back as a Planned event."""
        if not rolling_horizon.plan_is_due(self._context):
            return None
        request = rolling_horizon.plan_request(self._context)
        self._context.clear_replan_request()
        return request

    def deferred_plan_request(self) -> partial[rolling_horizon.PlanRequest] | None:
        """For the daemon alone: a call that makes the request from a copy of the state, in any thread."""
        if not rolling_horizon.plan_is_due(self._context):
            return None
        self._context.clear_replan_request()
        return partial(rolling_horizon.plan_request, self._context.for_reading())

    def why_waiting(self, task_id: str) -> str | None:
        """Why no vehicle has been sent for a task; None if it is under way or finished."""
        return explain.why_waiting(self._context, task_id)

    def why_too_heavy(self, task: Task) -> str | None:
        """Why no type of vehicle can carry a task; None if one can."""
        return obstacles.why_no_type_carries(self._context, task)

    def why_idle(self, vehicle_id: str) -> str | None:
        """Why a vehicle has no task; None if it is at work on a task or a swap."""
        return explain.why_idle(self._context, vehicle_id)

    def why_held_up(self, vehicle_id: str) -> str | None:
        """Why traffic control keeps a vehicle standing; None if it does not."""
        return waits.why_held_up(self._context, self.state.vehicles[vehicle_id])

    def alerts(self) -> Sequence[Alert]:
        """What needs an operator now."""
        return self.state.alerts.alerts if self.state.alerts else ()

    def cranes(self) -> list[CraneStatus]:
        """How each crane queue is doing, in order of their names."""
        return crane_report.crane_statuses(self._context)

    def energy(self) -> EnergyStatus:
        """The power that is drawn, its limit and its price, and the energy in the fleet."""
        return energy_report.energy_status(self._context)

    def crane_lines(self) -> Mapping[str, Sequence[Task]]:
        """For each queue, the tasks that have yet to pass its crane, in the order that it takes them."""
        return crane_order.lines(self._context)

    def corrections(self) -> calibration.Corrections:
        """How the terminal has been seen to differ from its configuration."""
        timing, fleet = self.state.terminal.timing, self.state.vehicles
        drain = {name: calibration.expected_drain(vehicle.drain) for name, vehicle in fleet.items()}
        travel_time_factor, handover_factor = calibration.timing_factors(timing)
        return calibration.Corrections(
            travel_time_factor, handover_factor, calibration.timing_error(timing), drain
        )


def _call_handler(context: DispatchContext, event: events.Event) -> None:  # noqa: C901 (a case for each event)
    match event:
        case events.VehicleReported():
            vehicles.handle_report(context, event)
        case events.PickReleased():
            command_tracking.note_pick_released(context, event)
        case events.BatteryReported():
            vehicles.handle_battery_report(context, event)
        case events.TaskOffered():
            offers.handle_offer(context, event)
        case events.TaskCancelled():
            tasks.cancel(context, event.task_id)
        case events.LocationReported():
            outages.handle_location_report(context, event)
        case events.LaneReported():
            outages.handle_lane_report(context, event)
        case events.GridReported():
            grid.handle_grid_report(context, event)
        case events.Override():
            overrides.handle_override(context, event)
        case events.Planned():
            plans.handle_plan(context, event)
        case events.Tick():
            timers.handle_tick(context)
        case events.ReleasesDue():
            pass  # traffic control follows
        case events.Connected():
            layout.adapt_to_layout(context)
            timers.restart_timers(context)
        case _:
            assert_never(event)

"""The two views that the page polls: the terminal as it is now, and the plan."""

from adapters.console import places
from adapters.console.cranes import crane_views
from adapters.console.energy import energy_view
from adapters.console.fleet import type_of, vehicle_view
from adapters.console.history import History
from adapters.console.motion import Position, PositionEstimator
from adapters.console.timeline import plan_view
from adapters.console.traffic import planned_way, traffic_view
from adapters.console.views import View, in_slices
from adapters.console.way_motion import WayEstimator
from dispatcher.core import Dispatcher
from dispatcher.service.service import Service
from dispatcher.state.effects import Alert
from dispatcher.state.records import TaskRecord, VehicleRecord
from solver.routing.network import network_of

STUCK_TASKS_SHOWN = 50


class Overview:
    """Builds the bodies of `/console/state` and `/console/plan`."""

    def __init__(self, service: Service, history: History) -> None:
        self._service = service
        self._history = history
        site = service.core.site
        self._estimator = WayEstimator(network_of(site)) if site.traffic.enabled else PositionEstimator(site)

    async def state(self) -> View:
        service, core = self._service, self._service.core
        self._follow_site(core)
        now, travel_time_factor = core.state.now, core.corrections().pace
        vehicles = [
            vehicle_view(core, vehicle, self._locate(core, vehicle, now, travel_time_factor))
            async for vehicle in in_slices(core.state.vehicles.values())
        ]
        energy = core.energy()
        return {
            "now": now,
            "lockstep": service.lockstep,
            "unready": service.unready,
            "paused": core.state.terminal.paused,
            "fallback": service.metrics.fallback_active,
            "plan": self._history.plan_version(),
            "figures": self._figures(),
            "alerts": [_alert_view(core, alert) for alert in core.alerts()],
            "vehicles": vehicles,
            "retired": list(core.state.retired),
            "cranes": await crane_views(core),
            "stations": places.station_views(core, vehicles),
            "chargers": places.charger_views(core, vehicles, energy.charger_kw),
            "energy": energy_view(energy, service.metrics),
            "closed": places.closures(core),
            "stuck": await _stuck_tasks(core),
            "traffic": traffic_view(core, service.metrics.traffic_wait_s)
            if core.site.traffic.enabled
            else None,
        }

    async def plan(self) -> View:
        return {"version": self._history.plan_version()} | await plan_view(self._service.latest_plan)

    def _follow_site(self, core: Dispatcher) -> None:
        """Without traffic control, a vehicle is taken to drive the quickest way over the open lanes."""
        if isinstance(self._estimator, WayEstimator):
            return
        known, site = self._estimator.site, core.site
        if (known.terminal.lanes or ()) != (site.terminal.lanes or ()) or known.fleet != site.fleet:
            self._estimator = PositionEstimator(site)

    def _locate(
        self, core: Dispatcher, vehicle: VehicleRecord, now: float, travel_time_factor: float
    ) -> Position:
        if isinstance(self._estimator, WayEstimator):
            # The lane network has the times of the plain type.
            slowness = max(1.0, core.site.fleet.speed_empty_mps / type_of(core, vehicle).speed_empty_mps)
            return self._estimator.locate(
                vehicle, planned_way(core, vehicle), now, travel_time_factor * slowness
            )
        return self._estimator.locate(vehicle, now, travel_time_factor)

    def _figures(self) -> View:
        metrics = self._service.metrics
        return {
            "moves": metrics.moves,
            "moves_per_hour": self._history.moves_per_hour(),
            "open_tasks": len(self._service.core.open_tasks),
            "delay_s": metrics.delay_s,
            "crane_wait_s": metrics.crane_wait_s,
            "empty_kwh": metrics.empty_kwh,
            "loaded_kwh": metrics.loaded_kwh,
            "swaps": metrics.swaps,
        }


def _alert_view(core: Dispatcher, alert: Alert) -> View:
    """Says whether the subject is a vehicle or a location, since either may fail a recharge."""
    view = {"kind": alert.kind, "reason": alert.reason, "since": alert.time}
    if not alert.subject:
        return view
    return view | {"vehicle" if alert.subject in core.state.vehicles else "location": alert.subject}


async def _stuck_tasks(core: Dispatcher) -> list[View]:
    """The tasks that will not move without an operator, those that are held first."""
    stuck = [
        {"id": record.id, "held": record.status == "held", "reason": reason}
        async for record in in_slices(core.open_tasks.values())
        if (reason := _why_stuck(core, record)) or record.status == "held"
    ]
    return sorted(stuck, key=lambda task: not task["held"])[:STUCK_TASKS_SHOWN]


def _why_stuck(core: Dispatcher, record: TaskRecord) -> str | None:
    if record.status == "held":
        return record.reason
    if record.status != "accepted" or record.task is None:
        return None
    # A task that is too heavy never gets to the solver, so no plan lists it as unserved.
    return core.why_too_heavy(record.task) or core.state.unserved.get(record.id)

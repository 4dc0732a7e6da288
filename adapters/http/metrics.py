"""The Prometheus metrics.

They are read from the service at each scrape, so a labelled series lasts no longer than its vehicle or
location.
"""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, disable_created_metrics
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from adapters.http.crane_metrics import crane_metrics
from adapters.http.energy_metrics import energy_metrics
from adapters.http.families import counter, counters, gauge, gauges, with_zeros
from dispatcher.core import Dispatcher
from dispatcher.horizon.planning import PlanResult
from dispatcher.service.metrics import Metrics
from dispatcher.service.overdue import overdue_cranes, overdue_tasks
from dispatcher.service.service import Service
from dispatcher.state.calibration import congestion_factor
from dispatcher.state.crane_status import CraneStatus
from dispatcher.state.effects import CommandType, TaskState
from dispatcher.state.events import VehicleStatus

FAST_BUCKETS_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 5)
SLOW_BUCKETS_S = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 1, 2, 5, 10)


def new_metrics(registry: CollectorRegistry) -> Metrics:
    """Creates the service's `Metrics`, with histograms that are registered in `registry`."""

    def histogram(name: str, meaning: str, buckets: tuple[float, ...]) -> Histogram:
        return Histogram(f"agv_{name}_seconds", meaning, buckets=buckets, registry=registry)

    disable_created_metrics()  # type: ignore[no-untyped-call]
    return Metrics(
        solve_time=histogram("solve", "Time that a plan took", SLOW_BUCKETS_S),
        commit_time=histogram("commit", "Time that a synced write took", FAST_BUCKETS_S),
        command_latency=histogram(
            "command_latency", "From a message to the command that it caused", FAST_BUCKETS_S
        ),
    )


class ServiceCollector(Collector):
    """Collects the gauges and the counters from the service at each scrape."""

    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        service = self._service
        yield from ProcessCollector(registry=None).collect()
        yield from _health(service)
        yield from _totals(service.metrics)
        queues = service.core.cranes()
        yield from _work(service.core, queues)
        yield from crane_metrics(service.core, queues, service.metrics.cranes)
        yield from _fleet(service.core)
        yield from energy_metrics(service.core.energy(), service.metrics)
        yield from _traffic(service.core, service.metrics)
        yield _alerts(service.core)
        yield from _plan(service.latest_plan)


def _health(service: Service) -> Iterator[Metric]:
    metrics, ready, broker = service.metrics, service.unready is None, service.broker
    connected = broker is not None and broker.round_trip.fault is None
    delay_s = broker.inbox.delay_s if broker else 0.0
    rejections = with_zeros(("tasks", "vehicles", "locations", "grid", "clock"), metrics.rejections)
    fallbacks = with_zeros(("error", "overrun"), metrics.fallbacks)
    yield gauge("active", "1 while this daemon holds the state", service.active)
    yield gauge("broker_connected", "1 while it is subscribed, and its probes come back", connected)
    yield gauge("ready", "1 while it is dispatching, and can hear and be heard", ready)
    yield gauge("fallback_active", "1 while a simple rule stands in for the solver", metrics.fallback_active)
    yield counters("fallbacks", "Plans made by the simple rule", "cause", fallbacks)
    yield counter("messages", "Messages received", metrics.messages)
    yield counter("reports_shed", "Superseded telemetry that was shed under overload", metrics.reports_shed)
    yield gauge("inbox_delay_seconds", "How long the oldest message has waited to be handled", delay_s)
    yield counter("broker_drops", "Times that the broker was seen to drop messages", metrics.broker_drops)
    yield counter("publish_failures", "Messages that the broker did not take", metrics.publish_failures)
    yield counters("rejections", "Inputs that could not be used", "kind", rejections)
    yield counter("broker_connections", "Connections made to the broker", metrics.connections)
    yield counter("store_failures", "Faults of the store, and lost leases", metrics.store_failures)
    yield counter("internal_errors", "Faults in the dispatcher's own code", metrics.internal_errors)


def _totals(metrics: Metrics) -> Iterator[Metric]:
    energy = {"empty": metrics.empty_kwh, "loaded": metrics.loaded_kwh}
    yield counters(
        "task_statuses", "Statuses sent", "status", with_zeros(get_args(TaskState), metrics.statuses)
    )
    yield counters("commands", "Commands given", "type", with_zeros(get_args(CommandType), metrics.commands))
    yield counter("command_repeats", "Commands sent again", metrics.command_repeats)
    yield counters("energy_kwh", "Energy of the legs driven, by the model", "leg", energy)
    yield counter("delay_seconds", "By how much pick-ups began after their windows", metrics.delay_s)
    yield counter("crane_wait_seconds", "Time that cranes waited for vehicles", metrics.crane_wait_s)
    yield counter("moves", "Containers moved", metrics.moves)
    yield counter("swaps", "Batteries swapped", metrics.swaps)


def _work(core: Dispatcher, queues: list[CraneStatus]) -> Iterator[Metric]:
    counts: Counter[str] = Counter(record.status for record in core.open_tasks.values())
    statuses = with_zeros(("accepted", "assigned", "loaded", "held"), counts)
    waiting = overdue_cranes(core, queues)
    worst = max((seconds for _, seconds in overdue_tasks(core)), default=0.0)
    yield gauges("tasks", "Open tasks", "status", statuses)
    yield gauge("cranes_waiting", "Cranes with a task that is overdue for pick-up", len(waiting))
    yield gauge("task_overdue_seconds", "How long the most overdue pick-up has been so", worst)
    yield gauge("paused", "1 while an operator has paused dispatching", core.state.terminal.paused)


def _fleet(core: Dispatcher) -> Iterator[Metric]:
    vehicles, learned = core.state.vehicles.values(), core.corrections()
    statuses = with_zeros((*get_args(VehicleStatus), "silent"), Counter(each.status for each in vehicles))
    commands = [active.command for each in vehicles if (active := each.live_command)]
    swapping = Counter(command.location or "" for command in commands if command.type == "swap")
    stations = (place.id for place in core.site.terminal.locations if place.kind == "swap")
    yield gauges("vehicles", "Enrolled vehicles", "status", statuses)
    yield gauges("vehicle_soc", "Charge, from 0 to 1", "vehicle", {each.id: each.soc for each in vehicles})
    yield gauges("swap_queue", "Vehicles sent to swap", "station", with_zeros(stations, swapping))
    yield gauges("vehicle_drain_ratio", "Energy use, observed over configured", "vehicle", learned.drain)
    yield gauge("pace_ratio", "Travel time, observed over configured", learned.pace)
    yield gauge("handover_ratio", "Hand-over time, observed over configured", learned.handover)
    yield gauge("travel_error_ratio", "Relative error that is left in travel times", learned.error)


def _traffic(core: Dispatcher, metrics: Metrics) -> Iterator[Metric]:
    held_up = sum(core.why_held_up(name) is not None for name in core.state.vehicles)
    congestion = congestion_factor(core.state.traffic.congestion)
    yield counter("traffic_wait_seconds", "Time that vehicles waited for releases", metrics.traffic_wait_s)
    yield gauge("vehicles_held_up", "Vehicles that traffic control keeps standing", held_up)
    yield gauge("congestion_ratio", "Expected travel time, over that on empty lanes", congestion)


def _alerts(core: Dispatcher) -> Metric:
    family = GaugeMetricFamily("agv_alerts", "1 for each alert that stands", labels=["kind", "subject"])
    for alert in core.alerts():
        family.add_metric([alert.kind, alert.subject], 1)
    return family


def _plan(result: PlanResult | None) -> Iterator[Metric]:
    if result is None:
        return
    plan = result.plan
    yield gauge("plan_cost", "Avoidable cost of the latest plan", plan.cost.avoidable)
    yield gauge("plan_lower_bound", "Lower bound on that cost", plan.lower_bound)
    yield gauge("plan_tasks", "Tasks in its window", len(result.problem.tasks))
    yield gauge("plan_unserved_tasks", "Tasks that it cannot serve", len(plan.unserved))
    yield gauge("plan_iterations", "Iterations of its search", plan.statistics.iterations)
    yield gauges("operator_weight", "Its operators' weights", "operator", plan.statistics.operator_weights)

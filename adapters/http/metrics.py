"""The Prometheus metrics.

They are read from the service at each scrape, so a labelled series lasts no longer than its vehicle or
location. A crane's are labelled with its location, since each vessel may bring new names for the queues.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import get_args

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, disable_created_metrics
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from dispatcher.core import Dispatcher
from dispatcher.horizon.planning import PlanResult
from dispatcher.service.crane_totals import CraneTotals
from dispatcher.service.metrics import Metrics
from dispatcher.service.overdue import overdue_cranes, overdue_tasks
from dispatcher.service.service import Service
from dispatcher.state.crane_status import CraneStatus, WaitCause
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
        yield from _work(service.core)
        yield from _cranes(service.core, service.metrics.cranes)
        yield from _fleet(service.core)
        yield from _plan(service.latest_plan)


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"agv_{name}", meaning, value)


def _counter(name: str, meaning: str, value: float) -> Metric:
    return CounterMetricFamily(f"agv_{name}", meaning, value)


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    return _filled(GaugeMetricFamily(f"agv_{name}", meaning, labels=[label]), values)


def _counters(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    return _filled(CounterMetricFamily(f"agv_{name}", meaning, labels=[label]), values)


def _filled(family: GaugeMetricFamily | CounterMetricFamily, values: Mapping[str, float]) -> Metric:
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _with_zeros(keys: Iterable[str], counts: Mapping[str, int]) -> dict[str, int]:
    """Gives every key a count, since only a series that starts at 0 lets an alert see its first increase."""
    return {key: counts.get(key, 0) for key in keys}


def _health(service: Service) -> Iterator[Metric]:
    metrics, ready = service.metrics, service.unready is None
    rejections = _with_zeros(("tasks", "vehicles", "locations", "clock"), metrics.rejections)
    fallbacks = _with_zeros(("error", "overrun"), metrics.fallbacks)
    yield _gauge("active", "1 while this daemon holds the state", service.active)
    yield _gauge("broker_connected", "1 while it is subscribed", ready)
    yield _gauge("ready", "1 while it is dispatching", ready)
    yield _gauge("fallback_active", "1 while a simple rule stands in for the solver", metrics.fallback_active)
    yield _counters("fallbacks", "Plans made by the simple rule", "cause", fallbacks)
    yield _counter("messages", "Messages received", metrics.messages)
    yield _counters("rejections", "Inputs that could not be used", "kind", rejections)
    yield _counter("broker_connections", "Connections made to the broker", metrics.connections)
    yield _counter("store_failures", "Faults of the store, and lost leases", metrics.store_failures)
    yield _counter("internal_errors", "Faults in the dispatcher's own code", metrics.internal_errors)


def _totals(metrics: Metrics) -> Iterator[Metric]:
    energy = {"empty": metrics.empty_kwh, "loaded": metrics.loaded_kwh}
    yield _counters(
        "task_statuses", "Statuses sent", "status", _with_zeros(get_args(TaskState), metrics.statuses)
    )
    yield _counters(
        "commands", "Commands given", "type", _with_zeros(get_args(CommandType), metrics.commands)
    )
    yield _counter("command_repeats", "Commands sent again", metrics.command_repeats)
    yield _counters("energy_kwh", "Energy of the legs driven, by the model", "leg", energy)
    yield _counter("delay_seconds", "By how much pick-ups began after their windows", metrics.delay_s)
    yield _counter("crane_wait_seconds", "Time that cranes waited for vehicles", metrics.crane_wait_s)
    yield _counter("moves", "Containers moved", metrics.moves)
    yield _counter("swaps", "Batteries swapped", metrics.swaps)


def _work(core: Dispatcher) -> Iterator[Metric]:
    counts: Counter[str] = Counter(record.status for record in core.open_tasks.values())
    statuses = _with_zeros(("accepted", "assigned", "loaded", "held"), counts)
    waiting = overdue_cranes(core)
    worst = max((seconds for _, seconds in overdue_tasks(core)), default=0.0)
    yield _gauges("tasks", "Open tasks", "status", statuses)
    yield _gauge("cranes_waiting", "Cranes with a task that is overdue for pick-up", len(waiting))
    yield _gauge("task_overdue_seconds", "How long the most overdue pick-up has been so", worst)
    yield _gauge("paused", "1 while an operator has paused dispatching", core.state.terminal.paused)


def _cranes(core: Dispatcher, totals: CraneTotals) -> Iterator[Metric]:
    statuses = core.cranes()
    totals.add(statuses)
    quay = [place.id for place in core.site.terminal.locations if place.kind == "quay"]
    cranes = list(dict.fromkeys([*quay, *totals.moves]))
    waits = CounterMetricFamily(
        "agv_crane_wait_by_cause_seconds", "Time that a crane waited in its queues", labels=["crane", "cause"]
    )
    for crane, cause in product(cranes, get_args(WaitCause)):
        waits.add_metric([crane, cause], totals.wait_s[crane, cause])
    yield waits
    yield _counters(
        "crane_moves", "Hand-overs in a crane's queues", "crane", _with_zeros(cranes, totals.moves)
    )
    yield from _crane_outlook([status for status in statuses if status.open_moves], core.state.now)


def _crane_outlook(working: Sequence[CraneStatus], now: float) -> Iterator[Metric]:
    """A crane with several queues has the highest of their rates, and the last of their finishes."""
    rates: dict[str, float] = {}
    remaining: dict[str, float] = {}
    for status in working:
        if status.moves_per_hour is not None:
            rates[status.crane] = max(status.moves_per_hour, rates.get(status.crane, 0.0))
        finish = status.forecast.finish if status.forecast else None
        left_s = math.inf if finish is None else finish - now
        remaining[status.crane] = max(left_s, remaining.get(status.crane, 0.0))
    in_sight = {crane: seconds for crane, seconds in remaining.items() if math.isfinite(seconds)}
    yield _gauges("crane_moves_per_hour", "Over a crane's latest hand-overs", "crane", rates)
    yield _gauges("crane_remaining_seconds", "Until a crane's expected finish", "crane", in_sight)


def _fleet(core: Dispatcher) -> Iterator[Metric]:
    vehicles, learned = core.state.vehicles.values(), core.corrections()
    statuses = _with_zeros((*get_args(VehicleStatus), "silent"), Counter(each.status for each in vehicles))
    commands = [active.command for each in vehicles if (active := each.live_command)]
    swapping = Counter(command.location or "" for command in commands if command.type == "swap")
    stations = (place.id for place in core.site.terminal.locations if place.kind == "swap")
    yield _gauges("vehicles", "Enrolled vehicles", "status", statuses)
    yield _gauges("vehicle_soc", "Charge, from 0 to 1", "vehicle", {each.id: each.soc for each in vehicles})
    yield _gauges("swap_queue", "Vehicles sent to swap", "station", _with_zeros(stations, swapping))
    yield _gauges("vehicle_drain_ratio", "Energy use, observed over configured", "vehicle", learned.drain)
    yield _gauge("pace_ratio", "Travel time, observed over configured", learned.pace)
    yield _gauge("handover_ratio", "Hand-over time, observed over configured", learned.handover)
    yield _gauge("travel_error_ratio", "Relative error that is left in travel times", learned.error)


def _plan(result: PlanResult | None) -> Iterator[Metric]:
    if result is None:
        return
    plan = result.plan
    yield _gauge("plan_cost", "Avoidable cost of the latest plan", plan.cost.avoidable)
    yield _gauge("plan_lower_bound", "Lower bound on that cost", plan.lower_bound)
    yield _gauge("plan_tasks", "Tasks in its window", len(result.problem.tasks))
    yield _gauge("plan_unserved_tasks", "Tasks that it cannot serve", len(plan.unserved))
    yield _gauge("plan_iterations", "Iterations of its search", plan.statistics.iterations)
    yield _gauges("operator_weight", "Its operators' weights", "operator", plan.statistics.operator_weights)

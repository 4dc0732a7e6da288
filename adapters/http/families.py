"""Builds metric families, whose names all start with `agv_`."""

from collections.abc import Iterable, Mapping

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric


def gauge(name: str, meaning: str, value: float | None) -> Metric:
    """With None it has no series."""
    return GaugeMetricFamily(f"agv_{name}", meaning, value)


def counter(name: str, meaning: str, value: float) -> Metric:
    return CounterMetricFamily(f"agv_{name}", meaning, value)


def gauges(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    return _filled(GaugeMetricFamily(f"agv_{name}", meaning, labels=[label]), values)


def counters(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    return _filled(CounterMetricFamily(f"agv_{name}", meaning, labels=[label]), values)


def _filled(family: GaugeMetricFamily | CounterMetricFamily, values: Mapping[str, float]) -> Metric:
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def with_zeros(keys: Iterable[str], counts: Mapping[str, int]) -> dict[str, int]:
    """Gives every key a count, since only a series that starts at 0 lets an alert see its first increase."""
    return {key: counts.get(key, 0) for key in keys}

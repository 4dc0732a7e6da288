"""Reads just enough of a vehicle's report for the inbox. It runs for every report, also under overload."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from pydantic_core import from_json

from adapters.mqtt.payloads import MAX_BYTES
from dispatcher.service.ports import ReportSummary


def summarise(sender: str, payload: bytes, time_key: str, progress_keys: Sequence[str]) -> ReportSummary:
    """A report that is not plain JSON with a time gets no time, and so is never shed."""
    report = None
    with suppress(ValueError):
        report = from_json(payload) if len(payload) <= MAX_BYTES else None
    if not isinstance(report, dict):
        return ReportSummary(sender, 0, None)
    progress = hash(repr([report.get(key) for key in progress_keys]))
    return ReportSummary(sender, progress, _seconds(report.get(time_key)))


def _seconds(time: object) -> float | None:
    if isinstance(time, float | int):
        return time
    with suppress(TypeError, ValueError, OverflowError):
        return datetime.fromisoformat(time).timestamp()  # type: ignore[arg-type]
    return None

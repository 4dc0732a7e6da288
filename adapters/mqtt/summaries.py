"""Reads just enough of a vehicle's report for the inbox. It runs for every report, also under overload."""

import marshal
from collections.abc import Sequence
from datetime import datetime

from pydantic_core import from_json

from adapters.mqtt.payloads import MAX_BYTES
from adapters.schema.fields import MAX_TIME
from dispatcher.service.ports import ReportSummary


def summarise(sender: str, payload: bytes, time_key: str, progress_keys: Sequence[str]) -> ReportSummary:
    """A report that is not plain JSON with a time gets no time, and so is never shed."""
    try:
        report = from_json(payload if len(payload) <= MAX_BYTES else b"")
        time = report[time_key]
        if isinstance(time, str):
            time = datetime.fromisoformat(time).timestamp()
        if abs(time) < MAX_TIME:
            # Version 2 is the last in which equal values give equal bytes. It is far quicker than `repr`.
            progress = marshal.dumps([report.get(key) for key in progress_keys], 2)
            return ReportSummary(sender, hash(progress), time)
    except (ValueError, TypeError, KeyError, OverflowError):
        pass
    return ReportSummary(sender, 0, None)

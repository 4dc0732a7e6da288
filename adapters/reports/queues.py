"""What a report and the command line say about the crane queues of a plan."""

from collections.abc import Mapping
from datetime import UTC, tzinfo

from adapters.files.queue_figures import QueueFigures, moves_per_hour
from adapters.reports.axes import clock
from adapters.reports.content import TextTable
from dispatcher.state.crane_status import WaitCause

CAUSE_TITLES: Mapping[WaitCause, str] = {"no_vehicle": "No vehicle", "block": "Block", "driving": "Driving"}


def crane_figures(queues: Mapping[str, QueueFigures]) -> dict[str, str]:
    """The main figures of all cranes together as text, by title. Without queues there are none."""
    if not queues:
        return {}
    wait_s = sum(sum(queue.wait_s.values()) for queue in queues.values())
    return {"Moves an hour": _rate(*queues.values()), "Crane waiting": f"{wait_s:,.0f} s"}


def queue_table(queues: Mapping[str, QueueFigures], zone: tzinfo | None) -> TextTable:
    """The titles, and a row for each queue. Without queues it is empty."""
    rows = [
        (
            name,
            f"{queue.moves:,}",
            _rate(queue),
            clock(queue.finish, zone or UTC),
            f"{sum(queue.wait_s.values()):,.0f} s",
            *(f"{queue.wait_s[cause]:,.0f} s" for cause in CAUSE_TITLES),
        )
        for name, queue in queues.items()
    ]
    return [("Queue", "Moves", "An hour", "Finish", "Waiting", *CAUSE_TITLES.values()), *rows] if rows else []


def _rate(*queues: QueueFigures) -> str:
    rate = moves_per_hour(*queues)
    return "-" if rate is None else f"{rate:,.1f}"

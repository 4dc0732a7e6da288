"""How a crane queue is doing, for the console and the metrics."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from dispatcher.state.effects import QueueForecast

# Where the next vehicle was while a ready crane waited: not sent yet, at a block for its load, or driving.
WaitCause = Literal["no_vehicle", "block", "driving"]


@dataclass(frozen=True, slots=True, kw_only=True)
class CraneStatus:
    """A crane queue's past, present and forecast. The totals are kept across restarts."""

    queue: str
    crane: str  # the location of its next or last hand-over
    open_moves: int  # that have yet to pass the crane
    moves: int  # in total
    moves_per_hour: float | None  # over its latest hand-overs; None before the second
    wait_s: Mapping[WaitCause, float]  # in total
    waiting: str | None  # why it is not working now, as a sentence; None if it is, or has no moves
    cycle_s: float | None  # as learnt; None if it has no cycle
    spread_s: float | None  # the standard deviation of the cycle
    forecast: QueueForecast | None  # None before the first plan

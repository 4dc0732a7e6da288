"""The daemon's counters and histograms."""

from collections import Counter
from dataclasses import dataclass, field

from dispatcher.service.crane_totals import CraneTotals
from dispatcher.service.ports import Histogram
from dispatcher.state.effects import Measured


@dataclass(slots=True, kw_only=True)
class Metrics:
    """What has happened since the process started. The HTTP adapter exposes it to Prometheus."""

    solve_time: Histogram
    commit_time: Histogram
    command_latency: Histogram

    empty_kwh: float = 0.0
    loaded_kwh: float = 0.0
    delay_s: float = 0.0
    crane_wait_s: float = 0.0
    traffic_wait_s: float = 0.0
    moves: int = 0
    swaps: int = 0
    charged_kwh: float = 0.0
    bill: float = 0.0
    cranes: CraneTotals = field(default_factory=CraneTotals)

    statuses: Counter[str] = field(default_factory=Counter)
    commands: Counter[str] = field(default_factory=Counter)
    command_repeats: int = 0
    fallbacks: Counter[str] = field(default_factory=Counter)
    fallback_active: bool = False

    messages: int = 0
    reports_shed: int = 0
    overloaded: bool = False
    broker_drops: int = 0
    publish_failures: int = 0
    rejections: Counter[str] = field(default_factory=Counter)
    connections: int = 0
    store_failures: int = 0
    internal_errors: int = 0

    def add(self, measured: Measured) -> None:
        self.empty_kwh += measured.empty_kwh
        self.loaded_kwh += measured.loaded_kwh
        self.delay_s += measured.delay_s
        self.crane_wait_s += measured.crane_wait_s
        self.traffic_wait_s += measured.traffic_wait_s
        self.moves += measured.moves
        self.swaps += measured.swaps
        self.charged_kwh += measured.charged_kwh
        self.bill += measured.bill

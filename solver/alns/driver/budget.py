"""How long a search may go on."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

ITERATIONS_PER_S = 30_000  # iterations a second; only for choosing a strategy that suits a time budget
SLICE_S = 0.002  # between looks at the clock
SLICES = 200  # into which an iteration budget is cut, each with one temperature
LEAST_SLICE = 25


@dataclass(frozen=True, slots=True)
class Budget:
    """A limit in seconds, iterations or both. Without `seconds`, the clock steers nothing."""

    seconds: float | None
    iterations: int | None
    began: float = field(default_factory=time.perf_counter)
    on_progress: Callable[[float], None] | None = None  # hears the share that is spent

    @property
    def effort(self) -> float:
        """About how many iterations the budget allows."""
        by_time = math.inf if self.seconds is None else ITERATIONS_PER_S * self.seconds
        return by_time if self.iterations is None else min(by_time, self.iterations)

    def in_steps(self, steps: int) -> "Budget":
        """The same budget for a search whose iteration has this many steps, counted in steps."""
        return self if self.iterations is None else replace(self, iterations=self.iterations * steps)

    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    def time_used(self) -> float:
        if self.seconds is None:
            return 0.0
        return self.elapsed() / self.seconds if self.seconds > 0 else math.inf

    def used(self, iterations: int) -> float:
        """The share of the budget that is spent, by whichever limit is nearer."""
        share = self.time_used()
        if self.iterations is not None:
            share = max(share, iterations / self.iterations if self.iterations > 0 else math.inf)
        if self.on_progress:
            self.on_progress(min(1.0, share))
        return share

    def up_to(self, share: float, iterations: int = 0) -> "Budget":
        """What is left from now until a share of this budget is spent, after so many `iterations`."""
        seconds = None if self.seconds is None else max(0.0, share * self.seconds - self.elapsed())
        left = None if self.iterations is None else max(0, round(share * self.iterations) - iterations)
        if (report := self.on_progress) is None:
            return Budget(seconds, left)
        spent = min(share, self.used(iterations))
        return Budget(seconds, left, on_progress=lambda part: report(spent + part * (share - spent)))

    def left(self, iterations: int) -> float:
        return math.inf if self.iterations is None else self.iterations - iterations

    def next_slice(self, iterations: int) -> int:
        """How many iterations to run before asking again."""
        if self.seconds is None:
            wanted = max(LEAST_SLICE, self.effort // SLICES)
        else:
            wanted = 1 + SLICE_S * iterations / max(self.elapsed(), SLICE_S)
        return int(min(wanted, self.left(iterations)))

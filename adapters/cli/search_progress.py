"""Shows how far a search is, and says when its budget was too short."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from adapters.simulator.progress import progress_bar
from solver.model.plan import Plan

# A log gets lines only from a search that may keep its reader waiting.
MANY_TASKS, LONG_S = 1000, 10.0
LEAST_STEP, LEAST_PAUSE_S = 0.1, 1.0  # between those lines
OVERRUN = 1.2


@contextmanager
def showing_search(tasks: int) -> Iterator[Callable[[float], None]]:
    """Yields what `solve` reports its progress to: a bar on a TTY, and otherwise a few lines."""
    if sys.stderr.isatty():
        with progress_bar() as bar:
            row = bar.add_task("% of the search", total=100)
            yield lambda share: bar.update(row, completed=int(100 * share))
        return
    shown, next_at = 0.0, time.monotonic() + (LEAST_PAUSE_S if tasks >= MANY_TASKS else LONG_S)

    def print_line(share: float) -> None:
        nonlocal shown, next_at
        if share >= shown + LEAST_STEP and time.monotonic() >= next_at:
            shown, next_at = share, time.monotonic() + LEAST_PAUSE_S
            print(f"Searching: {share:.0%}", file=sys.stderr)

    yield print_line


def budget_warnings(plan: Plan, tasks: int, seconds: float) -> Iterator[str]:
    """For a search that had only a time limit."""
    taken_s, iterations = plan.statistics.seconds, plan.statistics.iterations
    if taken_s > OVERRUN * seconds + 0.5:
        yield f"placing every task once took {taken_s:.1f} s, which is more than the budget of {seconds:g} s"
    if iterations < tasks and taken_s > seconds / 2 and plan.cost.avoidable > 1.01 * plan.lower_bound:
        yield (
            f"the budget of {seconds:g} s was too short to search: it allowed {iterations:,} iterations for "
            f"{tasks:,} tasks, so the plan may be far from the best; raise --seconds"
        )

"""Shows the progress of a simulation on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from adapters.simulator.simulation import Simulation, Watch

REDRAW_S = 0.25
PLAIN_LINE_S = 10.0  # between progress lines, when standard error is not a TTY


def progress_bar() -> Progress:
    """A progress bar on standard error, which is disabled if that is not a TTY."""
    console = Console(stderr=True)
    columns = (BarColumn(bar_width=20), MofNCompleteColumn(), TextColumn("{task.description}", markup=False))
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


@contextmanager
def showing_progress() -> Iterator[Watch]:
    """Yields a `Watch` that updates a progress bar, or prints a line now and then if there is no TTY."""
    with progress_bar() as bar:
        row = bar.add_task("waiting for the dispatcher", total=None)
        shown_at = time.monotonic()

        def show(simulation: Simulation) -> None:
            nonlocal shown_at
            if time.monotonic() - shown_at < (PLAIN_LINE_S if bar.disable else REDRAW_S):
                return
            shown_at, score = time.monotonic(), simulation.score
            done = f"tasks, cost {score.avoidable:,.0f}, delay {score.delay_s:,.0f} s, swaps {score.swaps}"
            bar.update(row, total=score.tasks or None, completed=score.done, description=done)
            if bar.disable:
                print(f"{score.done}/{score.tasks or '?'} {done}", file=sys.stderr)

        yield show

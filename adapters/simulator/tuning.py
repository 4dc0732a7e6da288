"""Tunes a rule in hindsight, by playing the same shift with other settings."""

from collections.abc import Callable
from functools import partial

from adapters.simulator.scoring.score import Score
from adapters.simulator.simulation import Simulation, Watch

LONGEST_LOOK_AHEAD_S = 900.0
MAX_MISSES = 2  # runs in a row with no gain, after which the look-ahead search gives up a direction


class _WorseThanBest(Exception):
    """Ends a trial run that has already cost more than the best run did in all."""


def better_of(best: Score, play: Callable[[Watch], Score], watch: Watch | None) -> Score:
    """Plays a trial run. Returns its score if it leaves fewer tasks undone or costs less, or else `best`."""

    def stop_if_worse(simulation: Simulation) -> None:
        if watch:
            watch(simulation)
        if simulation.score.avoidable > best.avoidable and not best.never_done:
            raise _WorseThanBest

    try:
        return min(best, play(stop_if_worse), key=lambda score: (len(score.never_done), score.avoidable))
    except _WorseThanBest:
        return best


def at_best_look_ahead(
    first: Score, play: Callable[[float, Watch | None], Score], step_s: float, watch: Watch | None
) -> Score:
    """Steps down and then up from the look-ahead of a first run, and returns the best score."""
    assert first.look_ahead_s is not None
    best = first
    for step in (-step_s, step_s):
        seconds, misses = first.look_ahead_s + step, 0
        while 0 < seconds <= LONGEST_LOOK_AHEAD_S and misses < MAX_MISSES:
            score = better_of(best, partial(play, seconds), watch)
            best, misses = score, misses + 1 if score is best else 0
            seconds += step
    return best

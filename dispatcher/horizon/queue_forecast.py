"""What is expected of each crane queue: the plan's times, and beyond the plan the crane's cycle."""

from collections.abc import Sequence

from dispatcher.horizon import cranes
from dispatcher.state.context import DispatchContext
from dispatcher.state.effects import ExpectedMove, QueueForecast
from solver.model.crane_order import crane_of
from solver.model.problem import Task

MOVES_SHOWN = 10


def forecast_of(context: DispatchContext, queue: str, line: Sequence[Task]) -> QueueForecast:
    """Beyond the plan, the crane is expected to wait for each move as long as it does on average within it."""
    if not line:
        return QueueForecast(queue=queue, time=context.now, moves_per_hour=None, finish=None, next=())
    expected: list[ExpectedMove] = []
    ends: list[float] = []
    waits_s: list[float] = []
    cycle = cranes.cycle_at(context, crane_of(context.physics.locations, line[0]), line[:1])
    clock = begins = max(
        cranes.next_turn_at(context, line[0]), context.now - cranes.handover_s(context, line[0])
    )
    for task in line:
        record, planned = context.open_tasks[task.id], context.state.moves.get(task.id)
        if record.status == "accepted" and (
            context.conditions.obstacle(task) or task.id in context.state.unserved
        ):
            break
        opens = task.earliest + (0.0 if record.status == "loaded" else cranes.lead_s(context, task))
        ready = max(clock, opens)
        if planned:
            at = max(ready, planned.at_crane)
            waits_s += [at - ready] if ends else []
        else:
            at = max(opens, clock + sum(waits_s) / max(1, len(waits_s)))
        clock = at + cranes.turn_s(context, task, cycle)
        ends.append(clock)
        if len(expected) < MOVES_SHOWN:
            expected.append(
                ExpectedMove(task.id, at, record.vehicle or (planned.vehicle if planned else None))
            )
    span_s = ends[len(expected) - 1] - max(begins, min(expected[0].at, line[0].earliest)) if expected else 0.0
    return QueueForecast(
        queue=queue,
        time=context.now,
        moves_per_hour=3600 * len(expected) / span_s if span_s > 0 else None,
        finish=ends[-1] if len(ends) == len(line) else None,
        next=tuple(expected),
    )

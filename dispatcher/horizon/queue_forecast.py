"""What is expected of each crane queue: the plan's times, and beyond the plan the crane's cycle."""

import math
from collections.abc import Iterator, Sequence

from dispatcher.horizon import cranes, obstacles
from dispatcher.state.context import DispatchContext
from dispatcher.state.cycles import Cycle
from dispatcher.state.effects import ExpectedMove, QueueForecast
from solver.model.cranes import crane_of
from solver.model.problem import Task

MOVES_SHOWN = 10
MOVES_TIMED = 60  # one by one; the rest of a long line is counted


def forecast_of(context: DispatchContext, queue: str, line: Sequence[Task]) -> QueueForecast:
    """Beyond the plan, the crane is expected to wait for each move as long as on average within it."""
    if not line:
        return QueueForecast(queue=queue, time=context.now, moves_per_hour=None, finish=None, next=())
    cycle = cranes.cycle_at(context, crane_of(context.physics.locations, line[0]), line[:1])
    ready = max(cranes.next_turn_at(context, line[0]), context.now - cranes.handover_s(context, line[0]))
    moves = list(_expected_moves(context, line[:MOVES_TIMED], ready, cycle))
    shown, moves_per_hour, finish = moves[:MOVES_SHOWN], None, None
    if shown:
        begins = max(ready, _opens_at_crane(context, line[0]))
        span_s = shown[-1].at + cranes.turn_s(context, line[len(shown) - 1], cycle) - begins
        moves_per_hour = 3600 * len(shown) / span_s if span_s > 0 else None
    if len(moves) == min(len(line), MOVES_TIMED):
        step_s = (moves[-1].at - moves[0].at) / max(1, len(moves) - 1)
        last_at = max(moves[-1].at + step_s * (len(line) - len(moves)), _opens_at_crane(context, line[-1]))
        finish = last_at + cranes.handover_s(context, line[-1])
    return QueueForecast(
        queue=queue, time=context.now, moves_per_hour=moves_per_hour, finish=finish, next=tuple(shown)
    )


def _expected_moves(
    context: DispatchContext, line: Sequence[Task], ready: float, cycle: Cycle | None
) -> Iterator[ExpectedMove]:
    """The moves of a line, up to the first that cannot be made."""
    waits_s: list[float] = []
    for number, task in enumerate(line):
        record, planned = context.open_tasks[task.id], context.state.moves.get(task.id)
        if record.status == "accepted" and (
            task.id in context.state.unserved or obstacles.obstacle(context, task)
        ):
            return
        opens = _opens_at_crane(context, task)
        if planned:
            at = max(ready, opens, planned.at_crane)
            if number > 0:  # the wait for the first move is what is left of the past
                waits_s.append(at - max(ready, opens))
        else:
            at = max(opens, ready + sum(waits_s) / max(1, len(waits_s)))
        yield ExpectedMove(task.id, at, record.vehicle or (planned.vehicle if planned else None))
        ready = at + cranes.turn_s(context, task, cycle)


def _opens_at_crane(context: DispatchContext, task: Task) -> float:
    lead_s = cranes.lead_s(context, task) if task.earliest > -math.inf else 0.0
    return task.earliest + (lead_s if math.isfinite(lead_s) else 0.0)

"""Says how each crane is doing, and why it is not working if it is not."""

from collections.abc import Sequence

from dispatcher.execution import explain
from dispatcher.horizon import crane_order, cranes
from dispatcher.horizon.queue_forecast import forecast_of
from dispatcher.state.context import DispatchContext
from dispatcher.state.crane_status import CraneStatus
from dispatcher.state.records import QueueRecord
from solver.model.cranes import crane_of
from solver.model.problem import Task


def crane_statuses(context: DispatchContext) -> list[CraneStatus]:
    lines = crane_order.lines(context)
    return [
        _status(context, queue, lines.get(queue, ())) for queue in sorted({*lines, *context.state.queues})
    ]


def _status(context: DispatchContext, queue: str, line: Sequence[Task]) -> CraneStatus:
    history = context.state.queues.get(queue) or QueueRecord(id=queue, crane="")
    crane = crane_of(context.physics.locations, line[0]) if line else history.crane
    cycle = cranes.cycle_at(context, crane, line[:1]) if crane in context.physics.locations else None
    return CraneStatus(
        queue=queue,
        crane=crane,
        open_moves=len(line),
        moves=history.moves,
        moves_per_hour=_moves_per_hour(context, history.starts, line, cycle.mean_s if cycle else 0.0),
        wait_s=history.wait_s,
        waiting=_why_not_working(context, crane, line[0]) if line else None,
        cycle_s=cycle.mean_s if cycle else None,
        spread_s=cycle.spread_s if cycle else None,
        forecast=None if context.state.planned_at is None else forecast_of(context, queue, line),
    )


def _moves_per_hour(
    context: DispatchContext, starts: Sequence[float], line: Sequence[Task], cycle_s: float
) -> float | None:
    """While the next move is overdue, the time goes on counting, so that a stall shows."""
    if len(starts) < 2:
        return None
    is_due = bool(line) and line[0].earliest <= context.now
    span_s = (max(starts[-1], context.now - 2 * cycle_s) if is_due else starts[-1]) - starts[0]
    return 3600 * (len(starts) - 1) / span_s if span_s > 0 else None


def _why_not_working(context: DispatchContext, crane: str, head: Task) -> str | None:
    if crane in context.conditions.closed:
        return f"{crane} is out of service"
    if (paused_s := cranes.paused_until(context, crane) - context.now) > 0:
        return f"it has paused for another {paused_s:.0f} s"
    vehicle, active = crane_order.carrier(context, head.id) or (None, None)
    if vehicle and (since := cranes.waiting_since(context, head)) is not None:
        if not cranes.stopped_s(context, head):
            return None
        held = crane_order.held_in(context, head.queue or "")
        cause = f"; it may be waiting for {held}, which is held" if held else ""
        return f"{vehicle.id} has stood there with {head.id} for {context.now - since:.0f} s{cause}"
    if max(cranes.next_turn_at(context, head), head.earliest + cranes.lead_s(context, head)) > context.now:
        return None
    if vehicle is None or active is None:
        return f"no vehicle has been sent for {head.id}: {explain.why_waiting(context, head.id)}"
    if active.progress == "loaded":
        return f"{vehicle.id} is still driving, with {head.id}"
    return explain.why_not_picked_up(context, context.open_tasks[head.id])

"""Ends a move: commits it, or restores what `schedule.touch` saved in the undo log."""

from solver.alns.solution.schedule import Schedule
from solver.compiled.jit import inlined, kernel


@inlined
def extra_cost(schedule: Schedule) -> float:
    """How much the current move has raised the schedule's cost."""
    extra = 0.0
    for entry in range(schedule.counts.touched):
        vehicle = schedule.undo_log.vehicles[entry]
        extra += schedule.routes[vehicle].cost - schedule.undo_log.routes[entry].cost
    return extra


@kernel
def commit(schedule: Schedule) -> None:
    counts = schedule.counts
    for entry in range(counts.touched):
        schedule.routes[schedule.undo_log.vehicles[entry]].touched = False
    counts.unserved_before, counts.booked_before = counts.unserved, schedule.queues.status.booked
    for index in range(counts.booked_before):
        schedule.undo_log.bookings[index] = schedule.queues.bookings[index]
    counts.touched = counts.logged = counts.removed = 0


@kernel
def undo(schedule: Schedule) -> None:
    undo_log, counts, queues = schedule.undo_log, schedule.counts, schedule.queues
    for entry in range(counts.logged - 1, -1, -1):
        schedule.nodes[undo_log.node_ids[entry]] = undo_log.nodes[entry]
    for entry in range(counts.touched):
        schedule.routes[undo_log.vehicles[entry]] = undo_log.routes[entry]
    counts.unserved = counts.unserved_before
    queues.status.booked, queues.status.changed = counts.booked_before, False
    for index in range(counts.booked_before):
        queues.bookings[index] = undo_log.bookings[index]
    counts.touched = counts.logged = counts.removed = 0

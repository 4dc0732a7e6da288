"""Tells an operator what needs them. The alerts follow from the state, so none can outlast its cause."""

import math
from collections.abc import Iterator
from dataclasses import replace

from dispatcher.execution import explain, idling
from dispatcher.handlers import watchdog
from dispatcher.horizon import cranes, progress
from dispatcher.state.context import DispatchContext
from dispatcher.state.core_state import AlertsReviewed
from dispatcher.state.effects import Alert, AlertKind
from dispatcher.state.records import TaskRecord, VehicleRecord
from dispatcher.state.task_status import announce
from solver.model.cranes import crane_of
from solver.model.problem import Task, is_paced, is_queued

MOST_EXPLAINED = 50  # overdue tasks in one review, since each takes a look through the plan

Finding = tuple[AlertKind, str, str]  # a kind, a subject and a reason


def review(context: DispatchContext) -> None:
    """Publishes the alerts that have begun, changed or ended, and why each newly overdue task is late."""
    overdue = sorted(_overdue_tasks(context), key=lambda found: (found[0], found[1].id))
    for record in [record for _, record in overdue if not record.overdue][:MOST_EXPLAINED]:
        told = replace(record, overdue=True, reason=f"overdue: {_why_late(context, record)}")
        context.put(told)
        announce(context, told)
    findings = [each for vehicle in context.state.vehicles.values() for each in _of_vehicle(context, vehicle)]
    findings += _of_places(context)
    # A crane that works on behind stale windows, or has announced a pause, needs nobody.
    limit = context.now - context.settings.overdue_s
    waiting = [
        r
        for _, r in overdue
        if r.task and _turn_at(context, r.task) <= limit and not _is_paused(context, r.task)
    ]
    if waiting:
        oldest, count = waiting[0], len(waiting)
        which = (
            f"{oldest.id} is overdue" if count == 1 else f"{count} tasks are overdue, {oldest.id} the longest"
        )
        findings.append(("tasks_overdue", "", f"{which}: {_why_late(context, oldest)}"))
    _publish(context, findings)


def _publish(context: DispatchContext, findings: list[Finding]) -> None:
    before = {(a.kind, a.subject): a for a in (context.state.alerts.alerts if context.state.alerts else ())}
    standing = []
    for kind, subject, reason in findings:
        known = before.pop((kind, subject), None)
        standing.append(
            Alert(kind=kind, subject=subject, reason=reason, time=known.time if known else context.now)
        )
        # The overdue tasks change all the time, and each has its own status.
        if known is None or (known.reason != reason and kind != "tasks_overdue"):
            context.emit(standing[-1])
    for ended in before.values():
        context.emit(replace(ended, time=context.now, active=False))
    context.put(AlertsReviewed(context.now, tuple(standing)))


def _of_vehicle(context: DispatchContext, vehicle: VehicleRecord) -> Iterator[Finding]:
    if vehicle.withdrawn and not vehicle.binding_command:
        return
    if vehicle.suspended_until is not None:
        yield "vehicle_suspended", vehicle.id, f"it is suspended: {vehicle.last_failure}"
    elif vehicle.has_lost_gauge and vehicle.status == "ready":
        yield (
            "vehicle_suspended",
            vehicle.id,
            "it gets no work, since its states have no charge that can be read",
        )
    if stall := _why_stalled(context, vehicle):
        yield "vehicle_stalled", vehicle.id, stall
    unexplained = [
        backoff.reason
        for backoff in vehicle.failures_to.values()
        if (backoff.failures > 2 or len(backoff.involved) > 1)
        and not all(context.location(at).recharges.failures for at in backoff.involved)
    ]
    if unexplained:
        yield "recharge_failed", vehicle.id, f"it keeps failing to recharge: {'; '.join(unexplained)}"


def _why_stalled(context: DispatchContext, vehicle: VehicleRecord) -> str | None:
    active, settings = vehicle.live_command, context.settings
    if vehicle.status != "ready":
        return None
    if active is None:
        is_in_the_way = (
            idling.has_not_parked(vehicle) and context.physics.locations[vehicle.location].kind == "quay"
        )
        return (
            f"{vehicle.id} did not leave {vehicle.location} when it was sent to park"
            if is_in_the_way
            else None
        )
    # At a hand-over, it is more often the crane or the block that takes its time.
    limit_s = settings.overdue_s if vehicle.location == active.target else settings.stall_s
    if active.recall:
        is_ignored = context.now - active.recall.time >= settings.stall_s
        if not (is_ignored and progress.stalled_s(context, vehicle, active) >= settings.stall_s):
            return None
        return f"{watchdog.describe(vehicle, active)}, and has not answered the cancel of {active.command.id}"
    if not active.stalled and progress.stalled_s(context, vehicle, active) < limit_s:
        return None
    task = active.command.task
    load = f", with {task.id} on board" if task and active.progress == "loaded" else ""
    return watchdog.describe(vehicle, active) + load


def _of_places(context: DispatchContext) -> Iterator[Finding]:
    for place in context.state.locations.values():
        if place.id not in context.physics.locations:
            continue
        if place.recharges.failures:
            yield (
                "recharge_failed",
                place.id,
                "it is suspended: " * place.recharges.suspended + place.recharges.reason,
            )
        if place.pickups.suspended:
            yield (
                "pickups_failed",
                place.id,
                f"its pick-ups are suspended, since every attempt fails: {place.pickups.reason}",
            )
        elif place.unserved_task:
            yield (
                "pickups_failed",
                place.id,
                "it seems to have stopped: two vehicles have waited there in vain",
            )


def _overdue_tasks(context: DispatchContext) -> Iterator[tuple[float, TaskRecord]]:
    """The tasks that should have been picked up `overdue_s` ago or more, each with that time."""
    limit = context.now - context.settings.overdue_s
    for record in context.open_tasks.values():
        task = record.task
        if record.offered > limit or task is None or record.status not in ("accepted", "assigned"):
            continue
        due = max(record.offered, task.earliest if is_paced(task) else task.latest)
        if is_paced(task):
            due = max(due, _turn_at(context, task))
        if due <= limit:
            yield due, record


def _turn_at(context: DispatchContext, task: Task) -> float:
    """When a task's crane was through with its last move; infinite for a paced task that others precede."""
    if not is_queued(task):
        return -math.inf
    not_on_board = (
        each for each in context.line(task.queue or "") if context.open_tasks[each.id].status != "loaded"
    )
    if is_paced(task) and next(not_on_board, task).id != task.id:
        return math.inf
    crane = crane_of(context.physics.locations, task)
    cycle = cranes.cycle_at(context, crane, [task])
    return cranes.last_handover_at(context, crane) + (cycle.mean_s if cycle else 0.0)


def _is_paused(context: DispatchContext, task: Task) -> bool:
    return any(cranes.paused_until(context, end) > context.now for end in (task.origin, task.destination))


def _why_late(context: DispatchContext, record: TaskRecord) -> str:
    if record.task and _is_paused(context, record.task):
        return "its crane or block has paused"
    if record.task and (line := context.line(record.task.queue or "")) and line[0].id != record.id:
        head = context.open_tasks[line[0].id]
        if head.status == "loaded":
            return f"its crane has not taken {head.id} from {head.vehicle} yet"
    return explain.why_waiting(context, record.id) or explain.why_not_picked_up(context, record)

"""Tells an operator what needs them. The alerts follow from the state, so none can outlast its cause."""

from collections.abc import Iterator

from dispatcher.execution import idling
from dispatcher.handlers import late_tasks, power_alerts, watchdog
from dispatcher.horizon import forecast, progress
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.core_state import AlertsReviewed
from dispatcher.state.effects import Alert, AlertKind
from dispatcher.state.records import VehicleRecord
from dispatcher.traffic import waits

Finding = tuple[AlertKind, str, str]  # a kind, a subject and a reason


def review(context: DispatchContext) -> None:
    """Publishes the alerts that have begun, changed or ended."""
    findings = [each for vehicle in context.state.vehicles.values() for each in _of_vehicle(context, vehicle)]
    findings += _of_places(context)
    findings += [("traffic_blocked", name, reason) for name, reason in waits.unresolved(context)]
    findings += [("power_limit", subject, reason) for subject, reason in power_alerts.findings(context)]
    if late := late_tasks.review(context):
        findings.append(("tasks_overdue", "", late))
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
        yield "vehicle_suspended", vehicle.id, vehicle.last_failure
    elif unknown := forecast.why_type_unknown(context, vehicle):
        yield "vehicle_suspended", vehicle.id, f"{vehicle.id} gets no task, since {unknown}"
    elif vehicle.has_lost_gauge and vehicle.status == "ready":
        yield "vehicle_suspended", vehicle.id, f"{vehicle.id} reports no charge that can be read"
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
        if idling.has_not_parked(vehicle) and context.physics.locations[vehicle.location].kind == "quay":
            return f"{vehicle.id} did not leave {vehicle.location} when it was sent to park"
        return None
    if vehicle.way and vehicle.is_loaded and active.target is None:
        return f"{vehicle.id} has a load for command {active.command.id}, whose destination is not known"
    # At a hand-over, it is more often the crane or the block that takes its time.
    limit_s = settings.overdue_s if vehicle.is_at(active.target) else settings.stall_s
    if active.recall:
        is_ignored = context.now - active.recall.time >= settings.stall_s
        if not (is_ignored and progress.has_stalled_for(context, vehicle, active, settings.stall_s)):
            return None
        return f"{watchdog.describe(vehicle, active)}, and has not answered the cancel of {active.command.id}"
    if not active.stalled and not progress.has_stalled_for(context, vehicle, active, limit_s):
        return None
    task = active.command.task
    load = f", with {task.id} on board" if task and active.progress == "loaded" else ""
    return watchdog.describe(vehicle, active) + load


def _of_places(context: DispatchContext) -> Iterator[Finding]:
    for place in context.state.locations.values():
        if place.id not in context.physics.locations:
            continue
        name, recharges = place.id, place.recharges
        if recharges.failures:
            yield (
                "recharge_failed",
                name,
                ("it is suspended: " if recharges.suspended else "") + recharges.reason,
            )
        if place.pickups.suspended:
            yield (
                "pickups_failed",
                name,
                f"it is suspended, since every attempt fails: {place.pickups.reason}",
            )
        elif place.unserved_task:
            yield "pickups_failed", name, "it seems to have stopped: two vehicles have waited there in vain"

"""A pick-up has failed: decides whether the vehicle, the task or the place is to blame, and suspends it.

A vehicle is blamed unless another has failed the same task, or at the same place since its last pick-up.
"""

from dispatcher.settings import REST_S
from dispatcher.state.backoff import Backoff, backoff_s, with_latest
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.records import TaskRecord, VehicleRecord

SUSPENDED_FROM = 2  # failures in a row; after the first, a vehicle only rests
FEWEST_ATTEMPTS, MOST_ATTEMPTS = 3, 5  # before a task is held

WHY_LOST = {
    "fault": "reported a fault",
    "manual": "was switched to manual",
    "offline": "went offline",
    "silent": "fell silent",
}


def count_failure(
    context: DispatchContext,
    vehicle_id: str,
    reason: str,
    record: TaskRecord | None = None,
    *,
    at_least: int = 0,
) -> None:
    """Counts a failure against a vehicle. Pass the `record` of its task if that may be the cause instead."""
    vehicle = context.state.vehicles[vehicle_id]
    excused = record is not None and _is_excused(context, vehicle, record)
    failures = max(vehicle.failures_in_a_row + (not excused), at_least)
    context.put(
        replace(
            vehicle,
            failures_in_a_row=failures,
            resting_until=context.now + REST_S,
            suspended_until=context.now + backoff_s(failures) if failures >= SUSPENDED_FROM else None,
            last_failure=reason,
        )
    )
    if record and record.task:
        context.put(replace(record, failed_by=with_latest(record.failed_by, vehicle_id)))
        place = context.location(record.task.origin)
        context.put(replace(place, pickups=place.pickups.involving(vehicle_id)))
    context.request_replan()


def _is_excused(context: DispatchContext, vehicle: VehicleRecord, record: TaskRecord) -> bool:
    there = context.location(record.task.origin).pickups.involved if record.task else ()
    if any(other != vehicle.id for other in (*record.failed_by, *there)):
        return True
    # With no second opinion to be had, one bad task must not suspend the only vehicle.
    is_repeat = vehicle.id in record.failed_by and vehicle.failures_in_a_row < SUSPENDED_FROM
    return is_repeat and not has_alternative(context, vehicle.id)


def has_alternative(context: DispatchContext, *vehicles: str) -> bool:
    """Whether any vehicle but these is in service."""
    return any(other.in_service and other.id not in vehicles for other in context.state.vehicles.values())


def is_at_fault(context: DispatchContext, record: TaskRecord, vehicle_id: str) -> bool:
    """Whether so many attempts at a task have failed, the latest by this vehicle, that it is to be held."""
    if not FEWEST_ATTEMPTS <= record.failures < MOST_ATTEMPTS:
        return record.failures >= MOST_ATTEMPTS
    vehicle = context.state.vehicles[vehicle_id]
    if vehicle.proven_at is not None and vehicle.proven_at > (record.first_failed_at or context.now):
        return True  # the vehicle has since been seen to work
    all_have_tried = not has_alternative(context, *record.failed_by)
    return (
        all_have_tried and vehicle.failures_in_a_row < SUSPENDED_FROM and not has_other_work(context, record)
    )


def has_other_work(context: DispatchContext, failed: TaskRecord) -> bool:
    """Whether a task that is not behind this one at its crane lets vehicles show that they work."""
    queue, end = failed.task.queue if failed.task else None, context.now + context.settings.window_s
    return any(
        record.id != failed.id
        and record.status != "held"
        and task.earliest <= end
        and (queue is None or task.queue != queue)
        for record in context.open_tasks.values()
        if (task := record.task)
    )


def count_failed_task(context: DispatchContext, origin: str, reason: str) -> None:
    """From the second task in a row that keeps failing at a place, its other tasks wait."""
    place = context.location(origin)
    if not place.pickups.suspended:
        suspend = place.pickups.failures + 1 >= SUSPENDED_FROM
        context.put(replace(place, pickups=place.pickups.failed(context.now, reason, suspend=suspend)))


def count_pickup(context: DispatchContext, origin: str) -> None:
    place = context.state.locations.get(origin)
    if place and (place.pickups.involved or place.unserved_task):
        context.put(replace(place, pickups=Backoff(), unserved_task=None))
        context.request_replan()


def without_failures(vehicle: VehicleRecord) -> VehicleRecord:
    """The record of a vehicle that has shown that it works."""
    return replace(vehicle, failures_in_a_row=0, suspended_until=None, last_failure="")

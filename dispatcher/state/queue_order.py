"""The order in which a crane takes the open tasks of its queue."""

from collections.abc import Collection

from dispatcher.state.records import TaskRecord
from solver.model.problem import Task
from solver.model.sequences import by_vessel, place_in_queue


def in_crane_order(records: Collection[TaskRecord], *, other_order: bool) -> tuple[Task, ...]:
    """Vessel by vessel, and each vessel's tasks by rising `seq`.

    Whether a low `seq` is late or belongs to the next vessel can only be guessed. With `other_order` it is
    the opposite guess: all by `seq` if a restart was seen, and otherwise in order of arrival.
    """
    tasks = [
        record.task for record in sorted(records, key=lambda each: (each.number, each.id)) if record.task
    ]
    now = max((record.offered for record in records), default=0.0)
    vessels = by_vessel(tasks, {record.id: record.vessel for record in records}, now)
    if other_order:
        return tuple(sorted(tasks, key=place_in_queue) if len(vessels) > 1 else tasks)
    return tuple(task for part in vessels for task in part)

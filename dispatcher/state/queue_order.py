"""The order of a queue's open tasks, from their `seq`, from when they arrived, and from what has passed."""

from collections.abc import Collection
from dataclasses import replace

from dispatcher.state.records import QueueRecord, TaskRecord
from solver.model.crane_order import by_vessel
from solver.model.problem import Task


def in_crane_order(records: Collection[TaskRecord], history: QueueRecord | None) -> tuple[Task, ...]:
    """Vessel by vessel, and each vessel's tasks by rising `seq`.

    Whether a low `seq` is late or belongs to the next vessel can only be guessed. With `other_order` it is
    the opposite guess: all by `seq` if a restart was seen, and otherwise in order of arrival.
    """
    known = {record.id: (record, record.task) for record in records if record.task}
    arrived = sorted(known.values(), key=lambda pair: (pair[0].offered, _place(pair[1])))
    now = max((record.offered for record in records), default=0.0)
    vessels = by_vessel(
        (_as_first_numbered(*pair) for pair in arrived), now, history.passed if history else ()
    )
    if history and history.other_order:
        tasks = [task for _, task in arrived]
        return tuple(sorted(tasks, key=_place) if len(vessels) > 1 else tasks)
    return tuple(
        task for part in vessels for task in sorted((known[each.id][1] for each in part), key=_place)
    )


def _place(task: Task) -> tuple[int, float, str]:
    return task.seq or 0, task.earliest, task.id


def _as_first_numbered(record: TaskRecord, task: Task) -> Task:
    """A task that a revision moved to the front is still of the same vessel."""
    moved_forward = record.former_seq is not None and record.former_seq > (task.seq or 0)
    return replace(task, seq=record.former_seq) if moved_forward else task

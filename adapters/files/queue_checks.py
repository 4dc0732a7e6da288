"""Warns of crane queues that are valid, but probably not what their author meant."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from adapters.schema.validation import list_first_few
from solver.model.cranes import crane_of
from solver.model.problem import Task, is_queued
from solver.model.sequences import by_queue
from solver.model.site import Terminal


def warnings_for_sequences(tasks: Sequence[Task]) -> Iterator[str]:
    """What the tasks show by themselves, with no terminal."""
    for given, missing in (("queue", "seq"), ("seq", "queue")):
        if ids := [task.id for task in tasks if getattr(task, given) is not None and not is_queued(task)]:
            yield f"`{given}` has no effect without `{missing}`, which is missing for {list_first_few(ids)}"
    places: dict[tuple[str | None, int | None], list[str]] = defaultdict(list)
    for task in filter(is_queued, tasks):
        places[task.queue, task.seq].append(task.id)
    shared = [
        f"{seq} in {queue} ({list_first_few(ids)})" for (queue, seq), ids in places.items() if len(ids) > 1
    ]
    if shared:
        yield f"a `seq` is used more than once, as if for another vessel: {list_first_few(shared)}"


def warnings_for_queues(tasks: Sequence[Task], terminal: Terminal) -> Iterator[str]:
    yield from warnings_for_sequences(tasks)
    places = {place.id: place for place in terminal.locations}
    queued = list(filter(is_queued, tasks))
    if inland := [task.id for task in queued if places[crane_of(places, task)].kind != "quay"]:
        yield f"there is a `queue`, but no crane at either end, for {list_first_few(inland)}"
    split = [
        queue for queue, line in by_queue(queued).items() if len({crane_of(places, t) for t in line}) > 1
    ]
    if split:
        yield f"the tasks of a queue are at several cranes, which then take turns: {list_first_few(split)}"

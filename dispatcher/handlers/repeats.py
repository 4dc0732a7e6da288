"""Tells a sender that a repeat differs from the task, since it may have meant to change it."""

import math
from dataclasses import fields

from dispatcher.state.records import TaskRecord
from solver.model.problem import Task, known_since

REPEATED_LATER = "is a repeat with later times"
SENDING_S = 5.0  # by how much two deliveries of a list may differ in how long they take

_TIMES = {"earliest", "latest"}


def what_is_not_taken(known: TaskRecord, offered: Task, now: float) -> str | None:
    """The reason to give with a repeat's status, if it differs. A repeat with another way is rejected."""
    if (stored := known.task) is None:
        return None
    if stored.earliest == stored.latest:
        offered = known_since(offered, stored.earliest)
    names = (field.name for field in fields(Task) if field.name != "origin")
    changed = [name for name in names if getattr(stored, name) != getattr(offered, name)]
    if not changed:
        return None
    advice = f"the task is {known.status}" if known.finished else "give it a higher rev"
    if _TIMES.issuperset(changed) and _is_counted_from_now(stored, offered, now - known.offered):
        return f"rev {known.rev} {REPEATED_LATER}, which were not taken; {advice}"
    return f"rev {known.rev} is a repeat, so the change of {', '.join(changed)} was not taken; {advice}"


def _is_counted_from_now(stored: Task, offered: Task, elapsed_s: float) -> bool:
    """Whether the times have moved on with the clock, as those of the same list in seconds do."""
    ends = ((stored.earliest, offered.earliest), (stored.latest, offered.latest))
    shifts = {
        round(new - old, 3) if math.isfinite(new - old) else math.inf
        for old, new in ends
        if old != new or math.isfinite(old)
    }
    return len(shifts) == 1 and abs(shifts.pop() - elapsed_s) <= SENDING_S

"""The dispatcher's settings: the `[dispatch]` section of a configuration."""

from dataclasses import dataclass

REST_S = 10.0  # a vehicle that failed a task gets none for this long, so that another one tries
LONGEST_REST_S = 120.0  # after a stall at a pick-up, where the vehicle would seem the best choice again
GIVE_UP_S = 15.0  # after this long with no answer to a cancel, the command counts as never received
MUCH_FULLER = 0.2  # a difference in charge wide enough that two vehicles do not keep changing places

_POSITIVE = (
    "window_s",
    "replan_s",
    "search_s",
    "search_iterations",
    "repeat_s",
    "silence_s",
    "stall_s",
    "overdue_s",
    "clear_after_s",
    "remember_s",
    "max_open_tasks",
    "max_vehicles",
)


@dataclass(frozen=True, slots=True, kw_only=True)
class DispatchSettings:
    """How the dispatcher plans and commits. docs/configuration.md describes each field."""

    window_s: float = 900.0  # how far ahead tasks are planned
    replan_s: float = 10.0  # the longest time between plans
    debounce_s: float = 0.25  # how long requests for a new plan are collected before the search starts
    search_s: float = 0.5  # the budget of each plan, on the wall clock
    search_iterations: int = 300  # the budget of each plan, on the external clock
    seed: int = 0
    lead_s: float = 10.0  # a vehicle is sent to arrive this long before `earliest`
    caution: float = 1.0  # travel times are padded by this many times their observed relative error
    charge_value: float = 1.0  # scales the worth of the charge that is left at the window's end
    position_value: float = 0.3  # scales the worth of ending the window near the work
    recall_gain: float = 50.0  # the least saving for which a dispatched vehicle is recalled
    repeat_s: float = 2.0  # between repeats of an unacknowledged command
    silence_s: float = 90.0  # a vehicle that says nothing for this long is lost
    remember_s: float = 86_400.0  # how long a finished task is known, so that a repeat is not done again
    max_open_tasks: int = 50_000
    max_vehicles: int = 5_000
    stall_s: float = 60.0  # a vehicle that shows no progress for this long after its forecast has stalled
    overdue_s: float = 300.0  # an operator is told why a task is not picked up this long after it was due
    clear_after_s: float = 60.0  # how long a vehicle with no task may stand under a crane

    def __post_init__(self) -> None:
        for name in _POSITIVE:
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} must be above 0")

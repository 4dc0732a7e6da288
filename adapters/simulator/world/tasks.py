"""What has really happened to each task, whatever the dispatcher believes."""

import math
from dataclasses import dataclass, field

from dispatcher.state.crane_status import WaitCause
from dispatcher.state.effects import TaskState
from solver.model.problem import Task


@dataclass(slots=True, eq=False)
class SimulatedTask:
    """A task's true progress in the simulation, and the status that the dispatcher last gave it."""

    task: Task
    rev: int = 0
    external: bool = False  # submitted to the dispatcher by someone other than the simulated TOS
    changed_at: float = 0.0  # when it was last offered, cancelled or delivered
    announced_at: float = -math.inf
    placed_at: float = -math.inf  # when it was given its present place in its queue
    acknowledged: bool = False  # the dispatcher has sent a receipt for this revision
    status: TaskState | None = None  # the last that the dispatcher reported
    cancelled: bool = False  # by the TOS; a vehicle may have it on board all the same
    sent: list[str] = field(default_factory=list)  # the vehicle of each dispatch for it
    vehicles: set[str] = field(default_factory=set)  # those that are at work on it
    unaware: set[str] = field(default_factory=set)  # those of them that have missed a cancel
    turn_at: float = math.inf  # for a paced task, when its crane was ready with no move ahead of it
    held_for_good: bool = False  # it is held for a true reason, which only an operator could remove
    stranded: bool = False  # on a vehicle that cannot move
    pickup_at: float | None = None  # when its pick-up began
    carrier: str | None = None  # the vehicle that picked it up
    passed_crane: bool = False
    deliveries: int = 0
    delay_s: float = 0.0
    # From each time on, why its crane would be waiting for it.
    wait_causes: list[tuple[float, WaitCause]] = field(default_factory=lambda: [(-math.inf, "no_vehicle")])

    @property
    def started(self) -> bool:
        """Whether it has been picked up."""
        return self.carrier is not None

    @property
    def vehicles_assigned(self) -> int:
        """How many vehicles are at work on it, and have not been told to give it up."""
        return len(self.vehicles - self.unaware)

    @property
    def blocks_queue(self) -> bool:
        """Whether the tasks behind it in its crane queue have to wait for it."""
        set_aside = self.cancelled or self.dropped or self.stranded or self.status == "held"
        return not (self.passed_crane or set_aside)

    @property
    def dropped(self) -> bool:
        """Whether the dispatcher has said that it will never be done."""
        return self.status in ("cancelled", "rejected")

    @property
    def unconfirmed(self) -> bool:
        """Whether the dispatcher has yet to confirm its latest revision, cancellation or delivery."""
        if self.external:
            return False
        if self.deliveries:
            return self.status != "done"
        return not self.acknowledged or (self.cancelled and not self.started and not self.dropped)

    @property
    def resolved(self) -> bool:
        """Whether no more work is expected on it."""
        ended = self.deliveries > 0 or self.cancelled or self.dropped or self.external
        return self.held_for_good or (ended and not self.vehicles_assigned)

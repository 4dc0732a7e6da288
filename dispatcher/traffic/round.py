"""What the phases of one round of traffic control share. Vehicles have the reservation table's numbers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dispatcher.state.context import DispatchContext
from dispatcher.state.records import VehicleRecord
from dispatcher.state.ways import Goal, PlannedWay
from solver.compiled.tables import NONE
from solver.routing.reservation_table import ReservationTable

# The searches that do not fit in a round wait for the next, so that no release has to wait for them.
SEARCHES_A_ROUND, SEARCHES_IN_LOCK_STEP = 10, 500
BY_URGENCY = ("stop", "work", "wait", "approach", "none")


class TrafficRound:
    """The phases change the table, `ways` and `congestion`. The nodes of a way are in the table alone."""

    def __init__(
        self,
        context: DispatchContext,
        table: ReservationTable,
        vehicles: Sequence[VehicleRecord],
        goals: Sequence[Goal],
    ) -> None:
        self.context, self.now = context, context.now
        self.table, self.network = table, table.lanes.network
        self.vehicles = vehicles
        last = context.state.traffic
        known = last.ways if last.time <= self.now else {}  # or else the clock has been set back
        self.ways = [
            self._resumed(known.get(each.id), goal) for each, goal in zip(vehicles, goals, strict=True)
        ]
        self.targets = np.array([self.network.index.get(goal.target or "", NONE) for goal in goals])
        self.is_admitted = np.array([goal.is_admitted for goal in goals])
        self.mobile = sorted(
            (number for number, goal in enumerate(goals) if goal.purpose != "immobile"),
            key=lambda number: (BY_URGENCY.index(goals[number].purpose), self.ways[number].since),
        )
        self.congestion = context.state.traffic.congestion
        self.most_searches = SEARCHES_IN_LOCK_STEP if context.lockstep else SEARCHES_A_ROUND

    def _resumed(self, way: PlannedWay | None, goal: Goal) -> PlannedWay:
        if way is None:
            return PlannedWay(goal=goal, since=self.now)
        if way.goal == goal:
            return way
        is_same_leg = way.goal.target == goal.target and way.goal.is_admitted and goal.is_admitted
        return PlannedWay(goal=goal, since=way.since if is_same_leg else self.now)

    def lacking(self) -> NDArray[np.bool_]:
        """Which vehicles may drive to their targets, but have no way there yet."""
        return np.asarray(self.is_admitted & (self.table.ends() != self.targets))

    def lacks_way(self, vehicle: int) -> bool:
        return bool(self.is_admitted[vehicle] and self.table.end(vehicle) != self.targets[vehicle])

    def has_way(self, vehicle: int) -> bool:
        return bool(self.is_admitted[vehicle] and self.table.end(vehicle) == self.targets[vehicle])

    def waited_s(self, vehicle: int) -> float:
        """For how long a vehicle has had its goal, and no way to its target."""
        return self.now - self.ways[vehicle].since

"""Decides which vehicles get a new way now, where each waits, and who makes room for whom."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from dispatcher.state.calibration import learn_congestion
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.ways import Goal, PlannedWay
from solver.compiled.tables import NONE, Floats, Indices
from solver.routing import end_costs
from solver.routing.make_way import Placement
from solver.routing.timetable import Timetable

# How often a way is searched for again: one that reaches its target, one that does not, and one with none.
IMPROVE_S, RETRY_S, IDLE_S = 5.0, 3.0, 10.0
AT_ONCE = PlannedWay().search_at
# The searches that do not fit in a round wait for the next, so that no release has to wait for them.
SEARCHES_A_ROUND, SEARCHES_IN_LOCK_STEP = 10, 500
MOST_PASSES = 4
DETOUR_S = 30.0  # a vehicle at first takes this much of a detour rather than wait, and more as it waits
NEARER_GAIN = 0.2  # for each second by which a place to wait is nearer to the target
SHORT_WAIT_S = 120.0  # the longer a vehicle waits, up to this, the more it minds being in the way
WANTED_S = 300.0  # the cost of waiting on the last position of another vehicle's target
LINGER_S = 5.0  # an idle vehicle stays this long, since its next command is often about to come
# How long a vehicle waits before another is moved that is queueing, or that is no less urgent than itself.
QUEUE_PATIENCE_S, EQUAL_PATIENCE_S = 60.0, 120.0
LAST_RESORT_S = 60.0
NO_WAY_RETRY_S = 15.0


class Routing:
    """One round of routing. It changes the timetable, and `ways`, in which the vehicles have its numbers."""

    def __init__(
        self, context: DispatchContext, timetable: Timetable, names: Sequence[str], goals: Sequence[Goal]
    ) -> None:
        self._context, self._now = context, context.now
        self._timetable = timetable
        self._network = timetable.lanes.network
        self._names = names
        known = context.state.traffic.ways
        self.ways = [self._resumed(known, name, goal) for name, goal in zip(names, goals, strict=True)]
        self._targets = np.array([self._network.index.get(goal.target or "", NONE) for goal in goals])
        self._purposes = np.array([goal.purpose for goal in goals])
        self._has_task = np.array(
            [context.state.vehicles[name].binding_command is not None for name in names]
        )
        self._admitted = np.array([goal.is_admitted for goal in goals])
        self.congestion = context.state.traffic.congestion
        self._searches_left = SEARCHES_IN_LOCK_STEP if context.lockstep else SEARCHES_A_ROUND

    def _resumed(self, known: Mapping[str, PlannedWay], name: str, goal: Goal) -> PlannedWay:
        way = known.get(name, PlannedWay(goal=goal, since=self._now))
        if way.goal == goal and way.since <= self._now:
            return way
        is_same_leg = way.goal.target == goal.target and way.goal.is_admitted and goal.is_admitted
        since = min(way.since, self._now) if is_same_leg else self._now
        return PlannedWay(goal=goal, since=since, is_queueing=True)

    def run(self) -> None:
        mobile = [number for number, way in enumerate(self.ways) if way.goal.purpose != "immobile"]
        for vehicle in self._timetable.interrupted:
            self._search_soon(vehicle)
        mobile.sort(key=self._urgency)
        for _ in range(MOST_PASSES):
            before = self._timetable.ends()
            for vehicle in mobile:
                if self.ways[vehicle].search_at == AT_ONCE:
                    self._search(vehicle)
            if not self._wake_those_behind(before):
                break
        before = self._timetable.ends()
        for vehicle in sorted(mobile, key=lambda vehicle: self.ways[vehicle].search_at):
            if self.ways[vehicle].search_at <= self._now:
                self._search(vehicle)
        for vehicle in mobile:
            way = self.ways[vehicle]
            if way.make_way_at <= self._now < way.search_at and self._lacks_way(vehicle):
                self._make_way(vehicle)
        self._wake_those_behind(before)

    def _search_soon(self, vehicle: int) -> None:
        self.ways[vehicle] = replace(self.ways[vehicle], search_at=AT_ONCE)

    def _wake_those_behind(self, before: Indices) -> bool:
        """Has the vehicles search again that may have waited for one whose way now ends elsewhere."""
        moved = np.flatnonzero(self._timetable.ends() != before).tolist()
        names, left = {self._names[vehicle] for vehicle in moved}, set(before[moved].tolist())
        behind = [
            vehicle
            for vehicle in (np.flatnonzero(self._lacking()).tolist() if moved else ())
            if self.ways[vehicle].blocked_by in names or self._targets[vehicle] in left
        ]
        for vehicle in behind:
            self._search_soon(vehicle)
        return bool(behind)

    def _urgency(self, vehicle: int) -> tuple[int, float]:
        way = self.ways[vehicle]
        return ("stop", "work", "wait", "approach", "none").index(way.goal.purpose), way.since

    def _lacking(self) -> NDArray[np.bool_]:
        """Which vehicles may drive to their targets, but have no way there yet."""
        return np.asarray(self._admitted & (self._timetable.ends() != self._targets))

    def _lacks_way(self, vehicle: int) -> bool:
        return bool(self._admitted[vehicle] and self._timetable.end(vehicle) != self._targets[vehicle])

    def _waited_s(self, vehicle: int) -> float:
        return self._now - self.ways[vehicle].since

    def _search(self, vehicle: int) -> None:
        """Gives a vehicle the best way that needs no other to change its own."""
        if self._searches_left <= 0:
            return
        self._searches_left -= 1
        timetable, target, goal = self._timetable, self._targets.item(vehicle), self.ways[vehicle].goal
        if goal.is_admitted and not self._lacks_way(vehicle):
            timetable.send(vehicle, target, from_end=False)  # it never gives up a way to its target
        else:
            timetable.replan(vehicle, *self._costs(vehicle))
            if goal.is_admitted and not self._lacks_way(vehicle):
                self._note_congestion(vehicle)
        pause_s = RETRY_S if self._lacks_way(vehicle) else IMPROVE_S if goal.target else IDLE_S
        self.ways[vehicle] = replace(self.ways[vehicle], search_at=self._now + pause_s)

    def _costs(self, vehicle: int) -> tuple[Floats, Floats]:
        """For each node, the cost of ending a vehicle's way on it, and the least that going on can cost."""
        goal, target, waited_s = self.ways[vehicle].goal, self._targets.item(vehicle), self._waited_s(vehicle)
        costs, nothing = self._waiting_costs(vehicle), np.zeros(len(self._network.names))
        if goal.purpose == "stop":
            return nothing, nothing
        here = self._timetable.released_end(vehicle)
        if goal.purpose == "none" and self._may_linger(vehicle, here):
            costs[here] = 0.0
        if goal.target is None or math.isinf(
            (estimates := self._timetable.seconds_to(vehicle, target))[here]
        ):
            return costs, nothing
        if goal.is_admitted:
            minding = min(1.0, 0.1 + waited_s / SHORT_WAIT_S)
            costs = np.where(end_costs.is_two_way(self._network), costs, minding * costs) + self._detour_s(
                vehicle
            )
        costs += (1 + NEARER_GAIN) * estimates
        costs[target] = 0.0 if goal.is_admitted else math.inf
        return costs, estimates

    def _detour_s(self, vehicle: int) -> float:
        return DETOUR_S + 2 * self._waited_s(vehicle)

    def _may_linger(self, vehicle: int, node: int) -> bool:
        context, waited_s = self._context, self._waited_s(vehicle)
        can_be_passed = self._network.room[node] > 1
        return context.state.terminal.paused or waited_s < (
            context.settings.clear_after_s if can_be_passed else LINGER_S
        )

    def _waiting_costs(self, vehicle: int) -> Floats:
        """How much the vehicle would be in the way on each node, given where the others' ways end."""
        network, ends = self._network, self._timetable.ends()
        wanted = self._targets[self._lacking()]
        others = np.bincount(np.delete(ends, vehicle), minlength=len(network.names))
        blocking = end_costs.blocking_costs(network).copy()
        blocking[wanted] += WANTED_S
        is_harmless = (others + 1 < network.graph.room) & np.isfinite(blocking)
        return np.where(is_harmless, 0.0, blocking) + end_costs.crane_costs(network)

    def _note_congestion(self, vehicle: int) -> None:
        expected_s, unhindered_s = self._timetable.delay(vehicle)
        self.congestion = learn_congestion(self.congestion, expected_s, unhindered_s)

    def _make_way(self, vehicle: int) -> None:
        """Moves the vehicles that stand between one and its target, unless it had better wait for them."""
        if (
            self._searches_left <= -SEARCHES_A_ROUND
        ):  # it has a share of its own, or it might never have a turn
            return
        timetable, target, way = self._timetable, self._targets.item(vehicle), self.ways[vehicle]
        lanes, end = timetable.lanes, timetable.end(vehicle)
        fixed = set(np.flatnonzero(self._fixed_for(vehicle)).tolist())
        placement = Placement(lanes, timetable.ends(), fixed, self._waiting_costs(vehicle))
        blocker = placement.first_in_the_way(vehicle, lanes.quickest(end, target))
        longest_s = lanes.seconds_to(target)[end] + self._detour_s(vehicle)
        can_pass = blocker is not None and placement.has_way(vehicle, target, longest_s)
        is_last_resort = self._waited_s(vehicle) >= LAST_RESORT_S
        moves = placement.make_way(vehicle, target, last_resort=is_last_resort) if can_pass else None
        self._searches_left -= 2 + 2 * placement.searches
        for mover, node in moves or ():
            if not timetable.send(mover, node, from_end=True):
                break
        is_queueing = (
            blocker is not None
            and not can_pass
            and self._purposes[blocker] == "work"
            and not self._lacks_way(blocker)
        )
        self.ways[vehicle] = replace(
            way,
            make_way_at=self._now + (NO_WAY_RETRY_S if can_pass and moves is None else RETRY_S),
            blocked_by=None if blocker is None else self._names[blocker],
            is_queueing=is_queueing,
        )

    def _fixed_for(self, vehicle: int) -> NDArray[np.bool_]:
        """Which vehicles may not be moved from the ends of their ways for the sake of this one."""
        lacking, waited_s = self._lacking(), self._waited_s(vehicle)
        has_arrived = self._admitted & ~lacking
        is_queueing = lacking & np.array([way.is_queueing for way in self.ways])
        fixed = (self._purposes == "immobile") | (has_arrived & (self._purposes == "work"))
        if waited_s < QUEUE_PATIENCE_S:
            fixed |= is_queueing | (has_arrived & self._has_task)
        if waited_s < EQUAL_PATIENCE_S and self._purposes[vehicle] != "work":
            fixed |= has_arrived
        fixed[vehicle] = False
        return np.asarray(fixed)

"""The programme over arcs, which also covers queues at stations and partial charges.

Each arc has its own time and charge variables, which are zero unless it is used. That takes the place of
big-M propagation between tasks, and gives a far tighter relaxation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from solver.exact.highs import Linear, Unfinished
from solver.exact.network import Arc, ArcNetwork, NetworkNode
from solver.exact.routing import Routing
from solver.exact.slots import PossibleSwap, add_slots, is_limited
from solver.model.plan import Routes, Stop
from solver.model.problem import Task, delay_price

CHARGE_MARGIN_KWH = 2e-6  # covers HiGHS's feasibility tolerance


@dataclass(frozen=True, slots=True)
class Flow:
    """The time and charge variables of one arc."""

    free: Linear  # time and charge at the source
    kwh: Linear
    recharged: Linear  # the charge on setting off for the task, after any recharge
    stay: Linear  # the time spent queueing or charging
    wait: Linear  # for the task's window
    start: Linear


class FlowProgramme(Routing):
    """The MIP with time and charge on every arc."""

    def __init__(self, network: ArcNetwork, arcs: Sequence[Arc], count: int, end: float) -> None:
        super().__init__(arcs, count, end)
        self.highs.setInteger(list(self.use.values()))
        self._network = network
        self._physics = network.physics
        self._kwh_per_s = network.energy.charge_kw / 3600
        self._latest_free = {
            node: max(arc.deadline for arc in ways) + network.service_s(ways[0].task)
            for node, ways in self.into.items()
        }
        self._flows = {arc: self._flow(arc) for arc in arcs}
        for node, ways in self.into.items():
            self._propagate_time(node, ways[0].task)
            self._propagate_charge(node, ways[0].task)
        for ways in self.serving.values():
            self._wait_only_if_early(ways)
        for station in self._physics.stations:
            if is_limited(network, station) and (swaps := self._possible_swaps(station)):
                add_slots(self, network, station, swaps)

    def solutions(self, ceiling: float) -> Iterator[tuple[float, Routes]]:
        """The optimum with its bound, and then for as long as asked the optimum of what is left.

        The programme is a relaxation in a few rare corners: a charge exactly on a threshold, a swap required
        only for want of time on a charger, a queue that holds a vehicle for longer than it must, a loop of
        tasks that take no time. The caller evaluates each solution, and asks again if the gap is still open.
        """
        while True:
            bound, values = self.solve_integer(ceiling)
            if values is None:
                yield bound, {}
                raise Unfinished
            chosen = [arc for arc, use in self.use.items() if values[use.index] > 0.5]
            following = {arc.source: arc for arc in chosen}
            yield bound, {node.id: list(self._follow(node, following)) for node in self._network.starts}
            excluded = list(following.values()) or chosen  # the loops, if any arcs are left over
            self.require(self.used(excluded) <= len(excluded) - 1)

    def _follow(self, node: NetworkNode, following: dict[NetworkNode, Arc]) -> Iterator[Stop]:
        """The stops from a node on. It takes their arcs out of `following`."""
        while arc := following.pop(node, None):
            if arc.recharge in self._physics.stations:
                yield Stop("swap", arc.recharge)
            elif arc.recharge is not None:
                kwh = self.highs.val(self._flows[arc].recharged) + CHARGE_MARGIN_KWH
                yield Stop("charge", arc.recharge, min(1.0, kwh / self._network.capacity))
            yield Stop("task", arc.task.id)
            node = arc.target

    def _within(self, least: float, most: float, use: Linear) -> Linear:
        """A quantity in a range if `use` is 1, and zero if it is 0."""
        if most <= least:
            return least * use
        extra = self.highs.addVariable(ub=most - least)
        self.require(extra <= (most - least) * use)
        return least * use + extra

    def _flow(self, arc: Arc) -> Flow:
        use, task = self.use[arc], arc.task
        soonest = arc.source.free + arc.seconds
        last_free = min(self._latest_free.get(arc.source, arc.source.free), arc.deadline - arc.seconds)
        free = self._within(arc.source.free, last_free, use)
        kwh = self._within(arc.least_kwh, arc.most_kwh, use)
        recharged, stay = self._recharge(arc, kwh, arc.deadline - soonest)
        arrival = free + arc.seconds * use + stay
        latest = last_free + arc.seconds if arc.recharge is None else arc.deadline
        wait = self._wait(use, arrival, soonest, latest, task.earliest)
        on_time = task.latest + arc.least_delay
        if latest > on_time:
            delay = self.highs.addVariable(obj=delay_price(task, self._network.problem.site.costs))
            self.require(delay >= arrival + wait - on_time * use)
        return Flow(free, kwh, recharged, stay, wait, arrival + wait)

    def _recharge(self, arc: Arc, kwh: Linear, most_s: float) -> tuple[Linear, Linear]:
        use, capacity = self.use[arc], self._network.capacity
        if arc.recharge is None:
            return kwh, 0 * use
        if arc.recharge in self._physics.stations:
            queues = is_limited(self._network, arc.recharge)
            return capacity * use, self._within(0.0, most_s if queues else 0.0, use)
        stay = self._within(0.0, most_s, use)
        driven = arc.source.vehicle_class.drain * self._physics.kwh(arc.source.location, arc.recharge)
        recharged = kwh - driven * use + self._kwh_per_s * stay
        self.require(recharged <= capacity * use)
        return recharged, stay

    def _wait(self, use: Linear, arrival: Linear, soonest: float, latest: float, opens: float) -> Linear:
        """The convex hull of max(0, opens - arrival), for an arrival from `soonest` to `latest`."""
        if soonest >= opens:
            return 0 * use
        if latest <= opens:
            return opens * use - arrival
        wait = self.highs.addVariable(ub=opens - soonest)
        self.require(wait >= opens * use - arrival)
        self.require(wait <= (opens - soonest) / (latest - soonest) * (latest * use - arrival))
        return wait

    def _wait_only_if_early(self, ways: Sequence[Arc]) -> None:
        """A vehicle may not linger on a charger once its task can start."""
        task = ways[0].task
        longest = max(task.earliest - arc.source.free - arc.seconds for arc in ways)
        if longest > 0:
            early = self.highs.addBinary()
            self.require(self.highs.qsum(self._flows[arc].wait for arc in ways) <= longest * early)
            after = self.highs.qsum(self._flows[arc].start for arc in ways) - task.earliest * self.used(ways)
            self.require(after <= (max(arc.deadline for arc in ways) - task.earliest) * (1 - early))

    def _propagate_time(self, node: NetworkNode, task: Task) -> None:
        ways, onward = self.into[node], self.out_of[node]
        end = self.highs.qsum(self._flows[arc].start for arc in ways)
        end += self._network.service_s(task) * self.used(ways)
        at_rest = self._within(node.free, self._latest_free[node], self.used(ways) - self.used(onward))
        self.require(end == at_rest + self.highs.qsum(self._flows[arc].free for arc in onward))

    def _propagate_charge(self, node: NetworkNode, task: Task) -> None:
        physics, ways, onward = self._physics, self.into[node], self.out_of[node]
        visit, drain = self.used(ways), node.vehicle_class.drain
        reserve = self._network.energy.reserve * self._network.capacity
        kwh = self.highs.qsum(self._flows[arc].recharged for arc in ways)
        if self._network.energy.charge_before_leaving and not physics.charges_at(task.origin):
            waits = [self._flows[arc].wait for arc in ways if physics.charges_at(arc.last_place)]
            kwh = self._charged(kwh, self.highs.qsum(waits), visit)
        kwh -= self.highs.qsum(drain * physics.kwh(a.last_place, task.origin) * self.use[a] for a in ways)
        self.require(kwh >= reserve * visit)
        if physics.charges_at(task.origin):
            wait = self.highs.qsum(self._flows[arc].wait for arc in ways)
            kwh = self._charged(kwh, wait + task.pickup_s * visit, visit)
        kwh -= drain * physics.kwh(task.origin, task.destination, task.weight_kg) * visit
        self.require(kwh >= reserve * visit)
        if physics.charges_at(task.destination):
            kwh = self._charged(kwh, task.drop_s * visit, visit)
        floor = reserve + drain * physics.kwh_to_energy_station(task.destination)
        self.require(kwh >= floor * visit)
        at_rest = self._within(floor, self._network.capacity, visit - self.used(onward))
        self.require(kwh == at_rest + self.highs.qsum(self._flows[arc].kwh for arc in onward))

    def _charged(self, kwh: Linear, seconds: Linear, visit: Linear) -> Linear:
        """Charging stops at full, and no sooner: shedding charge could buy a swap that is not allowed."""
        capacity = self._network.capacity
        after = self._within(0.0, capacity, visit)
        offered = kwh + self._kwh_per_s * seconds
        self.require(after <= offered)
        if self._physics.stations:
            full = self.highs.addBinary()
            longest_s = self._network.longest_stand_s
            self.require(after >= capacity * full)
            self.require(after >= offered - self._kwh_per_s * longest_s * full)
        return after

    def _possible_swaps(self, station: str) -> list[PossibleSwap]:
        swaps = []
        for ways in self.serving.values():
            if arcs := [arc for arc in ways if arc.recharge == station]:
                legs = {arc: self._physics.seconds(arc.source.location, station) for arc in arcs}
                arrival = self.highs.qsum(self._flows[arc].free + legs[arc] * self.use[arc] for arc in arcs)
                queue = self.highs.qsum(self._flows[arc].stay for arc in arcs)
                soonest = min(arc.source.free + legs[arc] for arc in arcs)
                latest = max(arc.deadline for arc in arcs)
                swaps.append(PossibleSwap(self.used(arcs), arrival, arrival + queue, soonest, latest))
        return swaps

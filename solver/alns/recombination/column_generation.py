"""Column generation: finds routes of negative reduced cost, in one pass of labels in order of time."""

import math
from typing import NamedTuple

import numpy as np

from solver.alns.solution.delta_evaluation import may_recharge
from solver.alns.solution.problem_data import ProblemData
from solver.alns.solution.route_evaluation import ANY, RequestedRecharge, extend
from solver.alns.solution.route_pool import PooledNode, PooledRoute
from solver.alns.solution.schedule import Node, StoredState, state_after, store_state
from solver.alns.solution.station_queues import Queues
from solver.alns.workspace import Search
from solver.compiled.jit import by_reference, entry_point, inlined, kernel
from solver.compiled.tables import NONE, Floats, Table, table

CHARGE_BANDS = 32  # labels for each node
EARLINESS_SHARE = 0.1  # what a second earlier is worth to a label, as a share of the price of delay


class RouteLabel(StoredState):
    """The best way found to a node, among those that leave about the same charge."""

    merit: float  # infinite: vacant
    earned: float  # the dual values collected
    length: int
    from_node: int
    from_band: int
    station: int  # on the way here


class PricingProblem(NamedTuple):
    """The tables of the pricing problem. The best routes found go into `entries` and `members`."""

    data: ProblemData
    queues: Queues
    nodes: Table[Node]
    duals: Floats  # minus infinity bars a node
    labels: Table[RouteLabel]  # by node and band of charge
    entries: Table[PooledRoute]  # the best route that ends at each node
    members: Table[PooledNode]


def new_pricing(search: Search) -> PricingProblem:
    schedule, count = search.schedule, len(search.schedule.nodes)
    return PricingProblem(
        data=schedule.data,
        queues=schedule.queues,
        nodes=schedule.nodes,
        duals=np.zeros(count),
        labels=table(RouteLabel, (count, CHARGE_BANDS)),
        entries=table(PooledRoute, count),
        members=table(PooledNode, (count, search.route_pool.members.shape[1])),
    )


@inlined
def _extend_label(pricing: PricingProblem, node: int, band: int, task: int, station: int) -> None:
    label, bands = pricing.labels[node, band], pricing.labels.shape[1]
    step = extend(pricing.data, pricing.queues, state_after(label), RequestedRecharge(station, 0.0), task)
    earned, task_data = label.earned + pricing.duals[task], pricing.data.tasks[task]
    merit = (
        step.state.cost - earned + EARLINESS_SHARE * task_data.delay_price * (step.start - task_data.earliest)
    )
    if merit == math.inf:
        return
    new = pricing.labels[task, min(bands - 1, max(0, int(step.state.soc * bands)))]
    if merit < new.merit:
        store_state(new, step.state)
        new.merit, new.earned, new.length = merit, earned, label.length + 1
        new.from_node, new.from_band, new.station = node, band, step.recharge.station


@kernel
def _extend_labels(pricing: PricingProblem, node: int, first: int, most_delay_cost: float) -> None:
    """Extends a node's labels to the tasks from `first` on."""
    data = pricing.data
    for band in range(pricing.labels.shape[1]):
        label = pricing.labels[node, band]
        if label.merit == math.inf or label.length == pricing.members.shape[1]:
            continue
        for task in range(first, len(data.tasks)):
            task_data = data.tasks[task]
            delay = label.time + data.legs[label.place, task_data.origin].seconds - task_data.latest
            if pricing.duals[task] > -math.inf and task_data.delay_price * delay <= most_delay_cost:
                for choice in range(2 if may_recharge(data, state_after(label), task) else 1):
                    _extend_label(pricing, node, band, task, ANY if choice else NONE)


@kernel
def _write_best(pricing: PricingProblem, node: int) -> None:
    """Traces back the best route that ends at a node."""
    entry, band, lowest = pricing.entries[node], NONE, math.inf
    for other in range(pricing.labels.shape[1]):
        label = pricing.labels[node, other]
        if label.merit < math.inf:
            cost = extend(
                pricing.data, pricing.queues, state_after(label), RequestedRecharge(NONE, 0.0), NONE
            ).state.cost
            if cost - label.earned < lowest:
                band, lowest, entry.cost = other, cost - label.earned, cost
    entry.length = 0 if band == NONE else pricing.labels[node, band].length
    at, station = node, NONE
    for position in range(entry.length - 1, -1, -1):
        member, label = pricing.members[node, position], pricing.labels[at, band]
        member.node, member.station = np.int32(at), np.int32(station)
        at, band, station = label.from_node, label.from_band, label.station


@entry_point
def find_routes(pricing: PricingProblem, most_delay_cost: float) -> None:
    """Finds the best route to each node. It skips arcs whose delay alone costs over `most_delay_cost`."""
    pricing = by_reference(pricing)
    tasks = len(pricing.data.tasks)
    for node in range(len(pricing.nodes)):
        for band in range(pricing.labels.shape[1]):
            pricing.labels[node, band].merit = math.inf
    for node in range(tasks, len(pricing.nodes)):
        if pricing.duals[node] > -math.inf:
            label = pricing.labels[node, 0]
            store_state(label, state_after(pricing.nodes[node]))
            label.merit, label.earned, label.length = 0.0, pricing.duals[node], 1
            _extend_labels(pricing, node, 0, most_delay_cost)
    for node in range(tasks):
        _extend_labels(pricing, node, node + 1, most_delay_cost)
    for node in range(len(pricing.nodes)):
        _write_best(pricing, node)

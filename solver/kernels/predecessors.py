"""Gives each task the task or vehicle that it follows, as if no delay carried on and no battery ran low."""

import math
from typing import NamedTuple

from solver.kernels.jit import entry_point, inlined, kernel
from solver.kernels.matching import Matching, begin, explore, offer, restart
from solver.kernels.model import Model
from solver.kernels.references import by_reference
from solver.kernels.tables import NONE, Table

FORBIDDEN = 1e9


class End:
    """Where a node leaves a vehicle, and how early at best."""

    node: int
    place: int
    time: float
    cost: float  # of getting there, if that is a station


class Way:
    """From a place to a pick-up. No route between the two is cheaper or quicker."""

    cost: float
    seconds: float
    first_end: int
    last_end: int


class Network(NamedTuple):
    ends: Table[End]  # by place, and there the latest first, so that equal costs favour short waits
    ways: Table[Way]  # for each pick-up's place, the cheapest first


@inlined
def _shortlist(matching: Matching, task: int, column: int, cost: float) -> None:
    """Keeps the cheapest edges at today's prices in order, and `floor` at the first one left out."""
    row, edges, labels = matching.rows[task], matching.edges, matching.labels
    position, priced = row.listed, cost + labels[column].price
    while position > 0:
        ahead = edges[task, position - 1]
        if ahead.cost + labels[ahead.column].price <= priced:
            break
        edges[task, position] = ahead
        position -= 1
    edges[task, position].column, edges[task, position].cost = column, cost
    if row.listed + 1 < edges.shape[1]:
        row.listed += 1
    else:
        spilled = edges[task, row.listed]
        row.floor = spilled.cost + labels[spilled.column].price


@kernel
def _offer_all(model: Model, network: Network, matching: Matching, task: int) -> None:
    """Renews the task's shortlist, and offers every edge that could shorten the path in hand."""
    job, row = model.jobs[task], matching.rows[task]
    row.listed, row.floor = 0, math.inf
    for rank in range(network.ways.shape[1]):
        way = network.ways[job.origin, rank]
        if way.cost >= row.floor and row.base + way.cost >= matching.progress.shortest:
            return
        for index in range(way.first_end, way.last_end):
            end = network.ends[index]
            cost = end.cost + way.cost + job.delay_price * max(0.0, end.time + way.seconds - job.latest)
            cost = FORBIDDEN if end.node == task else min(FORBIDDEN, cost)
            if cost + matching.labels[end.node].price < row.floor:
                _shortlist(matching, task, end.node, cost)
            offer(matching, task, end.node, cost)


@entry_point
def match_tasks(model: Model, network: Network, matching: Matching, first: int, last: int) -> None:
    """Adds a range of tasks to the matching, which stays optimal for those in it."""
    model, network, matching = by_reference(model), by_reference(network), by_reference(matching)
    for task in range(first, last):
        begin(matching, task)
        row = explore(matching)
        while row != NONE:
            _offer_all(model, network, matching, row)
            row = explore(matching)


@entry_point
def relist(model: Model, network: Network, matching: Matching) -> None:
    """Renews every shortlist at the final prices."""
    model, network, matching = by_reference(model), by_reference(network), by_reference(matching)
    restart(matching, -math.inf)
    for task in range(len(model.jobs)):
        _offer_all(model, network, matching, task)

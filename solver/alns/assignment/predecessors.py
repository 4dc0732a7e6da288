"""Gives each task the task or vehicle that it follows, as if no delay carried on and no battery ran low."""

import math
from typing import NamedTuple

from solver.alns.solution.problem_data import ProblemData
from solver.compiled.jit import by_reference, entry_point, inlined, kernel
from solver.compiled.matching import Matching, begin, explore, offer, restart
from solver.compiled.tables import NONE, Table

FORBIDDEN = 1e9


class RouteEnd:
    """Where a node leaves its vehicle, and the earliest time at which it can."""

    node: int
    place: int
    time: float
    cost: float  # the cost of the swap, if the place is a station


class Approach:
    """The drive from one location to a pick-up. No route between the two is cheaper or quicker."""

    cost: float
    seconds: float
    first_end: int
    last_end: int


class PredecessorGraph(NamedTuple):
    """The possible predecessors of each task, grouped by location so that no full matrix is needed."""

    ends: Table[RouteEnd]  # by place, and there the latest first, so that equal costs favour short waits
    approaches: Table[Approach]  # for each pick-up's place, the cheapest first


@inlined
def _shortlist(matching: Matching, task: int, column: int, cost: float) -> None:
    """Keeps the cheapest edges at the current prices in order, and `floor` at the first one left out."""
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
def _offer_all(data: ProblemData, graph: PredecessorGraph, matching: Matching, task: int) -> None:
    """Renews the task's shortlist, and offers every edge that could shorten the current path."""
    task_data, row = data.tasks[task], matching.rows[task]
    row.listed, row.floor = 0, math.inf
    for rank in range(graph.approaches.shape[1]):
        approach = graph.approaches[task_data.origin, rank]
        if approach.cost >= row.floor and row.base + approach.cost >= matching.progress.shortest:
            return
        for index in range(approach.first_end, approach.last_end):
            end = graph.ends[index]
            cost = (
                end.cost
                + approach.cost
                + task_data.delay_price * max(0.0, end.time + approach.seconds - task_data.latest)
            )
            cost = FORBIDDEN if end.node == task else min(FORBIDDEN, cost)
            if cost + matching.labels[end.node].price < row.floor:
                _shortlist(matching, task, end.node, cost)
            offer(matching, task, end.node, cost)


@entry_point
def match_tasks(
    data: ProblemData, graph: PredecessorGraph, matching: Matching, first: int, last: int
) -> None:
    """Adds a range of tasks to the matching, which stays optimal for those in it."""
    data, graph, matching = by_reference(data), by_reference(graph), by_reference(matching)
    for task in range(first, last):
        begin(matching, task)
        row = explore(matching)
        while row != NONE:
            _offer_all(data, graph, matching, row)
            row = explore(matching)


@entry_point
def relist(data: ProblemData, graph: PredecessorGraph, matching: Matching) -> None:
    """Renews every shortlist at the final prices."""
    data, graph, matching = by_reference(data), by_reference(graph), by_reference(matching)
    restart(matching, -math.inf)
    for task in range(len(data.tasks)):
        _offer_all(data, graph, matching, task)

"""A* through the free time windows that other vehicles' reservations leave.

The method is that of Gawrilow, Köhler, Möhring and Stenzel, also known as safe interval path planning.
"""

import math
from typing import NamedTuple

from solver.compiled.heap import heap_pop, heap_push
from solver.compiled.jit import entry_point, kernel
from solver.compiled.sorting import Ranked
from solver.compiled.tables import NONE, Floats, Indices, Table
from solver.routing.kernels.reservations import Reservations, excluding, link, on_node, unlink_all

INSTANT_S = 1e-4


class WindowLabel:
    """A way to a node, within one of that node's free time windows."""

    node: int
    lane: int
    enters: float
    arrives: float
    window_end: float
    tolls: float
    parent: int
    next_on_node: int


class WindowSearch(NamedTuple):
    """What a way costs, and room to search. Costs are in seconds, on top of the time of arrival."""

    seconds: Floats  # by lane; infinite if it is closed
    tolls: Floats  # by lane
    end_costs: Floats  # by node; infinite where the way may not end
    estimates: Floats  # by node: no more than the rest of any way from there costs
    labels: Table[WindowLabel]
    first_label: Indices  # by node
    heap: Table[Ranked]


@entry_point
def find_way(table: Reservations, search: WindowSearch, start: int) -> int:
    """Finds the cheapest way on from the step `start`, to a node where the vehicle can stay for good.

    Returns its last label, or NONE. The vehicle's present steps after `start` are ignored.
    """
    graph, labels, row = table.graph, search.labels, table.rows[start]
    unlink_all(table)
    for number in range(len(table.rows)):
        if table.rows[number].vehicle != row.vehicle:
            link(table, number)
    for node in range(len(search.first_label)):
        search.first_label[node] = NONE
    first = labels[0]
    first.node, first.arrives, first.tolls, first.parent = row.node, row.arrives, 0.0, NONE
    # More vehicles may have been put on a node than it has room for. Each may stay as long as was planned.
    is_free = _free_from(table, row.node, row.vehicle, row.arrives) == row.arrives
    first.window_end = _free_until(table, row.node, row.vehicle, row.arrives) if is_free else row.leaves
    first.window_end = max(first.window_end, row.leaves)
    heap_push(search.heap, 0, row.arrives, 0)
    count, queued, best, best_cost = 1, 1, NONE, math.inf
    while queued > 0 and search.heap[0].key < best_cost:
        number = heap_pop(search.heap, queued)
        queued -= 1
        label = labels[number]
        cost = label.arrives + label.tolls + search.end_costs[label.node]
        if label.window_end == math.inf and cost < best_cost:
            best, best_cost = number, cost
        for lane in range(graph.first_exit[label.node], graph.first_exit[label.node + 1]):
            added = _follow_lane(table, search, row.vehicle, number, lane, count)
            for new in range(count, added):
                key = labels[new].arrives + labels[new].tolls + search.estimates[labels[new].node]
                heap_push(search.heap, queued, key, new)
                queued += 1
            count = added
    return best


@kernel
def _follow_lane(
    table: Reservations, search: WindowSearch, vehicle: int, parent: int, lane: int, count: int
) -> int:
    """Adds a label for each window of the lane's end that can be reached. Returns the new count of labels."""
    before, node, seconds = search.labels[parent], table.graph.lane_end[lane], search.seconds[lane]
    resource, tolls, time = len(table.graph.room) + lane, before.tolls + search.tolls[lane], before.arrives
    if seconds + search.estimates[node] == math.inf:
        return count
    while time < math.inf and time + seconds <= before.window_end and count < len(search.labels):
        free = max(
            _free_from(table, node, vehicle, time),
            excluding(table, resource, vehicle, time, time + seconds)[1],
        )
        if free > time:
            time = free
            continue
        window_end = _free_until(table, node, vehicle, time)
        if time + seconds < window_end and not _is_dominated(search, node, window_end, time + seconds, tolls):
            label = search.labels[count]
            label.node, label.lane, label.parent, label.tolls = node, resource, parent, tolls
            label.enters, label.arrives, label.window_end = time, time + seconds, window_end
            label.next_on_node, search.first_label[node] = search.first_label[node], count
            count += 1
        time = window_end
    return count


@kernel
def _is_dominated(search: WindowSearch, node: int, window_end: float, arrives: float, tolls: float) -> bool:
    number = search.first_label[node]
    while number != NONE:
        other = search.labels[number]
        is_no_later = other.window_end == window_end and other.arrives <= arrives + INSTANT_S
        if is_no_later and other.arrives + other.tolls <= arrives + tolls + INSTANT_S:
            return True
        number = other.next_on_node
    return False


@kernel
def _free_from(table: Reservations, node: int, vehicle: int, time: float) -> float:
    """`time` if the node is free then. Otherwise a later time, before which it is not."""
    count, _, over = on_node(table, node, vehicle, time, time)
    unexcluded = excluding(table, node, vehicle, time, time + INSTANT_S)[1]
    return max(unexcluded, over) if count >= table.graph.room[node] else unexcluded


@kernel
def _free_until(table: Reservations, node: int, vehicle: int, time: float) -> float:
    """The end of the window in which a node is free at `time`."""
    end, number = excluding(table, node, vehicle, time, time + INSTANT_S)[2], table.first_on[node]
    room = table.graph.room[node]
    while number != NONE:
        enters = table.rows[number].enters
        if time < enters < end and (room == 1 or on_node(table, node, vehicle, enters, enters)[0] >= room):
            end = enters
        number = table.rows[number].next_on_node
    return end

"""The reservation table: which vehicle has which node and lane from when until when.

A vehicle takes a lane and the node at its end together. It gives the lane back when it reaches that node, and
the node when it reaches the next. The last node of its way it keeps for good.
"""

import math
from typing import NamedTuple

from solver.compiled.jit import entry_point, inlined, kernel
from solver.compiled.tables import NONE, Indices, Table
from solver.routing.kernels.graph import Graph

OVERDUE_S = 1.0  # a vehicle that should have reached its next node is expected there in this long


class Reservation:
    """One step of a vehicle's way. The steps of a vehicle follow each other in the table."""

    vehicle: int
    node: int
    lane: int  # the resource that leads to the node, or NONE
    seconds: float  # to drive that lane
    is_released: bool
    enters: float
    arrives: float
    leaves: float
    waits_for: int  # a vehicle that has to pass before this step can be released, or NONE
    next_on_node: int
    next_on_lane: int


class Reservations(NamedTuple):
    """The table, with a linked list of rows for each resource."""

    graph: Graph
    rows: Table[Reservation]
    first_on: Indices


@inlined
def link(table: Reservations, number: int) -> None:
    row = table.rows[number]
    row.next_on_node, table.first_on[row.node] = table.first_on[row.node], number
    if row.lane != NONE:
        row.next_on_lane, table.first_on[row.lane] = table.first_on[row.lane], number


@inlined
def unlink_all(table: Reservations) -> None:
    for resource in range(len(table.first_on)):
        table.first_on[resource] = NONE


@kernel
def excluding(
    table: Reservations, resource: int, vehicle: int, start: float, end: float
) -> tuple[int, float, float]:
    """Looks at other vehicles' reservations that exclude a resource, and end after `start`.

    Returns one of their vehicles, when those that begin before `end` are over, and when the next one begins.
    """
    graph, other, over, begins = table.graph, NONE, start, math.inf
    for entry in range(graph.first_excluded[resource], graph.first_excluded[resource + 1]):
        is_node = graph.excluded[entry] < len(graph.room)
        number = table.first_on[graph.excluded[entry]]
        while number != NONE:
            row = table.rows[number]
            until = row.leaves if is_node else row.arrives
            if row.vehicle != vehicle and until > start:
                other = row.vehicle
                if row.enters < end:
                    over = max(over, until)
                else:
                    begins = min(begins, row.enters)
            number = row.next_on_node if is_node else row.next_on_lane
    return other, over, begins


@kernel
def on_node(table: Reservations, node: int, vehicle: int, start: float, end: float) -> tuple[int, int, float]:
    """Looks at other vehicles' reservations of a node that begin by `end`, and end after `start`.

    Returns how many they are, the vehicle of the one that was linked last, and when the first one is over.
    """
    count, other, over, number = 0, NONE, math.inf, table.first_on[node]
    while number != NONE:
        row = table.rows[number]
        if row.vehicle != vehicle and row.enters <= end and row.leaves > start:
            other = row.vehicle if count == 0 else other
            count, over = count + 1, min(over, row.leaves)
        number = row.next_on_node
    return count, other, over


@entry_point
def retime(table: Reservations, order: Indices, now: float) -> None:
    """Gives every step the earliest times that keep the planned order of the vehicles on each resource.

    `order` has the unreleased steps by their old times. A step behind a vehicle that never leaves gets an
    infinite time. A vehicle's first step must come with the time from which its next lane is driven.
    """
    rows = table.rows
    unlink_all(table)
    for number in range(len(rows)):
        row = rows[number]
        row.leaves, row.waits_for = math.inf, NONE
        if row.is_released:
            row.enters = -math.inf
            link(table, number)
            if number > 0 and rows[number - 1].vehicle == row.vehicle:
                row.arrives = max(now + OVERDUE_S, rows[number - 1].arrives + row.seconds)
                rows[number - 1].leaves = row.arrives
    for position in range(len(order)):
        number = order[position]
        row = rows[number]
        row.enters = _after_earlier_vehicles(table, row, rows[number - 1].arrives)
        rows[number - 1].leaves = row.arrives = row.enters + row.seconds
        link(table, number)


@kernel
def _after_earlier_vehicles(table: Reservations, row: Reservation, time: float) -> float:
    """When the linked steps leave room for this one. Notes one of them that has to pass first."""
    for resource in (row.node, row.lane):
        other, over, _ = excluding(table, resource, row.vehicle, -math.inf, math.inf)
        if other != NONE:
            row.waits_for, time = other, max(time, over)
    room = table.graph.room[row.node]
    count, other, _ = on_node(table, row.node, row.vehicle, -math.inf, math.inf)
    if count >= room:
        row.waits_for = other
    while count >= room and time < math.inf:
        count, _, over = on_node(table, row.node, row.vehicle, time, math.inf)
        if count >= room:
            time = over
    return time

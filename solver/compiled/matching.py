"""Least-cost assignment by shortest augmenting paths, on a short list of edges for each row.

A row's `floor` bounds its unlisted edges. When a path might use one, `explore` hands the row back for the
caller to offer them all, so the result is optimal although no full matrix exists.
"""

import math
from typing import NamedTuple

from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE, Indices, Table


class Edge:
    """A column that a row may be matched to."""

    column: int
    cost: float


class Row:
    """A row, with the column that it is matched to and the cost of that."""

    column: int
    cost: float
    listed: int
    floor: float  # no unlisted edge costs less, with its column's price
    base: float  # the length of the path to this row, less its dual value


class ColumnLabel:
    """A column's match, dual price and path label. After the columns come the rows' unlisted edges."""

    row: int
    price: float
    distance: float
    from_row: int
    from_cost: float
    search: int  # the path search for which `distance`, `from_row`, `from_cost` and `heap_position` hold
    heap_position: int  # NONE once the distance is final


class PathSearch:
    """The counters of the shortest-path search that is running."""

    columns: int
    search: int
    heaped: int
    finished: int
    sink: int  # the nearest free column so far
    shortest: float


class Matching(NamedTuple):
    """The tables of one assignment problem."""

    progress: PathSearch
    rows: Table[Row]
    edges: Table[Edge]
    labels: Table[ColumnLabel]
    heap: Indices
    finished: Indices


@inlined
def _put(matching: Matching, position: int, label: int) -> None:
    matching.heap[position] = label
    matching.labels[label].heap_position = position


@kernel
def _sift_up(matching: Matching, position: int, label: int) -> None:
    labels, heap = matching.labels, matching.heap
    while position > 0 and labels[heap[(position - 1) // 2]].distance > labels[label].distance:
        _put(matching, position, heap[(position - 1) // 2])
        position = (position - 1) // 2
    _put(matching, position, label)


@inlined
def pop(matching: Matching) -> int:
    labels, heap, progress = matching.labels, matching.heap, matching.progress
    top, child = int(heap[0]), 1
    progress.heaped -= 1
    hole = labels[top].heap_position
    while child < progress.heaped:
        if labels[heap[child + 1]].distance < labels[heap[child]].distance:
            child += 1
        _put(matching, hole, heap[child])
        hole, child = child, 2 * child + 1
    if hole < progress.heaped:
        _sift_up(matching, hole, heap[progress.heaped])
    labels[top].heap_position = NONE
    return top


@inlined
def push(matching: Matching, label: int) -> None:
    """Puts a label whose distance has just been set or shortened in its place in the heap."""
    progress, pushed = matching.progress, matching.labels[label]
    if pushed.search != progress.search:
        pushed.search, pushed.heap_position = progress.search, progress.heaped
        progress.heaped += 1
    _sift_up(matching, pushed.heap_position, label)


@inlined
def can_improve(matching: Matching) -> bool:
    """Whether the heap holds a label that is nearer than the shortest path found."""
    progress = matching.progress
    return progress.heaped > 0 and matching.labels[matching.heap[0]].distance < progress.shortest


@inlined
def restart(matching: Matching, limit: float) -> None:
    """Forgets all paths, to look for one shorter than the limit."""
    progress = matching.progress
    progress.search += 1
    progress.heaped = progress.finished = 0
    progress.sink, progress.shortest = NONE, limit


@inlined
def offer(matching: Matching, row: int, column: int, cost: float) -> None:
    """Extends the search from a row that it has reached."""
    progress, label = matching.progress, matching.labels[column]
    distance = matching.rows[row].base + cost + label.price
    seen = label.search == progress.search
    if distance >= progress.shortest or (
        seen and (distance >= label.distance or label.heap_position == NONE)
    ):
        return
    label.distance, label.from_row, label.from_cost = distance, row, cost
    if column < progress.columns and label.row == NONE:
        progress.sink, progress.shortest = column, distance
    else:
        push(matching, column)


@kernel
def _reach(matching: Matching, row: int, base: float) -> None:
    matching.rows[row].base = base
    for index in range(matching.rows[row].listed):
        edge = matching.edges[row, index]
        offer(matching, row, edge.column, edge.cost)
    offer(matching, row, matching.progress.columns + row, matching.rows[row].floor)


@inlined
def _augment(matching: Matching) -> None:
    progress = matching.progress
    for index in range(progress.finished):
        label = matching.labels[matching.finished[index]]
        label.price += max(0.0, progress.shortest - label.distance)
    column = progress.sink
    while column != NONE:
        label = matching.labels[column]
        row = matching.rows[label.from_row]
        label.row, row.cost = label.from_row, label.from_cost
        row.column, column = column, row.column


@inlined
def begin(matching: Matching, row: int) -> None:
    """Starts the search for an unmatched row's column."""
    restart(matching, math.inf)
    _reach(matching, row, 0.0)


@kernel
def explore(matching: Matching) -> int:
    """Returns a row whose unlisted edges must be offered before the next call, or NONE when it is done."""
    progress = matching.progress
    while can_improve(matching):
        column = pop(matching)
        if column >= progress.columns:
            return column - progress.columns
        label = matching.labels[column]
        matching.finished[progress.finished] = column
        progress.finished += 1
        _reach(matching, label.row, label.distance - matching.rows[label.row].cost - label.price)
    _augment(matching)
    return NONE

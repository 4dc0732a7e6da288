"""A move in which a tail takes another's head, that one a third's, and so on around a cycle.

The cycle is a shortest path from a dear joint back to itself. The assignment's prices of the heads cancel
around it, but they make a step look long if it takes a head that others need, so few steps are tried.
"""

import math

from solver.kernels.chance import below, uniform
from solver.kernels.jit import inlined, kernel
from solver.kernels.joints import MOST_SCANNED, least_joint, new_joint, present_joint, urgency
from solver.kernels.matching import lift, pop, restart
from solver.kernels.model import EPSILON
from solver.kernels.schedule import Node, link, refresh_touched, touch
from solver.kernels.tables import NONE
from solver.kernels.workspace import Search

MOST_STEPS = 1000  # heads that one search goes on from


@inlined
def _priced_joint(search: Search, head: int) -> float:
    return present_joint(search.schedule, search.schedule.nodes[head]) + float(search.guide.prices[head])


@inlined
def _pick_root(search: Search) -> int:
    """A head whose joint costs more than the assignment says that its tail must."""
    nodes, chosen, highest = search.schedule.nodes, NONE, -1.0
    first = below(search.dice, len(nodes))
    for turn in range(first, first + min(MOST_SCANNED, len(nodes))):
        head = turn if turn < len(nodes) else turn - len(nodes)
        if nodes[head].vehicle != NONE:
            tail = nodes[head].next
            regret = _priced_joint(search, head) - (0.0 if tail == NONE else search.guide.least[tail])
            claim = urgency(search.roots[head], regret)
            if claim > highest:
                chosen, highest = head, claim
    if chosen != NONE:
        search.roots[chosen].tries += 1
    return chosen


@inlined
def _offer(search: Search, root: int, giver: int, base: float, head: int) -> None:
    """Extends the path by giving the giver's tail to a head."""
    schedule, paths = search.schedule, search.paths
    progress, label, node = paths.progress, paths.labels[head], schedule.nodes[head]
    tail, seen = schedule.nodes[giver].next, label.search == progress.search
    if node.vehicle == NONE or head == giver or (seen and label.heap_position == NONE):
        return
    if tail != NONE and node.previous != NONE and node.start >= schedule.nodes[tail].start:
        return  # joints that all lead forward in time cannot close a route on itself
    base += search.guide.prices[head]
    longest = min(progress.shortest, label.distance) if seen else progress.shortest
    if base + least_joint(schedule, node, tail) >= longest:
        return
    base += search.settings.temperature * uniform(search.dice)
    distance = base + new_joint(schedule, node, tail, longest - base)[0]
    if distance < longest:
        label.distance, label.from_row = distance, giver
        if head == root:
            progress.sink, progress.shortest = head, distance - EPSILON
        else:
            lift(paths, head)


@kernel
def _release(search: Search, root: int, giver: int, distance: float) -> None:
    """Offers the giver's tail to the root, and to the heads on the tail's shortlist."""
    guide, tail = search.guide, search.schedule.nodes[giver].next
    base = distance - _priced_joint(search, giver)
    _offer(search, root, giver, base, root)
    if tail != NONE:
        for index in range(guide.rows[tail].listed):
            edge = guide.edges[tail, index]
            if base + edge.cost + guide.prices[edge.column] >= search.paths.progress.shortest:
                break
            _offer(search, root, giver, base, edge.column)


@inlined
def _is_troubled(head: Node) -> bool:
    return head.rest > head.bare + EPSILON


@inlined
def _clashes(search: Search, root: int, head: int) -> bool:
    """Whether the path cuts this route elsewhere too, where the two prices would not simply add up."""
    nodes, at = search.schedule.nodes, head
    node = nodes[head]
    while at != root:
        at = search.paths.labels[at].from_row
        other = nodes[at]
        if other.vehicle == node.vehicle and (
            _is_troubled(node) or _is_troubled(other) or node.next == at or other.next == head
        ):
            return True
    return False


@inlined
def _shift(search: Search, root: int) -> None:
    schedule, nodes = search.schedule, search.schedule.nodes
    labels, tails = search.paths.labels, search.paths.finished
    head, count = root, 0
    while count == 0 or head != root:
        touch(schedule, nodes[head].vehicle)
        tails[count] = nodes[labels[head].from_row].next
        nodes[head].refuge = new_joint(schedule, nodes[head], tails[count], math.inf)[1]
        head, count = labels[head].from_row, count + 1
    for index in range(count):
        link(nodes, head, tails[index])
        head = labels[head].from_row
    refresh_touched(schedule)


@kernel
def shift_chain(search: Search) -> None:
    paths, root = search.paths, _pick_root(search)
    if root == NONE:
        return
    restart(paths, -EPSILON)
    _release(search, root, root, 0.0)
    for _ in range(MOST_STEPS):
        if paths.progress.heaped == 0 or paths.labels[paths.heap[0]].distance >= paths.progress.shortest:
            break
        head = pop(paths)
        if not _clashes(search, root, head):
            _release(search, root, head, paths.labels[head].distance)
    if paths.progress.sink != NONE:
        _shift(search, root)

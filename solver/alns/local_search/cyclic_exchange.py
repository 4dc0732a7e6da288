"""Cyclic exchange: a tail takes another's head, that one's tail a third head, and so on around a cycle.

The cycle is a shortest path from a costly arc back to itself. The assignment's dual prices of the heads
cancel around it, but they make a step look long if it takes a head that others need, so few steps are tried.
"""

import math

from solver.alns.local_search.arc_priority import MOST_SCANNED, priority
from solver.alns.solution.arc_costs import arc_lower_bound, current_arc_cost, new_arc_cost
from solver.alns.solution.delta_evaluation import has_delay_or_recharge
from solver.alns.solution.problem_data import EPSILON
from solver.alns.solution.schedule import link, refresh_touched, touch
from solver.alns.workspace import Search
from solver.compiled.jit import inlined, kernel
from solver.compiled.matching import can_improve, pop, push, restart
from solver.compiled.rng import below, uniform
from solver.compiled.tables import NONE

MOST_STEPS = 1000  # heads that one shortest-path search expands


@inlined
def _priced_arc(search: Search, head: int) -> float:
    return current_arc_cost(search.schedule, search.schedule.nodes[head]) + float(search.duals.prices[head])


@inlined
def _pick_root(search: Search) -> int:
    """The head whose arc costs most above what the assignment says that its tail must pay."""
    nodes, chosen, highest = search.schedule.nodes, NONE, -1.0
    first = below(search.rng, len(nodes))
    for turn in range(first, first + min(MOST_SCANNED, len(nodes))):
        head = turn if turn < len(nodes) else turn - len(nodes)
        if nodes[head].vehicle != NONE:
            tail = nodes[head].next
            regret = _priced_arc(search, head) - (0.0 if tail == NONE else search.duals.least[tail])
            urgency = priority(search.head_tries[head], regret)
            if urgency > highest:
                chosen, highest = head, urgency
    if chosen != NONE:
        search.head_tries[chosen].tries += 1
    return chosen


@inlined
def _relax(search: Search, root: int, giver: int, base: float, head: int) -> None:
    """Extends the path by giving the giver's tail to a head."""
    schedule, paths = search.schedule, search.paths
    progress, label, node = paths.progress, paths.labels[head], schedule.nodes[head]
    tail, seen = schedule.nodes[giver].next, label.search == progress.search
    if node.vehicle == NONE or head == giver or (seen and label.heap_position == NONE):
        return
    if tail != NONE and node.previous != NONE and node.start >= schedule.nodes[tail].start:
        return  # arcs that all lead forward in time cannot close a route on itself
    base += search.duals.prices[head]
    longest = min(progress.shortest, label.distance) if seen else progress.shortest
    if base + arc_lower_bound(schedule, node, tail) >= longest:
        return
    base += search.settings.temperature * uniform(search.rng)
    distance = base + new_arc_cost(schedule, node, tail, longest - base)[0]
    if distance < longest:
        label.distance, label.from_row = distance, giver
        if head == root:
            progress.sink, progress.shortest = head, distance - EPSILON
        else:
            push(paths, head)


@kernel
def _expand(search: Search, root: int, giver: int, distance: float) -> None:
    """Offers the giver's tail to the root, and to the heads on the tail's shortlist."""
    duals, tail = search.duals, search.schedule.nodes[giver].next
    base = distance - _priced_arc(search, giver)
    _relax(search, root, giver, base, root)
    if tail != NONE:
        for index in range(duals.rows[tail].listed):
            edge = duals.edges[tail, index]
            if base + edge.cost + duals.prices[edge.column] >= search.paths.progress.shortest:
                break
            _relax(search, root, giver, base, edge.column)


@inlined
def _clashes(search: Search, root: int, head: int) -> bool:
    """Whether the path cuts this route elsewhere too, where the two prices would not simply add up."""
    nodes, at = search.schedule.nodes, head
    node = nodes[head]
    while at != root:
        at = search.paths.labels[at].from_row
        other = nodes[at]
        if other.vehicle == node.vehicle and (
            has_delay_or_recharge(node)
            or has_delay_or_recharge(other)
            or node.next == at
            or other.next == head
        ):
            return True
    return False


@inlined
def _apply_cycle(search: Search, root: int) -> None:
    """Relinks the routes along the cycle that was found."""
    schedule, nodes = search.schedule, search.schedule.nodes
    labels, tails = search.paths.labels, search.paths.finished
    head, count = root, 0
    while count == 0 or head != root:
        touch(schedule, nodes[head].vehicle)
        tails[count] = nodes[labels[head].from_row].next
        nodes[head].station = new_arc_cost(schedule, nodes[head], tails[count], math.inf)[1]
        head, count = labels[head].from_row, count + 1
    for index in range(count):
        link(nodes, head, tails[index])
        head = labels[head].from_row
    refresh_touched(schedule)


@kernel
def cyclic_exchange(search: Search) -> None:
    """Looks for a cycle of negative cost through one costly arc, and applies it."""
    paths, root = search.paths, _pick_root(search)
    if root == NONE:
        return
    restart(paths, -EPSILON)
    _expand(search, root, root, 0.0)
    for _ in range(MOST_STEPS):
        if not can_improve(paths):
            break
        head = pop(paths)
        if not _clashes(search, root, head):
            _expand(search, root, head, paths.labels[head].distance)
    if paths.progress.sink != NONE:
        _apply_cycle(search, root)

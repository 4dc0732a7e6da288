"""Routes as linked lists that cache their states, with a log to undo a move.

Node `t` is task `t`; the nodes after the tasks are the vehicles' starts.
"""

import math
from typing import NamedTuple

from solver.alns.solution.problem_data import ProblemData, leg_of
from solver.alns.solution.route_evaluation import RequestedRecharge, extend, idle_queue_price
from solver.alns.solution.station_queues import Booking, Queues, StationRequest, book, cancel_from
from solver.alns.solution.task_evaluation import Extension, RouteState
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE, Indices, Table


class StoredState:
    """A `RouteState`, as fields of a row."""

    vehicle: int  # NONE: in no route
    place: int
    time: float
    soc: float
    cost: float
    queue_externality: float
    recharges: int


class Node(StoredState):
    """A task or a vehicle's start, with the state of the vehicle after it."""

    next: int
    previous: int
    start: float
    # What follows this node.
    suffix_cost: float  # its cost
    suffix_lower_bound: (
        float  # the least that its empty driving costs, which no change before it can undercut
    )
    slack: float  # how much later it could begin at no cost
    margin: float  # how far the charge could fall without breaking a rule; -inf with recharges or pins
    # The recharge after this node. An operator writes a request here, and `refresh` writes what is made.
    station: int
    level: float
    recharged_soc: float


class Route:
    """The totals of one vehicle's route."""

    cost: float
    shortfall: float  # the part of the cost that is the value of the charge missing at the end
    recharges: int
    touched: bool  # by the current move
    unsaved: bool  # differs from the best schedule


class Counts:
    """How much of the schedule's tables is in use. The `before` fields are those of the last commit."""

    removed: int
    logged: int
    touched: int
    unserved: int
    unserved_before: int
    booked_before: int


class UndoLog(NamedTuple):
    """What the current move has overwritten."""

    nodes: Table[Node]
    node_ids: Indices
    routes: Table[Route]
    vehicles: Indices
    bookings: Table[Booking]


class Schedule(NamedTuple):
    """The current solution: a route for each vehicle, and the queues at the stations."""

    data: ProblemData
    queues: Queues
    nodes: Table[Node]
    routes: Table[Route]
    removed: Indices  # tasks taken out, to be put back
    counts: Counts
    undo_log: UndoLog


@inlined
def start_node(schedule: Schedule, vehicle: int) -> int:
    """The node at which a vehicle's route starts."""
    return len(schedule.data.tasks) + vehicle


@inlined
def state_after(node: StoredState) -> RouteState:
    return RouteState(
        node.vehicle, node.place, node.time, node.soc, node.cost, node.queue_externality, node.recharges
    )


@inlined
def store_state(node: StoredState, state: RouteState) -> None:
    node.vehicle, node.place, node.time, node.soc, node.cost, node.queue_externality, node.recharges = state


@inlined
def log_node(schedule: Schedule, node: int) -> None:
    entry = schedule.counts.logged
    schedule.undo_log.nodes[entry] = schedule.nodes[node]
    schedule.undo_log.node_ids[entry] = node
    schedule.counts.logged += 1


@kernel
def touch(schedule: Schedule, vehicle: int) -> None:
    """Saves a route in the undo log. Call it before any change to the route."""
    route, counts = schedule.routes[vehicle], schedule.counts
    if route.touched:
        return
    schedule.undo_log.routes[counts.touched] = route
    schedule.undo_log.vehicles[counts.touched] = vehicle
    counts.touched += 1
    route.touched = route.unsaved = True
    node = start_node(schedule, vehicle)
    while node != NONE:
        log_node(schedule, node)
        node = schedule.nodes[node].next


@inlined
def link(nodes: Table[Node], first: int, second: int) -> None:
    nodes[first].next = second
    if second != NONE:
        nodes[second].previous = first


@inlined
def mark_removed(schedule: Schedule, task: int) -> None:
    schedule.removed[schedule.counts.removed] = task
    schedule.counts.removed += 1


@kernel
def remove(schedule: Schedule, task: int) -> None:
    """Takes a task out of its route and lists it as removed. The route then needs a `refresh`."""
    node = schedule.nodes[task]
    touch(schedule, node.vehicle)
    before = schedule.nodes[node.previous]
    if before.station == NONE:
        before.station, before.level = node.station, node.level
    link(schedule.nodes, node.previous, node.next)
    node.vehicle = NONE
    schedule.counts.unserved += 1
    mark_removed(schedule, task)


@inlined
def _book(schedule: Schedule, state: RouteState, step: Extension, task: int) -> None:
    """Books a recharge, with the time after which queueing for it starts to cost."""
    data, recharge = schedule.data, step.recharge
    if task == NONE:
        due, price = recharge.arrival, idle_queue_price(data, state)
    else:
        task_data = data.tasks[task]
        way_s = leg_of(
            data, state.vehicle, data.energy_stations[recharge.station].place, task_data.origin
        ).seconds
        due, price = task_data.latest - way_s - recharge.seconds, task_data.delay_price
    request = StationRequest(
        recharge.station, state.vehicle, state.recharges, recharge.arrival, recharge.seconds
    )
    book(schedule.queues, request, due, price)


@inlined
def _update_suffixes(schedule: Schedule, last: int, total: float) -> None:
    """Walks a route backwards, and stores in each node the cost, slack and margin of what follows it."""
    data, node = schedule.data, schedule.nodes[last]
    node.suffix_cost, node.slack = total - node.cost, math.inf
    node.suffix_lower_bound = data.end_costs[node.place] if node.station == NONE else 0.0
    while node.previous != NONE:
        after, task_data, last = node, data.tasks[last], node.previous
        node = schedule.nodes[last]
        least_soc = data.legs[node.place, task_data.origin].soc
        leg = leg_of(data, node.vehicle, node.place, task_data.origin)
        node.suffix_cost = total - node.cost
        node.suffix_lower_bound = after.suffix_lower_bound + data.rules.price_per_soc * least_soc
        node.slack = (
            after.start - node.time - leg.seconds + min(max(0.0, task_data.latest - after.start), after.slack)
        )
        node.margin = min(node.margin, after.margin) if task_data.pinned == NONE else -math.inf


@kernel
def refresh(schedule: Schedule, vehicle: int) -> None:
    """Evaluates a touched route again and books its recharges. A task that breaks a rule is removed."""
    data, nodes, at = schedule.data, schedule.nodes, start_node(schedule, vehicle)
    state = state_after(nodes[at])
    while True:
        node = nodes[at]
        step = extend(data, schedule.queues, state, RequestedRecharge(node.station, node.level), node.next)
        if step.state.cost == math.inf:
            nodes[node.next].vehicle = vehicle
            remove(schedule, node.next)
            continue
        node.station, node.recharged_soc, node.margin = (
            step.recharge.station,
            step.recharge.soc,
            step.margin,
        )
        if node.station == NONE:
            node.level = 0.0
        elif data.rules.queued:
            _book(schedule, state, step, node.next)
        state = step.state
        if node.next == NONE:
            break
        at, node = node.next, nodes[node.next]
        store_state(node, state)
        node.start = step.start
    route = schedule.routes[vehicle]
    if state.recharges < route.recharges:
        cancel_from(schedule.queues, vehicle, state.recharges)
    route.cost, route.recharges = state.cost - state.queue_externality, state.recharges
    route.shortfall = data.vehicles[vehicle].value_per_soc * (1.0 - state.soc)
    _update_suffixes(schedule, at, state.cost)


@kernel
def refresh_touched(schedule: Schedule) -> None:
    for entry in range(schedule.counts.touched):
        refresh(schedule, schedule.undo_log.vehicles[entry])


@kernel
def retime_queues(schedule: Schedule) -> bool:
    """Re-times the routes with recharges until the queues stand still, and says whether they did.

    A wait depends only on earlier arrivals, so each round fixes at least one more of them.
    """
    status = schedule.queues.status
    for _ in range(2 * status.booked + 2):
        if not status.changed:
            return True
        status.changed = False
        for vehicle in range(len(schedule.routes)):
            if schedule.routes[vehicle].recharges > 0:
                touch(schedule, vehicle)
                refresh(schedule, vehicle)
    return not status.changed

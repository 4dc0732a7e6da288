"""The tables that one search works on, and the choice of the routes that it has in focus."""

from typing import NamedTuple

from solver.alns.solution.problem_data import FAR, task_of
from solver.alns.solution.route_pool import RoutePool
from solver.alns.solution.schedule import Node, Schedule, start_node
from solver.compiled.jit import inlined, kernel
from solver.compiled.matching import Edge, Matching, Row
from solver.compiled.rng import Rng, below, uniform
from solver.compiled.sorting import Ranked, select, set_rank
from solver.compiled.tables import NONE, Floats, Indices, Table


class SearchSettings:
    """The settings of an `Algorithm` that the kernels read, and the current temperature."""

    most_removed: int
    blink: float  # the probability that a repair skips a position
    improve_recharges: bool
    reaction: float  # how fast weights follow scores
    temperature: float


class SearchStats:
    """The counters of a search, and its current and best objective."""

    iterations: int
    since_best: int
    cost: float
    best_cost: float
    best_unserved: int
    centre: int  # the task around which the focus was chosen
    sweep: int  # the task at which tails were last swapped


class OperatorStats:
    """An operator's slot on the roulette wheel, with its score and uses in this segment."""

    share: float  # fixed; 0 turns it off
    weight: float
    score: float
    uses: int


class InsertionCandidate:
    """The cheapest position found for a task, with the recharges to request before and after it."""

    extra: float  # what it adds to the route's cost
    after: int  # the node that the task would follow
    station_before: int
    station_after: int


class Cut:
    """A route that is cut into a head and a tail."""

    head: int
    tail: int
    arc_cost: float
    net_arc_cost: float  # without the value of the charge that is missing at the route's end
    origin: int  # where the tail's first task starts, or NONE


class TryCounter:
    """How often local search has tried an arc since its cost last rose."""

    cost: float
    tries: float


class AssignmentDuals(NamedTuple):
    """The dual solution of the assignment relaxation. Its tables are empty if none was computed."""

    prices: Floats  # the dual price of each node as a predecessor
    least: Floats  # what each task pays for its cheapest predecessor, price included
    rows: Table[Row]
    edges: Table[Edge]  # each task's cheapest predecessors, in order


class Search(NamedTuple):
    """All tables of one search. Every operator takes this as its only argument."""

    schedule: Schedule
    best: Table[Node]
    settings: SearchSettings
    stats: SearchStats
    rng: Rng
    moves: Table[OperatorStats]
    repairs: Table[OperatorStats]
    fleet: Indices
    focus: Indices  # the vehicles that moves work on, so that a move's time does not grow with the fleet
    ranking: Table[Ranked]  # scratch space for sorting tasks or routes
    candidates: Table[InsertionCandidate]  # by removed task and route in focus
    cuts: Table[Cut]
    task_tries: Table[TryCounter]  # for the swap of tails, by task
    matching: Matching
    duals: AssignmentDuals
    head_tries: Table[TryCounter]  # for the cyclic exchange, by head
    paths: Matching  # the labels of the cyclic exchange
    route_pool: RoutePool  # has no entries if it is not wanted


@inlined
def node_at(schedule: Schedule, vehicle: int, time: float) -> int:
    """The last node of a route that has started by a time."""
    nodes, at = schedule.nodes, start_node(schedule, vehicle)
    while nodes[at].next != NONE and nodes[nodes[at].next].start <= time:
        at = nodes[at].next
    return at


@kernel
def list_tasks(search: Search) -> int:
    """Enters the tasks in focus in the ranking, and returns their number."""
    nodes, count = search.schedule.nodes, 0
    for vehicle in search.focus:
        task = nodes[start_node(search.schedule, vehicle)].next
        while task != NONE:
            search.ranking[count].item = task
            count, task = count + 1, nodes[task].next
    return count


@inlined
def time_of(schedule: Schedule, task: int) -> float:
    """When a task starts, or its `earliest` if it is in no route."""
    node = schedule.nodes[task]
    return schedule.data.tasks[task].earliest if node.vehicle == NONE else node.start


@kernel
def pick_task(search: Search) -> int:
    """Any task if the whole fleet is in focus, else one around the moment at which the focus was chosen."""
    schedule, tasks = search.schedule, len(search.schedule.data.tasks)
    if len(search.focus) == len(search.fleet):
        return below(search.rng, tasks)
    vehicle = search.focus[below(search.rng, len(search.focus))]
    node = node_at(schedule, vehicle, time_of(schedule, search.stats.centre))
    return node if node < tasks else search.stats.centre


@inlined
def _remoteness(search: Search, vehicle: int, task: int, time: float) -> float:
    """How far a route is from a task's origin around a time."""
    schedule = search.schedule
    data, task_data = schedule.data, schedule.data.tasks[task]
    if vehicle == schedule.nodes[task].vehicle or vehicle == task_data.pinned:
        return -1.0
    if not task_of(data, vehicle, task).allowed:
        return FAR
    node = schedule.nodes[node_at(schedule, vehicle, time)]
    seconds = data.legs[node.place, task_data.origin].seconds
    if node.previous != NONE:
        seconds = min(seconds, data.legs[schedule.nodes[node.previous].place, task_data.origin].seconds)
    return seconds + task_data.pickup_s + 1.0


@kernel
def rank_routes(search: Search, vehicles: Indices, task: int, blur: float) -> None:
    """Enters vehicles in the ranking by their distance from a task, less a random share up to `blur`."""
    time = time_of(search.schedule, task)
    for position, vehicle in enumerate(vehicles):
        remoteness = _remoteness(search, vehicle, task, time) * (1.0 - blur * uniform(search.rng))
        set_rank(search.ranking, position, remoteness, vehicle)


@kernel
def rank_nearest_routes(search: Search, task: int, count: int) -> None:
    """Brings the fleet's routes nearest to a task to the top of the ranking."""
    rank_routes(search, search.fleet, task, 0.5)
    select(search.ranking, len(search.fleet), count)


@kernel
def refocus(search: Search, task: int) -> None:
    """Puts the routes nearest to a task in focus, unless the whole fleet is."""
    if len(search.focus) < len(search.fleet):
        search.stats.centre = task
        rank_nearest_routes(search, task, len(search.focus))
        for position in range(len(search.focus)):
            search.focus[position] = search.ranking[position].item

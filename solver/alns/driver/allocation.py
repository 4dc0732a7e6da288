"""Makes the tables that one search works in."""

import math

import numpy as np

from solver.alns.alns import RETRIES, Move, Repair
from solver.alns.assignment.relaxation import new_matching
from solver.alns.driver.algorithms import Algorithm
from solver.alns.recombination.column_generation import PricingProblem, RouteLabel
from solver.alns.recombination.route_pool import PooledNode, PooledRoute, RoutePool
from solver.alns.solution.encoding import Encoding
from solver.alns.solution.schedule import Counts, Node, Route, Schedule, UndoLog
from solver.alns.solution.station_queues import Booking, Queues, QueueStatus
from solver.alns.workspace import (
    AssignmentDuals,
    Cut,
    InsertionCandidate,
    OperatorStats,
    Search,
    SearchSettings,
    SearchStats,
    TryCounter,
)
from solver.compiled.rng import Ranked, Rng
from solver.compiled.tables import indices, record, table

POOLED_PER_TASK = 600  # routes for each task
CHARGE_BANDS = 32
# Routes in one rematch. With a value on charge, every joint has to be priced to the end of its tail.
MOST_REMATCHED, MOST_REMATCHED_VALUED = 128, 40


def _new_route_pool(tasks: int, vehicles: int, slots: int) -> RoutePool:
    longest = min(tasks, 2 * tasks // vehicles + 4) + 1
    keys = np.random.default_rng(0).integers(1, 2**62, tasks + vehicles) if slots else indices(0)
    return RoutePool(table(PooledRoute, slots), table(PooledNode, (slots, longest)), keys)


def _new_schedule(encoding: Encoding) -> Schedule:
    data, nodes = encoding.data, encoding.empty_nodes()
    vehicles, bookings = len(data.drains), len(nodes) if data.rules.queued else 0
    undo_log = UndoLog(
        nodes=table(Node, len(nodes) + RETRIES),
        node_ids=indices(len(nodes) + RETRIES),
        routes=table(Route, vehicles),
        vehicles=indices(vehicles),
        bookings=table(Booking, 2 * bookings),
    )
    return Schedule(
        data=data,
        queues=Queues(record(QueueStatus), table(Booking, 2 * bookings), data.slots.copy()),
        nodes=nodes,
        routes=table(Route, vehicles),
        removed=indices(len(nodes)),
        counts=record(Counts),
        undo_log=undo_log,
    )


def _move_shares(encoding: Encoding, algorithm: Algorithm) -> list[float]:
    """The longer the routes, the more their order matters; and no share goes to a move with nothing to do."""
    vehicles = len(encoding.problem.vehicles)
    fit = {
        Move.REORDER: len(encoding.tasks) / vehicles / 10,
        Move.STOP: bool(encoding.energy_stations),
        Move.REMATCH: vehicles > 1,
        Move.CHAIN: vehicles > 1,
    }
    return [algorithm.moves.get(move, 0.0) * fit.get(move, 1.0) for move in Move]


def new_search(
    encoding: Encoding,
    duals: AssignmentDuals,
    algorithm: Algorithm,
    seed: np.random.SeedSequence,
    pools_routes: bool,
) -> Search:
    schedule, tasks, vehicles = _new_schedule(encoding), len(encoding.tasks), len(encoding.problem.vehicles)
    focus = min(vehicles, algorithm.focus or vehicles)
    most_removed = min(algorithm.most_removed, max(4, math.ceil(algorithm.removed_share * tasks)))
    most_rematched = MOST_REMATCHED_VALUED if encoding.data.rules.value_per_soc else MOST_REMATCHED
    rematched = min(vehicles, most_rematched) if Move.REMATCH in algorithm.moves else 0
    return Search(
        schedule=schedule,
        best=encoding.empty_nodes(),
        settings=record(
            SearchSettings,
            most_removed=most_removed,
            blink=algorithm.blink,
            tidy_stops=algorithm.early_stops,
            reaction=algorithm.reaction,
        ),
        stats=record(SearchStats, best_unserved=tasks + 1),
        rng=record(Rng, state=seed.generate_state(1, np.uint64)[0]),
        moves=table(OperatorStats, len(Move), weight=1.0, share=_move_shares(encoding, algorithm)),
        repairs=table(
            OperatorStats, len(Repair), weight=1.0, share=[algorithm.repairs.get(r, 0.0) for r in Repair]
        ),
        fleet=np.arange(vehicles, dtype=np.int64),
        focus=np.arange(focus, dtype=np.int64),
        ranking=table(Ranked, len(schedule.nodes)),
        candidates=table(
            InsertionCandidate, (most_removed + RETRIES, vehicles)
        ),  # a first plan looks at the whole fleet
        task_tries=table(TryCounter, tasks, cost=math.inf),
        cuts=table(Cut, rematched),
        matching=new_matching(rematched, rematched, rematched, floor=math.inf),
        duals=duals,
        head_tries=table(TryCounter, len(duals.prices), cost=math.inf),
        paths=new_matching(0, len(duals.prices), 0, floor=0.0),
        route_pool=_new_route_pool(tasks, vehicles, POOLED_PER_TASK * tasks if pools_routes else 0),
    )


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

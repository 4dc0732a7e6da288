"""Makes the tables that one search works in."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from solver.alns.alns import RETRIES
from solver.alns.assignment.relaxation import new_matching
from solver.alns.driver.algorithms import Algorithm
from solver.alns.local_search.swap_tails import swap_tails
from solver.alns.operators import MOVES, REPAIRS, Operator, OperatorKernel
from solver.alns.solution.encoding import Encoding
from solver.alns.solution.route_pool import PooledNode, PooledRoute, RoutePool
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
from solver.compiled.rng import Rng
from solver.compiled.sorting import Ranked
from solver.compiled.tables import Table, indices, record, table

POOLED_PER_TASK = 600  # slots of the route pool
# Routes in one swap of tails. With a value on charge, every arc has to be priced to the end of its tail.
MOST_CUTS, MOST_CUTS_VALUED = 128, 40


def _new_route_pool(tasks: int, vehicles: int, slots: int) -> RoutePool:
    longest = min(tasks, 2 * tasks // vehicles + 4) + 1
    keys = np.random.default_rng(0).integers(1, 2**62, tasks + vehicles) if slots else indices(0)
    return RoutePool(table(PooledRoute, slots), table(PooledNode, (slots, longest)), keys)


def _new_schedule(encoding: Encoding) -> Schedule:
    data, nodes = encoding.data, encoding.empty_nodes()
    vehicles, bookings = len(data.vehicles), len(nodes) if data.rules.queued else 0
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


def _new_wheel(
    operators: Sequence[Operator], shares: Mapping[OperatorKernel, float], encoding: Encoding
) -> Table[OperatorStats]:
    scaled = [shares.get(operator.kernel, 0.0) * operator.scale(encoding.data) for operator in operators]
    return table(OperatorStats, len(operators), weight=1.0, share=scaled)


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
    most_cuts = MOST_CUTS_VALUED if encoding.data.rules.most_value_per_soc else MOST_CUTS
    cuts = min(vehicles, most_cuts) if swap_tails in algorithm.moves else 0
    return Search(
        schedule=schedule,
        best=encoding.empty_nodes(),
        settings=record(
            SearchSettings,
            most_removed=most_removed,
            blink=algorithm.blink,
            improve_recharges=algorithm.early_recharges,
            reaction=algorithm.reaction,
        ),
        stats=record(SearchStats, best_unserved=tasks + 1),
        rng=record(Rng, state=seed.generate_state(1, np.uint64)[0]),
        moves=_new_wheel(MOVES, algorithm.moves, encoding),
        repairs=_new_wheel(REPAIRS, algorithm.repairs, encoding),
        fleet=np.arange(vehicles, dtype=np.int64),
        focus=np.arange(focus, dtype=np.int64),
        ranking=table(Ranked, len(schedule.nodes)),
        # A column for every vehicle, since a first plan looks at the whole fleet.
        candidates=table(InsertionCandidate, (most_removed + RETRIES, vehicles)),
        task_tries=table(TryCounter, tasks, cost=math.inf),
        cuts=table(Cut, cuts),
        matching=new_matching(cuts, cuts, cuts, floor=math.inf),
        duals=duals,
        head_tries=table(TryCounter, len(duals.prices), cost=math.inf),
        paths=new_matching(0, len(duals.prices), 0, floor=0.0),
        route_pool=_new_route_pool(tasks, vehicles, POOLED_PER_TASK * tasks if pools_routes else 0),
    )

"""Makes the tables that one search works in."""

import math

import numpy as np

from solver.kernels.annealing import RETRIES, Move, Repair
from solver.kernels.archive import Archive, Entry, Member
from solver.kernels.chance import Dice, Ranked
from solver.kernels.columns import Label, Pricing
from solver.kernels.queues import Booking, Ledger, Queues
from solver.kernels.schedule import Counts, Journal, Node, Route, Schedule
from solver.kernels.tables import indices, record, table
from solver.kernels.workspace import Attention, Cut, Guide, Offer, Operator, Search, Settings, Tally
from solver.search.algorithms import Algorithm
from solver.search.assignment import new_matching
from solver.search.encoding import Encoding

ARCHIVED = 600  # routes for each task
CHARGE_BANDS = 32
# Routes in one rematch. With a value on charge, every joint has to be priced to the end of its tail.
MOST_REMATCHED, MOST_REMATCHED_VALUED = 128, 40


def _new_archive(tasks: int, vehicles: int, slots: int) -> Archive:
    longest = min(tasks, 2 * tasks // vehicles + 4) + 1
    keys = np.random.default_rng(0).integers(1, 2**62, tasks + vehicles) if slots else indices(0)
    return Archive(table(Entry, slots), table(Member, (slots, longest)), keys)


def _new_schedule(encoding: Encoding) -> Schedule:
    model, nodes = encoding.model, encoding.empty_nodes()
    vehicles, bookings = len(model.drains), len(nodes) if model.rules.queued else 0
    journal = Journal(
        nodes=table(Node, len(nodes) + RETRIES),
        node_ids=indices(len(nodes) + RETRIES),
        routes=table(Route, vehicles),
        vehicles=indices(vehicles),
        bookings=table(Booking, 2 * bookings),
    )
    return Schedule(
        model=model,
        queues=Queues(record(Ledger), table(Booking, 2 * bookings), model.slots.copy()),
        nodes=nodes,
        routes=table(Route, vehicles),
        pool=indices(len(nodes)),
        counts=record(Counts),
        journal=journal,
    )


def _move_shares(encoding: Encoding, algorithm: Algorithm) -> list[float]:
    """The longer the routes, the more their order matters; and no share goes to a move with nothing to do."""
    vehicles = len(encoding.problem.vehicles)
    fit = {
        Move.REORDER: len(encoding.tasks) / vehicles / 10,
        Move.STOP: bool(encoding.refuges),
        Move.REMATCH: vehicles > 1,
        Move.CHAIN: vehicles > 1,
    }
    return [algorithm.moves.get(move, 0.0) * fit.get(move, 1.0) for move in Move]


def new_search(
    encoding: Encoding, guide: Guide, algorithm: Algorithm, seed: np.random.SeedSequence, archives: bool
) -> Search:
    schedule, tasks, vehicles = _new_schedule(encoding), len(encoding.tasks), len(encoding.problem.vehicles)
    focus = min(vehicles, algorithm.focus or vehicles)
    most_removed = min(algorithm.most_removed, max(4, math.ceil(algorithm.removed_share * tasks)))
    most_rematched = MOST_REMATCHED_VALUED if encoding.model.rules.value_per_soc else MOST_REMATCHED
    rematched = min(vehicles, most_rematched) if Move.REMATCH in algorithm.moves else 0
    return Search(
        schedule=schedule,
        best=encoding.empty_nodes(),
        settings=record(
            Settings,
            most_removed=most_removed,
            blink=algorithm.blink,
            tidy_stops=algorithm.early_stops,
            reaction=algorithm.reaction,
        ),
        tally=record(Tally, best_unserved=tasks + 1),
        dice=record(Dice, state=seed.generate_state(1, np.uint64)[0]),
        moves=table(Operator, len(Move), weight=1.0, share=_move_shares(encoding, algorithm)),
        repairs=table(
            Operator, len(Repair), weight=1.0, share=[algorithm.repairs.get(r, 0.0) for r in Repair]
        ),
        fleet=np.arange(vehicles, dtype=np.int64),
        focus=np.arange(focus, dtype=np.int64),
        ranking=table(Ranked, len(schedule.nodes)),
        offers=table(Offer, (most_removed + RETRIES, vehicles)),  # a first plan looks at the whole fleet
        attention=table(Attention, tasks, cost=math.inf),
        cuts=table(Cut, rematched),
        matching=new_matching(rematched, rematched, rematched, floor=math.inf),
        guide=guide,
        roots=table(Attention, len(guide.prices), cost=math.inf),
        paths=new_matching(0, len(guide.prices), 0, floor=0.0),
        archive=_new_archive(tasks, vehicles, ARCHIVED * tasks if archives else 0),
    )


def new_pricing(search: Search) -> Pricing:
    schedule, count = search.schedule, len(search.schedule.nodes)
    return Pricing(
        model=schedule.model,
        queues=schedule.queues,
        nodes=schedule.nodes,
        duals=np.zeros(count),
        labels=table(Label, (count, CHARGE_BANDS)),
        entries=table(Entry, count),
        members=table(Member, (count, search.archive.members.shape[1])),
    )

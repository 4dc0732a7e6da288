"""The tables of a search over synchronised routes.

A node is a task, or after the tasks a vehicle's start. An arc leads from a node to the next task or to the
route's end. Task `t` has two hand-overs: `2 * t` is its pick-up and `2 * t + 1` its drop.
"""

from typing import NamedTuple

from solver.alns.solution.problem_data import ProblemData
from solver.alns.solution.station_queues import Queues
from solver.alns.workspace import OperatorStats, SearchStats
from solver.compiled.matching import Matching
from solver.compiled.rng import Rng
from solver.compiled.sorting import Ranked
from solver.compiled.tables import Floats, Indices, Table

NEVER = -1e12  # stands for minus infinity, which would not survive a subtraction
RECALLABLE, FIRM, LOADED = 0, 1, 2


class HandoverData:
    """A pick-up or a drop."""

    place: int
    seconds: float
    shared: bool  # whether it can have to wait for another vehicle
    before: int  # the hand-over that its crane takes just before it, or NONE
    after: int
    wait_price: float  # of a second for which a ready crane waits for it
    due: float  # the crane does not count as waiting before then


class PlaceData:
    """A crane or a block. With a cycle of 0 it serves any number of vehicles at once."""

    cycle_s: float
    spread_s: float
    ready_at: float


class VehicleData:
    """A vehicle at its start, and the task that it has been sent for, or NONE."""

    place: int
    time: float
    soc: float
    underway: int
    stage: int


class SteeringPrices:
    """The prices of `ShiftOutlook`."""

    recall: float
    exchange: float
    vehicle_per_s: float


class Link:
    """The arc out of a node, and the recharge to make on it if the rules allow."""

    next: int
    station: int
    level: float


class TimedHandover:
    """A hand-over as an evaluation played it."""

    arrival: float  # and not before its window opens
    ready: float  # of the crane or block
    start: float
    by_arrival: float  # the derivative of `start` by `arrival`; the rest of 1 is by `ready`
    cause: int  # the hand-over that made the crane or block wait until `ready`, or NONE
    vehicle: int  # NONE until its vehicle arrives


class TimedNode:
    """A node as an evaluation played it: its vehicle once that is free, and the recharge that follows."""

    vehicle: int
    previous: int
    place: int
    time: float
    soc: float
    station: int
    level: float


class Timetable(NamedTuple):
    """The result of an evaluation."""

    handovers: Table[TimedHandover]
    nodes: Table[TimedNode]
    played: Indices  # the hand-overs, each after all that it waited for


class VehicleProgress:
    """Where a vehicle is during an evaluation."""

    node: int  # the last that it has finished
    handover: int  # the one that it has arrived for, or NONE at a station
    place: int
    time: float
    soc: float


class PlaceClock:
    """A crane or a block during an evaluation."""

    free_at: float
    last: int  # its latest hand-over


class Totals:
    """The running sums of an evaluation."""

    cost: float
    queued: int
    played: int
    unfinished: int  # routes
    served: int
    failed: int  # the task at which a rule was broken, or NONE


class Evaluation(NamedTuple):
    """A problem, routes for it, and the tables in which they are played."""

    data: ProblemData
    no_queues: Queues  # `extend` asks for them, but stations are played exactly here
    handovers: Table[HandoverData]
    places: Table[PlaceData]
    vehicles: Table[VehicleData]
    turns: Indices  # by task, its hand-over at the crane, or its pick-up if it is in no queue
    prices: SteeringPrices
    links: Table[Link]
    timetable: Timetable
    progress: Table[VehicleProgress]
    clocks: Table[PlaceClock]
    slots: Floats
    queue: Table[Ranked]
    totals: Totals


class Sensitivity:
    """What a second's delay to the start of a hand-over adds to the cost, all else being equal."""

    total: float
    to_others: float  # without the effect on its own vehicle


class Iteration:
    """The state of the loop. `cuts` and `changes` count the rows in use of the tables with those names."""

    temperature: float
    threshold: float  # this iteration accepts a change that adds less than this
    seed: int  # the task around which it works
    cuts: int
    changes: int
    unserved: int


class LinkChange:
    """A link as it was before this iteration."""

    node: int
    next: int
    station: int
    level: float


class Workspace(NamedTuple):
    """Everything that one search reads and writes."""

    evaluation: Evaluation
    current: Timetable  # of the accepted routes
    sensitivities: Table[Sensitivity]  # by hand-over
    best: Table[Link]
    iteration: Iteration
    stats: SearchStats
    rng: Rng
    moves: Table[OperatorStats]
    repairs: Table[OperatorStats]
    cuts: Indices  # the nodes whose arcs a destroy operator has removed
    changes: Table[LinkChange]
    ranking: Table[Ranked]
    matching: Matching

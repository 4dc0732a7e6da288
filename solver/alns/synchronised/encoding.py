"""From a problem with queues or cycles to the tables of its search."""

import math
from itertools import pairwise

import numpy as np

from solver.alns.assignment.relaxation import new_matching
from solver.alns.solution.encoding import Encoding
from solver.alns.solution.problem_data import FAR
from solver.alns.solution.station_queues import Booking, Queues, QueueStatus
from solver.alns.synchronised import tables
from solver.alns.synchronised.local_search import change_recharge
from solver.alns.synchronised.loop import ARC_MOVES, ARC_REPAIRS
from solver.alns.synchronised.tables import NEVER
from solver.alns.workspace import OperatorStats, SearchStats
from solver.compiled.rng import Rng
from solver.compiled.sorting import Ranked
from solver.compiled.tables import NONE, Indices, Table, indices, record, table
from solver.model.cranes import drops_at_crane, start_of
from solver.model.plan import Routes, Stop
from solver.model.problem import Problem, is_paced, is_queued
from solver.model.shift_outlook import cycles, lines_of, shift_outlook, with_underway

MOST_CUTS = 10  # arcs in one repair
_STAGES = {"recallable": tables.RECALLABLE, "firm": tables.FIRM, "loaded": tables.LOADED}


class SynchronisedEncoding(Encoding):
    """A problem as tables, with its cranes, its blocks and the work that is under way."""

    def __init__(self, problem: Problem, early_recharges: bool = True) -> None:
        super().__init__(problem, early_recharges)
        self._outlook = shift_outlook(problem.outlook)
        self._numbers = {task.id: number for number, task in enumerate(self.tasks)}
        self.data.rules.queued = False
        self._vehicle_data = self._vehicles_at_start()
        self._place_data = self._cranes_and_blocks()
        at_drop = [is_queued(task) and drops_at_crane(self.physics.locations, task) for task in self.tasks]
        self._turns: Indices = 2 * np.arange(len(self.tasks), dtype=np.int64) + np.array(at_drop, np.int64)
        self._handovers = self._handover_data()

    def links_of(self, routes: Routes) -> Table[tables.Link]:
        nodes = self.nodes_of(with_underway(self.problem, routes))
        return table(
            tables.Link, len(nodes), next=nodes["next"], station=nodes["station"], level=nodes["level"]
        )

    def routes_of_links(self, links: Table[tables.Link]) -> dict[str, list[Stop]]:
        nodes = self.empty_nodes()
        nodes["next"][:], nodes["station"][:], nodes["recharged_soc"][:] = (
            links["next"],
            links["station"],
            links["level"],
        )
        return self.routes_of(nodes)

    def new_workspace(self, seed: np.random.SeedSequence) -> tables.Workspace:
        tasks, vehicles, outlook = len(self.tasks), len(self.problem.vehicles), self._outlook
        recharges = len(self.energy_stations) > 0
        evaluation = tables.Evaluation(
            data=self.data,
            no_queues=Queues(record(QueueStatus), table(Booking, 0), self.data.slots),
            handovers=self._handovers,
            places=self._place_data,
            vehicles=self._vehicle_data,
            turns=self._turns,
            prices=record(
                tables.SteeringPrices,
                recall=outlook.recall_cost,
                exchange=outlook.exchange_cost,
                vehicle_per_s=outlook.vehicle_per_s,
            ),
            links=table(tables.Link, tasks + vehicles),
            timetable=self._new_timetable(),
            progress=table(tables.VehicleProgress, vehicles),
            clocks=table(tables.PlaceClock, len(self._place_data)),
            slots=self.data.slots.copy(),
            queue=table(Ranked, vehicles + 1),
            totals=record(tables.Totals),
        )
        shares = [move.share * (recharges or move.kernel is not change_recharge) for move in ARC_MOVES]
        return tables.Workspace(
            evaluation=evaluation,
            current=self._new_timetable(),
            sensitivities=table(tables.Sensitivity, 2 * tasks),
            best=table(tables.Link, tasks + vehicles, next=NONE, station=NONE),
            iteration=record(tables.Iteration),
            stats=record(SearchStats, best_unserved=tasks + 1, best_cost=math.inf),
            rng=record(Rng, state=seed.generate_state(1, np.uint64)[0]),
            moves=table(OperatorStats, len(ARC_MOVES), weight=1.0, share=shares),
            repairs=table(
                OperatorStats, len(ARC_REPAIRS), weight=1.0, share=[each.share for each in ARC_REPAIRS]
            ),
            cuts=indices(MOST_CUTS),
            changes=table(tables.LinkChange, MOST_CUTS),
            ranking=table(Ranked, max(vehicles, MOST_CUTS)),
            matching=new_matching(MOST_CUTS, MOST_CUTS, MOST_CUTS, floor=math.inf),
        )

    def _new_timetable(self) -> tables.Timetable:
        handovers, nodes = 2 * len(self.tasks), len(self.tasks) + len(self.problem.vehicles)
        return tables.Timetable(
            table(tables.TimedHandover, handovers), table(tables.TimedNode, nodes), indices(handovers)
        )

    def _vehicles_at_start(self) -> Table[tables.VehicleData]:
        vehicles = self.problem.vehicles
        rows = table(
            tables.VehicleData,
            len(vehicles),
            place=[self.physics.index[vehicle.location] for vehicle in vehicles],
            time=[vehicle.ready for vehicle in vehicles],
            soc=[vehicle.soc for vehicle in vehicles],
            underway=NONE,
        )
        for name, underway in self._outlook.underway.items():
            vehicle, task = self._vehicles[name], self._numbers[underway.task]
            rows[vehicle].underway, rows[vehicle].stage = task, _STAGES[underway.stage]
            if underway.stage != "recallable":
                self.data.tasks["pinned"][task] = self.data.typed_tasks["pinned"][:, task] = vehicle
        return rows

    def _cranes_and_blocks(self) -> Table[tables.PlaceData]:
        names, cycle_s, outlook = self.physics.locations, cycles(self.problem), self._outlook
        return table(
            tables.PlaceData,
            len(names),
            cycle_s=[cycle_s.get(name, 0.0) for name in names],
            spread_s=[outlook.spread_s.get(name, 0.0) for name in names],
            ready_at=[outlook.ready_at.get(name, NEVER) for name in names],
        )

    def _handover_data(self) -> Table[tables.HandoverData]:
        tasks, turns, places = self.data.tasks, self._turns, self._place_data
        place = np.column_stack((tasks["origin"], tasks["destination"])).ravel()
        handovers = table(
            tables.HandoverData,
            len(place),
            place=place,
            seconds=np.column_stack((tasks["pickup_s"], tasks["drop_s"])).ravel(),
            shared=((places["cycle_s"] > 0) | (places["ready_at"] > NEVER))[place],
            before=NONE,
            after=NONE,
        )
        opens = np.where(
            turns & 1, [self.physics.delivery(t, t.earliest) for t in self.tasks], tasks["earliest"]
        )
        handovers["due"][turns] = np.fmin(np.maximum(opens, start_of(self.problem)), FAR)
        handovers["shared"][turns] |= np.array([is_queued(task) for task in self.tasks], bool)
        handovers["wait_price"][turns] = tasks["delay_price"] * [is_paced(task) for task in self.tasks]
        for line in lines_of(self.problem):
            for before, after in pairwise(turns[[self._numbers[task] for task in line]].tolist()):
                handovers[before].after, handovers[after].before = after, before
        return handovers

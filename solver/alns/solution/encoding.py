"""A problem's tables, and the way from routes to linked nodes and back."""

import numpy as np

from solver.alns.solution.problem_tables import ProblemTables
from solver.alns.solution.route_evaluation import ANY
from solver.alns.solution.schedule import Node
from solver.compiled.tables import NONE, Table, table
from solver.model.physics import Physics
from solver.model.plan import Routes, Stop, StopKind
from solver.model.problem import Problem


class Encoding:
    """A problem as tables. Tasks are numbered in order of time, and vehicles in the problem's order."""

    def __init__(self, problem: Problem, early_recharges: bool = True) -> None:
        self.problem = problem
        self.physics = Physics(problem.site, problem.outlook.pace)
        self.tasks = sorted(problem.tasks, key=lambda task: (task.earliest, task.latest))
        self._vehicles = {vehicle.id: number for number, vehicle in enumerate(problem.vehicles)}
        tables = ProblemTables(problem, self.physics, self.tasks)
        self.data, self.energy_stations = tables.build(early_recharges), tables.energy_stations
        self._recharge_kinds: list[StopKind] = [
            "charge" if charges else "swap" for charges in self.data.vehicles["recharge_by_charging"].tolist()
        ]

    def empty_nodes(self) -> Table[Node]:
        """Nodes with every vehicle at its start, and no task in a route."""
        vehicles, count = self.problem.vehicles, len(self.tasks)
        nodes = table(Node, count + len(vehicles), next=NONE, previous=NONE, vehicle=NONE, station=NONE)
        nodes["vehicle"][count:] = np.arange(len(vehicles))
        nodes["place"][count:] = [self.physics.index[vehicle.location] for vehicle in vehicles]
        nodes["time"][count:] = [vehicle.ready for vehicle in vehicles]
        nodes["soc"][count:] = [vehicle.soc for vehicle in vehicles]
        return nodes

    def nodes_of(self, routes: Routes) -> Table[Node]:
        """Routes as linked nodes. It leaves out what no longer exists, and a task's second mention."""
        nodes = self.empty_nodes()
        following, station, level = nodes["next"], nodes["station"], nodes["level"]
        unplaced = {task.id: number for number, task in enumerate(self.tasks)}
        energy_stations = {name: number for number, name in enumerate(self.energy_stations)}
        for name, vehicle in self._vehicles.items():
            at = len(self.tasks) + vehicle
            for stop in routes.get(name, ()):
                if stop.kind == self._recharge_kinds[vehicle]:
                    station[at], level[at] = energy_stations.get(stop.id, ANY), stop.until_soc or 0.0
                elif stop.kind == "task" and stop.id in unplaced:
                    following[at] = task = unplaced.pop(stop.id)
                    at = task
        return nodes

    def routes_of(self, nodes: Table[Node]) -> dict[str, list[Stop]]:
        following, station, level = (nodes[field].tolist() for field in ("next", "station", "recharged_soc"))
        routes: dict[str, list[Stop]] = {}
        for name, vehicle in self._vehicles.items():
            stops, at = routes.setdefault(name, []), len(self.tasks) + vehicle
            while at != NONE:
                if at < len(self.tasks):
                    stops.append(Stop("task", self.tasks[at].id))
                if station[at] >= 0:
                    until_soc = max(0.0, level[at]) if self._recharge_kinds[vehicle] == "charge" else None
                    stops.append(
                        Stop(self._recharge_kinds[vehicle], self.energy_stations[station[at]], until_soc)
                    )
                at = following[at]
        return routes

    def loaded_soc(self, nodes: Table[Node]) -> float:
        """The charge that the loaded legs of the tasks in these routes use, with the first type."""
        return float(self.data.tasks["loaded_soc"][nodes["vehicle"][: len(self.tasks)] != NONE].sum())

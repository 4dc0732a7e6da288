"""Short simulated shifts on random lane graphs, in which much goes wrong: no conflict, and no deadlock.

Each seed draws a layout with one-way and two-way roads, dead ends, crossing lanes and locations on through
lanes, and from 2 to 12 vehicles, but no more than the guarantee covers. Odd seeds are calls, and even ones
have time windows. Vehicles break down, lose their link or are towed, and lanes and cranes close. A tenth of
the routes and of the vehicles' states is lost, and others come late and twice. The core restarts from its
stored state about every ten minutes. The simulator checks each release with geometry code of its own.

With `--clearance 13`, most layouts have nodes too close to lanes, which the guarantee does not cover.
"""

import argparse
import math
import random
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from adapters.files.instances import Scenario
from adapters.simulator.in_process import InProcessLink
from adapters.simulator.scoring.score import Score
from adapters.simulator.simulation import Simulation
from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.disturbances import draw_disturbances
from benchmarks.common import play_seeds, table, verdict
from dispatcher.core import Dispatcher
from dispatcher.settings import DispatchSettings
from dispatcher.state.effects import Effect, Release
from dispatcher.state.events import Connected, Event, VehicleReported
from solver import Problem, Site, Task, Vehicle
from solver.routing.guarantee import coverage
from solver.routing.network import network_of
from tests.support.random_lanes import random_nodes, random_site

SETTINGS = DispatchSettings(search_iterations=20)
TASKS, MOST_VEHICLES = 24, 12
LONGEST_FAULT_S = 900.0
LOST, REPEATED_LATE, RESTART_EVERY_S = 0.1, 0.05, 600.0


class UnreliableLink(InProcessLink):
    """Loses routes and states, repeats them late, and restarts the core."""

    def __init__(self, site: Site, rng: random.Random) -> None:
        super().__init__(site, SETTINGS)
        self._site, self._rng = site, rng
        self._late: dict[type, list] = {VehicleReported: [], Release: []}
        self._restart_at = rng.expovariate(1 / RESTART_EVERY_S)

    def exchange(self, now: float, events: Sequence[Event]) -> list[Effect]:
        if now >= self._restart_at:
            self._restart_at = now + self._rng.expovariate(1 / RESTART_EVERY_S)
            self.core = Dispatcher(self._site, SETTINGS, self.core.state.without_plan(), lockstep=True)
            events = [Connected(), *events]
        return self._garbled(super().exchange(now, self._garbled(events, VehicleReported)), Release)

    def _garbled(self, messages: Sequence, kind: type) -> list:
        late, passed = self._late[kind], []
        for message in messages:
            is_open_to_loss = isinstance(message, kind) and message.vehicle in self.core.state.vehicles
            if not is_open_to_loss or self._rng.random() >= LOST:
                passed.append(message)
            if is_open_to_loss and self._rng.random() < REPEATED_LATE:
                late.append(message)
        return [*passed, late.pop(0)] if late and self._rng.random() < REPEATED_LATE else passed


def draw_scenario(seed: int, clearance_m: float, rng: random.Random) -> Scenario:
    site = random_site(seed, clearance_m)
    network, places = network_of(site), site.terminal.locations
    count = rng.randint(2, max(2, min(MOST_VEHICLES, coverage(network).most_vehicles)))
    starts = [places[node].id for node in random_nodes(rng, network, math.inf) if node < len(places)]
    vehicles = tuple(Vehicle(f"V{n}", start, rng.uniform(0.5, 1)) for n, start in enumerate(starts[:count]))
    tasks = []
    for number in range(TASKS):
        crane, block = (rng.choice([p.id for p in places if p.kind == kind]) for kind in ("quay", "yard"))
        ends = rng.sample([crane, block], 2)
        if seed % 2:
            tasks.append(Task(f"T{number}", *ends, 0, math.inf, 20_000, 15, 15, queue=crane, seq=number))
        else:
            tasks.append(Task(f"T{number}", *ends, 40 * number, 40 * number + 120, 20_000, 15, 15))
    return Scenario(f"random-{seed}", Problem(site, vehicles, tuple(tasks)), {task.id: 0 for task in tasks})


def play(seed: int, clearance_m: float = 0.0) -> Score:
    rng = random.Random(seed)
    scenario = draw_scenario(seed, clearance_m, rng)
    conditions = ShiftConditions(
        seed=seed,
        noise=0.3,
        breakdowns=0.08,
        outages=4,
        misbehaving=0.2,
        faults=("radio-gaps", "disconnecting", "towed"),
    )
    disturbances = draw_disturbances(scenario, conditions)
    # A vehicle that is out for good may block the only road, which no traffic control can mend.
    faults = tuple(
        replace(each, end=min(each.end, each.start + LONGEST_FAULT_S)) for each in disturbances.faults
    )
    simulation = Simulation(scenario.problem, replace(disturbances, faults=faults), conditions)
    return simulation.play(UnreliableLink(scenario.problem.site, rng))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--shifts", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--clearance", type=float, default=0.0, help="in metres")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.shifts)
    scores = play_seeds(partial(play, clearance_m=options.clearance), seeds, options.workers)
    totals = {
        "shifts": len(scores),
        "tasks": sum(score.tasks for score in scores),
        "breakdowns": sum(score.breakdowns for score in scores),
        "conflicts": sum(score.conflicts for score in scores),
        "deadlocks": sum(bool(score.deadlock or score.traffic_deadlock) for score in scores),
        "done twice or never": sum(len(score.done_twice) + len(score.never_done) for score in scores),
        "held": sum(len(score.held) for score in scores),
        "shifts with any problem": sum(bool(score.problems()) for score in scores),
    }
    print(table(list(totals), [list(totals.values())]))
    print(verdict("no conflict and no deadlock", totals["conflicts"] + totals["deadlocks"] == 0))
    print(verdict("no other problem", not totals["shifts with any problem"]))


if __name__ == "__main__":
    main()

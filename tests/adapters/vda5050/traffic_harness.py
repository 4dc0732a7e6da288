"""Scripted vehicles under traffic control, whose orders and positions are checked as the test runs."""

import math
import random
from dataclasses import replace
from itertools import combinations, groupby

from dispatcher.state.events import Override, TaskCancelled
from solver import Energy
from solver.routing.network import network_of
from tests.adapters.vda5050.factsheets import factsheet
from tests.adapters.vda5050.harness import Vda5050Harness
from tests.adapters.vda5050.vehicle import VERSIONS, DrivingVehicle
from tests.dispatcher.harness import task
from tests.support.random_lanes import random_nodes, random_site

APART_M = 5


class TrafficHarness(Vda5050Harness):
    def __init__(self, place, version="2.1.0", **dispatch):
        super().__init__(place, version, **dispatch)
        self.is_checked = True
        places = (*place.terminal.locations, *place.terminal.junctions)
        self.points = {each.id: (each.x, each.y) for each in places}
        self._shared = [(each.x, each.y) for each in place.terminal.locations if each.positions > 1]

    def add_at(self, where, **fields):
        serial = f"AGV{len(self.vehicles) + 1}"
        vehicle = self.add(serial, DrivingVehicle, at=self.points.get(where, where), **fields)
        self.pass_time(2)  # its first order waits for a factsheet
        return vehicle

    def restart(self, place=None):
        super().restart(place)
        for vehicle in self.vehicles:
            self.connection(vehicle, "ONLINE", retain=True)

    def way(self, serial="AGV1"):
        return " ".join(self.core.state.vehicles[serial].way.nodes)

    def pin(self, serial, one):
        self.offer(one)
        self.handle(Override(action="pin", task_id=one.id, vehicle=serial))

    def pass_time(self, seconds=1, *, moving=True):
        for _ in range(seconds):
            super().pass_time(moving=moving)
            for vehicle in self.vehicles if self.is_checked else ():
                self._check_base(vehicle)
            for one, other in combinations(self.vehicles, 2):
                if math.dist(one.at, other.at) < APART_M:
                    assert any(math.dist(one.at, point) < 4 * APART_M for point in self._shared)

    def _check_base(self, vehicle):
        """What a vehicle may drive must be on disk as released to it."""
        released = (node["nodeId"] for node in vehicle.nodes if node["released"])
        base = " ".join(name for name, _ in groupby(released))
        if base and (record := self.stored.vehicles.get(vehicle.serial)):
            assert f" {base} " in f" {' '.join(record.way.nodes)} "


def troubled_shift(seed, tasks=6, seconds=3000):
    """Random lanes, with lost messages, restarts, cancels and reboots. Returns the harness at the end."""
    rng = random.Random(seed)
    site = replace(random_site(seed), energy=Energy(mode=rng.choice(("hybrid", "charge"))))
    harness, network = TrafficHarness(site, VERSIONS[seed % 3]), network_of(site)
    for node in sorted(set(random_nodes(rng, network, 3))):
        limit = {"order.nodes": rng.choice((0, 0, 4, 6))}
        harness.add(
            f"AGV{len(harness.vehicles) + 1}",
            DrivingVehicle,
            factsheet(harness.version, arrays=limit),
            at=harness.points[network.names[node]],
            percent=100,
        )
    harness.loses = lambda topic, payload: rng.random() < 0.1
    names = [each.id for each in site.terminal.locations]
    for number in range(tasks):
        harness.offer(task(f"T{number}", *rng.sample(names, 2), harness.now + rng.uniform(0, 200)))

    def trouble():
        vehicle, chance = rng.choice(harness.vehicles), rng.random()
        is_fetching = not vehicle.loads and not any(each[-5:] == ".pick" for each in vehicle.actions)
        if chance < 0.01:
            harness.restart()
        elif chance < 0.015:
            harness.handle(TaskCancelled(f"T{rng.randrange(tasks)}"))
        elif chance < 0.03 and is_fetching:
            vehicle.reboot()
            harness.connection(vehicle, "ONLINE")
        return not harness.core.open_tasks

    harness.run_until(trouble, seconds)
    return harness

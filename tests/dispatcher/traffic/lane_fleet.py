"""Scripted vehicles that drive what is released to them, a second at a time, and check every release."""

import itertools
import math
import random
from collections import Counter
from dataclasses import dataclass, field

from dispatcher.state.effects import Command, Release
from solver.routing.network import network_of
from tests.dispatcher.harness import Harness


@dataclass
class LaneVehicle:
    id: str
    node: str
    location: str
    status: str = "ready"
    soc: float = 0.9
    step: int | None = None
    ahead: list = field(default_factory=list)
    command: Command | None = None
    progress: str | None = None
    is_cancelled: bool = False
    busy_s: float = 0.0  # on its present lane or hand-over
    is_handing_over: bool = False
    is_stuck: bool = False
    visited: list = field(default_factory=list)

    @property
    def target(self):
        if self.progress not in ("accepted", "loaded"):
            return None
        if task := self.command.task:
            return task.origin if self.progress == "accepted" else task.destination
        return self.command.location


class LaneFleet(Harness):
    """`loss` is the share of routes and states that get lost, and `noise` the spread of the lane times."""

    def __init__(self, site, starts, *, seed=0, loss=0.0, noise=0.0, by_rule=True, **dispatch):
        super().__init__(site, by_rule=by_rule, **dispatch)
        self.network, self.rng, self.loss, self.noise = network_of(site), random.Random(seed), 0.0, noise
        self.places = {place.id for place in site.terminal.locations}
        self.fleet, self.passed, self.waited_s = {}, [], Counter()
        self._queued, self._handled = {}, 0
        for number, node in enumerate(starts, 1):
            location = node if node in self.places else None
            self.fleet[f"V{number}"] = LaneVehicle(f"V{number}", node, location)
            self.state_of(self.fleet[f"V{number}"])
        self.loss = loss

    def offer(self, *tasks, rev=0):
        self._queued |= {task.id: task for task in tasks if task.queue}
        return super().offer(*tasks, rev=rev)

    def state_of(self, vehicle):
        if vehicle.status != "offline" and self.rng.random() >= self.loss:
            self.report(
                vehicle.id,
                status=vehicle.status,
                soc=vehicle.soc,
                location=vehicle.location,
                node=vehicle.node,
                step=vehicle.step,
                released=None if vehicle.step is None else vehicle.step + len(vehicle.ahead),
                command_id=vehicle.command and vehicle.command.id,
                command_status=vehicle.progress,
            )

    def set_status(self, name, status):
        self.fleet[name].status = status
        self.now += 0.01
        self.report(name, status=status)

    def run(self, seconds, until=lambda: False):
        for second in range(seconds):
            if until():
                return True
            self.now += 1
            for number, vehicle in enumerate(self.fleet.values()):
                if self._work(vehicle) or (second + number) % 5 == 0:
                    self.state_of(vehicle)
            self.tick(0)
            self._deliver()
        return until()

    def finish(self, seconds=3000):
        """Whether all tasks get done in the time."""
        return self.run(seconds, until=lambda: not self.core.open_tasks)

    def _deliver(self):
        effects, self._handled = self.effects[self._handled :], len(self.effects)
        self._check_released()
        for effect in effects:
            vehicle = self.fleet.get(getattr(effect, "vehicle", None))
            if isinstance(effect, Release | Command) and vehicle.status != "offline":
                if isinstance(effect, Command):
                    self._take_command(vehicle, effect)
                elif self.rng.random() >= self.loss:
                    self._take_route(vehicle, effect)

    def _take_command(self, vehicle, command):
        if command.type == "cancel":
            vehicle.is_cancelled |= vehicle.progress == "accepted" and vehicle.command.id == command.cancels
        elif vehicle.command is None or command.seq > vehicle.command.seq:
            vehicle.command, vehicle.progress, vehicle.is_cancelled = command, "accepted", False
            vehicle.is_handing_over = False

    def _take_route(self, vehicle, route):
        if vehicle.step is None and route.nodes[0] == vehicle.node:
            vehicle.step = route.first
        if vehicle.step is not None:
            known = vehicle.step + len(vehicle.ahead) - route.first
            assert known >= 0, "a route starts at a node that the vehicle has not reported"
            vehicle.ahead += route.nodes[known + 1 :]

    def _check_released(self):
        """Judges by the vehicles' own ways, joined with all that may still be on its way to them."""
        network, holders = self.network, {}
        for vehicle in self.fleet.values():
            way = [vehicle.node, *vehicle.ahead]
            known = self.core.state.vehicles[vehicle.id].way
            if vehicle.step is not None and known.step <= vehicle.step:
                way += known.nodes[vehicle.step + len(vehicle.ahead) - known.step + 1 :]
            nodes = [network.index[name] for name in way]
            lanes = [network.resource_of(network.lane[ends]) for ends in itertools.pairwise(nodes)]
            for resource in (*nodes, *lanes):
                holders.setdefault(resource, set()).add(vehicle.id)
        for resource, names in holders.items():
            if resource < len(network.room) and any(self.fleet[name].visited for name in names):
                assert len(names) <= network.room[resource], f"{names} share {network.names[resource]}"
            for other in network.excluded[resource]:
                assert len(names | holders.get(other, names)) == len(names) == 1 or other not in holders

    def _work(self, vehicle):
        """Plays one second. Returns whether there is something to report."""
        if vehicle.status != "ready" or vehicle.is_stuck:
            return False
        if vehicle.ahead and not vehicle.is_handing_over:
            return self._drive(vehicle)
        if vehicle.is_cancelled and not vehicle.is_handing_over and vehicle.progress == "accepted":
            vehicle.progress = "cancelled"
            return True
        if vehicle.target == vehicle.node:
            return self._hand_over(vehicle)
        self.waited_s[vehicle.id] += vehicle.target is not None
        return False

    def _drive(self, vehicle):
        lane = self.network.lane[self.network.index[vehicle.node], self.network.index[vehicle.ahead[0]]]
        vehicle.busy_s += math.exp(self.rng.gauss(0, self.noise))
        if vehicle.busy_s < self.network.seconds[int(vehicle.progress == "loaded"), lane]:
            return False
        vehicle.node, vehicle.step, vehicle.busy_s = vehicle.ahead.pop(0), vehicle.step + 1, 0.0
        vehicle.location = vehicle.node if vehicle.node in self.places else vehicle.location
        vehicle.visited.append(vehicle.node)
        return True

    def _hand_over(self, vehicle):
        task = vehicle.command.task
        if task is None:
            vehicle.progress = "done" if vehicle.command.type == "park" else "accepted"
            return vehicle.progress == "done"
        is_at_crane = task.id in self._queued and vehicle.node == task.queue
        earlier = (
            other for other in self._queued.values() if other.queue == task.queue and other.seq < task.seq
        )
        if self.now < task.earliest or (
            is_at_crane and any(other.id not in self.passed for other in earlier)
        ):
            return False
        vehicle.busy_s += 1
        vehicle.is_handing_over = vehicle.busy_s < (
            task.pickup_s if vehicle.progress == "accepted" else task.drop_s
        )
        if not vehicle.is_handing_over:
            vehicle.progress, vehicle.busy_s = "loaded" if vehicle.progress == "accepted" else "done", 0.0
            self.passed += [task.id] * is_at_crane
        return not vehicle.is_handing_over

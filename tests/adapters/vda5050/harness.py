"""The real core and the adapter, wired to scripted vehicles through a broker that the test controls."""

import json
import math
from collections import deque
from dataclasses import replace

from adapters.settings.vda5050 import Vda5050Settings
from adapters.vda5050.fleet import Vda5050Fleet
from dispatcher.service.ports import Message
from dispatcher.state.effects import Command, Refusal, Release
from dispatcher.state.events import ReleasesDue
from solver.model.site import Junction, Lane, Terminal
from tests.adapters.vda5050.vehicle import Vehicle
from tests.dispatcher.harness import LOCATIONS, Harness, site

# One way round: B1, QC1, J, QC2, B2 and back, with a slow short cut from J and a spur to the station.
RING = replace(
    site(),
    terminal=Terminal(
        LOCATIONS,
        junctions=(Junction("J", 150, 0),),
        lanes=(
            Lane("B1", "QC1"),
            Lane("QC1", "J", speed_limit_mps=2.0),
            Lane("J", "QC2"),
            Lane("QC2", "B2"),
            Lane("J", "B2", speed_limit_mps=1.0),
            Lane("B2", "B1"),
            Lane("B2", "SW1"),
            Lane("SW1", "B2"),
        ),
    ),
)

# The same, with ids and orientations of its own. The layout calls QC1 what the terminal calls a block.
_NAMES = {"QC1": ("B2", 3 * math.pi / 2), "B1": ("n/3", 1.0), "B2": ("n/4", None)}
NAMED = replace(
    RING,
    terminal=Terminal(
        tuple(
            replace(each, node_id=node_id, theta_rad=theta_rad)
            for each in LOCATIONS
            for node_id, theta_rad in [_NAMES.get(each.id, (None, None))]
        ),
        junctions=(Junction("J", 150, 0, "n/5", 0.0),),
        lanes=(
            Lane("B1", "QC1", edge_id="e1", orientation_rad=1.0, orientation_type="global"),
            Lane("QC1", "J", edge_id="e2", orientation_rad=math.pi),
            *RING.terminal.lanes[2:],
        ),
    ),
)


class Vda5050Harness(Harness):
    def __init__(self, place=None, version="2.1.0", settings=None, **dispatch):
        super().__init__(place, by_rule=True, lockstep=False, **dispatch)
        self.version = version
        self.settings = Vda5050Settings.model_validate(settings or {})
        self.fleet = Vda5050Fleet(self.core, self.site, self.dispatch, self.settings)
        self.vehicles = []  # those that are switched on
        self.sent = []  # (topic, payload), lost or not
        self.loses = lambda topic, payload: False  # either way
        self._on_the_way = deque()

    def add(self, serial="AGV1", kind=Vehicle, factsheet=None, **fields):
        vehicle = kind(serial, **{"version": self.version, **fields})
        self.vehicles.append(vehicle)
        if factsheet is not None:
            self.publish_factsheet(vehicle, factsheet)
        self.hear(vehicle)
        return vehicle

    def handle(self, event):
        effects = super().handle(event)
        for effect in effects:
            if isinstance(effect, Command):
                self._take(self.fleet.encode(effect, self.now))
            elif isinstance(effect, Release):
                self._take(self.fleet.release(effect, self.now))
        return effects

    def publish(self, topic, payload, retain=False):
        if not self.loses(topic.rsplit("/", 1)[1], payload):
            self._take(self.fleet.decode(Message(topic, json.dumps(payload).encode(), 0, retain), self.now))
            if self.site.traffic.enabled:
                self.handle(ReleasesDue())

    def hear(self, vehicle):
        self.publish(f"{vehicle.topic}/state", vehicle.state(self.now))

    def publish_factsheet(self, vehicle, factsheet):
        self.publish(f"{vehicle.topic}/factsheet", vehicle.header(self.now) | factsheet, retain=True)

    def cut_off(self, vehicle, seconds):
        """The vehicle loses its link, and works on unseen."""
        self.vehicles.remove(vehicle)
        self.connection(vehicle, "CONNECTION_BROKEN")
        for _ in range(seconds):
            vehicle.step()
            self.pass_time()

    def connection(self, vehicle, word, retain=False):
        """Its header is as old as can be, like that of a last will."""
        word = word if vehicle.v3 else word.replace("_", "")
        payload = vehicle.header(0) | {"headerId": 0, "connectionState": word}
        self.publish(f"{vehicle.topic}/connection", payload, retain)

    def deliver(self):
        """Hands over what we have sent. A vehicle answers each message with its state."""
        while self._on_the_way:
            address, topic, payload = self._on_the_way.popleft()
            for vehicle in self.vehicles:
                if vehicle.topic == address and not self.loses(topic, payload):
                    vehicle.receive(topic, payload)
                    self.hear(vehicle)

    def pass_time(self, seconds=1, *, moving=True):
        """In each second every vehicle does one thing, and reports."""
        for _ in range(seconds):
            self._take(self.fleet.tick(self.now))
            self.tick()
            self.deliver()
            for vehicle in self.vehicles:
                if moving:
                    vehicle.step()
                if vehicle.has_news(self.now):
                    self.hear(vehicle)
            self.deliver()

    def run_until(self, condition, seconds=60):
        for _ in range(seconds):
            if condition():
                return
            self.pass_time()
        raise AssertionError(f"not so after {seconds} s; T1 was {self.history()}")

    def reach(self, status, task_id="T1", seconds=60):
        self.run_until(lambda: self.record(task_id).status == status, seconds)

    def restart(self, place=None):
        self._on_the_way.clear()
        super().restart(place)
        self.fleet = Vda5050Fleet(self.core, self.site, self.dispatch, self.settings)
        self.reconnect()

    def reconnect(self):
        self._take(self.fleet.connected(self.now))

    def status(self, serial="AGV1"):
        return self.core.state.vehicles[serial].status

    def errors(self, serial="AGV1"):
        return self.core.state.vehicles[serial].errors

    def first_orders(self):
        return [order for order in self.orders() if not order["orderUpdateId"]]

    def orders(self):
        return [payload for topic, payload in self.sent if topic.endswith("/order")]

    def instants(self, action_type):
        actions = (action for _, payload in self.sent for action in payload.get("actions", ()))
        return [action for action in actions if action["actionType"] == action_type]

    def _take(self, outputs):
        for output in outputs:
            if isinstance(output, Message):
                self.sent.append((output.topic, json.loads(output.payload)))
                self._on_the_way.append((*output.topic.rsplit("/", 1), json.loads(output.payload)))
            elif isinstance(output, Refusal):
                self.effects.append(output)
            else:
                self.handle(output)


def route(order):
    """An order in short: `QC1:pick` is a node with an action, and brackets mark the horizon."""
    names = [
        ":".join([node["nodeId"], *(a["actionType"] for a in node["actions"])]) for node in order["nodes"]
    ]
    return [
        name if node["released"] else f"({name})" for name, node in zip(names, order["nodes"], strict=True)
    ]

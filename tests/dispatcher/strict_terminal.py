"""A terminal whose cranes never bend their order, played against the core in steps of five seconds."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from dispatcher.state.effects import Command
from tests.dispatcher.harness import LOCATIONS, Harness, site, task

STEP_S = 5
PLACES = {place.id: place for place in LOCATIONS}


def move(seq, crane="QC1", *, load=False, name=None, block="B1", **fields):
    """A paced task."""
    ends = (block, crane) if load else (crane, block)
    paced = task(name or f"{crane}-{seq}", *ends, queue=crane, seq=seq)
    return replace(paced, **{"earliest": -math.inf, "latest": math.inf} | fields)


@dataclass
class Agv:
    location: str
    slowness: float = 1.0
    command: Command | None = None
    seq: int = 0
    status: str | None = None
    arrives_at: float = 0.0
    ends_at: float | None = None  # of the hand-over that it is in
    faults: tuple[str, ...] = ()  # of "frozen", "deaf" (to cancels), "fails" and "reboots"


class StrictTerminal(Harness):
    """`order` has the ids that each crane will take, whatever the dispatcher has been told."""

    def __init__(self, starts=("B1", "B1", "B2"), cycle_s=90, configured_s=None, **options):
        places = tuple(replace(p, cycle_s=configured_s) if p.kind == "quay" else p for p in LOCATIONS)
        super().__init__(site(locations=places, alpha=0.01), clear_after_s=60, **options)
        self.fleet = {f"V{number}": Agv(start) for number, start in enumerate(starts, 1)}
        self.cycle_s, self.order, self.free_at = cycle_s, defaultdict(list), defaultdict(float)
        self.starts = {}  # by task, its hand-over at the crane
        self.delivered = []
        for name, agv in self.fleet.items():
            self.report(name, location=agv.location)

    def expect(self, *tasks, tell=True):
        for one in tasks:
            self.order[one.queue].append(one.id)
        if tell:
            self.offer(*tasks)

    def play(self, seconds):
        end = self.now + seconds
        while self.now < end:
            for name, agv in self.fleet.items():
                self._work(agv)
                self.report(
                    name,
                    location=agv.location,
                    command_id=agv.command and agv.command.id,
                    command_status=agv.status,
                )
            for command in self.tick(STEP_S):
                self._obey(self.fleet[command.vehicle], command)

    def finish(self, within_s):
        """Plays until the cranes have taken all that they expect, and returns whether they did in time."""
        end = self.now + within_s
        while any(self.order.values()) and self.now < end:
            self.play(STEP_S)
        return not any(self.order.values())

    def deliver(self, *tasks, within_s):
        """Offers tasks that are in no queue, and returns whether all are delivered, once, in time."""
        self.offer(*tasks)
        end, wanted = self.now + within_s, {one.id for one in tasks}
        while not wanted <= set(self.delivered) and self.now < end:
            self.play(STEP_S)
        return all(self.delivered.count(name) == 1 for name in wanted)

    def _obey(self, agv, command):
        if command.seq <= agv.seq:
            return
        agv.seq = command.seq
        if command.type in ("dispatch", "park"):
            agv.command, agv.status = command, "failed" if "fails" in agv.faults else "accepted"
            self._drive(agv, command.location or command.task.origin)
        elif "deaf" in agv.faults:
            return
        elif command.type == "cancel" and agv.status == "accepted" and agv.ends_at is None:
            agv.status = "cancelled"

    def _drive(self, agv, destination):
        a, b = PLACES[agv.location], PLACES[destination]
        agv.arrives_at = self.now + agv.slowness * (abs(a.x - b.x) + abs(a.y - b.y)) / 3

    def _work(self, agv):
        if "reboots" in agv.faults and self.now % 20 == 0:
            agv.command = agv.status = agv.ends_at = None
        if agv.status not in ("accepted", "loaded") or self.now < agv.arrives_at or "frozen" in agv.faults:
            return
        if agv.command.type == "park":
            agv.location, agv.status = agv.command.location, "done"
            return
        one, loaded = agv.command.task, agv.status == "loaded"
        agv.location = one.destination if loaded else one.origin
        if agv.ends_at is None:
            if self.now >= one.earliest and self._begins(one, agv.location):
                agv.ends_at = self.now + (one.drop_s if loaded else one.pickup_s)
        elif self.now >= agv.ends_at:
            agv.status, agv.ends_at = "done" if loaded else "loaded", None
            self.delivered += [one.id] * loaded
            self._drive(agv, one.destination)

    def _begins(self, one, location):
        if location != one.queue:
            return True
        if self.order[location][:1] != [one.id] or self.now < self.free_at[location]:
            return False
        self.starts[self.order[location].pop(0)], self.free_at[location] = self.now, self.now + self.cycle_s
        return True

"""Plays the terminal system and the vehicles by hand, through a probe."""

import time

from tests.support.probe import Probe
from tests.support.waiting import until

START = 1_800_000_000.0


class ScriptedTerminal:
    """On the wall clock."""

    def __init__(self, probe: Probe):
        self.probe = probe

    @property
    def now(self) -> float:
        return time.time()

    def task(self, name="T1", due_in=0.0, **fields) -> dict:
        earliest = self.now + due_in
        return {"id": name, "from": "QC1", "to": "B1", "earliest": earliest, "latest": earliest + 60} | fields

    def offer(self, name="T1", due_in=0.0, **fields):
        self.probe.send("tasks", self.task(name, due_in, **fields))

    def state(self, command=None, progress="accepted", **fields) -> dict:
        state = {"time": self.now, "location": "QC1", "soc": 1.0, "status": "ready"}
        return state | ({"command": {"id": command["id"], "status": progress}} if command else {}) | fields

    def report(self, vehicle="AGV1", command=None, progress="accepted", **fields):
        self.probe.send(f"vehicles/{vehicle}/state", self.state(command, progress, **fields))

    def commands(self, vehicle="+", **fields) -> list[dict]:
        return self.probe.seen(f"vehicles/{vehicle}/command", **fields)

    def statuses(self, task="T1") -> list[str]:
        return [status["status"] for status in self.probe.seen(f"tasks/{task}/status")]

    async def dispatched(self, task="T1", vehicle="AGV1") -> dict:
        def found():
            return [each for each in self.commands(vehicle, type="dispatch") if each["task"]["id"] == task]

        return (await until(found, f"{vehicle} to be sent for {task}"))[-1]

    async def status(self, status: str, task="T1", **fields) -> dict:
        return await self.probe.expect(f"tasks/{task}/status", status=status, **fields)


class LockstepTerminal(ScriptedTerminal):
    """On the external clock, where all that a step causes has arrived once it is over."""

    now = START

    async def step(self, seconds=1.0):
        self.now += seconds
        answered = len(self.probe.seen("clock/done", time=self.now))
        self.probe.send("clock", {"time": self.now})
        await until(lambda: len(self.probe.seen("clock/done", time=self.now)) > answered, "clock/done")

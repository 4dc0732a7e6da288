"""A dispatcher core with a hand-wound clock and scripted vehicles. By default they may stay under cranes."""

from dataclasses import replace

from dispatcher.core import Dispatcher
from dispatcher.horizon import fallback, planning
from dispatcher.settings import DispatchSettings
from dispatcher.state.core_state import State
from dispatcher.state.effects import Alert, Command, Refusal, TaskStatus
from dispatcher.state.events import Connected, TaskOffered, Tick, VehicleReported
from solver import Energy, Fleet, Location, Site, Task, Terminal

START = 1000.0
LOCATIONS = (
    Location("QC1", "quay", 0, 0),
    Location("QC2", "quay", 300, 0),
    Location("B1", "yard", 0, 30),
    Location("B2", "yard", 300, 30),
    Location("SW1", "swap", 600, 30, bays=1),
)


def site(mode="swap", locations=LOCATIONS, alpha=5.0, **energy):
    return Site(Terminal(locations), Fleet(alpha=alpha), Energy(mode=mode, **energy))


def task(name="T1", origin="QC1", destination="B2", earliest=START, **fields):
    plain = Task(name, origin, destination, earliest, earliest + 60, 20_000, pickup_s=30, drop_s=25)
    return replace(plain, **fields)


class Harness:
    def __init__(self, place=None, *, by_rule=False, lockstep=True, **dispatch):
        self.site, self.dispatch = (
            place or site(),
            DispatchSettings(search_iterations=30, search_s=0.01, **{"clear_after_s": 1e9} | dispatch),
        )
        self.by_rule, self.lockstep = by_rule, lockstep
        self.core = Dispatcher(self.site, self.dispatch, lockstep=lockstep)
        self.now = START
        self.effects = []
        self.stored = State()
        self._said = {}

    def handle(self, event):
        step = self.core.handle(event, self.now)
        self.effects += step.effects
        for change in step.changes:
            self.stored.apply(change)
        return step.effects

    def tick(self, seconds=1.0):
        self.now += seconds
        effects = list(self.handle(Tick()))
        if request := self.core.plan_request():
            planned = fallback.plan_by_rule(request) if self.by_rule else planning.plan(request).event
            effects += self.handle(planned)
        return [effect for effect in effects if isinstance(effect, Command)]

    def wait(self, seconds, quiet=()):
        """Lets time pass, with a heartbeat from all but the `quiet` vehicles. Returns the commands."""
        commands = []
        for _ in range(int(seconds // 5)):
            for name in self._said.keys() - set(quiet):
                self.report(name)
            commands += self.tick(5)
        return commands

    def restart(self, place=None):
        """Only what was stored survives."""
        self.stored.now = self.now
        self.site = place or self.site
        self.core = Dispatcher(self.site, self.dispatch, self.stored.snapshot(), self.lockstep)
        self.handle(Connected())

    def offer(self, *tasks, rev=0):
        return [effect for one in tasks for effect in self.handle(TaskOffered(one, rev))]

    def report(self, vehicle, **fields):
        """A state that repeats the vehicle's last one but for the given fields."""
        first = VehicleReported(vehicle=vehicle, status="ready", location="QC1", soc=0.9)
        self._said[vehicle] = replace(self._said.get(vehicle, first), **{"time": self.now, **fields})
        return self.handle(self._said[vehicle])

    def answer(self, command, status, /, **fields):
        return self.report(command.vehicle, command_id=command.id, command_status=status, **fields)

    def dispatched(self, one=None, status="accepted"):
        """Offers a task that is due, and has its vehicle get as far as `status`."""
        one = one or task()
        self.offer(one)
        (command,) = [command for command in self.tick() if command.task == one]
        if status:
            self.answer(command, status)
        return command

    def history(self, task_id="T1"):
        return [e.status for e in self.effects if isinstance(e, TaskStatus) and e.id == task_id]

    def record(self, task_id="T1"):
        return self.core.state.tasks[task_id]

    def refusals(self):
        return [effect.reason for effect in self.effects if isinstance(effect, Refusal)]

    def alerts(self):
        """The kind and subject of every alert that has been raised."""
        return {(e.kind, e.subject) for e in self.effects if isinstance(e, Alert) and e.active}

    def commands(self, kind):
        """Each command of a type once, however often it was repeated."""
        return list(dict.fromkeys(e for e in self.effects if isinstance(e, Command) and e.type == kind))

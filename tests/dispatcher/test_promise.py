"""Drives the core through faults of every kind, and checks its promise at each step."""

from dataclasses import dataclass, replace

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from dispatcher.state.effects import Command, TaskStatus
from dispatcher.state.events import LocationReported, Override, TaskCancelled, VehicleReported
from solver.model.physics import Physics
from tests.dispatcher.harness import Harness, site, task

NAMES = ("V1", "V2", "V3")
vehicles = st.sampled_from(NAMES)
picks = st.integers(0, 99)
ways = st.sampled_from([("QC1", "B2"), ("B1", "QC1"), ("B2", "QC2"), ("QC2", "B1")])


@dataclass
class Agv:
    """A vehicle that keeps to the protocol, with a battery that drains 60% too fast."""

    name: str
    location: str = "QC1"
    soc: float = 0.7
    status: str = "ready"
    seq: int = 0
    command: Command | None = None
    progress: str | None = None
    fault: str | None = None  # "stuck", "deaf" (stuck, and ignores cancels), "fails" or "no energy"

    @property
    def working(self):
        return self.progress in ("accepted", "loaded")

    def hear(self, command):
        if command.seq <= self.seq or self.status == "offline":
            return
        if command.type == "cancel":
            self.seq = self.seq if self.fault == "deaf" else command.seq
            if self.progress == "accepted" and self.command.id == command.cancels and self.fault != "deaf":
                self.progress = "cancelled"
        elif self.status == "ready" and not (self.working and self.command.type in ("dispatch", "swap")):
            self.seq, self.command, self.progress = command.seq, command, "accepted"
            if self.fault == "fails" or (self.fault == "no energy" and command.type in ("swap", "charge")):
                self.progress = "failed"

    def drive(self, physics, location, load_kg=None):
        self.soc -= 1.6 * physics.kwh(self.location, location, load_kg) / 300
        self.location = location
        assert self.soc >= 0, f"{self.name} ran flat on {self.command}"

    def state(self, now):
        command_id = self.command.id if self.command else None
        return VehicleReported(
            vehicle=self.name,
            status=self.status,
            time=now,
            location=self.location,
            soc=self.soc,
            command_id=command_id,
            command_status=self.progress,
        )


class Terminal(RuleBasedStateMachine):
    harness = None  # until `open` has run

    @initialize(mode=st.sampled_from(["swap", "hybrid", "charge"]), by_rule=st.booleans())
    def open(self, mode, by_rule):
        place = site(mode, reserve=0.05, must_swap_below=0.2)
        self.harness = Harness(place, by_rule=by_rule, lockstep=False, clear_after_s=60)
        self.physics = Physics(self.harness.site)
        self.fleet = {name: Agv(name) for name in NAMES}
        self.in_flight = []  # commands and states that the network has not delivered yet
        self.seen = 0
        self.offered, self.picked_up, self.delivered, self.dropped = {}, set(), [], set()
        self.latest = {}
        self.explained = set()
        for agv in self.fleet.values():
            self.harness.handle(agv.state(self.harness.now))

    def speak(self, agv):
        self.harness.now += 0.001
        self.in_flight.append(agv.state(self.harness.now))

    def deliver(self, message):
        if isinstance(message, Command):
            agv = self.fleet[message.vehicle]
            agv.hear(message)
            self.speak(agv)
        else:
            self.harness.handle(message)

    def work(self, agv):
        command = agv.command
        if agv.status != "ready" or not agv.working or agv.fault in ("stuck", "deaf"):
            return
        if command.task is None:
            agv.drive(self.physics, command.location)
            agv.soc, agv.progress = agv.soc if command.type == "park" else 1.0, "done"
        elif agv.progress == "loaded":
            agv.drive(self.physics, command.task.destination, command.task.weight_kg)
            agv.progress = "done"
            self.delivered.append(command.task.id)
        else:
            agv.drive(self.physics, command.task.origin)
            agv.progress = "failed" if command.task.id in self.picked_up else "loaded"
            self.picked_up.add(command.task.id)
        self.speak(agv)

    @rule(way=ways, ahead=st.integers(-100, 100), queued=st.booleans())
    def offer(self, way, ahead, queued):
        number = len(self.offered)
        order = {"queue": max(way), "seq": number} if queued else {}
        self.offered[f"T{number}"] = new = task(
            f"T{number}", *way, earliest=self.harness.now + ahead, **order
        )
        self.harness.offer(new)
        self.harness.tick()

    @precondition(lambda self: self.offered)
    @rule(pick=picks, change=st.sampled_from(["cancel", "revise", "repeat"]))
    def change_a_task(self, pick, change):
        old = self.offered[f"T{pick % len(self.offered)}"]
        if change == "cancel":
            self.harness.handle(TaskCancelled(old.id))
        else:
            rev = self.harness.record(old.id).rev + (change == "revise")
            self.harness.offer(replace(old, latest=old.latest + rev), rev=rev)

    @precondition(lambda self: self.in_flight)
    @rule(pick=picks, fate=st.sampled_from(["deliver", "duplicate", "drop"]))
    def network(self, pick, fate):
        message = self.in_flight[pick % len(self.in_flight)]
        if fate != "duplicate":
            self.in_flight.remove(message)
        if fate != "drop":
            self.deliver(message)

    @rule()
    def all_goes_well(self):
        for agv in self.fleet.values():
            self.speak(agv)
        for _ in range(2):
            messages, self.in_flight = self.in_flight, []
            for message in messages:
                self.deliver(message)
        self.harness.tick(5)

    @rule(name=vehicles)
    def vehicle_works(self, name):
        self.work(self.fleet[name])

    @rule(name=vehicles, status=st.sampled_from(["ready", "fault", "manual", "offline"]))
    def vehicle_changes_status(self, name, status):
        self.fleet[name].status = status
        self.speak(self.fleet[name])

    @rule(name=vehicles, forgets=st.booleans())
    def vehicle_loses_its_command(self, name, forgets):
        agv = self.fleet[name]
        if agv.progress == "loaded":
            self.dropped.add(agv.command.task.id)
        if agv.working:
            agv.command, agv.progress = (None, None) if forgets else (agv.command, "failed")
            self.speak(agv)

    @rule(name=vehicles, fault=st.sampled_from(["stuck", "deaf", "fails", "no energy", None]))
    def vehicle_misbehaves(self, name, fault):
        self.fleet[name].fault = fault

    @rule(name=vehicles, soc=st.sampled_from([0.0, 0.3]))
    def gauge_errs_once(self, name, soc):
        self.harness.now += 1
        self.harness.handle(
            replace(self.fleet[name].state(self.harness.now), soc=min(soc, self.fleet[name].soc))
        )

    @rule(rounds=st.sampled_from([4, 16]))
    def minutes_pass_in_which_all_do_what_they_can(self, rounds):
        for _ in range(rounds):
            self.harness.now += 20
            self.all_goes_well()
            self.each_effect_keeps_the_promise()
            for agv in self.fleet.values():
                self.work(agv)
            self.late_tasks_have_a_reason()
        self.no_stuck_vehicle_goes_unnoticed()

    def late_tasks_have_a_reason(self):
        """A task that is not started five minutes after it was due has had its reason published."""
        core = self.harness.core
        for record in core.open_tasks.values():
            crane_was_busy = [
                (p.handover_at or 0) + 100 for p in core.state.locations.values() if record.task.queue
            ]
            due = max(record.offered, record.task.latest, *crane_was_busy)
            if record.status in ("accepted", "assigned") and self.harness.now > due + 310:
                assert record.id in self.explained, record
                assert "tasks_overdue" in {alert.kind for alert in core.alerts()}

    def no_stuck_vehicle_goes_unnoticed(self):
        """It has lost its task, or there is an alert, unless it waits for its turn at a crane."""
        core = self.harness.core
        for record in core.open_tasks.values():
            if record.status in ("assigned", "loaded") and not record.task.queue:
                vehicle = core.state.vehicles[record.vehicle]
                active = vehicle.live_command
                since = max(
                    active.leg_at, active.resumed_at, record.task.earliest, core.state.listening_since
                )
                if self.harness.now > since + 600 and not any(
                    not p.in_service for p in core.state.locations.values()
                ):
                    assert record.vehicle in {alert.subject for alert in core.alerts()}, (record, vehicle)

    @rule(ticks=st.sampled_from([1, 4]))
    def time_passes_in_silence(self, ticks):
        for _ in range(ticks):
            self.harness.tick(25)

    @rule(location=st.sampled_from(["QC1", "SW1"]), in_service=st.booleans())
    def outage(self, location, in_service):
        self.harness.handle(LocationReported(location=location, time=self.harness.now, in_service=in_service))

    @rule(name=vehicles, action=st.sampled_from(["withdraw", "restore", "swap"]))
    def operator(self, name, action):
        self.harness.handle(Override(action=action, vehicle=name))

    @rule()
    def crash(self):
        self.harness.restart()

    @invariant()
    def each_effect_keeps_the_promise(self):
        effects, self.seen = self.harness.effects[self.seen :], len(self.harness.effects)
        for effect in effects:
            if isinstance(effect, Command):
                self.in_flight.append(effect)
                last = self.latest.get(effect.vehicle)
                assert last is None or effect.seq != last.seq or effect == last
                self.latest[effect.vehicle] = effect
            elif isinstance(effect, TaskStatus):
                assert effect.status != "held" or effect.reason
                if (effect.reason or "").startswith("overdue: "):
                    self.explained.add(effect.id)
                assert effect.status != "done" or effect.id in self.delivered
        assert len(self.delivered) == len(set(self.delivered))

    @invariant()
    def no_task_is_lost_or_given_twice(self):
        stored = self.harness.stored
        assert stored.tasks.keys() == self.offered.keys()
        orders = [order for vehicle in stored.vehicles.values() if (order := vehicle.live_command)]
        sent_for = [
            o.command.task.id for o in orders if o.command.task and not o.recall and o.progress != "loaded"
        ]
        assert len(sent_for) == len(set(sent_for))
        for record in stored.tasks.values():
            assert record.failures <= 5
            if record.status in ("assigned", "loaded"):
                assert stored.vehicles[record.vehicle].live_command.command.task.id == record.id

    def teardown(self):
        """Once the faults stop, every task comes to an end."""
        if self.harness is None:
            return
        for name in NAMES:
            self.vehicle_misbehaves(name, None)
            self.vehicle_changes_status(name, "ready")
            self.operator(name, "restore")
        for location in ("QC1", "SW1"):
            self.outage(location, in_service=True)
        for round_ in range(600):
            self.harness.now += 10 * (round_ > 50)  # suspensions take a while
            self.all_goes_well()
            self.each_effect_keeps_the_promise()
            busy = any(agv.working for agv in self.fleet.values())
            if not busy and all(record.status == "held" for record in self.harness.core.open_tasks.values()):
                break
            for agv in self.fleet.values():
                self.work(agv)
        for name, record in self.harness.stored.tasks.items():
            allowed = {"done"} if name in self.delivered else {"held", "cancelled"}
            assert record.status in allowed, (record, self.harness.core.why_waiting(name))
            assert record.status != "held" or name in self.dropped or "attempts" in record.reason


TestPromise = Terminal.TestCase
TestPromise.settings = settings(max_examples=60, stateful_step_count=60)

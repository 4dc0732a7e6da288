"""The part of the simulation that all vehicles share."""

from collections import Counter
from functools import partial

import simpy

from adapters.simulator.scoring.score import Score
from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.crane_waiting import CraneWaiting
from adapters.simulator.world.cranes import Cranes
from adapters.simulator.world.disturbances import DisturbanceSchedule, Outage, OutageKind
from adapters.simulator.world.grid import GridConnection, has_prices_or_limit
from adapters.simulator.world.meter import Meter
from adapters.simulator.world.power import Chargers, SwapStation
from adapters.simulator.world.road_network import RoadNetwork
from adapters.simulator.world.shift_faults import ShiftFaults
from adapters.simulator.world.signals import Signal, Steps
from adapters.simulator.world.tos import SimulatedTos
from adapters.simulator.world.vehicle_types import charger_kw, charging_positions
from dispatcher.state.events import Event, LaneReported, LocationReported
from solver.model.problem import Task
from solver.model.site import Site

EQUIPMENT_REPEAT_S = 60.0  # the dispatcher sends no receipt for an equipment state, so it is repeated
UNLIMITED_CHARGERS = 1000

Equipment = tuple[OutageKind, tuple[str, ...]]


class World:
    """The clock, roads, cranes, chargers, stations, grid, TOS and score, and the events for the dispatcher.

    It also runs the scheduled outages of equipment.
    """

    def __init__(self, site: Site, disturbances: DisturbanceSchedule, conditions: ShiftConditions) -> None:
        self.env = env = simpy.Environment(disturbances.start)
        self.site, self.conditions = site, conditions
        self.start = disturbances.start
        self.score = Score(traffic="controlled" if site.traffic.enabled else None)
        self.pending_events: list[Event] = []
        self.urgent = False  # whether the pending events should not wait for the next regular step
        self.stall_timer_start = disturbances.start  # standing still up to this time is no sign of a deadlock
        self.breakdowns = dict(disturbances.breakdowns)
        self.pauses = dict(disturbances.pauses)
        self.faults = ShiftFaults(env, disturbances.faults)
        self.broken_down: set[str] = set()  # the vehicles that have reported a fault so far
        self.places = {place.id: place for place in site.terminal.locations}
        self.roads = RoadNetwork(site)
        self.lanes_changed = Signal(env)
        self.lanes_closed_at: dict[tuple[str, str], float] = {}  # those that are closed now
        self.cranes = Cranes(env, self.places, disturbances.order)
        self.crane_waiting = CraneWaiting(self.places, disturbances.start, self.score)
        self.tos = SimulatedTos(env, disturbances, self.cranes, self.pending_events.append)
        self.meter = Meter()
        self.grid = GridConnection(site, disturbances.prices, disturbances.curtailment)
        self.is_billed = has_prices_or_limit(site, disturbances.prices)
        kw = {name: charger_kw(site, place) for name, place in self.places.items()}
        self.chargers = {
            n: Chargers(env, n, charging_positions(site, p), conditions.charger_power * kw[n], self.faults)
            for n, p in self.places.items()
        }
        swapping = site.energy.mode != "charge"
        self.stations = {
            n: SwapStation(env, p, kw[n], self.faults, self.meter)
            for n, p in self.places.items()
            if swapping and p.kind == "swap"
        }
        # How many outages each piece of equipment is in. One that has had any keeps its entry.
        self._down: Counter[Equipment] = Counter()
        self._paused_until: dict[str, float] = {}
        for outage in disturbances.outages:
            env.process(self._run_outage(outage))
        env.process(self.grid.report(env, partial(self.send, urgent=True)))
        env.process(self.tos.resend_unconfirmed())
        env.process(self._repeat_equipment_states())

    def send(self, event: Event, *, urgent: bool = False) -> None:
        """Queues an event for the dispatcher. An urgent one ends the simulation's step early."""
        self.pending_events.append(event)
        self.urgent |= urgent

    def run_due_events(self) -> None:
        """Processes every SimPy event that is due at this moment, without advancing time."""
        while self.env.peek() <= self.env.now:
            self.env.step()

    def record_breach(self, what: str) -> None:
        """Adds a violation of the protocol or the swap rules to the score."""
        self.score.breaches.append(f"at {self.env.now:.0f} s, {what}")

    def count_in_vain(self, order: str, subject: str, times: int = 1) -> None:
        """Counts an order that came to nothing: a task or a type of command, for a vehicle or a place."""
        if times:
            key = f"{order} {'to' if subject in self.score.timeline else 'at'} {subject}"
            self.score.in_vain[key] = self.score.in_vain.get(key, 0) + times

    def has_had_fault(self, subject: str) -> bool:
        """Whether a vehicle or a place has misbehaved, broken down or been out of service so far."""
        misbehaved = any(self.faults.has_begun(each, subject) for each in ("vehicle", "charger", "station"))
        return misbehaved or subject in self.broken_down or any((subject,) == at for _, at in self._down)

    def may_have_been_obstructed(self) -> bool:
        """Whether any lane has been closed so far, or any vehicle has had a fault."""
        has_closed = any(kind == "lane" for kind, _ in self._down)
        return has_closed or any(map(self.has_had_fault, self.score.timeline))

    def defer_stall_timer(self, time: float) -> None:
        """Notes that work progresses, or waits with good reason, until `time`, so that it is no stall."""
        self.stall_timer_start = max(self.stall_timer_start, time)

    def count_flat(self, vehicle: str) -> None:
        if vehicle not in self.score.flat:
            self.score.flat.append(vehicle)

    def count_energy(self, kwh: float, *, loaded: bool) -> None:
        cost = kwh * self.site.costs.energy_per_kwh
        if loaded:
            self.score.loaded_kwh += kwh
            self.score.loaded_cost += cost
        else:
            self.score.empty_kwh += kwh
            self.score.empty_cost += cost

    def count_delay(self, task: Task, seconds: float) -> float:
        """Adds a task's delay to the score and returns it. A negative one counts as none."""
        late_s = max(0.0, seconds)
        price = self.site.costs.delay_per_s if task.delay_per_s is None else task.delay_per_s
        self.score.delay_s += late_s
        self.score.delay_cost += late_s * price
        self.score.late_tasks += late_s > 0
        return late_s

    def pause_crane(self, crane: str, seconds: float) -> None:
        """Stops a crane for a time after its present cycle, and reports when it will be ready."""
        ready_at = self._paused_until[crane] = max(self.env.now, self.cranes.ready_at(crane)) + seconds
        self.cranes.occupy(crane, ready_at)
        self.crane_waiting.free_from(crane, ready_at)
        self.send(LocationReported(location=crane, time=self.env.now, ready_at=ready_at), urgent=True)

    def report_station(self, station: SwapStation) -> None:
        self.send(
            LocationReported(
                location=station.place.id,
                time=self.env.now,
                in_service=station.in_service,
                batteries_ready=station.batteries_ready,
            )
        )

    def _run_outage(self, outage: Outage) -> Steps[None]:
        """Takes equipment out of service and puts it back, reporting both. Outages may overlap."""
        equipment = (outage.kind, outage.where)
        for time, change in ((outage.start, 1), (outage.end, -1)):
            yield self.env.timeout(max(0.0, time - self.env.now))
            self._down[equipment] += change
            self.defer_stall_timer(outage.end)
            self._set_in_service(equipment, not self._down[equipment])
            self._report(equipment, outage.clock_error_s if change > 0 else 0.0)
            self.urgent = True

    def _set_in_service(self, equipment: Equipment, on: bool) -> None:
        match equipment:
            case "lane", (origin, destination):
                self.roads.set_lane(origin, destination, is_open=on)
                closed_at = self.lanes_closed_at.pop((origin, destination), self.env.now)
                if not on:
                    self.lanes_closed_at[origin, destination] = closed_at
                self.lanes_changed.fire()
            case "crane", (name,):
                self.cranes.set_in_service(name, on)
                self.crane_waiting.set_in_service(name, on, self.env.now)
            case "station", (name,):
                self.stations[name].set_in_service(on)
            case "charger", (name,):
                self.chargers[name].set_in_service(on)

    def _report(self, equipment: Equipment, clock_error_s: float = 0.0) -> None:
        now, on = self.env.now + clock_error_s, not self._down[equipment]
        match equipment:
            case "lane", (origin, destination):
                self.send(LaneReported(origin=origin, destination=destination, time=now, open=on))
            case "crane", (name,):
                self.send(LocationReported(location=name, time=now, in_service=on))
            case "station", (name,):
                self.report_station(self.stations[name])
            case "charger", (name,):
                # A count cannot say "unlimited", but no block is ever short of this many.
                positions = int(min(self.chargers[name].positions, UNLIMITED_CHARGERS))
                self.send(LocationReported(location=name, time=now, chargers=positions if on else 0))

    def _repeat_equipment_states(self) -> Steps[None]:
        """Periodically reports all equipment that has had an outage, each limited stock, and each pause."""
        stocked = [station for station in self.stations.values() if station.place.batteries is not None]
        while True:
            yield self.env.timeout(EQUIPMENT_REPEAT_S)
            for equipment in self._down:
                self._report(equipment)
            for station in stocked:
                self.report_station(station)
            for crane, ready_at in self._paused_until.items():
                if ready_at > self.env.now:
                    self.send(LocationReported(location=crane, time=self.env.now, ready_at=ready_at))

"""One vehicle's way through its stops, for the reference evaluation."""

import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from solver.model.cranes import drops_at_crane
from solver.model.equipment import Equipment, Handover
from solver.model.physics import Physics, Trip
from solver.model.plan import BrokenRule, Stop, Visit
from solver.model.problem import Task, Vehicle, delay_price, is_paced, is_queued
from solver.model.shift_outlook import Underway


class Arrival(NamedTuple):
    """A vehicle reaches shared equipment. `turn_of` is its task, if that must wait for its turn there."""

    time: float
    turn_of: str | None = None


class RouteEvaluation:
    """Follows one vehicle through its stops, and adds up what they cost."""

    def __init__(
        self, physics: Physics, equipment: Equipment, tasks: Mapping[str, Task], vehicle: Vehicle
    ) -> None:
        self._physics, self._equipment, self._tasks = physics.of(vehicle), equipment, tasks
        self._capacity = self._physics.fleet.battery_kwh
        self.vehicle = vehicle
        self.visits: list[Visit] = []
        self.empty_kwh = self.loaded_kwh = self.extra_loaded_kwh = self.charged_kwh = self.delay_cost = 0.0
        self.swaps = 0

    def follow(self, stops: Sequence[Stop], underway: Underway | None = None) -> Iterator[Arrival]:
        """Pauses at each arrival, and must be resumed only when all who came earlier have been served."""
        kept = underway if underway and stops and stops[0] == Stop("task", underway.task) else None
        if stops and underway and not kept and underway.stage != "recallable":
            raise BrokenRule(f"{self.vehicle.id} must first finish {underway.task}")
        for number, stop in enumerate(stops):
            if stop.kind == "swap":
                yield from self._swap(stop, stops[number + 1 : number + 2])
            elif stop.kind == "charge":
                yield from self._charge(stop)
            elif number == 0 and kept and kept.stage == "loaded":
                yield from self._deliver(stop)
            else:
                yield from self._carry(stop, sent=number == 0 and kept is not None)

    def avoidable_cost(self) -> float:
        prices = self._physics.site.costs
        kwh = self.empty_kwh + self.extra_loaded_kwh
        return prices.energy_per_kwh * kwh + prices.per_swap * self.swaps + self.delay_cost

    def _carry(self, stop: Stop, *, sent: bool) -> Iterator[Arrival]:
        """The battery rules are checked as if nobody were in the way, unless it has been `sent` already."""
        before, task, physics = self.vehicle, self._tasks[stop.id], self._physics
        trip = physics.carry(before, task)
        if math.isinf(trip.after.ready):
            raise BrokenRule(f"{before.id} has no way from {before.location} to carry {task.id}")
        if not sent and not physics.can_carry(task):
            raise BrokenRule(
                f"{before.id} carries at most {physics.fleet.max_load_kg:g} kg, "
                f"and {task.id} weighs {task.weight_kg:g} kg"
            )
        self.extra_loaded_kwh += physics.extra_loaded_kwh(task)
        if not sent and (physics.is_low(before) or not physics.has_charge_for(trip)):
            raise BrokenRule(f"{before.id} has too little charge ({before.soc:.1%}) to take {task.id}")
        if not self._equipment.can_delay(task):
            self._record(stop, trip, max(0.0, trip.start - task.latest))
            return
        pickup = yield from self._hand_over(task, trip.start, is_drop=False)
        delivery = physics.delivery(task, pickup.start)
        drop = yield from self._hand_over(task, delivery, is_drop=True)
        if (pickup.start, drop.start) != (trip.start, delivery):
            trip = physics.carry(before, task, pickup_at=pickup.start, drop_at=drop.start)
        self._record(stop, trip, *self._delay_and_turn(task, pickup, drop))

    def _deliver(self, stop: Stop) -> Iterator[Arrival]:
        """Drops a load that the vehicle has on board from the start."""
        before, task = self.vehicle, self._tasks[stop.id]
        drop = yield from self._hand_over(task, before.ready, is_drop=True)
        after = self._physics.drop(before, task, drop.start)
        trip = Trip(before.ready, before.ready, before.soc, before.soc, 0.0, 0.0, after)
        self._record(stop, trip, *self._delay_and_turn(task, None, drop))

    def _hand_over(self, task: Task, arrival: float, *, is_drop: bool) -> Generator[Arrival, None, Handover]:
        place, seconds = (task.destination, task.drop_s) if is_drop else (task.origin, task.pickup_s)
        in_turn = is_queued(task) and drops_at_crane(self._physics.locations, task) == is_drop
        if not in_turn and not self._equipment.is_shared(place):
            return Handover(-math.inf, arrival)
        turn_of = task.id if in_turn else None
        yield Arrival(arrival, turn_of)
        return self._equipment.hand_over(place, arrival, seconds, turn_of)

    def _delay_and_turn(
        self, task: Task, pickup: Handover | None, drop: Handover
    ) -> tuple[float, float | None]:
        """A task's delay, and the start of its turn if it is in a queue."""
        at_drop = drops_at_crane(self._physics.locations, task)
        turn = (drop if at_drop else pickup) if is_queued(task) else None
        delay_s = max(0.0, pickup.start - task.latest) if pickup else 0.0
        if turn and is_paced(task):
            opens = self._physics.plain.delivery(task, task.earliest) if at_drop else task.earliest
            delay_s = max(0.0, turn.start - max(turn.ready, opens, self._equipment.start))
        return delay_s, turn.start if turn else None

    def _record(self, stop: Stop, trip: Trip, delay_s: float, at_crane: float | None = None) -> None:
        before, task = self.vehicle, self._tasks[stop.id]
        used_kwh = before.drain * (trip.empty_kwh + trip.loaded_kwh)
        self.empty_kwh += trip.empty_kwh
        self.loaded_kwh += trip.loaded_kwh
        if self._physics.chargers:
            self.charged_kwh += max(0.0, (trip.after.soc - before.soc) * self._capacity + used_kwh)
        self.delay_cost += delay_s * delay_price(task, self._physics.site.costs)
        self.vehicle = trip.after
        self.visits.append(
            Visit(
                stop=stop,
                leave=before.ready,
                arrive=trip.arrive,
                start=trip.start,
                end=trip.after.ready,
                soc_on_arrival=trip.soc_on_arrival,
                soc_after=trip.after.soc,
                delay_s=delay_s,
                at_crane=at_crane,
            )
        )

    def _swap(self, stop: Stop, following: Sequence[Stop]) -> Iterator[Arrival]:
        physics, before = self._physics, self.vehicle
        if stop.id not in physics.stations:
            raise BrokenRule(f"{before.id} cannot swap at {stop.id}: it is not an open swap station")
        if not physics.swaps:
            raise BrokenRule(f"{before.id} cannot swap: its type has can_swap = false")
        arrived = self._reach(stop.id)
        required = (physics.must_swap(before, self._tasks[s.id]) for s in following if s.kind == "task")
        if not physics.may_swap(before, stop.id) and not any(required):
            raise BrokenRule(f"{before.id} is too full ({arrived.soc:.1%}) to swap at {stop.id}")
        yield Arrival(arrived.ready)
        self.swaps += 1
        self._recharge(stop, arrived, physics.site.energy.swap_s, 1.0)

    def _charge(self, stop: Stop) -> Iterator[Arrival]:
        if not self._physics.charges_at(stop.id):
            raise BrokenRule(f"{self.vehicle.id} cannot charge at {stop.id}: it has no charger in use")
        if stop.until_soc is None or not 0 <= stop.until_soc <= 1:
            raise BrokenRule(f"{self.vehicle.id}'s charge at {stop.id} needs an until_soc from 0 to 1")
        arrived = self._reach(stop.id)
        soc = max(arrived.soc, stop.until_soc)
        seconds = self._physics.seconds_to_charge(stop.id, arrived.soc, soc)
        yield Arrival(arrived.ready)
        self.charged_kwh += (soc - arrived.soc) * self._capacity
        self._recharge(stop, arrived, seconds, soc)

    def _reach(self, location: str) -> Vehicle:
        """The vehicle on arriving to swap or charge. It may spend its reserve on the way there."""
        arrived = self._physics.drive(self.vehicle, location)
        if self._physics.is_overdrawn(arrived):
            raise BrokenRule(f"{self.vehicle.id} cannot reach {location} from {self.vehicle.location}")
        return arrived

    def _recharge(self, stop: Stop, arrived: Vehicle, seconds: float, soc: float) -> None:
        start = self._equipment.stations[stop.id].serve(arrived.ready, seconds)
        self.empty_kwh += self._physics.kwh(self.vehicle.location, stop.id)
        self.visits.append(
            Visit(
                stop=stop,
                leave=self.vehicle.ready,
                arrive=arrived.ready,
                start=start,
                end=start + seconds,
                soc_on_arrival=arrived.soc,
                soc_after=soc,
            )
        )
        self.vehicle = replace(arrived, soc=soc, ready=start + seconds)

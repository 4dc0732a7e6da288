"""Follows routes that may break a battery rule, and adds or drops recharges where they do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from solver.model.plan import Stop
from solver.model.problem import Task
from solver.model.route import Arrival, RouteEvaluation
from solver.model.shift_outlook import Underway


class MendedRoute(RouteEvaluation):
    """For routes with no crane queues. A task that no recharge makes possible is left out."""

    def follow(self, stops: Sequence[Stop], underway: Underway | None = None) -> Iterator[Arrival]:
        wanted: Stop | None = None
        for stop in stops:
            if stop.kind != "task":
                wanted = stop
                continue
            task = self._tasks[stop.id]
            recharge = self._recharge_before(task, wanted)
            if recharge or self._can_take(task):
                yield from super().follow((recharge, stop) if recharge else (stop,))
            wanted = None
        if wanted and self._is_optional(wanted):
            yield from super().follow((wanted,))

    def _can_take(self, task: Task) -> bool:
        return self._physics.can_carry(task) and not self._physics.must_swap(self.vehicle, task)

    def _is_optional(self, stop: Stop) -> bool:
        """Whether the vehicle may make a recharge that nothing requires."""
        if stop.kind == "swap":
            return self._physics.may_swap(self.vehicle, stop.id)
        return self._physics.reaches(self.vehicle, stop.id)

    def _recharge_before(self, task: Task, wanted: Stop | None) -> Stop | None:
        if self._can_take(task):
            return wanted if wanted and self._is_optional(wanted) and self._suffices(wanted, task) else None
        if wanted and self._suffices(wanted, task):
            return wanted
        physics, here = self._physics, self.vehicle.location
        nearest = sorted(physics.energy_stations, key=lambda name: physics.metres(here, name))
        stops = (
            Stop("charge", name, 1.0) if physics.mode == "charge" else Stop("swap", name) for name in nearest
        )
        return next((stop for stop in stops if self._suffices(stop, task)), None)

    def _suffices(self, stop: Stop, task: Task) -> bool:
        """It counts on no charging while the vehicle waits for the task, since a queue may take that time."""
        physics = self._physics
        arrived = physics.drive(self.vehicle, stop.id)
        soc = 1.0 if stop.until_soc is None else max(arrived.soc, stop.until_soc)
        leaving = replace(arrived, soc=soc, ready=max(arrived.ready, task.earliest))
        has_battery = self._equipment.stations[stop.id].batteries != []
        is_possible = has_battery and physics.can_carry(task) and not physics.is_overdrawn(arrived)
        return is_possible and not physics.must_swap(leaving, task)

"""What of a vehicle's state reaches the dispatcher."""

from dataclasses import replace

from adapters.simulator.world.world import World
from dispatcher.state.events import VehicleReported


class Radio:
    """Sends a vehicle's reports while it has a link, with the charge as its sensor reads it."""

    def __init__(self, world: World) -> None:
        self.has_link = True
        self.last_sent: VehicleReported | None = None  # with the true charge
        self.wild_soc: float | None = None  # takes the place of the next reading
        self._world = world

    def send(self, report: VehicleReported, *, urgent: bool) -> None:
        if self.has_link:
            self.last_sent = report
            self._world.send(self._as_read(report), urgent=urgent)

    def _as_read(self, report: VehicleReported) -> VehicleReported:
        wild_soc, self.wild_soc = self.wild_soc, None
        if wild_soc is not None:
            return replace(report, soc=wild_soc)
        reading = self._world.faults.behaviour("sensor", report.vehicle).reading
        if reading is None or report.soc is None:
            return report
        rng = self._world.conditions.rng("reading", report.vehicle, report.time)
        return replace(report, soc=reading(report.soc, rng))

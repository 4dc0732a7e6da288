"""The usual rule for a fleet that lives on chargers. It pays no heed to prices."""

from adapters.simulator.baselines.rules import BaselineDispatcher, nearest
from adapters.simulator.baselines.state import VehicleView
from adapters.simulator.world.crane_order import CraneOrder
from solver.model.site import Site

CHARGE_BELOW_SOC = 0.6
CHARGE_UNTIL_SOC = 0.8


class ThresholdDispatcher(BaselineDispatcher):
    """Sends the nearest able vehicle. Idle ones charge between two thresholds, as the limit allows.

    A vehicle takes no task until its charge has ended.
    """

    def __init__(self, site: Site, order: CraneOrder, look_ahead_s: float) -> None:
        super().__init__(site, order, nearest, look_ahead_s)

    def _charge_idle(self, vehicle: VehicleView) -> None:
        state = self._state
        if vehicle.soc >= CHARGE_BELOW_SOC:
            return
        taken = state.recharges()
        free = (
            name
            for name, positions in state.power.positions.items()
            if state.charges_at(vehicle, name)
            and taken.count(name) < positions
            and state.has_power_for(vehicle, name)
        )
        if charger := state.nearest(vehicle, free):
            state.charge(vehicle, charger, CHARGE_UNTIL_SOC)

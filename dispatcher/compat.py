"""The names by which earlier releases let a program drive `Dispatcher`. New code does not use them."""

from operator import attrgetter

from dispatcher import settings
from dispatcher.horizon import fallback, planning
from dispatcher.state import core_state, effects, events, records
from solver.compat import forward

forward("dispatcher.effects", effects)
forward("dispatcher.events", events)
forward("dispatcher.fallback", fallback)
forward("dispatcher.planning", planning)
forward("dispatcher.policy", settings, Policy=settings.DispatchSettings)
forward("dispatcher.records", records, Order=records.ActiveCommand, State=core_state.State)

for _old, _new in {
    "order": "latest_command",
    "live_order": "live_command",
    "binding_order": "binding_command",
    "errand": "manual_recharge",
    "stalls": "failures_in_a_row",
    "stalled_until": "suspended_until",
}.items():
    setattr(records.VehicleRecord, _old, property(attrgetter(_new)))
